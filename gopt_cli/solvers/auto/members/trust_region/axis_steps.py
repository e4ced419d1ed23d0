"""Long steps along one axis at a time, for a search with limits whose models keep missing.

A real simulator may jump, and its limits may show nothing until they are broken. The radius then shrinks to suit the
worst variable, while others could go far with no harm. So each axis has a length of its own, which doubles with each
success, as in the line searches of Fasano, Liuzzi, Lucidi and Rinaldi. Such a step is taken whenever it promises more
than the models' steps have lately gained.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Space
from gopt_cli.solvers.auto.tuning import LongSteps


class AxisStep(NamedTuple):
    axis: int
    origin: Sample
    y: Array


class AxisSteps:
    """Keeps a length, a slope of f and a chance of success for each axis."""

    def __init__(self, space: Space, lengths: Array) -> None:
        self._space, self._lengths = space, np.maximum(lengths, space.lattice)
        self.slopes: Array | None = None
        self._chances = np.full(space.size, LongSteps.FIRST_CHANCE)
        self._is_in_flight = np.zeros(space.size, dtype=bool)
        self._models_gain = 0.0

    def add_models_gain(self, gain: float) -> None:
        """Takes what one of the search's other trials has gained over its best feasible point."""
        self._models_gain += LongSteps.GAIN_RATE * (gain - self._models_gain)

    def next_step(
        self, origin: Sample, least_gain: float, half_axes: Array, is_allowed: Callable[[Array], bool]
    ) -> AxisStep | None:
        """A step that is short beside the trust region's own `half_axes` is left to the models."""
        if self.slopes is None:
            return None
        moves = self._space.snap_all(origin.y - np.diag(np.sign(self.slopes) * self._lengths)) - origin.y
        reach = np.where(self._is_in_flight, 0, np.abs(np.diag(moves)))
        promises = self._chances * np.abs(self.slopes) * np.where(reach > LongSteps.LEAST_SHARE * half_axes, reach, 0)
        for axis in np.argsort(-promises, kind="stable")[: np.sum(promises > max(self._models_gain, least_gain))]:
            if is_allowed(origin.y + moves[axis]):
                self._is_in_flight[axis] = True
                return AxisStep(int(axis), origin, origin.y + moves[axis])
            self._lengths[axis] *= LongSteps.SHRINK if self._lengths[axis] > half_axes[axis] else 1
        return None

    def take_result(self, step: AxisStep, sample: Sample) -> None:
        axis, origin = step.axis, step.origin
        assert self.slopes is not None
        is_success, move = sample.rank < origin.rank, (step.y - origin.y)[axis]
        self._is_in_flight[axis] = False
        self._chances[axis] += LongSteps.CHANCE_RATE * (is_success - self._chances[axis])
        self._lengths[axis] = max(
            abs(move) * (LongSteps.GROWTH if is_success else LongSteps.SHRINK), self._space.lattice[axis]
        )
        if sample.ok:
            self.slopes[axis] = (sample.f - origin.f) / (move + TINY)
