"""A worker's side of the pool, the same over a pipe and over MPI."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gopt_cli.system.halt import TICK, Halt, Halted, Recipe
from gopt_cli.trials.designs import ENDED_EARLY
from gopt_cli.trials.protocols import Evaluator, Peers
from gopt_cli.trials.trial import Evaluation, Job, portable

_GATHERING_SECONDS = 0.001  # Quicker results travel together, since a message would cost as much as they did.
_IDLE_WAIT_SECONDS = 10 * TICK  # An idle worker has no simulator to stop, so it may wake less often.


class Setup(NamedTuple):
    """The manager's first order to a worker: make an evaluator from this recipe."""

    recipe: Recipe


class Task(NamedTuple):
    """An order to a worker: evaluate these points."""

    jobs: Sequence[Job]


class Cancel(NamedTuple):
    """An order to a worker: end the jobs with these numbers, if it still has them, and go on with its task."""

    numbers: Sequence[int]


class _Cancelled(Halted):
    """Unwinds the evaluation of one job."""


class RunInstead(NamedTuple):
    """An order to a worker: run this function in place of evaluating, until it ends or Stop halts it."""

    run: Callable[[Halt], None]


class Stop(NamedTuple):
    """An order to a worker: end the running task and leave."""


class Done(NamedTuple):
    """A worker's answer to Setup or Task, after which it is idle.

    `interruption` is the error, or the number of the signal, that cut the work short.
    """

    evaluations: list[Evaluation]
    interruption: BaseException | int | None = None


class PartialResults(NamedTuple):
    """A worker's results so far of a running task. They are sent ahead, so that a stop or a kill cannot lose them."""

    evaluations: list[Evaluation]


class Stopped(NamedTuple):
    """A worker's answer to Stop: no simulator or exchange file is left."""


class Worker:
    """The loop of a worker process: it takes the manager's orders, evaluates points and sends back the results."""

    def __init__(self, peers: Peers, halt: Halt) -> None:
        self._peers = peers
        self._halt = halt
        self._manager = 0  # Whoever gave the last order.
        self._evaluator: Evaluator | None = None
        self._finished: list[Evaluation] = []  # Of the running task, and not yet sent.
        self._last_sent = 0.0
        self._jobs: deque[Job] = deque()  # Those of the running task that have no result yet.
        self._cancelled: set[int] = set()

    def serve(self, first: Setup | None = None) -> None:
        """Follow the manager's orders until it says Stop."""
        self._halt.watch = self._watch
        try:
            if first:
                self._work(first)
            while not self._halt.ordered:
                self._read_order(_IDLE_WAIT_SECONDS)
        finally:
            self._halt.watch = None
            if self._evaluator:
                self._evaluator.close()
        self._peers.send(self._manager, Stopped())

    def _watch(self) -> None:
        self._read_order(0)
        if self._finished and time.monotonic() > self._last_sent + _GATHERING_SECONDS:
            self._peers.send(self._manager, PartialResults(self._finished))
            self._finished, self._last_sent = [], time.monotonic()
        if self._jobs and self._jobs[0].number in self._cancelled:
            raise _Cancelled

    def _read_order(self, timeout: float) -> None:
        if received := self._peers.receive(timeout):
            self._manager, order = received
            if isinstance(order, Stop):
                self._halt.ordered = True
            elif isinstance(order, Cancel):
                self._cancelled.update(order.numbers)
            elif isinstance(order, RunInstead):
                order.run(self._halt)
            else:
                self._work(order)

    def _work(self, order: Setup | Task) -> None:
        self._last_sent = time.monotonic()
        interruption: BaseException | int | None = None
        try:
            if isinstance(order, Setup):
                self._evaluator = order.recipe(self._halt)
            elif self._evaluator:
                self._evaluate(self._evaluator, order.jobs)
        except Halted:
            interruption = self._halt.signal
        except BaseException as error:
            interruption = portable(error)
        finished, self._finished = self._finished, []
        self._jobs.clear()
        self._peers.send(self._manager, Done(finished, interruption))

    def _evaluate(self, evaluator: Evaluator, jobs: Sequence[Job]) -> None:
        self._jobs, self._cancelled = deque(jobs), set()
        while self._jobs:
            started = time.monotonic()
            try:
                for evaluation in evaluator.evaluate(list(self._jobs)):
                    self._finished.append(evaluation)  # One by one, so that an error keeps the earlier ones.
                    self._jobs.popleft()
                    started = time.monotonic()
            except _Cancelled:
                number, x = self._jobs.popleft()
                self._finished.append(Evaluation(number, number, x, ENDED_EARLY, time.monotonic() - started))
