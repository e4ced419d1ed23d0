"""A Hilbert curve through the cell centres of the unit cube, with straight lines between them.

A position on it is an integer: n × density bits for the cell, then a fraction of the way to the next. A double would
run out of bits above five variables. The construction is Skilling's: deal the bits of the cell's Gray code out to the
axes, then let each bit mirror or exchange the finer bits below it.
"""

from collections.abc import Sequence

_POSITION_BITS = 50  # Along one axis. With one more for the half cell, a coordinate is exact in a double.


class Evolvent:
    """The space-filling curve y(x) of the Globalizer paper (§2), through 2^density cells along each of `size` axes."""

    def __init__(self, size: int, density: int) -> None:
        self.size = size
        self.cell = 1 << (_POSITION_BITS - density)  # The distance on the curve between two cell centres.
        self.end = ((1 << (size * density)) - 1) * self.cell  # The last position; the first is 0.
        self._density = density
        self._cells = 1 << density  # Along each axis.
        self._index_format = f"0{size * density}b"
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
        offsets = [0]  # From the cell's centre, along the segment that leaves it and the one that enters it.
        for step, segment in ((1, index), (-1, index - 1)):
            if 0 <= segment * self.cell < self.end:
                _, axis, sign = self._cell_at(segment)
                along = (unit[axis] * self._cells - cell[axis] - 0.5) * sign * step
                offsets.append(step * round(min(max(along, 0.0), 0.5) * self.cell))
        return index * self.cell + max(offsets, key=abs)

    def _cell_at(self, index: int) -> tuple[list[int], int, int]:
        """The cell's number along each axis, and the axis and sign of the step to the next cell."""
        size, marker = self.size, self._cells
        gray_code = index ^ (index >> 1)
        bits = format(gray_code, self._index_format)
        words = [int(bits[axis::size], 2) for axis in range(size)]
        # The next Gray code differs in one bit. A marker follows that bit through the exchanges above its level.
        changing_bit = ((index + 1) & ~index).bit_length() - 1  # The lowest bit of the index that is 0.
        level, from_last = divmod(changing_bit, size)
        words[size - 1 - from_last] |= marker
        for above in range(1, self._density):
            _mirror_or_exchange(words, above, self._downwards, marker if above > level else 0)
            if (words[0] >> above) & 1:
                words[0] ^= (1 << above) - 1
        axis = words.index(max(words))  # The marker is above all other bits.
        words[axis] ^= marker
        return words, axis, -1 if (words[axis] >> level) & 1 else 1

    def _index_of(self, cell: list[int]) -> int:
        """Each step undoes itself, so these are those of `_cell_at` in the opposite order."""
        words = list(cell)
        for above in range(self._density - 1, 0, -1):
            if (words[0] >> above) & 1:
                words[0] ^= (1 << above) - 1
            _mirror_or_exchange(words, above, range(1, self.size), 0)
        columns = (format(word, f"0{self._density}b") for word in words)
        interleaved = "".join(map("".join, zip(*columns)))
        index, shift = int(interleaved, 2), 1
        while shift < self.size * self._density:  # Undo the Gray code.
            index ^= index >> shift
            shift *= 2
        return index


def _mirror_or_exchange(words: list[int], level: int, axes: range, marker: int) -> None:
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
