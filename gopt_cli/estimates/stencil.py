"""The trials that move one parameter of a fit away from a centre: the slopes that they give, and which are wanted.

A stencil is found among the trials by their places alone, so it serves after `--resume` and "Start From" too.

Each parameter first gets a step to either side. If the error of that difference matters, it gets a third point, and
then the same at a longer step if rounding is to blame, or at a shorter one if curvature is.

A parameter may be so weak that rounding hides its slope at every step, as a rate is once it has become very fast. It
has no error of its own, but the way in which it moves the terms still widens those of the others. So that direction is
taken from a point many times as far.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gopt_cli.common.huge import HUGE
from gopt_cli.estimates.face import Face
from gopt_cli.estimates.fit_trials import FitTrial
from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.differences import Difference, along_last_change, best_difference, difference
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem

# Steps and distances are shares of a parameter's size (face.py).
_FIRST_STEP, _STEP_RATIO = 3e-3, 10.0
_LONGEST_STEP, _MOST_STEPS = 0.5, 3
_SHARES_OF_STEP = (1, -1, 0.5, -0.5, 0.25, -0.25)  # The later ones stand in for points that are forbidden, or fail.
_OFFSETS = np.outer(
    _FIRST_STEP * _STEP_RATIO ** np.arange(1.0 - _MOST_STEPS, _MOST_STEPS), _SHARES_OF_STEP[::2]
).ravel()
# Rounding, and projecting a point onto a face, may move it by these shares of its step: along its line, and off it.
_OFF_STEP, _OFF_LINE = 1e-4, 1e-6
_SAME_SLOPES = 0.03  # Slopes hold so far from the centre.

# A slope's error should be below this share of the part of it that other parameters cannot imitate.
_WANTED_ERROR, _LEAST_OWN_PART = 0.03, 1e-4
_MOST_ERROR = 2e-3  # And below this share of the slope, since a third derivative does more harm than its check shows.
_SMOOTH = 0.2  # If a third point cuts the error to this share, that came from curvature and not from rounding.
_FAR_FACTORS = (0.1, 10.0, 0.01, 100.0)  # Of a weak parameter's value.
LOST = 0.3  # A slope with a larger relative error is lost in rounding or noise.
LOOSE = 10.0  # The data say next to nothing of a parameter whose error is so many times its size.


class _Line(NamedTuple):
    """The successes that move one parameter, with the changes of their terms."""

    trials: list[FitTrial]
    offsets: Array
    changes: Array
    difference: Difference | None
    far_point: Point | None = None  # The next that a weak parameter needs.


class Stencil:
    """The lines through `centre`, one for each independent parameter."""

    def __init__(self, problem: Problem, centre: FitTrial, trials: Mapping[Point, FitTrial]) -> None:
        self.centre, self.face, self._tried = centre, Face(problem, centre.x), trials
        usable = [one for one in trials.values() if self._is_usable(one)]
        axes = self._axes_of([one.x for one in usable])
        self._lines = {
            i: self._line(i, [usable[k] for k in np.flatnonzero(axes == i) if self.face.holds(usable[k].x)])
            for i in self.face.independent
        }

    @property
    def is_whole(self) -> bool:
        """Has every parameter a slope, apart from those on bounds?"""
        return all(line.difference or i in self.face.on_bounds for i, line in self._lines.items())

    @cached_property
    def parameters(self) -> list[int]:
        return [i for i, line in self._lines.items() if line.difference]

    @cached_property
    def trials(self) -> list[FitTrial]:
        return [trial for i in self.parameters for trial in self._lines[i].trials]

    def gradients(self, changes: Array) -> Array:
        """From a row of changes for each of `trials` to a row of slopes for each of `parameters`."""
        return np.array([own.weights @ part for own, part in self._split(changes)])

    def errors(self, changes: Array) -> Array:
        """The covariance of those slopes' errors, summed over the columns."""
        return np.diag([np.sum((own.check @ part) ** 2) for own, part in self._split(changes)])

    @property
    def roughness(self) -> float:
        """About how much rounding or noise each term has."""
        lines = ((own, line.changes) for line in self._lines.values() if (own := line.difference))
        sizes = (np.sqrt(np.mean((own.check @ changes) ** 2)) / np.linalg.norm(own.weights) for own, changes in lines)
        return float(min(filter(None, sizes), default=0.0))

    def drifted(self, x: Point) -> list[int]:
        """The parameters in which x is too far from the centre for their slopes to hold."""
        return _drifted(self.face, x)

    def is_stale_at(self, best: FitTrial) -> bool:
        """Has a parameter drifted of which the data say anything?"""
        own_parts, deviation = self._own_parts(), np.sqrt(best.mean_loss)
        for i in self.drifted(best.x):
            if not (line := self._lines.get(i)) or not line.difference:
                return True
            effect = np.linalg.norm(line.difference.weights @ line.changes) * self.face.sizes[i]
            if line.difference.relative_error < LOST and LOOSE * effect * own_parts[i] > deviation:
                return True
        return False

    def wanted(self) -> list[Point]:
        """The points to try next. Every parameter gets its first before any gets its second."""
        own_parts = self._own_parts() if self.is_whole else {}
        errors = {i: min(_WANTED_ERROR * max(part, _LEAST_OWN_PART), _MOST_ERROR) for i, part in own_parts.items()}
        by_parameter = [self._wanted_for(i, errors.get(i)) for i in self._lines]
        return [points[k] for k in range(3) for points in by_parameter if k < len(points)]

    def gauss_newton_point(self, least_gain: float) -> Point | None:
        """Returns the minimum of the linear model's sum of squares, if that promises more than this gain."""
        inside = [(i, self._lines[i]) for i in self.parameters if i not in self.face.on_bounds]
        slopes = {
            i: own.weights @ line.changes
            for i, line in inside
            if (own := line.difference) and own.relative_error < LOST
        }
        if not slopes:
            return None
        moved, x = list(slopes), self.face.centre.copy()
        jacobian = np.transpose(list(slopes.values())) * self.face.sizes[moved]
        step = np.linalg.lstsq(jacobian, -np.array(self.centre.outcome.terms), rcond=None)[0]
        if np.abs(step).max() > _LONGEST_STEP or np.sum((jacobian @ step) ** 2) <= least_gain:
            return None
        x[moved] += step * self.face.sizes[moved]
        return self.face.problem.admit(self.face.problem.clip(tuple(x.tolist())))

    def _wanted_for(self, i: int, error: float | None) -> list[Point]:
        """`error` is None while it is not known how accurate the slope must be."""
        line, step, errors = self._lines[i], _FIRST_STEP, dict[float, float]()
        if line.difference and (error is None or line.difference.relative_error <= error):
            return []
        for _ in range(1 if i in self.face.on_bounds else _MOST_STEPS):
            points = list(self._points(i, step))[: 3 if line.difference else 2]
            if missing := [x for x in points if x not in self._tried]:
                return missing
            used = [k for k, trial in enumerate(line.trials) if trial.x in points]
            errors[step] = difference(line.offsets, line.changes, used).relative_error if used[2:] else np.inf
            if (step := _next_step(line, used, errors)) > _LONGEST_STEP:
                break
        return [line.far_point] if line.far_point else []

    def _points(self, i: int, step: float) -> Iterator[Point]:
        for share in _SHARES_OF_STEP:
            offset, line = share * step * self.face.sizes[i], self._lines[i]
            same = np.flatnonzero(np.abs(line.offsets / offset - 1) < _OFF_STEP)
            x = line.trials[same[0]].x if same.size else self.face.moved(i, offset)
            if x and self._axes_of([x])[0] == i and (x not in self._tried or self._is_usable(self._tried[x])):
                yield x

    def _own_parts(self) -> dict[int, float]:
        """For each parameter, the share of its slope that no combination of the others' matches."""
        own = {i: line.difference for i, line in self._lines.items() if line.difference}
        known = [i for i, one in own.items() if one.relative_error < LOST]
        parts = dict.fromkeys(own, 1.0)
        if known:
            slopes = np.array([own[i].weights @ self._lines[i].changes for i in known])
            slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
            inverse = np.linalg.inv(slopes @ slopes.T + _LEAST_OWN_PART**2 / 100 * np.eye(len(known)))
            parts |= dict(zip(known, np.abs(np.diag(inverse)) ** -0.5))
        return parts

    def _is_usable(self, trial: FitTrial) -> bool:
        return trial.outcome.f < HUGE and len(trial.outcome.terms) == len(self.centre.outcome.terms)

    def _axes_of(self, points: Sequence[Point]) -> Array:
        return _axes_of(self.face, np.array(points, dtype=float).reshape(-1, len(self.centre.x)))

    def _line(self, i: int, trials: list[FitTrial]) -> _Line:
        """Two centres that differ by rounding have like points, and a pair of those would seem to have no error."""
        by_step = {f"{(trial.x[i] - self.centre.x[i]) / self.face.sizes[i]:.1e}": trial for trial in trials}
        trials = list(by_step.values())
        offsets = np.array([trial.x[i] - self.centre.x[i] for trial in trials])
        terms = np.array(self.centre.outcome.terms)
        changes = np.array([trial.outcome.terms for trial in trials]).reshape(-1, len(terms)) - terms
        line = _Line(trials, offsets, changes, best_difference(offsets, changes))
        return self._with_far_point(i, line) if self._is_weak(i, line) else line

    def _is_weak(self, i: int, line: _Line) -> bool:
        own = line.difference
        if not (own and own.relative_error > _WANTED_ERROR and self.face.keeps_sign[i]):
            return False
        effect = np.linalg.norm(own.weights @ line.changes) * self.face.sizes[i]
        return bool((LOOSE * effect) ** 2 < self.centre.mean_loss)

    def _with_far_point(self, i: int, line: _Line) -> _Line:
        assert line.difference
        points = filter(None, (self.face.moved(i, (factor - 1) * self.centre.x[i]) for factor in _FAR_FACTORS))
        for x in points:
            if x not in self._tried:
                return line._replace(far_point=x)
            if self._is_usable(far := self._tried[x]):
                changes = np.vstack([line.changes, np.subtract(far.outcome.terms, self.centre.outcome.terms)])
                own = along_last_change(line.difference, changes)
                is_smooth = line.changes.any() or changes[-1] @ changes[-1] < self.centre.mean_loss  # And no threshold.
                if own.relative_error <= _WANTED_ERROR and is_smooth:
                    return _Line([*line.trials, far], np.append(line.offsets, x[i] - self.centre.x[i]), changes, own)
        return line

    def _split(self, changes: Array) -> Iterator[tuple[Difference, Array]]:
        start = 0
        for line in self._lines.values():
            if line.difference:
                yield line.difference, changes[start : start + len(line.trials)]
                start += len(line.trials)


def _next_step(line: _Line, used: list[int], errors: Mapping[float, float]) -> float:
    """`errors` has that of each step in the order of their trial, and `used` the points of the last."""
    shorter, longer, (first, *_) = min(errors) / _STEP_RATIO, max(errors) * _STEP_RATIO, errors
    last, error = list(errors.items())[-1]
    if len(used) < 3:
        return shorter
    if not line.changes[used].any():
        return longer * _STEP_RATIO if last == first else longer
    if last != first:  # It goes on in a direction that has helped, and else turns round.
        return longer if (last > first) == (error < errors[first]) else shorter
    return shorter if error < _SMOOTH * difference(line.offsets, line.changes, used[:2]).relative_error else longer


def _axes_of(face: Face, points: Array) -> Array:
    """Returns the one independent parameter that each point moves by a stencil's step, or else −1."""
    if not face.independent:
        return np.full(len(points), -1)
    moves = np.abs((points - face.centre) / face.sizes)[:, face.independent]
    largest = moves.max(axis=1)
    is_a_step = np.abs(largest[:, None] / _OFFSETS - 1).min(axis=1) < _OFF_STEP
    is_on_line = is_a_step & (moves.sum(axis=1) - largest <= _OFF_LINE * largest)
    return np.where(is_on_line, np.array(face.independent)[moves.argmax(axis=1)], -1)


def _drifted(face: Face, x: Point) -> list[int]:
    return [i for i in face.varied if abs(x[i] - face.centre[i]) > _SAME_SLOPES * face.sizes[i]]


def whole_stencil_near(
    problem: Problem, best: FitTrial, centres: Sequence[FitTrial], trials: Mapping[Point, FitTrial]
) -> Stencil | None:
    """Returns the first whole stencil round one of these centres that fits the data about as well as the best."""
    points = np.array(list(trials), dtype=float).reshape(-1, problem.size)
    for centre in centres:
        face = Face(problem, centre.x)
        is_as_good = centre.outcome.f - best.outcome.f <= best.mean_loss + TINY
        is_beside = np.all(np.abs(np.array(best.x) - centre.x) <= _FIRST_STEP * face.sizes)
        is_alike = all(centre.x[i] == best.x[i] for i in range(problem.size) if i not in face.varied)
        needed = set(face.independent) - set(face.on_bounds)
        if is_alike and (is_as_good or is_beside) and needed and needed <= set(_axes_of(face, points).tolist()):
            stencil = Stencil(problem, centre, trials)
            if stencil.is_whole:
                return stencil
    return None
