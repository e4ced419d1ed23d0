"""Scores of a simulated series against an observed one. Both are 1 for a perfect match."""

import math
from collections.abc import Callable, Sequence
from operator import mul


def _mean(values: Sequence[float]) -> float:
    return math.fsum(values) / len(values)


def _deviations(values: Sequence[float]) -> list[float]:
    mean = _mean(values) if min(values) < max(values) else values[0]  # A mean of equal values may be rounded.
    return [value - mean for value in values]


def nash_sutcliffe(simulated: Sequence[float], observed: Sequence[float]) -> float:
    """1 − Σ(s − o)² / Σ(o − mean o)², by Nash and Sutcliffe (1970). The observations' own mean scores 0."""
    return 1 - (math.dist(simulated, observed) / math.hypot(*_deviations(observed))) ** 2


def kling_gupta(simulated: Sequence[float], observed: Sequence[float]) -> float:
    """1 − ‖(r, α, β) − 1‖, by Gupta, Kling, Yilmaz and Martinez (2009).

    r is the correlation, α the ratio of the standard deviations, and β that of the means. A constant simulation has
    r = 0, as in Knoben, Freer and Woods (2019).
    """
    own, theirs = _deviations(simulated), _deviations(observed)
    own_size, their_size = math.hypot(*own), math.hypot(*theirs)
    correlation = math.fsum(map(mul, own, theirs)) / own_size / their_size if own_size else 0.0
    return 1 - math.hypot(correlation - 1, own_size / their_size - 1, _mean(simulated) / _mean(observed) - 1)


EFFICIENCIES: dict[str, Callable[[Sequence[float], Sequence[float]], float]] = {
    "nse": nash_sutcliffe,
    "kge": kling_gupta,
}
