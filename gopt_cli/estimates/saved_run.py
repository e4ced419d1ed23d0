"""A run as `gopt status` and `gopt report` see it."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from gopt_cli.estimates.standings import Standings, has_answer
from gopt_cli.problem.appraisal import ResponseValues
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.trials.fits import FitVerdict, Uncertainty
from gopt_cli.trials.summary import Best, Survey
from gopt_cli.trials.trial import COPY, Evaluation


@dataclass(frozen=True)
class SavedRun:
    """A run as read back from its folder, running or finished: its problem, settings and every evaluation."""

    folder: str
    problem_file: str
    started: str
    sessions: int  # How often gopt has been started on it.
    state: str
    alive: bool
    problem: Problem
    settings: Settings  # The latest session's settings.
    evaluations: list[Evaluation]  # Their responses and outcomes lack all series, which would fill the memory.
    standings: Standings
    uncertainty: Callable[[Best], Uncertainty | None]  # Works out the standard errors of a fit.
    verdict: Callable[[Best], FitVerdict | None]  # And how well it matches the observations.
    survey: Callable[[], Survey | None]  # Works out what a sample has shown.
    result: dict[str, Any]  # result.json, which may be a second behind.

    @property
    def answer(self) -> Best | None:
        return self.standings.answer if has_answer(self.problem, self.settings) else None

    @property
    def simulations(self) -> list[Evaluation]:
        return [evaluation for evaluation in self.evaluations if not evaluation.stored]

    @cached_property
    def designs(self) -> list[tuple[int, Evaluation]]:
        """Each design that is whole or has failed, with how many evaluations the run had by then."""
        ended = ((count, one.design if self.problem.cases else one) for count, one in enumerate(self.evaluations, 1))
        return [(count, design) for count, design in ended if design]

    def ranked(self, count: int) -> list[Evaluation]:
        """Returns up to `count` evaluations: the answer, and then the other successes from the best down."""
        if not (best := self.standings.best):
            return []
        successes = [one for _, one in self.designs if one.outcome.ok and one.outcome.order >= best.outcome.order]
        successes = [one for one in successes if one.member != COPY or not self.problem.fault_of(one.x)]
        if (results := self.problem.start_results) and (outcome := self.problem.start_outcome):
            responses = self.problem.appraise(self.problem.start, results).responses
            successes.append(Evaluation(0, 0, self.problem.start, results, outcome=outcome, responses=responses))
        ranked = heapq.nsmallest(count, successes, key=lambda one: (not self._is_answer(one), one.outcome.order))
        answer = self.standings.answer
        if answer and answer.error is not None and ranked:  # With noise, its values are estimates.
            numbers = {name: value for name, value in answer.responses.items() if isinstance(value, float)}
            ranked[0] = replace(ranked[0], outcome=answer.outcome, responses=numbers)
        return ranked

    def objective(self, evaluation: Evaluation) -> float:
        """Returns the objective as the user states it. With noise, the answer's is an estimate from many trials."""
        answer = self.standings.answer
        return answer.f if answer and self._is_answer(evaluation) else self.problem.goal.sign * evaluation.outcome.f

    def responses(self, evaluation: Evaluation) -> ResponseValues:
        """Computes an evaluation's responses again, with the series that `evaluations` leaves out."""
        if (answer := self.standings.answer) and answer.error is not None and self._is_answer(evaluation):
            return answer.responses
        return self.problem.appraise(evaluation.x, evaluation.results).responses

    def _is_answer(self, evaluation: Evaluation) -> bool:
        answer = self.standings.answer
        return answer is not None and (evaluation.tag, evaluation.x) == (answer.tag, answer.x)
