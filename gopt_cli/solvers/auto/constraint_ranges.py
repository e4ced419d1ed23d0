"""What the trials have shown of each constraint: its range, whether it saturates, and whether it is a guard."""

import numpy as np

from gopt_cli.numerics.arrays import Array

_ROUNDING = 1e-9  # A success may break a guard by this much.


class ConstraintRanges:
    """A constraint has a floor or a ceiling if its most extreme value has come from more than one point.

    Simulators clip their inputs or outputs, or report only a violation, and 0 where there is none.
    """

    def __init__(self, count: int, inequalities: int) -> None:
        self.lowest, self.highest = np.full(count, np.inf), np.full(count, -np.inf)  # Of successes.
        self._has_floor, self._has_ceiling = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
        self._is_broken_in_failure, self._inequalities = np.zeros(count, dtype=bool), inequalities

    @property
    def guards(self) -> Array:
        """Which inequalities have been broken in failed trials, and in no other: the simulator gives up there."""
        return np.asarray(self._is_broken_in_failure & (self.lowest >= -_ROUNDING))

    def add(self, values: Array, is_success: bool) -> None:
        if not len(values):
            return
        if not is_success:
            self._is_broken_in_failure[: self._inequalities] |= values[: self._inequalities] < 0
            return
        self._has_floor = (values == self.lowest) | (self._has_floor & (values > self.lowest))
        self._has_ceiling = (values == self.highest) | (self._has_ceiling & (values < self.highest))
        self.lowest, self.highest = np.minimum(self.lowest, values), np.maximum(self.highest, values)

    def explains(self, values: Array) -> bool:
        """Does a failed trial with these values break a guard?"""
        return bool(np.any(self.guards & (values < 0)))

    def sides(self, values: Array) -> Array:
        """For the constraints' values: −1 where one is on its floor, +1 on its ceiling, and 0 elsewhere."""
        on_floor, on_ceiling = self._has_floor & (values == self.lowest), self._has_ceiling & (values == self.highest)
        return np.where(on_floor, -1.0, np.where(on_ceiling, 1.0, 0.0))
