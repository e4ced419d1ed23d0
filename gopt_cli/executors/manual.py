"""The caller of `Optimizer` as the workers: it takes points away, and brings their results when it likes."""

import time
from collections.abc import Sequence

from gopt_cli.model.trial import Evaluation, Job


class CallersTurn(Exception):
    """The exception that leaves the loop where another executor would wait for results."""


class ManualExecutor:
    """An executor with as many workers as the caller has points, and wants more of."""

    def __init__(self) -> None:
        self.wanted = 0
        self.out: dict[Job, float] = {}  # The points that the caller has, or is about to get, and since when.
        self._finished: list[Evaluation] = []

    @property
    def workers(self) -> int:
        return len(self.out) + len(self._finished) + self.wanted

    def submit(self, task: Sequence[Job]) -> None:
        self.out |= dict.fromkeys(task, self.now())
        self.wanted -= len(task)

    def bring(self, job: Job, evaluation: Evaluation) -> None:
        evaluation.seconds = evaluation.ended - self.out.pop(job)
        self._finished.append(evaluation)

    def collect(self, wait: bool = True) -> list[Evaluation]:
        if wait and not self._finished:
            raise CallersTurn
        return self.abandon()

    def abandon(self) -> list[Evaluation]:
        finished, self._finished = self._finished, []
        return finished

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        pass
