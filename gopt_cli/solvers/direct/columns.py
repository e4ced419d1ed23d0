"""The boxes that one master holds of one subdomain: a heap for each size."""

import heapq
from collections.abc import Iterable

from gopt_cli.solvers.direct.box import Packed
from gopt_cli.solvers.direct.hull import Selection


class Columns:
    def __init__(self, selection: Selection) -> None:
        self._selection = selection
        self._column_of = selection.shape.column
        self._heaps: dict[int, list[Packed]] = {}

    def add(self, boxes: Iterable[Packed]) -> None:
        for box in boxes:
            heapq.heappush(self._heaps.setdefault(self._column_of(box), []), box)

    def candidates(self, worst: float) -> list[Packed]:
        return self._selection.candidates((heap[0] for heap in self._heaps.values()), worst)

    def take(self, boxes: Iterable[Packed]) -> None:
        """Remove these heads of columns."""
        for column in map(self._column_of, boxes):
            heapq.heappop(self._heaps[column])
            if not self._heaps[column]:
                del self._heaps[column]
