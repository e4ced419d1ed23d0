"""The lowest and the highest value of each constraint so far, and whether it saturates there."""

import numpy as np

from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Array


class ConstraintRanges:
    """A constraint has a floor or a ceiling if its most extreme value has come from more than one point.

    Simulators clip their inputs or outputs, or report only a violation, and 0 where there is none.
    """

    def __init__(self, count: int) -> None:
        self.lowest, self.highest = np.full(count, np.inf), np.full(count, -np.inf)
        self._has_floor, self._has_ceiling = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)

    def add(self, sample: Sample) -> None:
        if len(values := sample.constraints):
            self._has_floor = (values == self.lowest) | (self._has_floor & (values > self.lowest))
            self._has_ceiling = (values == self.highest) | (self._has_ceiling & (values < self.highest))
            self.lowest, self.highest = np.minimum(self.lowest, values), np.maximum(self.highest, values)

    def sides(self, values: Array) -> Array:
        """For the constraints' values: −1 where one is on its floor, +1 on its ceiling, and 0 elsewhere."""
        on_floor, on_ceiling = self._has_floor & (values == self.lowest), self._has_ceiling & (values == self.highest)
        return np.where(on_floor, -1.0, np.where(on_ceiling, 1.0, 0.0))
