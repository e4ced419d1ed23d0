"""A run as its folder has it, running or finished."""

from dataclasses import dataclass
from typing import Any

from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.trial import Evaluation


@dataclass(frozen=True)
class Archive:
    folder: str
    problem_file: str
    started: str
    starts: int
    state: str
    alive: bool
    problem: Problem
    settings: Settings  # Of the latest start.
    evaluations: list[Evaluation]
    result: dict[str, Any]  # result.json, which may be a second behind.

    @property
    def simulations(self) -> list[Evaluation]:
        return [evaluation for evaluation in self.evaluations if not evaluation.stored]

    def best(self, count: int) -> list[Evaluation]:
        successes = [evaluation for evaluation in self.evaluations if evaluation.outcome.ok]
        return sorted(successes, key=lambda one: (one.outcome.rank, one.tag != self.result.get("tag")))[:count]

    def objective(self, evaluation: Evaluation) -> float:
        """As the user states it."""
        return self.problem.goal.sign * evaluation.outcome.f
