"""With a noisy simulator: what all the draws together say of the true values at the points that were tried.

The draws at one point are averaged. Around each of the most promising points, a regression (numerics/regression.py) of
its neighbours with the same choices then lets those share what they know. The neighbourhood takes the shape of the
cloud of trials there, so that it follows a narrow valley as the search has.

A regression that finds far more noise than the repeats show has taken a narrow dip or ripples for noise. Its
neighbourhood is then halved until it fits, and if it never does, it is not used.

A point that no regression covers has only its own mean. It may be the luckiest of many, and so counts as that much
worse.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gopt_cli.common.huge import HUGE
from gopt_cli.numerics.arrays import TINY, Array, small_algebra
from gopt_cli.numerics.regression import KernelSearch, Scatter, Smoothed
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.summary import MARGIN

_CAUTION = 2.0  # Standard errors, by which a cost counts as worse than its estimate.

_MOST_REGRESSIONS, _MOST_FOR_FRONT = 4, 8
_MOST_NEIGHBOURS, _LEAST_PER_VARIABLE = 220, 3
_SPARE_POINTS = 4  # Beyond a linear model's. With fewer, a regression cannot tell noise from signal.
_CORE_SHARE, _RESHAPINGS = 0.7, 4  # The shape is that of this share of the points, which are chosen anew so often.
_LEAST_VARIANCE = 1e-10  # Of the shape, as a share of its largest.
_MOST_RISE = (
    60  # Deviations of the noise. A point so far above the anchor says little of it, and fits a quadratic badly.
)
_REACH = 6.0  # In radii of those points. Farther ones are not fitted.
_KERNEL_TRIES, _KERNEL_FACTOR = 6, 15.0
_MOST_EXCESS = 1.3  # Of a regression's noise over the highest that the repeats allow.
_MOST_JUDGED = 12  # Outputs, by which the kernel is chosen.


class Estimate(NamedTuple):
    """The true costs and then slacks of one point, as the draws suggest them."""

    x: Point
    values: Sequence[float]
    errors: Sequence[float]  # Their standard errors.
    cautious: Outcome  # With each cost taken as worse, and each limit as nearer, by a margin.


def estimates_of(problem: Problem, draws: Mapping[Point, Sequence[Outcome]]) -> list[Estimate] | None:
    """Returns the estimates that could be the answer or on the front; or None if the noise cannot be told yet."""
    with small_algebra():
        cloud = _Cloud(problem, draws)
        for _ in range(_MOST_FOR_FRONT if problem.goal.objectives > 1 else _MOST_REGRESSIONS):
            if (anchor := cloud.next_anchor()) is None:
                break
            cloud.smooth_around(anchor)
        return cloud.estimates()


class _Cloud:
    """The points, with their means and what regressions have made of those."""

    def __init__(self, problem: Problem, draws: Mapping[Point, Sequence[Outcome]]) -> None:
        self._goal, self._points = problem.goal, list(draws)
        self._counts = np.array([len(own) for own in draws.values()])
        rows = np.clip([(*one.costs, *one.slacks) for own in draws.values() for one in own], -HUGE, HUGE)
        firsts = np.cumsum(self._counts) - self._counts
        changes = rows - np.repeat(rows[firsts], self._counts, axis=0)  # So that equal draws have no scatter at all.
        shifts = np.add.reduceat(changes, firsts) / self._counts[:, None]
        self._means = rows[firsts] + shifts
        self._squares = np.add.reduceat((changes - np.repeat(shifts, self._counts, axis=0)) ** 2, firsts)
        self._values, self._errors = self._means.copy(), np.zeros_like(self._means)
        self._is_covered, self._was_considered = np.zeros((2, len(firsts)), dtype=bool)
        freedom = int(self._counts.sum()) - len(firsts)
        self._noise: Array | None = np.sqrt(self._squares.sum(axis=0) / freedom) if freedom else None
        self._highest_noise = Scatter(self._squares.sum(axis=0), freedom).highest_noise

        coordinates = np.array([problem.encode(x) for x in self._points] if problem.recoded else self._points)
        self._ordered = coordinates[:, [i for i in problem.free if i not in problem.choices]]
        self._combinations = np.unique(coordinates[:, problem.unordered], axis=0, return_inverse=True)[1].ravel()
        self._is_equality = np.arange(rows.shape[1]) >= self._goal.objectives + self._goal.inequalities

    def next_anchor(self) -> int | None:
        """Returns the most promising point that no regression has considered, unless it has no chance."""
        objectives, left = self._goal.objectives, np.flatnonzero(~self._was_considered)
        hopeful = self._shifted(self._means, self._own_errors(), -MARGIN, -MARGIN)
        violations = self._violations(hopeful)
        cautious = self._cautious()[self._is_covered]
        rivals = cautious[self._violations(cautious) == 0, :objectives]
        for index in left[np.lexsort((hopeful[left, 0], violations[left]))]:
            is_outdone = (rivals <= hopeful[index, :objectives]).all(axis=1).any() or (
                len(rivals) and violations[index]
            )
            if not is_outdone:
                return int(index)
            if objectives == 1:
                break
        return None

    def smooth_around(self, anchor: int) -> None:
        """The anchor may only have been lucky, so the regression is made again around its own best point."""
        alike, size = np.flatnonzero(self._combinations == self._combinations[anchor]), self._ordered.shape[1]
        if not size or len(alike) <= size + _SPARE_POINTS:
            self._was_considered[alike] = True
            return
        if self._noise is not None and self._noise[0] and self._goal.objectives == 1:
            rises = self._means[alike, 0] - self._means[anchor, 0]
            count = max(int(np.sum(rises < _MOST_RISE * self._noise[0])), _LEAST_PER_VARIABLE * (size + _SPARE_POINTS))
            alike = alike[np.argsort(rises, kind="stable")[:count]]
        search, self._was_considered[anchor] = KernelSearch(), True
        near, smoothed = self._regression(anchor, alike, search)
        while self._is_misfit(smoothed):
            if len(near) <= _LEAST_PER_VARIABLE * (size + _SPARE_POINTS):
                return
            alike = near[: len(near) // 2]
            near, smoothed = self._regression(anchor, alike, search)
        if self._goal.objectives == 1:
            cautious = self._shifted(smoothed.values, smoothed.errors, _CAUTION, 0)
            best = near[np.lexsort((cautious[:, 0], self._violations(cautious)))[0]]
            near, smoothed = self._regression(best, alike, search)
        is_new = ~self._is_covered[near]
        self._values[near[is_new]], self._errors[near[is_new]] = smoothed.values[is_new], smoothed.errors[is_new]
        self._is_covered[near] = self._was_considered[near] = True
        self._noise = smoothed.noise if self._noise is None else self._noise

    def _is_misfit(self, smoothed: Smoothed) -> bool:
        return bool(np.any((smoothed.noise > _MOST_EXCESS * self._highest_noise) & (self._highest_noise > 0)))

    def _regression(self, centre: int, alike: Array, search: KernelSearch) -> tuple[Array, Smoothed]:
        """Returns the neighbours of a point, and their regression. An output whose repeats agree is left as it is."""
        points = _in_shape_of_cloud(self._ordered[alike] - self._ordered[centre])
        distances, least = np.linalg.norm(points, axis=1), _LEAST_PER_VARIABLE * (points.shape[1] + _SPARE_POINTS)
        count = min(max(int(np.sum(distances < _REACH)), least), max(_MOST_NEIGHBOURS, least))
        order = np.argsort(distances, kind="stable")[:count]
        near, points = alike[order], points[order] / (np.median(distances[order]) or 1.0)
        values, counts = self._means[near], self._counts[near]
        scatter = Scatter(self._squares[near].sum(axis=0), float(counts.sum() - len(near)))
        is_exact = (scatter.squares == 0) & (scatter.freedom > 0)
        judged = np.flatnonzero(~is_exact | is_exact.all())[:_MOST_JUDGED]
        own = Scatter(scatter.squares[judged], scatter.freedom)
        smoothed = search.likeliest(points, counts, values[:, judged], own, _KERNEL_TRIES, _KERNEL_FACTOR).fit(
            values, scatter
        )
        return near, smoothed._replace(
            values=np.where(is_exact, values, smoothed.values), errors=smoothed.errors * ~is_exact
        )

    def estimates(self) -> list[Estimate] | None:
        if self._noise is None:
            return None
        objectives, cautious = self._goal.objectives, self._cautious()
        errors = np.where(self._is_covered[:, None], self._errors, self._own_errors())
        violations = self._violations(cautious)
        order = np.lexsort((cautious[:, 0], violations))
        chosen = order[: max(1, int(np.sum(violations == 0))) if objectives > 1 else 1]
        return [
            Estimate(
                self._points[i],
                self._values[i].tolist(),
                errors[i].tolist(),
                self._goal.outcome(tuple(cautious[i, :objectives].tolist()), tuple(cautious[i, objectives:].tolist())),
            )
            for i in chosen
        ]

    def _own_errors(self) -> Array:
        noise = 0 * self._means[0] if self._noise is None else self._noise
        return np.asarray(noise / np.sqrt(self._counts)[:, None])

    def _cautious(self) -> Array:
        luck = math.sqrt(2 * math.log(len(self._points)))  # About the largest of so many standard normal draws.
        alone = self._shifted(self._means, self._own_errors(), luck, max(luck, MARGIN))
        return np.where(self._is_covered[:, None], self._shifted(self._values, self._errors, _CAUTION, MARGIN), alone)

    def _shifted(self, values: Array, errors: Array, of_costs: float, of_slacks: float) -> Array:
        """Makes the values worse by so many errors. An equality is met if it is within its margin of 0."""
        is_cost = np.arange(values.shape[1]) < self._goal.objectives
        shifted = values + errors * np.where(is_cost, of_costs, -of_slacks)
        return np.where(self._is_equality, np.sign(values) * np.maximum(np.abs(values) - MARGIN * errors, 0), shifted)

    def _violations(self, values: Array) -> Array:
        breaches = np.where(self._is_equality, np.abs(values), -values)[:, self._goal.objectives :].max(
            axis=1, initial=0
        )
        return np.where(breaches > self._goal.tolerance, breaches, 0)


def _in_shape_of_cloud(offsets: Array) -> Array:
    """Returns the offsets from an anchor in coordinates in which the points around it fill the unit ball.

    These are the concentration steps of Rousseeuw and Van Driessen's minimum covariance determinant.
    """
    size = offsets.shape[1]
    count = min(
        max(int(_CORE_SHARE * len(offsets)), _LEAST_PER_VARIABLE * (size + 1)), len(offsets), _MOST_NEIGHBOURS + size
    )
    points = offsets = offsets / (np.abs(offsets).max(axis=0) + TINY)
    for _ in range(_RESHAPINGS):
        core = offsets[np.argsort(np.linalg.norm(points, axis=1), kind="stable")[:count]]
        if not core.any():  # Built copies of a listed variable have the coordinate of its nearest value.
            break
        variances, axes = np.linalg.eigh(core.T @ core / count)
        points = offsets @ axes / np.sqrt(size * np.maximum(variances, _LEAST_VARIANCE * variances[-1] + TINY))
    return np.asarray(points)
