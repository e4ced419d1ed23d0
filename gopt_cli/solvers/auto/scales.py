"""Finds out how to measure each variable, since bounds and starts alone can mislead.

**Lengths.** Bounds of 0 and 1e6 around a start of 2 may only mean "no limit", and a start of 1e-12 may be the
variable's true size or may mean "about 0". Such a *doubtful* variable is probed: one trial moves it by its own size.
The distance over which the values would change by their own size, at that rate, is taken as its length.

**Logarithms.** A positive variable whose bounds span many decades is first taken as its logarithm. logarithms.py may
revise that.
"""

import numpy as np

from gopt_cli.common.huge import HUGE
from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.unused import GENEROUS_RANGE
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.auto.space import Scales
from gopt_cli.solvers.auto.tuning import Scaling


def first_scales(problem: Problem, settings: Settings) -> Scales:
    """Before any trial. A doubtful variable whose "Scaling" the user has given has that length."""
    lengths, may_take_logarithms = _plain_lengths(problem), may_be_logarithmic(problem)
    if settings.where("Bounds", "Scaling"):
        lengths = np.where(_is_doubtful(problem), problem.scaling, lengths)
    # A start in the upper part of a range suggests that its lower bound only means "above 0".
    is_low = np.array(problem.start) < Scaling.LOW_START * np.array(problem.upper) if settings.has_start else True
    is_likely = np.any(may_take_logarithms & (_ratios(problem) >= Scaling.MANY_DECADES) & is_low)
    return Scales(lengths, may_take_logarithms & is_likely)


def may_be_logarithmic(problem: Problem) -> Array:
    """Which variables may be taken as logarithms. Linear constraints would not stay linear."""
    is_open = ~np.isin(np.arange(problem.size), (*problem.integers, *problem.stated_scales))
    least = Scaling.SIZE_RATIO if problem.goal.constraints else Scaling.SOME_DECADES
    return np.asarray((_ratios(problem) >= least) & is_open & (problem.polytope is None))


def spans_decades(problem: Problem) -> Array:
    """Returns which variables are worth a note as logarithms. With limits, those are usual for narrower ones too."""
    return np.asarray(_ratios(problem) >= (Scaling.MANY_DECADES if problem.goal.constraints else Scaling.SOME_DECADES))


def probes(problem: Problem, settings: Settings) -> dict[int, Point]:
    """A point for each doubtful variable whose length is still open."""
    if settings.where("Bounds", "Scaling"):
        return {}
    sizes = _sizes(problem)
    points = {}
    for i in np.flatnonzero(_is_doubtful(problem) & ~first_scales(problem, settings).is_logarithmic):
        x = list(problem.start)
        x[i] += sizes[i] if x[i] + sizes[i] <= problem.upper[i] else -sizes[i]
        points[int(i)] = problem.admit(problem.clip(tuple(map(float, x))))
    return points


def probed_lengths(problem: Problem, at_start: Outcome, probed: dict[int, Outcome]) -> Array:
    lengths, sizes, widths = _plain_lengths(problem), _sizes(problem), _widths(problem)
    changes = {i: _relative_change(at_start, outcome) for i, outcome in probed.items()}
    # If moves of 1 or more change nothing at all, the huge bounds are meant.
    are_bounds_meant = all(change <= Scaling.NO_EFFECT and sizes[i] >= 1 for i, change in changes.items())
    for i, change in changes.items():
        if change > Scaling.NO_EFFECT:
            length = sizes[i] * max(Scaling.LEAST_LENGTH, 1 / change)
            if lengths[i] > Scaling.WORTH_NARROWING * length:
                lengths[i] = length
        elif Scaling.ABSURD_RANGE * max(1.0, sizes[i]) < widths[i] < np.inf and not are_bounds_meant:
            lengths[i] = Scaling.LEAST_LENGTH * max(1.0, sizes[i])
    return lengths


def other_scales(problem: Problem, present: Scales, best: Point) -> Scales:
    """With logarithms if the present ones have none, and else without. No probe has told those variables' lengths."""
    if not present.is_logarithmic.any():
        return present._replace(is_logarithmic=may_be_logarithmic(problem))
    lengths = Scaling.LEAST_LENGTH * np.maximum(_sizes(problem), np.abs(best))
    is_narrowed = present.is_logarithmic & (present.lengths > GENEROUS_RANGE * lengths)
    return Scales(np.where(is_narrowed, lengths, present.lengths), np.zeros(problem.size, dtype=bool))


def _relative_change(before: Outcome, after: Outcome) -> float:
    """The largest among the values. A failure is taken as a change of everything."""
    if not (before.ok and after.ok and len(before.values) == len(after.values)):
        return 1.0 if before.ok != after.ok else 0.0
    old, new = np.clip(before.values, -HUGE, HUGE), np.clip(after.values, -HUGE, HUGE)
    return float(np.max(np.abs(new - old) / (np.abs(old) + TINY)))


def _plain_lengths(problem: Problem) -> Array:
    widths = _widths(problem)
    return np.asarray(np.where(np.isfinite(widths) & (widths > 0), widths, problem.scaling))


def _is_doubtful(problem: Problem) -> Array:
    sizes, widths = _sizes(problem), _widths(problem)
    return np.asarray(np.where(np.isfinite(widths), widths / GENEROUS_RANGE >= sizes, sizes < Scaling.TINY_START))


def _sizes(problem: Problem) -> Array:
    """Of the start. A 0 says nothing, and counts as 1."""
    sizes = np.abs(problem.start)
    return np.asarray(np.where(sizes > 0, sizes, 1.0))


def _widths(problem: Problem) -> Array:
    return np.array([high - low for low, high in zip(problem.lower, problem.upper)])


def _ratios(problem: Problem) -> Array:
    sides = zip(problem.lower, problem.upper)
    return np.array([high / low if 0 < low < high < np.inf else 1.0 for low, high in sides])
