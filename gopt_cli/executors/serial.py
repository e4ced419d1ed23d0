"""One evaluation at a time, in the caller's own thread."""

import time
from collections.abc import Sequence

from gopt_cli.model.trial import Evaluation, Job
from gopt_cli.system.halt import Halt, Recipe


class SerialExecutor:
    workers = 1

    def __init__(self, recipe: Recipe, halt: Halt, worker: int = 1) -> None:
        self._evaluator = recipe(halt)
        self._worker = worker
        self._task: Sequence[Job] = ()
        self._finished: list[Evaluation] = []

    @property
    def idle(self) -> bool:
        return not self._task

    def submit(self, task: Sequence[Job]) -> None:
        self._task = task

    def collect(self, wait: bool = True) -> list[Evaluation]:
        if wait:
            for evaluation in self._evaluator.evaluate(self._task):
                evaluation.worker, evaluation.ended = self._worker, self.now()
                self._finished.append(evaluation)
        return self.abandon() if wait else []

    def abandon(self) -> list[Evaluation]:
        finished, self._finished, self._task = self._finished, [], ()
        return finished

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        self._evaluator.close()
