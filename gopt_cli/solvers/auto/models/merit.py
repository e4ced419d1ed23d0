"""The weight of the constraints in the merit function f + weight × Σ violations."""

import numpy as np

from gopt_cli.solvers.auto.models.subproblem import Constraints, Quadratic
from gopt_cli.solvers.auto.space import Array

_SAFETY = 2  # The weight is this multiple of the least that would do.
_ACTIVE = 1e-6  # A scaled inequality below this is active.
_DEPENDENT = 1e-4  # Gradients of active constraints count as dependent below this relative singular value.
_LEAST_SHARE_OF_SLOPE = 0.1  # With no active constraint the weight follows the objective's slope.
_LEAST_WEIGHT, _LEAST_RELIEF = 1e-100, 1e-12


def penalty_weight_and_decrease(objective: Quadratic, constraints: Constraints, z: Array) -> tuple[float, float]:
    """The weight for the step z, and the decrease of the merit that the models then predict for it.

    The ℓ₁ penalty is exact if the weight exceeds every Lagrange multiplier. These are estimated by least squares from
    ∇f = Σ λᵢ∇cᵢ over the constraints that are active at z. And if the step raises f in order to lessen the violation,
    the weight must make that a decrease.
    """
    before, after = constraints.values, constraints.at(z)
    relief = float(np.sum(np.abs(constraints.shortfalls(before)) - np.abs(constraints.shortfalls(after))))
    is_equality = np.arange(len(after)) >= constraints.inequalities
    active = (after < _ACTIVE) | is_equality
    multipliers = np.linalg.lstsq(constraints.slopes(z)[active].T, objective.slope(z), rcond=_DEPENDENT)[0]
    floor = _LEAST_SHARE_OF_SLOPE * np.linalg.norm(objective.gradient)
    for_exactness = float(max(np.abs(multipliers).max(initial=0), floor, _LEAST_WEIGHT))
    for_decrease = objective.at(z) / relief if relief > _LEAST_RELIEF else 0.0
    weight = _SAFETY * max(for_exactness, for_decrease)
    return weight, weight * relief - objective.at(z)
