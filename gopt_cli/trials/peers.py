"""How the parts of a solver that spans ranks talk to each other."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from gopt_cli.trials.protocols import Peers


class InstallHandler(NamedTuple):
    """A message that gives another process a function with which to answer the sender's later messages.

    Whatever `handler` returns is sent back, unless it is None.
    """

    handler: Callable[[Any], object]


class InProcessPeers:
    """A stand-in for other processes, which runs their handlers in this one and so answers at once.

    With `others`, only peer 0 is run here, and messages to the rest are passed on.
    """

    def __init__(self, others: Peers | None = None) -> None:
        self._others = others
        self._handlers: dict[int, Callable[[Any], object]] = {}
        self._answers: deque[tuple[int, Any]] = deque()

    def send(self, to: int, message: object) -> None:
        if to and self._others:
            self._others.send(to, message)
        elif isinstance(message, InstallHandler):
            self._handlers[to] = message.handler
        elif (answer := self._handlers[to](message)) is not None:
            self._answers.append((to, answer))

    def receive(self, timeout: float) -> tuple[int, Any] | None:
        if self._answers:
            return self._answers.popleft()
        return self._others.receive(timeout) if self._others else None
