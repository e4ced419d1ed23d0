"""The trials' places in a unit box, and which of them lie well apart."""

from collections.abc import Sequence

import numpy as np

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem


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
