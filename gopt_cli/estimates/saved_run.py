"""A run as `gopt status` and `gopt report` see it."""

import math
from dataclasses import dataclass
from typing import Any

from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.trials.summary import Best
from gopt_cli.trials.trial import Evaluation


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
    settings: Settings  # Of the latest session.
    evaluations: list[Evaluation]
    result: dict[str, Any]  # result.json, which may be a second behind.

    @property
    def simulations(self) -> list[Evaluation]:
        return [evaluation for evaluation in self.evaluations if not evaluation.stored]

    def best(self, count: int) -> list[Evaluation]:
        """Led by the point that the run itself calls its best."""
        tag = self.result.get("tag")
        successes = [evaluation for evaluation in self.evaluations if evaluation.outcome.ok]
        if tag == 0 and self.problem.start_outcome:  # "Initial F" is no simulation, so the journal does not have it.
            successes.append(Evaluation(0, 0, self.problem.start, self.problem.start_outcome, stored=True))
        # A speculative trial counts only once DIRECT has asked for it, which keeps its answer the same on any workers.
        reported = min((one.outcome.rank for one in successes if one.tag == tag), default=(math.inf, math.inf))
        successes = [one for one in successes if not one.speculative or one.outcome.rank >= reported]
        ranked = sorted(successes, key=lambda one: (one.outcome.rank, one.tag != tag))
        return sorted(ranked, key=lambda one: not self.is_estimated(one))[:count]

    def as_best(self, evaluation: Evaluation) -> Best:
        error = self.result["f_error"] if self.is_estimated(evaluation) else None
        return Best.of(self.problem, evaluation, evaluation.number)._replace(f=self.objective(evaluation), error=error)

    def is_estimated(self, evaluation: Evaluation) -> bool:
        """Is this the result of a noisy run, whose f is an estimate from many trials?"""
        result = self.result
        return "f_error" in result and evaluation.tag == result.get("tag") and list(evaluation.x) == result.get("x")

    def objective(self, evaluation: Evaluation) -> float:
        """As the user states it."""
        if self.is_estimated(evaluation):
            return float(self.result["f"])
        return self.problem.goal.sign * evaluation.outcome.f
