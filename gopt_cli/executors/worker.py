"""A worker's side of the pool, the same over a pipe and over MPI."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from gopt_cli.model.protocols import Evaluator, Peers
from gopt_cli.model.trial import Evaluation, Job, portable
from gopt_cli.system.halt import TICK, Halt, Halted, Recipe


class Setup(NamedTuple):
    recipe: Recipe


class Task(NamedTuple):
    jobs: Sequence[Job]


class Errand(NamedTuple):
    """Do something else than evaluate, until it ends or Stop halts it."""

    run: Callable[[Halt], None]


class Stop(NamedTuple):
    """End the running task and leave."""


class Done(NamedTuple):
    """The answer to Setup and to Task. `trouble` is an error, or the number of a signal that cut the work short."""

    evaluations: list[Evaluation]
    trouble: BaseException | int | None = None


class Gone(NamedTuple):
    """The answer to Stop: no simulator or exchange file is left."""


class Worker:
    def __init__(self, peers: Peers, halt: Halt) -> None:
        self._peers = peers
        self._halt = halt
        self._manager = 0  # Whoever gave the last order.
        self._evaluator: Evaluator | None = None

    def serve(self, first: Setup | None = None) -> None:
        """Follow the manager's orders until it says Stop."""
        self._halt.watch = lambda: self._read_order(0)
        try:
            if first:
                self._work(first)
            while not self._halt.ordered:
                self._read_order(10 * TICK)
        finally:
            self._halt.watch = None
            if self._evaluator:
                self._evaluator.close()
        self._peers.send(self._manager, Gone())

    def _read_order(self, timeout: float) -> None:
        if received := self._peers.receive(timeout):
            self._manager, order = received
            if isinstance(order, Stop):
                self._halt.ordered = True
            elif isinstance(order, Errand):
                order.run(self._halt)
            else:
                self._work(order)

    def _work(self, order: Setup | Task) -> None:
        finished: list[Evaluation] = []
        trouble: BaseException | int | None = None
        try:
            if isinstance(order, Setup):
                self._evaluator = order.recipe(self._halt)
            elif self._evaluator:
                for evaluation in self._evaluator.evaluate(order.jobs):
                    finished.append(evaluation)  # One by one, so that an error keeps the earlier ones.
        except Halted:
            trouble = self._halt.signal
        except BaseException as error:
            trouble = portable(error)
        self._peers.send(self._manager, Done(finished, trouble))
