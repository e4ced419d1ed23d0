"""The best points of a problem with several objectives."""

from operator import le

from gopt_cli.problem.goal import Goal
from gopt_cli.trials.trial import Outcome, Point


class Front:
    """The Pareto set so far: the feasible points that no other point dominates."""

    def __init__(self, goal: Goal) -> None:
        self.points: dict[tuple[float, ...], Point] = {}  # By their objectives, as minimised.
        self.changes = 0
        self._goal = goal

    def add(self, x: Point, outcome: Outcome) -> None:
        if outcome.violation:
            return
        costs = self._goal.costs(outcome.values)
        if not any(all(map(le, other, costs)) for other in self.points):
            self.points = {other: y for other, y in self.points.items() if not all(map(le, costs, other))}
            self.points[costs] = x
            self.changes += 1

    def listed(self) -> list[tuple[tuple[float, ...], Point]]:
        """As the user states the objectives, best first by the first of them."""
        return [(self._goal.stated(costs), x) for costs, x in sorted(self.points.items())]
