"""The point that a caller tells: how it is written, and which of those that were asked for it stands for."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gopt_cli.common.errors import InputError, listed, quoted
from gopt_cli.formats.extraction.cells import word_among
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.simulated import CaseProblem

# A point that went through a file with six digits is still the same, unless those digits are much of a range.
_SAME_SHARE_OF_VALUE, _SAME_SHARE_OF_RANGE = 1e-5, 1e-4
# A told point stands for an asked one within this share of each range; or within the second, if it is its rounding.
_BESIDE, _ROUNDED = 0.02, 0.25
_MOST_DIGITS = 15


def point_from(x: Any, problem: Problem) -> Point:
    """Reads a sequence, or a dictionary by name. In a sequence a choice may be its index, as `ask` gives it."""
    names, cases = problem.names, problem if isinstance(problem, CaseProblem) else None
    design_size = cases.design_size if cases else problem.size
    if is_named := hasattr(x, "keys") and any(isinstance(key, str) and key in names for key in list(x.keys())):
        if missing := [name for name in names[:design_size] if name not in x]:
            raise InputError(f"the point has no value for {listed(missing)}")
        given = [x[name] if name in x else None for name in names]  # noqa: SIM401
    else:
        given = np.ravel(np.asarray(x, dtype=object)).tolist()
    for i, words in problem.choices.items() if len(given) == problem.size else ():
        if (is_named and given[i] is not None) or isinstance(given[i], str):
            if (word := word_among(str(given[i]), words)) is None:
                raise InputError(f"{names[i]} cannot be {quoted(given[i])}", f"Its choices are {listed(words)}.")
            given[i] = words.index(word)
    try:
        point = tuple(math.nan if value is None else float(value) for value in given)
    except (TypeError, ValueError):
        point = ()
    if len(point) != problem.size or not all(map(math.isfinite, point[:design_size])):
        remedy = (
            f"With cases it has {listed(names)}; or give a dictionary with the variables and case." if cases else ""
        )
        raise InputError(f"a point is {problem.size} finite numbers, not {given}", remedy)
    if not (located := cases.in_its_case(point) if cases else point):
        raise InputError("the point is not in one of the cases", "Give its case, or all the conditions of one.")
    return located


def is_same(told: Point, other: Point, problem: Problem) -> bool:
    return all(
        abs(a - b) <= min(_SAME_SHARE_OF_VALUE * max(abs(a), abs(b)), _SAME_SHARE_OF_RANGE * length)
        for a, b, length in zip(told, other, _lengths(problem, other))
    )


def nearest_asked(told: Point, asked: Iterable[Point], problem: Problem) -> Point | None:
    """Returns the asked point in whose place this one was tried, if there is one."""
    distances = {x: _distance(told, x, problem) for x in asked}
    return min((x for x in distances if distances[x] < math.inf), key=distances.__getitem__, default=None)


def _distance(told: Point, asked: Point, problem: Problem) -> float:
    """The largest share of a range by which a variable differs; infinite if one differs by too much."""
    largest = 0.0
    for i, (value, wanted, length) in enumerate(zip(told, asked, _lengths(problem, asked))):
        if value != wanted:
            share = abs(value - wanted) / length if length and i not in problem.choices else math.inf
            if share > _BESIDE and not (share <= _ROUNDED and _is_rounding(value, wanted)):
                return math.inf
            largest = max(largest, share)
    return largest


def _is_rounding(value: float, exact: float) -> bool:
    """Is it what the exact value gives with some number of significant digits, or of decimals?"""
    return any(value in (float(f"{exact:.{digits}e}"), round(exact, digits)) for digits in range(_MOST_DIGITS))


def _lengths(problem: Problem, x: Point) -> Sequence[float]:
    """Each variable's range. Where that is infinite or logarithmic, the value's own size stands in."""
    widths = (high - low for low, high in zip(problem.lower, problem.upper))
    return [
        abs(value) if problem.is_logarithmic(i) else width if math.isfinite(width) else max(abs(value), scaling)
        for i, (value, width, scaling) in enumerate(zip(x, widths, problem.scaling))
    ]
