"""The boxes that one master holds of one subdomain, in *columns* of equal diameter (VTDIRECT95, §3.1).

Only the lowest box of a column, its *head*, can be potentially optimal, so each column is a heap.
"""

import heapq
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gopt_cli.problem.domains import Point
from gopt_cli.solvers.cube import Cube
from gopt_cli.solvers.direct.box import Packed
from gopt_cli.solvers.direct.hull import Selection

_SLACK_DIVISOR = 8  # A column may outgrow its limit by an eighth, so that it is not sorted in every iteration.


class Separation(NamedTuple):
    """A test for points that keep a distance √Σ wᵢ(xᵢ − yᵢ)² from each point y that is already chosen."""

    chosen: Sequence[Point]
    least: float
    weights: Sequence[float]

    def admits(self, x: Point) -> bool:
        distances = (self._distance(x, y) for y in self.chosen)
        return all(distance >= self.least and distance > 0 for distance in distances)

    def _distance(self, x: Point, y: Point) -> float:
        return math.hypot(*(weight**0.5 * (a - b) for a, b, weight in zip(x, y, self.weights)))


class Columns:
    """A store of boxes that gives the lowest of each size quickly."""

    def __init__(self, selection: Selection, cube: Cube) -> None:
        self._selection = selection
        self._cube = cube
        self._heaps: dict[int, list[Packed]] = {}

    def add(self, boxes: Iterable[Packed]) -> None:
        column_of = self._selection.layout.column
        for box in boxes:
            heapq.heappush(self._heaps.setdefault(column_of(box), []), box)

    def take(self, boxes: Iterable[Packed]) -> None:
        """Remove these heads of columns."""
        for column in map(self._selection.layout.column, boxes):
            heapq.heappop(self._heaps[column])
            if not self._heaps[column]:
                del self._heaps[column]

    def limit(self, length: int) -> None:
        """An iteration takes one box from a column, so those beyond the iterations that remain are never needed."""
        for heap in self._heaps.values():
            if len(heap) > length + length // _SLACK_DIVISOR:
                heap.sort()
                del heap[length:]

    def count(self) -> int:
        return sum(map(len, self._heaps.values()))

    def local_hull(self, worst: float) -> tuple[list[Packed], int]:
        """The boxes that may be on the global hull, and how many there are in all."""
        return self._selection.candidates((heap[0] for heap in self._heaps.values()), worst), self.count()

    def lowest(self, count: int) -> list[Packed]:
        """The `count` lowest boxes of every column. They lie in the first `count` levels of its heap."""
        return [box for heap in self._heaps.values() for box in sorted(heap[: 2**count])[:count]]

    def best_separated(self, separation: Separation) -> list[tuple[float, Point]]:
        """The lowest successful centre that `separation` admits, if there is one."""
        for heap in self._heaps.values():
            heap.sort()
        for box in map(self._selection.layout.unpack, heapq.merge(*self._heaps.values())):
            if not box.failed and separation.admits(x := self._cube.point(box.coordinates)):
                return [(box.value, x)]
        return []
