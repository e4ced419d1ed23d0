"""The counts of a run and its best points."""

import math
from collections import Counter, defaultdict

from gopt_cli.model.front import Front
from gopt_cli.model.problem import Problem
from gopt_cli.model.summary import Best
from gopt_cli.model.trial import SUCCESS, Evaluation, Evidence


class Tally:
    def __init__(self, problem: Problem, ties_by_position: bool) -> None:
        self.goal = problem.goal
        self.evaluations = 0
        self.forgiven = 0  # Failures that are being tried again.
        self.cached = 0
        self.speculated = 0
        self.speculation_used = 0
        self.messages: Counter[str] = Counter({SUCCESS: 0})
        self.worker_messages: defaultdict[int, Counter[str]] = defaultdict(Counter)
        self.member_evaluations: Counter[str] = Counter()
        self.member_minima: Counter[str] = Counter()
        self.busy_seconds = 0.0
        self.best: Best | None = None
        self.front = Front(problem.goal) if problem.goal.objectives > 1 else None
        self.first_failure: Evidence | None = None
        self._problem = problem
        self._ties_by_position = ties_by_position
        self._best_rank = (math.inf, math.inf)
        self.largest_slacks = [0.0] * self.goal.constraints

    @property
    def has_members(self) -> bool:
        return any(self.member_evaluations)

    def reject_successes(self, message: str) -> None:
        """All results so far have turned out to be failures."""
        for counts in (self.messages, *self.worker_messages.values()):
            if counts[SUCCESS]:
                counts[message], counts[SUCCESS] = counts[message] + counts[SUCCESS], 0
        self.member_minima.clear()
        self.best, self._best_rank = None, (math.inf, math.inf)

    def count(self, evaluation: Evaluation) -> None:
        if evaluation.stored:
            self.cached += 1
            return
        self.evaluations += 1
        self.speculated += evaluation.speculative
        self.messages[evaluation.outcome.message] += 1
        self.worker_messages[evaluation.worker][evaluation.outcome.message] += 1
        self.member_evaluations[evaluation.member] += 1
        self.busy_seconds += evaluation.seconds
        self.first_failure = self.first_failure or evaluation.evidence

    def consider(self, evaluation: Evaluation, number: int, step: float | None = None) -> bool:
        """True if the point is a new minimum."""
        x, outcome, before = evaluation.x, evaluation.outcome, self.best
        if self.largest_slacks and outcome.ok:
            self.largest_slacks = list(map(max, self.largest_slacks, map(abs, self.goal.slacks(outcome.values))))
        if self.front:
            self.front.add(self._problem.shown(x), outcome)
        if not outcome.ok or outcome.rank > self._best_rank:
            return False
        better = outcome.rank < self._best_rank
        # A tie is never decided by which result arrived first.
        if before and not better and (x >= before.x if self._ties_by_position else number >= before.number):
            return False
        self._best_rank = outcome.rank
        self.member_minima[evaluation.member] += better
        self.best = Best(
            f=self.goal.sign * outcome.f,
            number=number,
            x=self._problem.shown(x),
            tag=evaluation.tag,
            values=outcome.values,
            step=step,
            stored=evaluation.stored,
            member=evaluation.member,
            feasible=not outcome.violation,
            violation=self.goal.violation(outcome.values) if self.goal.constraints else None,
        )
        return better
