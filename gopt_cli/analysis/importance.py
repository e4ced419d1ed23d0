"""Which variables matter: each one's total effect on a quantity, over the region that the trials cover.

A Gaussian process is fitted to trials that lie well apart. A variable's total effect is the mean squared change of its
prediction when that variable alone is taken from another trial (Jansen's estimator of Sobol's total index).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gopt_cli.common.huge import HUGE
from gopt_cli.numerics.arrays import TINY, Array, small_algebra
from gopt_cli.numerics.gaussian_process import GaussianProcess
from gopt_cli.numerics.robust import drawn_in
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem

MOST_VARIABLES = 60
_MOST_TRIALS, _TRIALS_PER_VARIABLE = 200, 3
_LEAST_DISTANCE = 0.02  # Between trials, where the range of each variable is 1.
_OUTLIER = 3.0  # Median distances from the median.
_SHUFFLES = 8


class Effects(NamedTuple):
    """For each quantity, each free variable's share of the total effects; and how many trials they rest on."""

    shares: list[list[float]]
    trials: int


def unit_coordinates(problem: Problem, points: Sequence[Point]) -> Array:
    """A row for each point, and a column from 0 to 1 for each free variable. Wide bounds give way to the points."""
    searched = problem.recoded or problem
    coordinates = np.array([problem.encode(x) if problem.recoded else x for x in points])[:, problem.free]
    lower, upper = np.array(searched.lower)[problem.free], np.array(searched.upper)[problem.free]
    low, spread = coordinates.min(axis=0), np.ptp(coordinates, axis=0)
    with np.errstate(over="ignore"):
        is_wide = upper - lower > 100 * spread
    return np.asarray((coordinates - np.where(is_wide, low, lower)) / (np.where(is_wide, spread, upper - lower) + TINY))


def well_apart(problem: Problem, points: Sequence[Point], most: int, distance: float) -> list[int]:
    """The indices of the first points that differ from all before them by this share of a range, or in a choice."""
    if not (points and problem.free):
        return [0] * bool(points)
    units = unit_coordinates(problem, points)
    units[:, [i in problem.choices for i in problem.free]] *= max(map(len, problem.choices.values()), default=1)
    chosen: list[int] = []
    is_left = np.ones(len(units), dtype=bool)
    while len(chosen) < most and is_left.any():
        chosen.append(int(is_left.argmax()))
        is_left &= np.abs(units - units[chosen[-1]]).max(axis=1) > distance
    return chosen


def total_effects(problem: Problem, points: Sequence[Point], quantities: Sequence[Sequence[float]]) -> Effects | None:
    """Each quantity has a value for each point. None if the trials are too few, or the variables too many."""
    rng, size = np.random.default_rng(0), len(problem.free)
    order = rng.permutation(len(points))
    used = order[well_apart(problem, [points[i] for i in order], _MOST_TRIALS, _LEAST_DISTANCE)]
    if not 0 < size <= MOST_VARIABLES or len(used) < _TRIALS_PER_VARIABLE * (size + 1):
        return None
    units = unit_coordinates(problem, [points[i] for i in used])
    blocks = [
        np.equal.outer(column, np.unique(column)) / np.sqrt(2) if i in problem.choices else column[:, None]
        for i, column in zip(problem.free, units.T)
    ]
    variables = np.repeat(np.arange(size), [block.shape[1] for block in blocks])
    with small_algebra():
        columns = (np.clip(np.array(values)[used], -HUGE, HUGE) for values in quantities)
        return Effects([_shares(np.hstack(blocks), variables, values, rng) for values in columns], len(used))


def _shares(features: Array, variables: Array, values: Array, rng: np.random.Generator) -> list[float]:
    centred = values - np.median(values)
    centred = drawn_in(centred / (np.median(np.abs(centred)) or np.abs(centred).max() or 1.0), _OUTLIER)
    process = GaussianProcess(variables)
    process.tune(features, centred)
    process.fit(features, centred, features[:0])
    points = np.tile(features, (_SHUFFLES, 1))
    others, before = points[rng.permutation(len(points))], process.predict(points)[0]
    changed = (process.predict(np.where(variables == k, others, points))[0] for k in range(variables.max() + 1))
    effects = np.array([np.mean((after - before) ** 2) for after in changed])
    return [float(effect) for effect in effects / (effects.sum() + TINY)]
