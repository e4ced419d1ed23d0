"""The one place where the best point, the Pareto set and the answer are chosen: in a run, and for `gopt status`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from gopt_cli.estimates.front import Front
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.table import COPIES
from gopt_cli.settings.values import Settings
from gopt_cli.trials.course import Course
from gopt_cli.trials.summary import Best
from gopt_cli.trials.trial import COPY, Evaluation

if TYPE_CHECKING:
    from gopt_cli.estimates.yields import Trials

_LOOKS_IN_A_RUN = 20  # With noise or a yield, stopping rules look after each twentieth of the trials so far.

# Of equally good points, the one with the least key is best. So a tie is never decided by which result arrived first.
TieKey = Callable[[Best], Any]


def by_number(point: Best) -> int:
    return point.number


def by_position(point: Best) -> Point:
    return point.x


def has_answer(problem: Problem, settings: Settings) -> bool:
    """The best point means nothing without a goal, or among built copies."""
    return problem.goal.is_sought and settings.sample_design != COPIES


class Standings:
    """Takes the evaluations of designs as they come, and keeps those that matter."""

    def __init__(self, problem: Problem, settings: Settings, tie_key: TieKey) -> None:
        self.best: Best | None = None  # The best point by the simulated values, with no allowance for noise.
        self.front: Front[Best] | None = Front() if problem.goal.objectives > 1 else None
        self.course = Course(problem.start)
        self._problem, self._tie_key = problem, tie_key
        self._draws: dict[Point, list[Best]] | None = {} if settings.problem.noisy else None  # Each point's successes.
        self._for_yield = _trials_for(problem, settings.wanted_yield) if settings.wanted_yield else None
        self._feasible: list[Best] = []  # They are kept only for a yield.
        self._count = 0  # Of the results that estimates rest on.
        self._estimated: tuple[int, list[Best]] = (0, [])  # So many results gave these, the best first.

    @property
    def answer(self) -> Best | None:
        """The point to hand to the user.

        With noise, it is the best by all draws together, and not the luckiest. With a yield, the best that has it.
        """
        return next(iter(self._by_estimates()), self.best)

    @property
    def pareto(self) -> list[Best] | None:
        """With several objectives, the Pareto set, best first by the first objective."""
        if not self.front:
            return None
        estimated = self._by_estimates()
        return [point for point in estimated if point.feasible] if estimated else self.front.listed()

    @property
    def is_due(self) -> bool:
        """Should a stopping rule look at the answer? Estimates are costly, and change little with one draw in many."""
        return self._count % (1 + self._count // _LOOKS_IN_A_RUN) == 0

    def add(self, evaluation: Evaluation, number: int, step: float | None, evaluations: int) -> bool:
        """Enters an evaluation, and returns True if it beats all before it.

        `number` is its trial's, and `evaluations` is the run's count so far.
        """
        outcome = evaluation.outcome
        if self._for_yield:
            self._for_yield.add(evaluation.x, outcome, evaluation.results.readings)
            self._count += 1
            if evaluation.member == COPY and self._problem.fault_of(evaluation.x):
                return False
        self.course.add(evaluations, evaluation.x, outcome, evaluation.is_inherited)
        if not outcome.ok:
            return False
        is_outdone = self.best is not None and outcome.rank > self.best.outcome.rank
        if is_outdone and not (self.front or self._for_yield) and self._draws is None:
            return False
        return self._enter(Best.of(self._problem, evaluation, number, step))

    def absorb(self, other: "Standings") -> None:
        """Take in the standings of other results of the same run."""
        self.course.absorb(other.course)
        if self._for_yield and other._for_yield:
            for x, known in other._for_yield.known.items():
                self._for_yield.add(x, *known)
            self._count += other._count
        drawn = (draw for draws in (other._draws or {}).values() for draw in draws)
        for point in (
            *drawn,
            *other._feasible,
            *(other.front.listed() if other.front else ()),
            *filter(None, [other.best]),
        ):
            self._enter(point)

    def _by_estimates(self) -> list[Best]:
        """numpy is imported only here, where it is worth its start-up."""
        if self._estimated[0] != self._count and self._draws:
            from gopt_cli.estimates.noisy_answer import best_by_estimates

            self._estimated = self._count, best_by_estimates(self._problem, self._draws)
        elif self._estimated[0] != self._count and self._for_yield:
            from gopt_cli.estimates.yield_answer import best_by_yield

            self._estimated = self._count, list(filter(None, [best_by_yield(self._for_yield, self._feasible)]))
        return self._estimated[1]

    def _enter(self, point: Best) -> bool:
        if self.front:
            self.front.add(point, point.outcome)
        if self._draws is not None:
            self._draws.setdefault(point.x, []).append(point)
            self._count += 1
        if self._for_yield and point.feasible:
            self._feasible.append(point)
        before = self.best
        is_better = not before or point.outcome.order < before.outcome.order
        is_tied = before and point.outcome.order == before.outcome.order
        if is_better or (before and is_tied and self._tie_key(point) < self._tie_key(before)):
            self.best = point
        return is_better


def _trials_for(problem: Problem, wanted_yield: float) -> "Trials":
    from gopt_cli.estimates.yields import Trials

    return Trials(problem, wanted_yield)
