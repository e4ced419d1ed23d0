"""A Hilbert curve through the cell centres of the unit cube, with straight lines between them.

A position on it is an integer: n × density bits for the cell, then a fraction of the way to the next. A double would
run out of bits above five variables. The construction is Skilling's: deal the bits of the cell's Gray code out to the
axes, then let each bit mirror or exchange the finer bits below it.
"""

from collections.abc import Iterable, Sequence


class Evolvent:
    def __init__(self, size: int, density: int) -> None:
        self.size = size
        self.cell = 1 << 50 - density  # The distance between two cell centres. A coordinate has 51 bits in all.
        self.end = ((1 << size * density) - 1) * self.cell
        self._density = density
        self._cells = 1 << density  # Along each axis.

    def point(self, position: int) -> list[float]:
        index, rest = divmod(position, self.cell)
        here = self._cell_at(index)
        ahead, share = (self._cell_at(index + 1), rest / self.cell) if rest else (here, 0.0)
        return [(a + 0.5 + (b - a) * share) / self._cells for a, b in zip(here, ahead)]

    def position(self, unit: Sequence[float]) -> int:
        """The nearest place on the curve within the point's cell. It undoes `point` exactly."""
        here = [min(max(int(u * self._cells), 0), self._cells - 1) for u in unit]
        index = self._index_of(here)
        offsets = [0]
        for step in (1, -1):
            if 0 <= (index + step) * self.cell <= self.end:
                sides = zip(unit, here, self._cell_at(index + step))
                along = sum((u * self._cells - a - 0.5) * (b - a) for u, a, b in sides)
                offsets.append(step * round(min(max(along, 0.0), 0.5) * self.cell))
        return index * self.cell + max(offsets, key=abs)

    def _cell_at(self, index: int) -> list[int]:
        bits = format(index ^ index >> 1, f"0{self.size * self._density}b")
        cell = [int(bits[axis :: self.size], 2) for axis in range(self.size)]
        return _twist(cell, range(1, self._density), range(self.size - 1, 0, -1), first_axis_first=False)

    def _index_of(self, cell: list[int]) -> int:
        dealt = _twist(list(cell), range(self._density - 1, 0, -1), range(1, self.size), first_axis_first=True)
        columns = (format(word, f"0{self._density}b") for word in dealt)
        index, shift = int("".join(map("".join, zip(*columns))), 2), 1
        while shift < self.size * self._density:  # Undo the Gray code.
            index ^= index >> shift
            shift *= 2
        return index


def _twist(words: list[int], levels: Iterable[int], axes: range, first_axis_first: bool) -> list[int]:
    """A set bit mirrors the first axis below its level; a clear one exchanges its own axis with the first.

    Each step undoes itself, so the same steps in the opposite order are the inverse.
    """
    first = words[0]
    for level in levels:
        bit = 1 << level
        finer = bit - 1
        if first_axis_first and first & bit:
            first ^= finer
        for axis in axes:
            word = words[axis]
            if word & bit:
                first ^= finer
            else:
                difference = (first ^ word) & finer
                first ^= difference
                words[axis] = word ^ difference
        if not first_axis_first and first & bit:
            first ^= finer
    words[0] = first
    return words
