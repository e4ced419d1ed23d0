"""From simulated and observed values to a misfit: the transform, the weights, the loss, and the priors.

An observation's *term* is √Weight × (transformed simulated value − transformed observation) / Sigma. The loss of a term
t is t², or else has the form of Huber (1964): t² up to a *knee* k, and 2k|t| − k² beyond it. The absolute loss is k|t|.
Each observation has its own k, so that Weight multiplies its loss.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import mul, sub
from typing import NamedTuple

from gopt_cli.common.errors import Unreadable
from gopt_cli.problem.observations import Observations
from gopt_cli.settings.named import ABSOLUTE, HUBER, LOG, SQUARE_ROOT, SQUARES

HUBERS_THRESHOLD = 1.345  # In sigmas. On normal errors, the fit is then 95 % as efficient as least squares.
_NORMAL_QUARTILE = 0.3186  # A quarter of all normal errors are smaller than so many standard deviations.


class Transform(NamedTuple):
    """A function that is applied to both series, and the values for which it is undefined."""

    function: Callable[[float], float]
    is_defined: Callable[[float], bool]
    undefined: str


TRANSFORMS = {
    LOG: Transform(math.log, lambda value: value > 0, "not positive"),
    SQUARE_ROOT: Transform(math.sqrt, lambda value: value >= 0, "negative"),
}


class Prior(NamedTuple):
    """What is known of a variable apart from the observations. Its loss is always the square."""

    variable: str
    value: float
    sigma: float

    def term(self, variables: Mapping[str, object]) -> float:
        value = variables[self.variable]
        assert isinstance(value, float | int)
        return (value - self.value) / self.sigma


@dataclass(frozen=True)
class Misfit:
    """How one response's simulated values are held against its fitted observations."""

    observations: Observations
    loss: str = SQUARES
    transform: str | None = None
    threshold: float = 1.0  # The knee of an observation with a weight of 1, in sigmas.

    @cached_property
    def knees(self) -> list[float]:
        own = self.observations
        return [self.threshold * factor * sigma for factor, sigma in zip(own.factors, own.sigmas)]

    @property
    def is_weighted(self) -> bool:
        """Has any observation a weight other than 1?"""
        return not all(math.isclose(knee, self.threshold) for knee in self.knees)

    @cached_property
    def _targets(self) -> Sequence[float]:
        return transformed(self.observations.values, self.transform)

    def terms(self, simulated: Sequence[float]) -> list[float]:
        differences = map(sub, transformed(simulated, self.transform), self._targets)
        return list(map(mul, differences, self.observations.factors))

    def losses(self, terms: Sequence[float]) -> list[float]:
        if self.loss == HUBER:
            return [t * t if abs(t) <= k else k * (2 * abs(t) - k) for t, k in zip(terms, self.knees)]
        return list(map(mul, self.knees, map(abs, terms)) if self.loss == ABSOLUTE else map(mul, terms, terms))


def transformed(values: Sequence[float], name: str | None) -> Sequence[float]:
    if not (transform := TRANSFORMS.get(name or "")):
        return values
    if not transform.is_defined(min(values)):
        remedy = 'Leave out "Transform", or fit an "Expression" that adds a small amount.'
        raise Unreadable(f"{name} Of A Value That Is {transform.undefined.title()}", remedy)
    return list(map(transform.function, values))


def scatter_of(places: Sequence[float], values: Sequence[float]) -> float:
    """Estimates the noise of a series with no model of it; 0 if it shows none.

    Each value is compared with the line through its neighbours (Gasser, Sroka and Jennen-Steinmetz 1986). An outlier or
    a bend spoils three such differences, so their lower quartile is taken.
    """
    points, sizes = sorted(zip(places, values), key=lambda point: point[0]), []
    for (before, first), (place, value), (after, last) in zip(points, points[1:], points[2:]):
        share = (place - before) / (after - before) if after > before else 0.5
        difference = (1 - share) * (first - value) + share * (last - value)
        sizes += [abs(difference) / math.hypot(1, share, 1 - share)] * bool(difference)
    return sorted(sizes)[len(sizes) // 4] / _NORMAL_QUARTILE if sizes else 0.0
