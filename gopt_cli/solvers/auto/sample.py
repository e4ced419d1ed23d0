"""A finished trial, as Auto's members see it."""

import math
from dataclasses import dataclass

import numpy as np

from gopt_cli.model.goal import SUM_OF_SQUARES, Goal
from gopt_cli.model.trial import Outcome
from gopt_cli.solvers.auto.space import Array
from gopt_cli.solvers.cube import HUGE, compress_huge

_NONE = np.empty(0)
_MOST_JACOBIAN_ENTRIES = 2_000_000  # Past this, a sum of squares is modelled as one value.
_INFEASIBLE = 1e110  # Above every compressed objective.


@dataclass(eq=False, slots=True)
class Sample:
    """A point in the coordinates of Space, and its values. None of them is so large that its square overflows."""

    y: Array
    f: float  # Infinite for a failure.
    violation: float  # 0 for a feasible point, and infinite for a failure.
    constraints: Array  # Their values: inequalities, which are met at 0 or more, and then equalities.
    residuals: Array  # The terms of a sum of squares; else empty.

    @staticmethod
    def of(y: Array, outcome: Outcome, goal: Goal) -> "Sample":
        if not outcome.ok:
            return Sample(y, math.inf, math.inf, _NONE, _NONE)
        constraints = np.clip(goal.slacks(outcome.values), -HUGE, HUGE) if goal.constraints else _NONE
        terms = goal.terms(outcome.values)
        is_least_squares = goal.combiner == SUM_OF_SQUARES and goal.sign > 0
        can_be_modelled = outcome.f < HUGE and len(terms) * len(y) <= _MOST_JACOBIAN_ENTRIES
        residuals = np.array(terms) if is_least_squares and can_be_modelled else _NONE
        return Sample(y, compress_huge(outcome.f), compress_huge(outcome.violation), constraints, residuals)

    @property
    def ok(self) -> bool:
        return self.f < math.inf

    @property
    def rank(self) -> float:
        """One number that orders samples: feasible ones by f, then the others by violation, then failures."""
        return _INFEASIBLE * (1 + self.violation) if self.violation else self.f
