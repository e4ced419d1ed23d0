"""One subdomain's boxes, spread over the processes that store them, the *masters* (VTDIRECT95, §3.2).

Each master finds the hull of its own boxes, and the global hull is the hull of those. So only hull boxes and their
children travel.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gopt_cli.problem.domains import Point
from gopt_cli.solvers.direct.box import Packed
from gopt_cli.solvers.direct.columns import Columns, Separation
from gopt_cli.trials.protocols import Peers

_POLL_SECONDS = 1.0  # Of one wait for an answer. The wait is repeated until all have come.


class _Request(NamedTuple):
    """A call for a master to make on its share of a subdomain."""

    subdomain: int
    method: Callable[..., object]  # Of Columns.
    arguments: tuple[object, ...]


@dataclass
class Master:
    """The handler on each master: its share of every subdomain."""

    shares: list[Columns]

    def __call__(self, request: _Request) -> object:
        return request.method(self.shares[request.subdomain], *request.arguments)


class Masters:
    """Stands for all the Columns of one subdomain, and passes each call on to the masters that hold them."""

    def __init__(self, peers: Peers, count: int, subdomain: int) -> None:
        self.loads = [0] * count  # Boxes on each master.
        self._peers = peers
        self._subdomain = subdomain
        self._owners: dict[Packed, int] = {}  # The master of each box of the latest local hulls.

    def add(self, families: Sequence[list[Packed]]) -> None:
        """Each divided hull box goes, with all its parts, to the master that holds least."""
        portions: list[list[Packed]] = [[] for _ in self.loads]
        for family in families:
            master = self.loads.index(min(self.loads))
            portions[master] += family
            self.loads[master] += len(family)
        for master, portion in enumerate(portions):
            self._send(master, Columns.add, portion)

    def limit(self, length: int) -> None:
        for master in range(len(self.loads)):
            self._send(master, Columns.limit, length)

    def local_hulls(self, worst: float) -> list[Packed]:
        """A box on the global hull is on its master's hull too."""
        answers = self._ask_all(Columns.local_hull, worst)
        self.loads = [count for _, count in answers]
        self._owners = {box: master for master, (hull, _) in enumerate(answers) for box in hull}
        return list(self._owners)

    def take(self, boxes: Sequence[Packed]) -> None:
        for master in range(len(self.loads)):
            own = [box for box in boxes if self._owners[box] == master]
            self.loads[master] -= len(own)
            self._send(master, Columns.take, own)

    def lowest(self, count: int) -> list[Packed]:
        return [box for boxes in self._ask_all(Columns.lowest, count) for box in boxes]

    def best_separated(self, separation: Separation) -> list[tuple[float, Point]]:
        return [best for found in self._ask_all(Columns.best_separated, separation) for best in found]

    def _send(self, master: int, method: Callable[..., object], *arguments: object) -> None:
        self._peers.send(master, _Request(self._subdomain, method, arguments))

    def _ask_all(self, method: Callable[..., object], *arguments: object) -> list[Any]:
        masters = range(len(self.loads))
        for master in reversed(masters):  # Master 0 is this process: let the others start first.
            self._send(master, method, *arguments)
        answers: dict[int, Any] = {}
        while len(answers) < len(masters):
            if received := self._peers.receive(_POLL_SECONDS):
                sender, answer = received
                answers[sender] = answer
        return [answers[master] for master in masters]
