"""What Auto's members know of a trial, and what they offer the portfolio."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from gopt_cli.model.goal import SUM_OF_SQUARES, Goal
from gopt_cli.model.trial import Outcome
from gopt_cli.solvers.auto.space import Array
from gopt_cli.solvers.cube import tame

_NONE = np.empty(0)
_MOST_RESIDUAL_NUMBERS = 2_000_000
_INFEASIBLE = 1e110  # Above every tamed objective.


@dataclass(eq=False, slots=True)
class Sample:
    y: Array
    f: float  # Tamed; infinite for a failure.
    violation: float
    slacks: Array
    residuals: Array

    @staticmethod
    def of(y: Array, outcome: Outcome, goal: Goal) -> "Sample":
        if not outcome.ok:
            return Sample(y, math.inf, math.inf, _NONE, _NONE)
        slacks = np.clip(goal.slacks(outcome.values), -1e100, 1e100) if goal.constraints else _NONE
        terms = goal.terms(outcome.values)
        squared = goal.combiner == SUM_OF_SQUARES and goal.sign > 0 and outcome.f < 1e100
        residuals = np.array(terms) if squared and len(terms) * len(y) <= _MOST_RESIDUAL_NUMBERS else _NONE
        return Sample(y, tame(outcome.f), tame(outcome.violation), slacks, residuals)

    @property
    def ok(self) -> bool:
        return self.f < math.inf

    @property
    def merit(self) -> float:
        """One number in the order of `Outcome.rank`."""
        return _INFEASIBLE * (1 + self.violation) if self.violation else self.f


class Proposal(NamedTuple):
    y: Array
    note: Any = None


class Member(Protocol):
    name: str

    def propose(self) -> Proposal | None:
        """None if it must first see results."""

    def learn(self, sample: Sample, note: Any) -> None:
        """The result of one of its own proposals."""
