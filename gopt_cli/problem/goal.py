"""The shape of a problem as solvers see it: how many objectives and constraints it has."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from gopt_cli.problem.outcome import SUCCESS, Outcome
from gopt_cli.problem.results import first_fault


@dataclass(frozen=True)
class Goal:
    """Solvers minimise costs, keep inequalities at 0 or more, and keep equalities at 0."""

    signs: tuple[float, ...] = (1.0,)  # They turn the user's objectives into costs, and back.
    inequalities: int = 0
    equalities: int = 0
    tolerance: float = 0.0  # A violation that counts as none.
    is_fit: bool = False  # The one cost is the sum of the losses of an outcome's terms.
    is_least_squares: bool = False  # And each of those losses is the square.
    objective_names: tuple[str, ...] = ("f",)
    is_sought: bool = True  # A sample needs no goal. Its one cost is then 0.

    @cached_property
    def objectives(self) -> int:
        return len(self.signs)

    @cached_property
    def constraints(self) -> int:
        return self.inequalities + self.equalities

    @cached_property
    def sign(self) -> float:
        """The sign of the first objective: 1 if it is minimised, and −1 if it is maximised."""
        return self.signs[0]

    def stated(self, costs: Sequence[float]) -> tuple[float, ...]:
        """Turns costs back into the objectives as the user states them."""
        return tuple(sign * cost for sign, cost in zip(self.signs, costs))

    def breaches(self, slacks: Sequence[float]) -> list[float]:
        """By how much each constraint is broken; 0 if it is met."""
        return [*(max(0.0, -c) for c in slacks[: self.inequalities]), *map(abs, slacks[self.inequalities :])]

    def violation(self, slacks: Sequence[float]) -> float:
        """The largest amount by which a constraint is broken."""
        return max(self.breaches(slacks), default=0.0)

    def outcome(self, costs: tuple[float, ...], slacks: tuple[float, ...] = ()) -> Outcome:
        numbers = (*costs, *slacks)
        if fault := first_fault(numbers):
            return Outcome.failure(fault)
        breaches = self.breaches(slacks)
        violation = max(breaches, default=0.0)
        counted = violation if violation > self.tolerance else 0.0
        return Outcome(costs[0], SUCCESS, counted, costs, slacks, (max(costs), *breaches), numbers)
