"""How a trust region compares points when there are constraints, and how it finds its way back to feasible ones.

The merit is the exact penalty f + Σ wᵢ·(violation of constraint i). Without constraints it is f.

Its weights rest on the models, and a wrong model can make a wildly infeasible point look good. So there is also a
barrier, as in Audet and Dennis's progressive barrier: once a feasible point is known, no point is accepted that breaks
a constraint by more than that constraint has ever had to spare. The barrier tightens whenever the search has to go
back to its best feasible point.
"""

import math
from dataclasses import replace

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.numerics.models import Models
from gopt_cli.solvers.auto.constraint_ranges import ConstraintRanges
from gopt_cli.solvers.auto.members.trust_region.local_model import LocalModel
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Penalty

_LEAST_WEIGHT, _LEAST_RELIEF = 1e-100, 1e-12


class Merit:
    """The merit function of one search."""

    def __init__(self, start: Sample, model: LocalModel, ranges: ConstraintRanges) -> None:
        self.best_feasible = None if start.violation else start  # Of the search's own points.
        self._model, self._ranges = model, ranges
        self._weights: Array | None = None  # Until the first step.
        self._barrier = 1.0

    def add(self, sample: Sample) -> None:
        if not sample.violation and not (self.best_feasible and self.best_feasible.f <= sample.f):
            self.best_feasible = sample

    def decrease(self, origin: Sample, sample: Sample) -> float:
        """From one sample to another; −∞ if that has failed or lies beyond the barrier."""
        if not sample.ok:
            return -math.inf
        if self._weights is None:
            return origin.rank - sample.rank
        before, after = self._violations(origin), self._violations(sample)
        if self.best_feasible and sample.violation and np.any(after > np.maximum(before, self._allowances())):
            return -math.inf
        return origin.f - sample.f + float(self._weights @ (before - after))

    def predicted_decrease(self, z: Array) -> float:
        """For the step z. It also sets the weights to suit that step.

        The penalty is exact if the weight exceeds every Lagrange multiplier. And if the step raises f in order to
        lessen the violation, the weight must make that a decrease.
        """
        models = self._model.models
        change = models.change(z)
        if not len(models.units):
            return -change
        relief = models.violation() - models.violation(z)
        floor = Penalty.LEAST_SHARE_OF_SLOPE * np.linalg.norm(models.functions.gradients[0])
        for_exactness = float(max(models.largest_multiplier(z), floor, _LEAST_WEIGHT))
        for_decrease = change / relief if relief > _LEAST_RELIEF else 0.0
        weight = Penalty.SAFETY * max(for_exactness, for_decrease)
        self._weights = weight / models.units
        return weight * relief - change

    def tighten_barrier(self) -> None:
        self._barrier *= Penalty.BARRIER_TIGHTENING

    def _violations(self, sample: Sample) -> Array:
        return np.asarray(np.abs(self._model.models.shortfalls(self._model.constraint_values(sample))))

    def _allowances(self) -> Array:
        """An equality is allowed its largest size so far. An inequality that is 0 wherever it is met shows no room."""
        lowest, highest, models = self._ranges.lowest, self._ranges.highest, self._model.models
        spare = np.where(highest > 0, highest, Penalty.BLIND_BREACH * models.units)
        return np.asarray(self._barrier * np.where(models.is_equality, np.maximum(-lowest, highest), spare))


def for_restoring(models: Models, clearance: float = 0.0) -> Models:
    """Models whose best step is the shortest one to a point that meets every inequality with `clearance` to spare."""
    margins = clearance - Penalty.RESTORING_MARGIN * models.shortfalls(models.slacks())
    return replace(models.with_margins(margins), is_restoring=True)
