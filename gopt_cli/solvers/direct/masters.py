"""One subdomain's boxes, spread over the masters. Only hull boxes and their children travel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gopt_cli.model.protocols import Peers
from gopt_cli.model.trial import Point
from gopt_cli.solvers.direct.box import Packed
from gopt_cli.solvers.direct.columns import Apart, Columns

_PATIENCE_SECONDS = 1.0


class _Order(NamedTuple):
    subdomain: int
    method: Callable[..., object]  # Of Columns.
    arguments: tuple[object, ...]


@dataclass
class Master:
    """The handler on each master: its share of every subdomain."""

    shares: list[Columns]

    def __call__(self, order: _Order) -> object:
        return order.method(self.shares[order.subdomain], *order.arguments)


class Masters:
    def __init__(self, peers: Peers, count: int, subdomain: int) -> None:
        self.loads = [0] * count  # Boxes on each master.
        self._peers = peers
        self._subdomain = subdomain
        self._owners: dict[Packed, int] = {}

    def add(self, families: Sequence[list[Packed]]) -> None:
        """Each divided hull box goes, with all its parts, to the master that holds least."""
        portions: list[list[Packed]] = [[] for _ in self.loads]
        for family in families:
            master = self.loads.index(min(self.loads))
            portions[master] += family
            self.loads[master] += len(family)
        for master, portion in enumerate(portions):
            self._order(master, Columns.add, portion)

    def limit(self, length: int) -> None:
        for master in range(len(self.loads)):
            self._order(master, Columns.limit, length)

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
            self._order(master, Columns.take, own)

    def lowest(self, depth: int) -> list[Packed]:
        return [box for boxes in self._ask_all(Columns.lowest, depth) for box in boxes]

    def best_apart(self, apart: Apart) -> list[tuple[float, Point]]:
        return [best for found in self._ask_all(Columns.best_apart, apart) for best in found]

    def _order(self, master: int, method: Callable[..., object], *arguments: object) -> None:
        self._peers.send(master, _Order(self._subdomain, method, arguments))

    def _ask_all(self, method: Callable[..., object], *arguments: object) -> list[Any]:
        masters = range(len(self.loads))
        for master in reversed(masters):  # Master 0 is this process: let the others start first.
            self._order(master, method, *arguments)
        answers: dict[int, Any] = {}
        while len(answers) < len(masters):
            if received := self._peers.receive(_PATIENCE_SECONDS):
                answers[received[0]] = received[1]
        return [answers[master] for master in masters]
