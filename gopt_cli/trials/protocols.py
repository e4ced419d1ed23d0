"""What the parts of the loop know of their neighbours."""

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from gopt_cli.trials.trial import Evaluation, Job


class Evaluator(Protocol):
    """What runs the simulator at given points and returns the results, on one worker."""

    def evaluate(self, jobs: Sequence[Job]) -> Iterator[Evaluation]: ...

    def close(self) -> None: ...


class Executor(Protocol):
    """A set of workers that take tasks (lists of points) and give back results.

    The caller never has more tasks out than there are workers.
    """

    @property
    def workers(self) -> int: ...

    def submit(self, task: Sequence[Job]) -> None: ...

    def collect(self, wait: bool = True) -> list[Evaluation]:
        """Returns the results that are ready. With `wait`, it may sleep for a moment first, and still return none."""

    def cancel(self, numbers: Sequence[int]) -> None:
        """Ends these jobs early, where that can be done. Each still gives a result."""

    def abandon(self) -> list[Evaluation]:
        """End the running tasks, and return what had finished all the same."""

    def now(self) -> float:
        """Seconds on this executor's clock."""

    def close(self) -> None: ...


class Peers(Protocol):
    """A channel for messages between numbered processes. Those from one sender arrive in order."""

    def send(self, to: int, message: object) -> None: ...

    def receive(self, timeout: float) -> tuple[int, Any] | None:
        """The sender and its message, or None once `timeout` seconds have passed."""
