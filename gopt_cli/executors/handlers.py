"""Lets a worker's rank hold part of a solver beside its own work, without knowing what that part is."""

from collections.abc import Callable
from typing import Any, NamedTuple

from gopt_cli.model.errors import RunError
from gopt_cli.model.peers import InstallHandler
from gopt_cli.model.protocols import Peers


class _ForHandler(NamedTuple):
    message: object


class HandlerHost:
    """A worker's peers. Whenever it looks for orders, its handler's messages are served on the way."""

    def __init__(self, orders: Peers, handler_answers: Peers) -> None:
        self._orders = orders
        self._handler_answers = handler_answers
        self._handler: Callable[[Any], object] = lambda _: None

    def send(self, to: int, message: object) -> None:
        self._orders.send(to, message)

    def receive(self, timeout: float) -> tuple[int, Any] | None:
        while (received := self._orders.receive(timeout)) and isinstance(received[1], _ForHandler):
            sender, (message,) = received
            if isinstance(message, InstallHandler):
                self._handler = message.handler
                continue
            try:
                answer = self._handler(message)
            except MemoryError:
                answer = RunError("a master has run out of memory", 'Resume with more "Masters".')
            if answer is not None:
                self._handler_answers.send(sender, answer)
        return received


class RemoteHandlers:
    """The solver's peers, seen from the manager."""

    def __init__(self, channel: Peers) -> None:
        self._channel = channel

    def send(self, to: int, message: object) -> None:
        self._channel.send(to, _ForHandler(message))

    def receive(self, timeout: float) -> tuple[int, Any] | None:
        received = self._channel.receive(timeout)
        if received and isinstance(received[1], RunError):
            raise received[1]
        return received
