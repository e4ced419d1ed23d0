"""A finished trial, as Auto's members see it."""

import math
from dataclasses import dataclass

import numpy as np

from gopt_cli.problem.domains import Point
from gopt_cli.problem.goal import Goal
from gopt_cli.problem.outcome import Outcome
from gopt_cli.solvers.auto.space import Array
from gopt_cli.solvers.cube import HUGE, compress_huge

_NONE = np.empty(0)
_MOST_JACOBIAN_ENTRIES = 2_000_000  # Past this, a sum of squares is modelled as one value.
_INFEASIBLE = 1e110  # Above every compressed objective.


@dataclass(eq=False, slots=True)
class Sample:
    """A point, also in the coordinates y of Space, and its values. None is so large that its square overflows."""

    x: Point
    y: Array
    f: float  # Infinite for a failure.
    violation: float  # 0 for a feasible point, and infinite for a failure.
    constraints: Array  # Their values: inequalities, which are met at 0 or more, and then equalities.
    residuals: Array  # The terms of a sum of squares; else empty.

    @staticmethod
    def of(x: Point, y: Array, outcome: Outcome, goal: Goal) -> "Sample":
        if not outcome.ok:
            return Sample(x, y, math.inf, math.inf, _NONE, _NONE)
        constraints = np.clip(outcome.slacks, -HUGE, HUGE) if goal.constraints else _NONE
        terms = outcome.terms
        can_be_modelled = outcome.f < HUGE and len(terms) * len(y) <= _MOST_JACOBIAN_ENTRIES
        residuals = np.array(terms) if goal.is_least_squares and can_be_modelled else _NONE
        violation = compress_huge(sum(goal.breaches(outcome.slacks))) if outcome.violation else 0.0
        return Sample(x, y, compress_huge(outcome.f), violation, constraints, residuals)

    @property
    def ok(self) -> bool:
        return self.f < math.inf

    @property
    def rank(self) -> float:
        """One number that orders samples: feasible ones by f, then the others by violation, then failures."""
        return _INFEASIBLE * (1 + self.violation) if self.violation else self.f
