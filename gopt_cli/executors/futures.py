"""Any `concurrent.futures.Executor` as the workers: threads, processes, Dask's, mpi4py's."""

import os
import queue
import time
from collections.abc import Sequence
from concurrent import futures

from gopt_cli.model.trial import Evaluation, Job
from gopt_cli.system.halt import TICK, Halt, Recipe


def _evaluate(recipe: Recipe, task: Sequence[Job]) -> list[Evaluation]:
    evaluator = recipe(Halt())
    try:
        return list(evaluator.evaluate(task))
    finally:
        evaluator.close()


def size_of(pool: futures.Executor) -> int:
    """The standard interface does not say, but the usual pools do."""
    return int(getattr(pool, "num_workers", None) or getattr(pool, "_max_workers", None) or os.cpu_count() or 1)


class FuturesExecutor:
    """An executor whose workers are those of the caller's `concurrent.futures` pool, which it never shuts down."""

    def __init__(self, pool: futures.Executor, recipe: Recipe, workers: int) -> None:
        self.workers = workers
        self._pool = pool
        self._recipe = recipe
        self._idle = list(range(workers, 0, -1))
        self._running: dict[futures.Future[list[Evaluation]], int] = {}
        self._done: queue.SimpleQueue[futures.Future[list[Evaluation]]] = queue.SimpleQueue()
        self._finished: list[Evaluation] = []

    def submit(self, task: Sequence[Job]) -> None:
        future = self._pool.submit(_evaluate, self._recipe, task)
        self._running[future] = self._idle.pop()
        future.add_done_callback(self._done.put)

    def collect(self, wait: bool = True) -> list[Evaluation]:
        try:
            while True:
                future = self._done.get(wait and not self._finished, TICK)
                self._idle.append(self._running.pop(future))
                self._keep(future.result(), self._idle[-1])
        except queue.Empty:
            finished, self._finished = self._finished, []
            return finished

    def abandon(self) -> list[Evaluation]:
        for future, worker in self._running.items():
            if not future.cancel() and future.done() and not future.exception():
                self._keep(future.result(), worker)
        self._running.clear()
        finished, self._finished = self._finished, []
        return finished

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        for future in self._running:
            future.cancel()

    def _keep(self, evaluations: list[Evaluation], worker: int) -> None:
        for evaluation in evaluations:
            evaluation.worker, evaluation.ended = worker, self.now()
        self._finished += evaluations
