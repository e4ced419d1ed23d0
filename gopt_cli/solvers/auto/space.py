"""The coordinates in which Auto's members work: a variable's range is about 1, and equalities are gone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.solvers.auto.tuning import Reach

_FARTHEST, _LARGEST_LENGTH = 1e100, 1e300  # So that no coordinate overflows.
_ON_BOUND, _PARALLEL = 1e-14, 1e-9
_SMALL_MOVE = 1e-6  # For central differences.


class Scales(NamedTuple):
    """How each variable is measured. scales.py chooses."""

    # The distance that counts as 1. It is the range, unless that is *open*: infinite, or so wide that it only means
    # "no limit".
    lengths: Array
    is_logarithmic: Array  # The logarithm's range then counts as 1.


class Space:
    """Maps the user's points x to coordinates y, and back.

    y has `size` coordinates, and is 0 at the start. It meets the bounds and the linear constraints if
    `normals @ y <= offsets`. `lattice` has the spacing of each integer coordinate, or 0.
    """

    def __init__(self, problem: Problem, scales: Scales) -> None:
        self._problem, self._free, self._is_logarithmic = problem, problem.free, scales.is_logarithmic
        self._bounds = problem.lower, problem.upper
        # From here on, a logarithmic variable is its logarithm.
        self._start, self._lower, self._upper = map(self._logs_taken, (problem.start, problem.lower, problem.upper))
        with np.errstate(over="ignore"):
            widths = self._upper - self._lower
        self._lengths = np.where(self._is_logarithmic, widths, scales.lengths)
        self._is_open = self._lengths < widths
        self._is_generous = self._is_open & np.isfinite(widths)
        self._is_integer = np.isin(np.arange(problem.size), problem.integers)
        self._polytope = problem.polytope and problem.polytope.rescaled(tuple(self._lengths))

        self.size = self._polytope.basis.shape[1] if self._polytope else len(self._free)
        if self._polytope:
            self._origin, self.normals = self._polytope.reduce(problem.start), self._polytope.normals
            self.offsets = self._polytope.offsets - self.normals @ self._origin
        else:
            offsets = np.concatenate([self.to_y(problem.upper), -self.to_y(problem.lower)])
            self.normals = np.vstack([np.eye(self.size), -np.eye(self.size)])[np.isfinite(offsets)]
            self.offsets = offsets[np.isfinite(offsets)]
        # Equalities mix the variables, and then rounding alone must do.
        is_aligned = self.size == len(self._free)
        self.lattice = (self._is_integer / self._lengths)[self._free] if is_aligned else np.zeros(self.size)

    def to_y(self, x: Point) -> Array:
        if self._polytope:
            return np.asarray(self._polytope.reduce(x) - self._origin)
        with np.errstate(over="ignore"):
            return np.asarray(((self._logs_taken(x) - self._start) / self._lengths)[self._free])

    def to_ys(self, points: Sequence[Point]) -> Array:
        """A row for each."""
        if self._polytope or not points:
            return np.array([self.to_y(x) for x in points]).reshape(len(points), self.size)
        return np.asarray(((self._logs_taken(points) - self._start) / self._lengths)[:, self._free])

    def to_x(self, y: Array) -> Point:
        """The nearest point that may be tried."""
        y = np.clip(np.nan_to_num(y), -_FARTHEST, _FARTHEST)
        if self._polytope:
            return self._problem.admit(self._polytope.expand(y + self._origin))
        moved = self._start.copy()
        moved[self._free] += y * self._lengths[self._free]
        x = np.exp(moved, out=moved.copy(), where=self._is_logarithmic)
        # What a step put on a bound is meant to be exactly there, and what it did not move is meant to stay.
        for mark, exactly in zip((self._start, self._lower, self._upper), (self._problem.start, *self._bounds)):
            x = np.where(np.abs(moved - mark) <= _ON_BOUND * self._lengths, exactly, x)
        return self._problem.admit(tuple(np.clip(np.nan_to_num(x), *self._bounds).tolist()))

    def stated(self, ys: Array) -> Array:
        """The variables in the user's units, a row for each y.

        Nothing is rounded, so that a formula keeps its slopes.
        """
        if self._polytope:
            variables = self._polytope.origin + (ys + self._origin) @ self._polytope.basis.T * self._lengths
        else:
            variables = np.tile(self._start, (len(ys), 1))
            variables[:, self._free] += ys * self._lengths[self._free]
            np.exp(variables, out=variables, where=self._is_logarithmic)
        for i, domain in enumerate(self._problem.parent.domains if self._problem.parent else ()):
            if domain.is_recoded:
                variables[:, i] = list(map(domain.relaxed, np.nan_to_num(variables[:, i]).tolist()))
        return np.asarray(variables)

    def variables(self, y: Array, directions: Array) -> Array:
        """The variables at y as `stated` gives them, and then their derivatives along each column of `directions`."""
        if not directions.size:
            return self.stated(y[None])
        steps = _SMALL_MOVE / (np.linalg.norm(directions, axis=0)[:, None] + TINY)
        above, below = np.split(self.stated(y + np.vstack([steps * directions.T, -steps * directions.T])), 2)
        return np.vstack([self.stated(y[None]), (above - below) / (2 * steps)])

    def snap(self, y: Array) -> Array:
        """The nearest point that may be tried, as y."""
        return self.to_y(self.to_x(y))

    def snap_all(self, ys: Array) -> Array:
        """Like `snap`, for a row each, but only to within rounding."""
        if self._polytope:
            return np.array([self.snap(y) for y in ys])
        whole = np.round(ys / (self.lattice + TINY)) * self.lattice
        return np.asarray(np.clip(np.where(self.lattice > 0, whole, ys), *map(self.to_y, self._bounds)))

    def extent_at(self, y: Array) -> float:
        """Far from the start, which only open ranges allow, the distance from there is the typical length."""
        return max(1.0, float(np.abs(y).max()))

    def first_steps(self) -> Array:
        """Along each axis. A start that is not 0 is a guess, and its size tells how far off it may be."""
        longest = np.full(self.size, Reach.LONGEST_FIRST_STEP)
        of_logarithms = np.minimum(Reach.LOGARITHMIC_FIRST_STEP, np.log(Reach.LARGEST_FIRST_FACTOR) / self._lengths)
        sizes = np.where(self._is_logarithmic, of_logarithms, np.abs(self._start / self._lengths))[self._free]
        if not sizes.any() or self.size != len(self._free):
            return longest
        sizes = np.where(sizes > 0, sizes, sizes[sizes > 0].mean())
        return np.asarray(np.clip(sizes, Reach.SHORTEST_FIRST_STEP * longest, longest))

    def ends(self, y: Array, axis: int) -> tuple[float, float]:
        """How far the axis through `y` is feasible; for an integer, to just beyond the last whole numbers."""
        rates, room = self.normals[:, axis], np.maximum(self.offsets - self.normals @ y, 0)

        def reach(sign: int) -> float:
            ahead = sign * rates > _PARALLEL
            to_face = np.min(room[ahead] / np.abs(rates[ahead]), initial=np.inf)
            return float(min(to_face, Reach.OPEN_REACH) + self.lattice[axis])

        return float(y[axis] - reach(-1)), float(y[axis] + reach(1))

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Uniform in the bounds, or near the start where those are open. `to_x` then meets the linear constraints."""
        reach = np.where(self._is_open, Reach.OPEN_REACH * np.minimum(self._lengths, _LARGEST_LENGTH), np.inf)
        if self._is_generous.any() and rng.random() < Reach.FAR_SHARE:  # The bounds may have been meant after all.
            reach = np.where(self._is_generous, reach * Reach.FARTHEST_SAMPLE ** rng.random(), reach)
        low, high = np.maximum(self._lower, self._start - reach), np.minimum(self._upper, self._start + reach)
        margin = np.where(self._is_integer & (self._lower < self._upper), 0.5, 0.0)  # So that the ends get their share.
        share = rng.random((count, len(margin)))
        x = (low - margin) * (1 - share) + (high + margin) * share
        moves = np.where(self._is_integer, np.round(x), x) / self._lengths - self._start / self._lengths
        return np.asarray(moves @ self._polytope.basis if self._polytope else moves[:, self._free])

    def _logs_taken(self, x: Point | Sequence[Point]) -> Array:
        return np.asarray(np.log(x, out=np.array(x, dtype=float), where=self._is_logarithmic))
