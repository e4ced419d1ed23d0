"""Any `concurrent.futures.Executor` as the workers: threads, processes, Dask's, mpi4py's."""

import contextlib
import os
import queue
import time
import uuid
from collections.abc import Sequence
from concurrent import futures
from typing import NamedTuple

from gopt_cli.common.errors import WorkersLost
from gopt_cli.executors.worker import Done
from gopt_cli.problem.results import Results
from gopt_cli.system.alarm import halting_at_deadline
from gopt_cli.system.halt import TICK, Halt, Recipe
from gopt_cli.trials.trial import Evaluation, Evidence, Job, portable

_WORKER_DIED = Results.failed("Worker Died")
# The errors by which Dask, Pebble and Ray say that one task's worker has died. They replace the worker.
_DEATHS = ("KilledWorker", "ProcessExpired", "WorkerCrashedError")
_LAG_SECONDS = 0.05  # A worker's deadline is this much after the manager's, which must come first.


def _evaluate(recipe: Recipe, task: Sequence[Job], seconds_left: float | None, _token: str) -> Done:
    """On a worker. It raises nothing, so an exception of its future is the pool's own.

    The token makes each call a new one to Dask, which would answer a retry with the first call's result.
    """
    halt, finished = Halt(), []
    halt.deadline = None if seconds_left is None else time.monotonic() + seconds_left
    try:
        with halting_at_deadline(halt), contextlib.closing(recipe(halt)) as evaluator:
            for evaluation in evaluator.evaluate(task):
                finished.append(evaluation)  # One by one, so that an error keeps the earlier ones.
    except BaseException as error:
        return Done(finished, portable(error))
    return Done(finished)


def size_of(pool: futures.Executor) -> int:
    """The standard interface does not say, but the usual pools do. Dask's may have no workers yet."""
    size = getattr(pool, "num_workers", None) or getattr(pool, "_max_workers", None)
    if dask_client := getattr(pool, "_client", None):
        with contextlib.suppress(AttributeError):
            size = sum(dask_client.nthreads().values())
    return int(size or os.cpu_count() or 1)


class _Running(NamedTuple):
    task: Sequence[Job]
    worker: int
    since: float


class FuturesExecutor:
    """An executor whose workers are those of the caller's `concurrent.futures` pool, which it never shuts down."""

    def __init__(self, pool: futures.Executor, recipe: Recipe, workers: int, halt: Halt) -> None:
        self.workers = workers
        self._pool, self._recipe, self._halt = pool, recipe, halt
        self._idle = list(range(workers, 0, -1))
        self._running: dict[futures.Future[Done], _Running] = {}
        self._done: queue.SimpleQueue[futures.Future[Done]] = queue.SimpleQueue()
        self._finished: list[Evaluation] = []
        self._has_answered = False

    def submit(self, task: Sequence[Job]) -> None:
        seconds_left = self._halt.deadline and self._halt.deadline - time.monotonic() + _LAG_SECONDS
        try:
            future = self._pool.submit(_evaluate, self._recipe, task, seconds_left, uuid.uuid4().hex)
        except Exception as error:
            raise self._fault_of_pool(error) from error.__cause__
        self._running[future] = _Running(task, self._idle.pop(), self.now())
        future.add_done_callback(self._done.put)

    def collect(self, wait: bool = True) -> list[Evaluation]:
        with contextlib.suppress(queue.Empty):
            while True:
                self._take(self._done.get(wait and not self._finished, TICK))
        # A call that Dask's client takes while it closes may never end.
        dask_status = getattr(getattr(self._pool, "_client", None), "status", None)
        if wait and self._running and not self._finished and dask_status == "closed":
            raise WorkersLost("the executor has broken: Dask's client is closed")
        finished, self._finished = self._finished, []
        return finished

    def cancel(self, numbers: Sequence[int]) -> None:
        """The standard interface cannot end a call that has begun."""

    def abandon(self) -> list[Evaluation]:
        for future in list(self._running):
            if not future.cancel() and future.done():
                with contextlib.suppress(BaseException):  # The run is ending for another reason already.
                    self._take(future)
        self._running.clear()
        finished, self._finished = self._finished, []
        return finished

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        for future in self._running:
            future.cancel()

    def _take(self, future: "futures.Future[Done]") -> None:
        running = self._running.pop(future)
        self._idle.append(running.worker)
        try:
            done = future.result()
        except (Exception, futures.CancelledError) as error:
            if type(error).__name__ not in _DEATHS:
                raise self._fault_of_pool(error) from error.__cause__
            done = Done(_failures(running.task, error, self.now() - running.since))
        self._has_answered = True
        for evaluation in done.evaluations:
            evaluation.worker, evaluation.ended = running.worker, self.now()
        self._finished += done.evaluations
        if isinstance(done.interruption, BaseException):
            raise done.interruption

    def _fault_of_pool(self, error: BaseException) -> BaseException:
        """Before the first answer, it may be the caller's mistake, such as a function that cannot be pickled."""
        if not (self._has_answered or isinstance(error, futures.BrokenExecutor | futures.CancelledError)):
            return error
        return WorkersLost(f"the executor has broken: {type(error).__name__}: {error}".rstrip(": "))


def _failures(task: Sequence[Job], death: BaseException, seconds: float) -> list[Evaluation]:
    evidence = Evidence(f"its worker died: {death}")
    return [
        Evaluation(job.number, job.number, job.x, _WORKER_DIED, seconds / len(task), evidence=evidence) for job in task
    ]
