"""The boxes that one master holds of one subdomain: a heap for each size."""

import heapq
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gopt_cli.model.trial import Point
from gopt_cli.solvers.cube import Cube
from gopt_cli.solvers.direct.box import Packed
from gopt_cli.solvers.direct.hull import Selection


class Apart(NamedTuple):
    """A test for points that keep a weighted distance from those already chosen."""

    chosen: Sequence[Point]
    separation: float
    weights: Sequence[float]

    def admits(self, x: Point) -> bool:
        distances = (math.hypot(*(w**0.5 * (a - b) for a, b, w in zip(x, y, self.weights))) for y in self.chosen)
        return all(distance >= self.separation and distance > 0 for distance in distances)


class Columns:
    def __init__(self, selection: Selection, cube: Cube) -> None:
        self._selection = selection
        self._cube = cube
        self._heaps: dict[int, list[Packed]] = {}

    def add(self, boxes: Iterable[Packed]) -> None:
        column_of = self._selection.shape.column
        for box in boxes:
            heapq.heappush(self._heaps.setdefault(column_of(box), []), box)

    def take(self, boxes: Iterable[Packed]) -> None:
        """Remove these heads of columns."""
        for column in map(self._selection.shape.column, boxes):
            heapq.heappop(self._heaps[column])
            if not self._heaps[column]:
                del self._heaps[column]

    def limit(self, length: int) -> None:
        """An iteration takes one box from a column, so those beyond the iterations that remain are never needed."""
        for heap in self._heaps.values():
            if len(heap) > length + length // 8:  # With some slack, so that no column is sorted every time.
                heap.sort()
                del heap[length:]

    def count(self) -> int:
        return sum(map(len, self._heaps.values()))

    def local_hull(self, worst: float) -> tuple[list[Packed], int]:
        """The boxes that may be on the global hull, and how many there are in all."""
        return self._selection.candidates((heap[0] for heap in self._heaps.values()), worst), self.count()

    def lowest(self, depth: int) -> list[Packed]:
        """The first boxes of every column."""
        return [box for heap in self._heaps.values() for box in sorted(heap[: 2**depth])[:depth]]

    def best_apart(self, apart: Apart) -> list[tuple[float, Point]]:
        """The lowest successful centre that `apart` admits, if there is one."""
        for heap in self._heaps.values():
            heap.sort()
        for box in map(self._selection.shape.unpack, heapq.merge(*self._heaps.values())):
            if not box.failed and apart.admits(x := self._cube.point(box.coordinates)):
                return [(box.value, x)]
        return []
