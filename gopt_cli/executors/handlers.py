"""Lets an MPI worker hold part of a solver, such as a share of DIRECT's boxes, beside evaluating trials.

That part is a handler: a function from a message to its answer. The solver installs it with `InstallHandler`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from gopt_cli.common.errors import RunError
from gopt_cli.trials.peers import InstallHandler
from gopt_cli.trials.protocols import Peers


class _ForHandler(NamedTuple):
    """Marks a message as meant for the worker's handler, and not as an order to the worker."""

    message: object


class HandlerHost:
    """A worker's connection to the manager, which also runs the handler that a solver has installed on the worker.

    `receive` returns only the manager's orders. Messages for the handler are answered on the way.
    """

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
    """A solver's connection to the handlers that it installs on workers. A handler's RunError is raised here."""

    def __init__(self, channel: Peers) -> None:
        self._channel = channel

    def send(self, to: int, message: object) -> None:
        self._channel.send(to, _ForHandler(message))

    def receive(self, timeout: float) -> tuple[int, Any] | None:
        received = self._channel.receive(timeout)
        if received and isinstance(received[1], RunError):
            raise received[1]
        return received
