"""What a simulator's values mean: objectives, then inequalities (met at 0 or more), then equalities."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from gopt_cli.trials.trial import SUCCESS, Outcome

SUM_OF_SQUARES = "Sum of Squares"
COMBINERS: dict[str, Callable[[Sequence[float]], float]] = {
    SUM_OF_SQUARES: lambda values: sum(value * value for value in values),
    "Sum": sum,
    "Maximum": max,
}
ANY_COUNT = -1
AS_CONSTRAINTS, IGNORED = EXTRA_VALUES = ("Constraints", "Ignored")
CONSTRAINT_VIOLATION = "Constraint Violation"


@dataclass(frozen=True)
class Goal:
    """What is sought of a simulator's values: how many are objectives and constraints, and how they are combined.

    Solvers always minimise: `sign` turns the user's objectives into theirs, and back.
    """

    objectives: int = 1
    inequalities: int = 0
    equalities: int = 0
    sign: float = 1.0
    combiner: str | None = None  # Makes one objective of all the values before the constraints.
    tolerance: float = 0.0
    term_count: int | None = None  # How many values the combiner takes, if the user has said; ANY_COUNT for any.
    extra_values: str | None = None  # What becomes of values after a lone objective: one of EXTRA_VALUES.

    @cached_property
    def constraints(self) -> int:
        return self.inequalities + self.equalities

    @cached_property
    def is_plain(self) -> bool:
        minimises_one_objective = self.objectives == 1 and self.sign > 0
        return minimises_one_objective and not (self.constraints or self.combiner)

    @property
    def count_is_open(self) -> bool:
        """May results differ in length, for all that the user has said?"""
        return self.term_count is None if self.combiner else self.objectives + self.constraints == 1

    @cached_property
    def signs(self) -> tuple[float, ...]:
        """Of each objective. `sign` is the first."""
        return (self.sign,) * self.objectives

    @cached_property
    def objective_names(self) -> tuple[str, ...]:
        return ("f",) if self.objectives == 1 else tuple(f"f{i + 1}" for i in range(self.objectives))

    @property
    def is_least_squares(self) -> bool:
        return self.combiner == SUM_OF_SQUARES and self.sign > 0

    def stated(self, costs: Sequence[float]) -> tuple[float, ...]:
        """The objectives as the user states them."""
        return tuple(sign * cost for sign, cost in zip(self.signs, costs))

    def by_name(self, values: Sequence[float]) -> dict[str, float | list[float]]:
        """The responses, if the problem has any."""
        return {}

    def constraint_name(self, index: int) -> str:
        return f"constraint {index + 1}"

    def judge(self, outcome: Outcome) -> Outcome:
        """The outcome with its f and violation. Only its values are read, so judging twice does no harm."""
        values, wanted = outcome.values, self.objectives + self.constraints
        if not outcome.ok or (self.is_plain and len(values) == 1):
            return outcome
        if self.combiner and self.term_count and self.term_count != ANY_COUNT:
            wanted = self.term_count + self.constraints
        if len(values) < wanted or (len(values) > wanted and not self._takes_more_values):
            return outcome.rejected(f"Wrong Number Of Values: {len(values)}, not {wanted}")
        if self.has_extra(values) and self.extra_values == AS_CONSTRAINTS and min(values[1:]) < 0:
            return outcome.rejected(CONSTRAINT_VIOLATION)  # APPSPACK 5's rule: such a point is unusable.
        f = self.costs(values)[0]
        if not math.isfinite(f):
            return Outcome.of([f])
        violation = self.violation(values)
        return Outcome(f, values, SUCCESS, violation if violation > self.tolerance else 0.0)

    @property
    def _takes_more_values(self) -> bool:
        return self.term_count in (None, ANY_COUNT) if self.combiner else self.objectives + self.constraints == 1

    def has_extra(self, values: Sequence[float]) -> bool:
        """Are there values after a lone objective, which the problem does not declare?"""
        return len(values) > 1 and not self.combiner and self.objectives + self.constraints == 1

    def costs(self, values: Sequence[float]) -> tuple[float, ...]:
        """The objectives, to be minimised."""
        if self.combiner:
            return (self.sign * COMBINERS[self.combiner](self.terms(values)),)
        return tuple(self.sign * value for value in values[: self.objectives])

    def terms(self, values: Sequence[float]) -> Sequence[float]:
        return values[: len(values) - self.constraints]

    def slacks(self, values: Sequence[float]) -> Sequence[float]:
        """The constraints' values."""
        return values[len(values) - self.constraints :]

    def breaches(self, values: Sequence[float]) -> list[float]:
        """By how much each constraint is broken; 0 if it is met."""
        slacks = self.slacks(values)
        return [*(max(0.0, -c) for c in slacks[: self.inequalities]), *map(abs, slacks[self.inequalities :])]

    def violation(self, values: Sequence[float]) -> float:
        """The largest amount by which a constraint is broken."""
        return max(self.breaches(values), default=0.0)

    def bad_sizes(self, values: Sequence[float]) -> Iterable[float]:
        """The simulator's own numbers, in the direction in which they are bad. A penalty would be among them."""
        costs = map(abs, self.terms(values)) if self.combiner else self.costs(values)
        return max(costs), *self.breaches(values)
