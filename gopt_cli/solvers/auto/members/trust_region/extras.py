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
from gopt_cli.solvers.auto.tuning import Rounds


def most_extras(size: int) -> int:
    """Further workers are better spent on other basins."""
    coefficients = (size + 1) * (size + 2) // 2
    return len(Rounds.LADDER) + min(coefficients, int(Rounds.SHARE_OF_MODEL * capacity(size)))


class _Rung(NamedTuple):
    distance: float  # In the space's units.
    decrease: float  # Of the merit.


class Round:
    """Plans the extra points of one iteration, and collects the results of steps that arrive meanwhile."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.step: Array | None = None  # The best z by the present models; None when those have changed.
        self.distance = 0.0  # Of the iteration's own step, if it has one.
        self._rng = rng
        self._ladder = list(Rounds.LADDER)
        self._directions: list[Array] = []
        self._count = 0
        self._rungs: list[_Rung] = []

    def next_rung(self) -> float | None:
        """The radius for the next point, if it is the ladder's turn."""
        assert self.step is not None
        self._count += 1
        if not self._ladder or self._count % Rounds.RUNG_EVERY:
            return None
        radii = self._ladder.pop(0) * self._rng.uniform(*Rounds.JITTER)
        return radii * min(1.0, float(np.linalg.norm(self.step))) if radii < 1 else radii

    def scattered(self, for_gradient: bool) -> Array:
        """Successive directions are orthogonal, which spreads them better than chance."""
        assert self.step is not None
        size, length = len(self.step), float(np.linalg.norm(self.step))
        if not self._directions:
            orthogonal = np.linalg.qr(self._rng.normal(size=(size, size)))[0]
            self._directions = list(orthogonal * self._rng.choice([-1, 1], (size, 1)))
        share = math.exp(self._rng.uniform(*np.log(Rounds.GRADIENT_SCATTERS if for_gradient else Rounds.SCATTERS)))
        return np.asarray(self.step + share * max(Rounds.LEAST_LENGTH, length) * self._directions.pop())

    def add_result(self, distance: float, decrease: float) -> None:
        self._rungs.append(_Rung(distance, decrease))

    def best_radius(self) -> float | None:
        """None if too few steps have returned to tell."""
        if len(self._rungs) < Rounds.LEAST_RUNGS:
            return None
        best, shortest = max(self._rungs, key=lambda rung: rung.decrease), min(self._rungs)
        radius = Rounds.BEYOND_BEST_RUNG * best.distance if best.decrease > 0 else shortest.distance
        return max(radius, Rounds.LEAST_SHARE_OF_STEP * self.distance)
