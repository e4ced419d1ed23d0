"""What a trust region gives to free workers while its own point is being evaluated.

With that point they make up a *round*, whose points are designed together:

- Every second is a rung of a ladder of steps for other radii. The one that gains most shows what the radius should be.
- The others are scattered about the end of the step, which is the likely next centre. There are enough for a full
  quadratic model, so with many workers each round is a step of Newton's method with a line search.
"""

import math
from typing import NamedTuple

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.solvers.auto.members.trust_region.local_model import capacity

_LADDER = (0.4, 2.5, 0.15, 6.0, 0.65, 1.6, 0.05, 4.0)  # In radii, the most useful first.
_JITTER = (0.85, 1.15)  # Each rung is multiplied by a random factor, so that no point is proposed twice.
_RUNG_EVERY = 2  # Points.

_SCATTERS = (0.5, 1.2)  # A scattered point lies between these shares of the step's length from its end,
_LEAST_LENGTH = 0.1  # as if the step were at least so many radii long.
_GRADIENT_SCATTERS = (0.05, 0.15)  # The same, if a round is to give accurate slopes of the limits.
_SHARE_OF_MODEL = 0.6  # One round renews no more of a model's samples.

_LEAST_RUNGS = 3  # With fewer results, the step's own included, the usual rule sets the radius.
_BEYOND_BEST_RUNG = 1.3
_LEAST_SHARE_OF_STEP = 0.5  # A short rung may win by luck, and a narrow scatter sees only the ripples.


def most_extras(size: int) -> int:
    """Further workers are better spent on other basins."""
    coefficients = (size + 1) * (size + 2) // 2
    return len(_LADDER) + min(coefficients, int(_SHARE_OF_MODEL * capacity(size)))


class _Rung(NamedTuple):
    distance: float  # In the space's units.
    decrease: float  # Of the merit.


class Round:
    """Plans the extra points of one iteration, and collects the results of steps that arrive meanwhile."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.step: Array | None = None  # The best z by the present models; None when those have changed.
        self.distance = 0.0  # Of the iteration's own step, if it has one.
        self._rng = rng
        self._ladder = list(_LADDER)
        self._directions: list[Array] = []
        self._count = 0
        self._rungs: list[_Rung] = []

    def next_rung(self) -> float | None:
        """The radius for the next point, if it is the ladder's turn."""
        assert self.step is not None
        self._count += 1
        if not self._ladder or self._count % _RUNG_EVERY:
            return None
        radii = self._ladder.pop(0) * self._rng.uniform(*_JITTER)
        return radii * min(1.0, float(np.linalg.norm(self.step))) if radii < 1 else radii

    def scattered(self, for_gradient: bool) -> Array:
        """Successive directions are orthogonal, which spreads them better than chance."""
        assert self.step is not None
        size, length = len(self.step), float(np.linalg.norm(self.step))
        if not self._directions:
            orthogonal = np.linalg.qr(self._rng.normal(size=(size, size)))[0]
            self._directions = list(orthogonal * self._rng.choice([-1, 1], (size, 1)))
        share = math.exp(self._rng.uniform(*np.log(_GRADIENT_SCATTERS if for_gradient else _SCATTERS)))
        return np.asarray(self.step + share * max(_LEAST_LENGTH, length) * self._directions.pop())

    def add_result(self, distance: float, decrease: float) -> None:
        self._rungs.append(_Rung(distance, decrease))

    def best_radius(self) -> float | None:
        """None if too few steps have returned to tell."""
        if len(self._rungs) < _LEAST_RUNGS:
            return None
        best, shortest = max(self._rungs, key=lambda rung: rung.decrease), min(self._rungs)
        radius = _BEYOND_BEST_RUNG * best.distance if best.decrease > 0 else shortest.distance
        return max(radius, _LEAST_SHARE_OF_STEP * self.distance)
