"""The counts of a run and its best point."""

from collections import Counter, defaultdict

from gopt_cli.model.summary import Best
from gopt_cli.model.trial import SUCCESS, Evaluation, Evidence, Outcome, Point


class Tally:
    def __init__(self, ties_by_position: bool) -> None:
        self._ties_by_position = ties_by_position
        self.evaluations = 0
        self.cached = 0
        self.speculated = 0
        self.speculation_used = 0
        self.messages: Counter[str] = Counter({SUCCESS: 0})
        self.worker_messages: defaultdict[int, Counter[str]] = defaultdict(Counter)
        self.busy_seconds = 0.0
        self.best: Best | None = None
        self.first_failure: Evidence | None = None

    def count(self, evaluation: Evaluation) -> None:
        if evaluation.stored:
            self.cached += 1
            return
        self.evaluations += 1
        self.speculated += evaluation.speculative
        self.messages[evaluation.outcome.message] += 1
        self.worker_messages[evaluation.worker][evaluation.outcome.message] += 1
        self.busy_seconds += evaluation.seconds
        self.first_failure = self.first_failure or evaluation.evidence

    def consider(
        self, x: Point, outcome: Outcome, number: int, tag: int, step: float | None = None, stored: bool = False
    ) -> bool:
        """True if the point is a new minimum."""
        before = self.best
        if not outcome.ok or (before and outcome.f > before.f):
            return False
        # A tie is never decided by which result arrived first.
        if before and outcome.f == before.f and (x >= before.x if self._ties_by_position else number >= before.number):
            return False
        self.best = Best(outcome.f, number, x, tag, outcome.values, step, stored)
        return not before or outcome.f < before.f
