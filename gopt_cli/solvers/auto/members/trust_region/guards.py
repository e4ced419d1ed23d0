"""Keeps a search inside its *guards*: the limits beyond which the simulator gives up, and gives only some values.

A step usually ends just outside a curved limit, and then would teach nothing of the objective. So it aims inside each
guard, by about as much as that guard's model has lately erred.
"""

import numpy as np

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.models import Models
from gopt_cli.solvers.auto.tuning import Margins
from gopt_cli.solvers.auto.view import View


class Guards:
    """The margins of one search."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._errors = np.full(view.archive.goal.constraints, Margins.FIRST_ERROR)

    def add_errors(self, scaled: Array, length: float) -> None:
        """Takes the errors of the constraints' models after a step of so many radii."""
        errors = np.minimum(np.abs(scaled) / max(length, Margins.LEAST_LENGTH), Margins.MOST_ERROR)
        self._errors = np.maximum(
            self._errors + Margins.ERROR_RATE * np.nan_to_num(errors - self._errors), Margins.LEAST_ERROR
        )

    def aimed(self, models: Models) -> Models:
        guards = self._view.archive.ranges.guards
        return (
            models.with_margins(models.margins + guards * Margins.STEP_SAFETY * self._errors)
            if guards.any()
            else models
        )

    def cautious(self, models: Models, errors: float) -> Models:
        """Aims inside every inequality, by so many of its errors."""
        return models.with_margins(models.margins + errors * self._errors)

    def relax(self, models: Models, z: Array) -> bool:
        """Narrows the margins that hold a step back, since it promises too little. Returns False if there are none."""
        is_holding = self._view.archive.ranges.guards & (self._errors > Margins.LEAST_ERROR)
        is_holding &= models.slacks(z) < Margins.MODEL_SAFETY * self._errors
        self._errors[is_holding] = np.maximum(Margins.RELAXATION * self._errors[is_holding], Margins.LEAST_ERROR)
        return bool(is_holding.any())

    def kept_inside(self, models: Models, z: Array) -> Array:
        """Returns z, moved along the guards' normals until it is likely to meet them."""
        guards = self._view.archive.ranges.guards
        if not guards.any():
            return z
        normals = models.functions.gradients[1:] / models.units[:, None]
        for _ in range(Margins.PROJECTIONS):
            lacking = np.where(guards, Margins.MODEL_SAFETY * self._errors - models.slacks(z), 0)
            worst = int(lacking.argmax())
            if lacking[worst] <= Margins.LEAST_ERROR:
                break
            move = normals[worst] * lacking[worst] / (normals[worst] @ normals[worst] + TINY)
            z = z + move / max(1.0, float(np.linalg.norm(move)))
        return z
