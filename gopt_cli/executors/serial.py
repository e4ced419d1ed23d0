"""One evaluation at a time, in the caller's own thread."""

import time
from collections.abc import Iterator, Sequence

from gopt_cli.system.halt import TICK, Halt, Recipe
from gopt_cli.trials.trial import Evaluation, Job


class SerialExecutor:
    """An executor with one worker, the calling thread, which evaluates while `collect` waits."""

    workers = 1

    def __init__(self, recipe: Recipe, halt: Halt, worker: int = 1) -> None:
        self._evaluator = recipe(halt)
        self._worker = worker
        self._results: Iterator[Evaluation] = iter(())
        self._left = 0  # Jobs of the task that have no result yet.
        self._finished: list[Evaluation] = []

    @property
    def idle(self) -> bool:
        return not self._left

    def submit(self, task: Sequence[Job]) -> None:
        self._results, self._left = self._evaluator.evaluate(task), len(task)

    def collect(self, wait: bool = True) -> list[Evaluation]:
        """A long task comes back in parts, so that what has finished is recorded before the rest."""
        deadline = self.now() + TICK
        while wait and self._left:
            evaluation = next(self._results)
            evaluation.worker, evaluation.ended = self._worker, self.now()
            self._finished.append(evaluation)
            self._left -= 1
            if evaluation.ended > deadline:
                break
        finished, self._finished = self._finished, []
        return finished

    def cancel(self, numbers: Sequence[int]) -> None:
        """The rest of its task is short, and runs to its end."""

    def abandon(self) -> list[Evaluation]:
        finished, self._finished, self._left = self._finished, [], 0
        return finished

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        self._evaluator.close()
