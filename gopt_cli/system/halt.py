"""Stopping early. A signal only sets a flag, so that it can never cut a record or a clean-up in two."""

import contextlib
import signal
import time
from collections.abc import Callable, Iterator
from types import FrameType

from gopt_cli.trials.protocols import Evaluator

# The most seconds that any wait goes without looking at the flag.
TICK = 0.1

# Schedulers send these before a job's time limit: LSF by itself, and Slurm if it is given --signal.
WARNING_SIGNALS = (signal.SIGUSR1, signal.SIGUSR2)
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU, *WARNING_SIGNALS)
SIGNAL_STATUS_BASE = 128  # A shell reports death by signal n as this exit status plus n.


class Halted(BaseException):
    """The exception that unwinds a process which is to stop early.

    It is not an Exception, so that no simulation's handler takes it for a failure.
    """


class Halt:
    """The flag that tells a process to stop early, on a signal, a deadline or an order. Every wait checks it."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self.ordered = False  # The manager has told this worker to stop.
        self.is_listening = False
        self.deadline: float | None = None  # On time.monotonic's clock.
        self.watch: Callable[[], None] | None = None  # A worker reads its manager's messages here.
        self.at_once = False  # A signal raises Halted itself: set in a user's function, which never calls `check`.

    def listen(self) -> None:
        """Take over the stop signals, except a hang-up that nohup has silenced, and a warning that a script has."""
        self.is_listening = True
        for number in STOP_SIGNALS:
            if number not in (signal.SIGHUP, *WARNING_SIGNALS) or signal.getsignal(number) is not signal.SIG_IGN:
                signal.signal(number, self._handle)

    def check(self) -> None:
        if self.watch:
            self.watch()
        is_overdue = self.deadline and time.monotonic() >= self.deadline
        if self.signal or self.ordered or is_overdue:
            raise Halted

    @contextlib.contextmanager
    def meanwhile(self, action: Callable[[], None], seconds: float) -> Iterator[None]:
        """Do `action` about every `seconds`, from wherever the process is waiting."""
        earlier, due = self.watch, time.monotonic() + seconds

        def watch() -> None:
            nonlocal due
            if earlier:
                earlier()
            if time.monotonic() >= due:
                action()
                due = time.monotonic() + seconds

        self.watch = watch
        try:
            yield
        finally:
            self.watch = earlier

    def sleep(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            time.sleep(min(left, TICK))
            self.check()

    def _handle(self, number: int, _frame: FrameType | None) -> None:
        self.signal = self.signal or number
        if self.at_once:
            self.at_once = False
            raise Halted


# Makes an evaluator on the worker that will use it. It is pickled on its way to an MPI rank.
Recipe = Callable[[Halt], Evaluator]
