"""The one place where the best point, the Pareto set and the answer are chosen: in a run, and for `gopt status`."""

from collections.abc import Callable
from typing import Any

from gopt_cli.estimates.front import Front
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.course import Course
from gopt_cli.trials.summary import Best, Estimate
from gopt_cli.trials.trial import Evaluation

# Of equally good points, the one with the least key is best. So a tie is never decided by which result arrived first.
TieKey = Callable[[Best], Any]


def by_number(point: Best) -> int:
    return point.number


def by_position(point: Best) -> Point:
    return point.x


class Standings:
    """Takes the evaluations of designs as they come, and keeps those that matter."""

    def __init__(self, problem: Problem, tie_key: TieKey, is_noisy: bool) -> None:
        self.best: Best | None = None  # The best point by the simulated values, with no allowance for noise.
        self.front: Front[Best] | None = Front() if problem.goal.objectives > 1 else None
        self.course = Course(problem.start)
        self._problem, self._tie_key = problem, tie_key
        self._draws: dict[Point, list[Best]] | None = {} if is_noisy else None  # Each point's successes.
        self._estimated: Best | None = None

    @property
    def answer(self) -> Best | None:
        """The point to hand to the user."""
        return self._estimated or self.best

    def add(self, evaluation: Evaluation, number: int, step: float | None, evaluations: int) -> bool:
        """Enters an evaluation, and returns True if it beats all before it.

        `number` is its trial's, and `evaluations` is the run's count so far.
        """
        outcome = evaluation.outcome
        self.course.add(evaluations, evaluation.x, outcome)
        if not outcome.ok:
            return False
        is_outdone = self.best is not None and outcome.rank > self.best.outcome.rank
        if is_outdone and not self.front and self._draws is None:
            return False
        return self._enter(Best.of(self._problem, evaluation, number, step))

    def absorb(self, other: "Standings") -> None:
        """Take in the standings of other results of the same run."""
        self.course.absorb(other.course)
        drawn = (draw for draws in (other._draws or {}).values() for draw in draws)
        for point in (*drawn, *(other.front.listed() if other.front else ()), *filter(None, [other.best])):
            self._enter(point)

    def take_estimate(self, estimate: Estimate | None, tag: int | None = None) -> None:
        """With noise, the answer is the point that the solver's models show to be best, and not the luckiest.

        Of that point's draws, it shows the one with this `tag`, or else the least infeasible.
        """
        if estimate and self._draws and (draws := self._draws.get(estimate.x)):
            draw = min(draws, key=lambda one: (one.tag != tag, one.violation or 0.0))
            self._estimated = draw._replace(f=self._problem.goal.sign * estimate.f, error=estimate.error)

    def is_another_draw(self, evaluation: Evaluation) -> bool:
        """Is this a new value of a noisy simulator, at a point that has others?"""
        if self._draws is None or not evaluation.outcome.ok:
            return False
        return all(draw.outcome != evaluation.outcome for draw in self._draws.get(evaluation.x, ()))

    def _enter(self, point: Best) -> bool:
        if self.front:
            self.front.add(point, point.outcome)
        if self._draws is not None:
            self._draws.setdefault(point.x, []).append(point)
        before = self.best
        is_better = not before or point.outcome.order < before.outcome.order
        is_tied = before and point.outcome.order == before.outcome.order
        if is_better or (before and is_tied and self._tie_key(point) < self._tie_key(before)):
            self.best = point
        return is_better
