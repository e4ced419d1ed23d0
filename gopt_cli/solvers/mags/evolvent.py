"""A Hilbert curve through the cell centres of the unit cube, with straight lines between them.

A position on it is an integer: n × density bits for the cell, then a fraction of the way to the next. A double would
run out of bits above five variables. The construction is Skilling's: deal the bits of the cell's Gray code out to the
axes, then let each bit mirror or exchange the finer bits below it.
"""

from collections.abc import Sequence


class Evolvent:
    def __init__(self, size: int, density: int) -> None:
        self.size = size
        self.cell = 1 << 50 - density  # The distance between two cell centres. A coordinate has 51 bits in all.
        self.end = ((1 << size * density) - 1) * self.cell
        self._density = density
        self._cells = 1 << density  # Along each axis.
        self._all_bits = f"0{size * density}b"
        self._downwards = range(size - 1, 0, -1)

    def point(self, position: int) -> list[float]:
        index, rest = divmod(position, self.cell)
        cell, axis, sign = self._cell_at(index)
        width = 1 / self._cells
        unit = [(value + 0.5) * width for value in cell]
        unit[axis] += sign * width * rest / self.cell
        return unit

    def position(self, unit: Sequence[float]) -> int:
        """The nearest place on the curve within the point's cell. It undoes `point` exactly."""
        cell = [min(max(int(u * self._cells), 0), self._cells - 1) for u in unit]
        index = self._index_of(cell)
        offsets = [0]
        for step, earlier in ((1, index), (-1, index - 1)):
            if 0 <= earlier * self.cell < self.end:
                _, axis, sign = self._cell_at(earlier)
                along = (unit[axis] * self._cells - cell[axis] - 0.5) * sign * step
                offsets.append(step * round(min(max(along, 0.0), 0.5) * self.cell))
        return index * self.cell + max(offsets, key=abs)

    def _cell_at(self, index: int) -> tuple[list[int], int, int]:
        """The cell, and the axis and sign of the step to the next."""
        size, marker = self.size, self._cells
        bits = format(index ^ index >> 1, self._all_bits)
        words = [int(bits[axis::size], 2) for axis in range(size)]
        # The next Gray code differs in one bit. A marker follows that bit through the exchanges above its level.
        level, from_last = divmod((index + 1 & ~index).bit_length() - 1, size)
        words[size - 1 - from_last] |= marker
        for above in range(1, self._density):
            _twist(words, above, self._downwards, marker if above > level else 0)
            if words[0] >> above & 1:
                words[0] ^= (1 << above) - 1
        axis = words.index(max(words))
        words[axis] ^= marker
        return words, axis, -1 if words[axis] >> level & 1 else 1

    def _index_of(self, cell: list[int]) -> int:
        """Each step undoes itself, so these are those of `_cell_at` in the opposite order."""
        words = list(cell)
        for above in range(self._density - 1, 0, -1):
            if words[0] >> above & 1:
                words[0] ^= (1 << above) - 1
            _twist(words, above, range(1, self.size), 0)
        columns = (format(word, f"0{self._density}b") for word in words)
        index, shift = int("".join(map("".join, zip(*columns))), 2), 1
        while shift < self.size * self._density:  # Undo the Gray code.
            index ^= index >> shift
            shift *= 2
        return index


def _twist(words: list[int], level: int, axes: range, marker: int) -> None:
    """A set bit mirrors the first axis below its level; a clear one exchanges its own axis with the first."""
    first, bit = words[0], 1 << level
    finer = bit - 1
    exchanged = finer | marker
    for axis in axes:
        word = words[axis]
        if word & bit:
            first ^= finer
        else:
            difference = (first ^ word) & exchanged
            first ^= difference
            words[axis] = word ^ difference
    words[0] = first
