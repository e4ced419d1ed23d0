"""Starts no simulation that the time limit is expected to cut off."""

import statistics
import time
from collections.abc import Sequence

from gopt_cli.engine.tally import Tally
from gopt_cli.system.halt import TICK, Halt, Halted
from gopt_cli.trials.protocols import Executor
from gopt_cli.trials.trial import Evaluation, Job


class TimeLimited:
    """An executor that passes on to another only the jobs for which there is time before `halt`'s deadline.

    It keeps the rest for ever. So to the conveyor they look like simulations that were cut off, and the clock has no
    say in a path that `--resume` must retrace.
    """

    def __init__(self, executor: Executor, tally: Tally, halt: Halt, ends_early: bool) -> None:
        """With `ends_early`, it raises Halted as soon as all that it has left are such jobs."""
        self._executor, self._tally, self._halt, self._ends_early = executor, tally, halt, ends_early
        self._running = 0
        self._has_kept_any = False

    @property
    def workers(self) -> int:
        return self._executor.workers

    def submit(self, task: Sequence[Job]) -> None:
        assert self._halt.deadline
        left, needed = self._halt.deadline - time.monotonic(), expected_seconds(self._tally)
        if len(task) * needed > left:
            task, self._has_kept_any = task[: int(max(0.0, left) / needed) if needed else 0], True
        if task:
            self._running += len(task)
            self._executor.submit(task)

    def collect(self, wait: bool = True) -> list[Evaluation]:
        if self._has_kept_any and not self._running:
            if self._ends_early:
                raise Halted
            self._halt.sleep(TICK)
        finished = self._executor.collect(wait)
        self._running -= len(finished)
        return finished

    def cancel(self, numbers: Sequence[int]) -> None:
        self._executor.cancel(numbers)

    def abandon(self) -> list[Evaluation]:
        return self._executor.abandon()

    def now(self) -> float:
        return self._executor.now()

    def close(self) -> None:
        self._executor.close()


def expected_seconds(tally: Tally) -> float:
    """How long a simulation takes; 0 while none has succeeded."""
    return statistics.median(tally.recent_seconds) if tally.recent_seconds else 0.0


def no_time_note(tally: Tally, allowed_seconds: float) -> str:
    """Returns the note for a session that has reached its time limit with no result."""
    needed = expected_seconds(tally)
    cause = f"one takes about {needed:.3g} s" if needed > allowed_seconds else "none did"
    return f"No simulation can finish in the {max(0.0, allowed_seconds):.3g} s left: {cause}. Raise the time limit."
