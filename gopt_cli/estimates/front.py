"""The best points of a problem with several objectives."""

from operator import le
from typing import Generic, TypeVar

from gopt_cli.problem.outcome import Outcome

Design = TypeVar("Design")


class Front(Generic[Design]):
    """The Pareto set so far: the feasible designs that no other dominates."""

    def __init__(self) -> None:
        self.points: dict[tuple[float, ...], Design] = {}  # The designs, by their costs.
        self.changes = 0

    def admits(self, outcome: Outcome) -> bool:
        return not (outcome.violation or any(all(map(le, other, outcome.costs)) for other in self.points))

    def add(self, design: Design, outcome: Outcome) -> None:
        if self.admits(outcome):
            costs = outcome.costs
            self.points = {other: y for other, y in self.points.items() if not all(map(le, costs, other))}
            self.points[costs] = design
            self.changes += 1

    def listed(self) -> list[Design]:
        """Returns the designs, best first by the first objective."""
        return [self.points[costs] for costs in sorted(self.points)]
