"""A record of the archive, as one view shows it to Auto's members."""

import math
from dataclasses import dataclass

from gopt_cli.numerics.arrays import Array
from gopt_cli.problem.domains import Point
from gopt_cli.solvers.auto.archive import Record

_INFEASIBLE = 1e110  # Above every compressed objective.


@dataclass(eq=False, slots=True)
class Sample:
    """A point in the coordinates y of the view's Space, and its values. None is so large that its square overflows."""

    record: Record
    y: Array
    values: Array  # The view's objective, the inequalities and the equalities. A failure has NaN for those it lacks.
    f: float = math.inf  # Infinite for a failure.
    violation: float = math.inf  # 0 for a feasible point, and infinite for a failure.

    @property
    def x(self) -> Point:
        return self.record.x

    @property
    def ok(self) -> bool:
        return self.f < math.inf

    @property
    def constraints(self) -> Array:
        return self.values[1:]

    @property
    def rank(self) -> float:
        """One number that orders samples: feasible ones by f, then the others by violation, then failures."""
        return _INFEASIBLE * (1 + self.violation) if self.violation else self.f
