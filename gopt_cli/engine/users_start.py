"""A run's result is never worse than the start that its user gave."""

from dataclasses import dataclass

from gopt_cli.problem.domains import Point


@dataclass
class UsersStart:
    """The start that the user gave, for as long as it has not been tried.

    Most methods never propose it, and their trials must stay those of their papers. So it is tried last, with an
    evaluation of the budget that is kept back for it.
    """

    x: Point | None = None  # None once it has been tried, or if the user gave none.
    reserve: int = 0  # Evaluations that are kept back: 1, or 0 if it needs none or the budget cannot spare one.

    def kept_back_from(self, x: Point | None) -> int:
        """How many evaluations of the budget the point `x` may not use."""
        return self.reserve if self.x and x != self.x else 0

    def cross_off(self, tried: Point) -> None:
        if tried == self.x:
            self.x = None
