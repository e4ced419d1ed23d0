"""Watches a search whose centre is infeasible, and says when it must stop minimising and restore feasibility.

Steps along a curved constraint usually end just outside it, and are right to. But the user can use only feasible
points, and a search that is infeasible and not getting less so may be caught for good.
"""

from enum import Enum, auto

from gopt_cli.numerics.arrays import Array
from gopt_cli.numerics.models import Models
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Restoring


class Advice(Enum):
    """What the search should do next."""

    GO_ON = auto()
    RESTORE = auto()
    GIVE_UP = auto()


class Restoration:
    """Counts the steps that one search has made from infeasible centres, and its attempts to restore feasibility."""

    def __init__(self, size: int) -> None:
        self._patience = max(Restoring.LEAST_PATIENCE, int(Restoring.PATIENCE_PER_VARIABLE * size))
        self._steps = 0  # Since the last attempt, or the last feasible centre.
        self._failures = 0
        self._violation = 0.0  # The centre's, when the violation last made progress.
        self._clearances = list(Restoring.CLEARANCES)  # Those left to try.

    def count_step(self, centre: Sample) -> None:
        if not centre.violation or not self._violation or centre.violation < Restoring.PROGRESS * self._violation:
            self._violation, self._failures = centre.violation, 0
        self._steps = self._steps + 1 if centre.violation else 0

    def advice(self, centre: Sample) -> Advice:
        if not centre.violation or self._steps < self._patience:
            return Advice.GO_ON
        self._steps = 0
        self._failures += 1  # Until it proves otherwise.
        if self._failures <= Restoring.MOST_FAILURES:
            return Advice.RESTORE
        self._failures = 0
        return Advice.GIVE_UP

    def next_clearance(self, models: Models) -> float | None:
        """For a search that has ended at an infeasible centre. None if that is not just outside."""
        violation = models.violation()
        self._clearances = [clearance for clearance in self._clearances if clearance > violation]
        return self._clearances.pop(0) if self._clearances and models.inequalities else None

    @staticmethod
    def is_worth_trying(models: Models, z: Array) -> bool:
        return models.violation(z) < Restoring.RAPID_PROGRESS * models.violation()

    def take_result(self, centre: Sample, restored: Sample) -> None:
        if restored.violation < Restoring.PROGRESS * centre.violation:
            self._failures = 0
        if 0 < restored.violation < Restoring.RAPID_PROGRESS * centre.violation:
            self._steps = self._patience
