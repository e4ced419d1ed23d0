"""The manager's side of a pool of workers, whatever carries the messages."""

import time
from collections import deque
from collections.abc import Sequence

from gopt_cli.executors.serial import SerialExecutor
from gopt_cli.executors.worker import Cancel, Done, PartialResults, Stop, Stopped, Task
from gopt_cli.system.halt import TICK, Halt, Halted
from gopt_cli.system.process_group import GRACE_SECONDS
from gopt_cli.trials.protocols import Peers
from gopt_cli.trials.trial import Evaluation, Job

# Short, because Open MPI kills its ranks a second after asking them to end, and the result must be out by then.
_SALVAGE_SECONDS = 0.2
_LEAVING_SECONDS = GRACE_SECONDS + 8  # For workers to end their simulators and remove their files.


class PoolExecutor:
    """An executor that sends tasks to worker processes and gathers their results, over pipes or MPI.

    With `_own_worker`, the manager evaluates too, when every other worker is busy.
    """

    def __init__(self, peers: Peers, ranks: Sequence[int], halt: Halt) -> None:
        self._own_worker: SerialExecutor | None = None
        self.present = set(ranks)  # Those that have not said Stopped.
        self._ranks = ranks
        self._peers = peers
        self._halt = halt
        self._idle: deque[int] = deque()
        self._tasks: dict[int, Sequence[Job]] = {}  # By the rank that has each.
        self._finished: list[Evaluation] = []
        self._interruption: BaseException | None = None
        self._stopped = self._closed = False

    @property
    def workers(self) -> int:
        return len(self._ranks) + (1 if self._own_worker else 0)

    def await_ready(self) -> None:
        """Until every worker has made its evaluator. The first one that cannot ends the run."""
        while len(self._idle) < len(self._ranks):
            self._read(TICK)
            self._raise_interruption()
            self._halt.check()
        self._idle = deque(self._ranks)

    def submit(self, task: Sequence[Job]) -> None:
        if self._own_worker and not self._idle:
            self._own_worker.submit(task)
        else:
            rank = self._idle.popleft()
            self._tasks[rank] = task
            self._peers.send(rank, Task(task))

    def cancel(self, numbers: Sequence[int]) -> None:
        for rank, task in self._tasks.items():
            if own := [job.number for job in task if job.number in numbers]:
                self._peers.send(rank, Cancel(own))

    def collect(self, wait: bool = True) -> list[Evaluation]:
        if self._own_worker and not self._own_worker.idle and wait:
            self._finished += self._own_worker.collect()
        arrived = self._read(TICK if wait and not self._finished else 0)
        while arrived and len(self._idle) < len(self._ranks):
            arrived = self._read(0)
        self._raise_interruption()
        finished, self._finished = self._finished, []
        return finished

    def abandon(self) -> list[Evaluation]:
        self._stop(_SALVAGE_SECONDS)
        finished, self._finished = self._finished, []
        return finished + (self._own_worker.abandon() if self._own_worker else [])

    def now(self) -> float:
        return time.monotonic()

    def close(self) -> None:
        self._stop(0 if self._closed else _LEAVING_SECONDS)
        self._closed = True
        own, self._own_worker = self._own_worker, None
        if own:
            own.close()

    def _stop(self, timeout: float) -> None:
        if not self._stopped:
            self._stopped = True
            for rank in self.present:
                self._peers.send(rank, Stop())
        deadline = time.monotonic() + timeout
        while self.present and (left := deadline - time.monotonic()) > 0:
            self._read(left)

    def _read(self, timeout: float) -> bool:
        received = self._peers.receive(timeout)
        if not received:
            return False
        rank, message = received
        if isinstance(message, Stopped):
            self.present.discard(rank)
        if isinstance(message, PartialResults | Done):
            for evaluation in message.evaluations:
                evaluation.worker, evaluation.ended = rank, self.now()
            self._finished += message.evaluations
        if isinstance(message, Done):
            self._idle.append(rank)
            self._tasks.pop(rank, None)
            if isinstance(message.interruption, int):
                self._halt.signal = self._halt.signal or message.interruption
                self._interruption = self._interruption or Halted()
            else:
                self._interruption = self._interruption or message.interruption
        return True

    def _raise_interruption(self) -> None:
        if self._interruption:
            raise self._interruption
