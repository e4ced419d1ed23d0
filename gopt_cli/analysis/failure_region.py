"""Where in the space a simulator fails: a box of up to three conditions, each on one variable.

Each condition is the one that best parts the failures from the other trials still in the box, by Fisher's exact test.
It is kept only if it stays significant after Bonferroni's correction for all that were tried. So failures that have
nothing to do with the variables get no box.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import hypergeom

from gopt_cli.numerics.arrays import Array
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem

_MOST_CONDITIONS = 3
_SIGNIFICANCE = 0.01
_DOUBLE_DIGITS = 17


class Condition(NamedTuple):
    variable: int
    relation: str  # ≤, ≥ or =
    value: float  # For a choice, its number.

    def holds(self, points: Array) -> Array:
        compare = {"≤": np.less_equal, "≥": np.greater_equal, "=": np.equal}[self.relation]
        return np.asarray(compare(points[:, self.variable], self.value))


class Region(NamedTuple):
    conditions: list[Condition]
    trials: int  # How many meet them all.
    failures: int  # How many of those have failed.


def failure_region(problem: Problem, points: Sequence[Point], have_failed: Sequence[bool]) -> Region | None:
    inside, failed, conditions = np.array(points, dtype=float), np.array(have_failed), list[Condition]()
    while len(conditions) < _MOST_CONDITIONS and (condition := _best_condition(problem, inside, failed)):
        conditions.append(condition)
        stays = condition.holds(inside)
        inside, failed = inside[stays], failed[stays]
    return Region(conditions, len(inside), int(failed.sum())) if conditions else None


def _best_condition(problem: Problem, points: Array, failed: Array) -> Condition | None:
    total, count = len(failed), int(failed.sum())
    best, most, tried = None, 0.0, 0
    for variable in range(problem.size):
        for relation, values, trials, failures in _splits(points[:, variable], failed, variable in problem.choices):
            tried += len(values)
            surprise = np.where(failures * total > trials * count, _deviance(trials, failures, total, count), 0.0)
            if len(values) and surprise[k := int(surprise.argmax())] > most:
                best, most = (Condition(variable, relation, values[k]), trials[k], failures[k]), surprise[k]
    if not best or tried * hypergeom.sf(best[2] - 1, total, count, best[1]) > _SIGNIFICANCE:
        return None
    return _rounded(best[0], points[:, best[0].variable])


def _splits(values: Array, failed: Array, is_choice: bool) -> Iterator[tuple[str, Array, Array, Array]]:
    """Yields each relation with the values at which a trial has failed, and the trials and failures that meet each."""
    edges, every, failures = np.unique(values[failed]), np.sort(values), np.sort(values[failed])
    up_to = [np.searchsorted(one, edges, side="right") for one in (every, failures)]
    below = [np.searchsorted(one, edges, side="left") for one in (every, failures)]
    if is_choice:
        yield "=", edges, up_to[0] - below[0], up_to[1] - below[1]
    elif every[0] < every[-1]:
        yield "≤", edges, up_to[0], up_to[1]
        yield "≥", edges, len(every) - below[0], len(failures) - below[1]


def _deviance(trials: Array, failures: Array, total: int, count: int) -> Array:
    """Half the G statistic of a split. It ranks the splits far more cheaply than Fisher's test would."""

    def likelihood(size: Array | int, bad: Array | int) -> Array:
        parts = (np.asarray(bad), np.asarray(size - bad))
        return np.asarray(sum(part * np.log(np.maximum(part, 1) / np.maximum(size, 1)) for part in parts))

    rest = likelihood(total - trials, count - failures)
    return np.asarray(likelihood(trials, failures) + rest - likelihood(total, count))


def _rounded(condition: Condition, values: Array) -> Condition:
    """Moves the edge to the shortest number that parts the same trials."""
    edge = float(condition.value)
    if condition.relation == "=":
        return condition._replace(value=edge)
    beyond = float(values[values > edge].min() if condition.relation == "≤" else values[values < edge].max())
    low, high = sorted((edge, beyond))
    shortened = (
        float(f"{one:.{digits}g}") for digits in range(1, _DOUBLE_DIGITS + 1) for one in (edge, low / 2 + high / 2)
    )
    return condition._replace(value=next(one for one in shortened if low <= one <= high and one != beyond))
