"""A Hilbert curve through the cell centres of the unit cube, with straight lines between them.

A position on it is an integer: n × density bits for the cell, then a fraction of the way to the next. A double would
run out of bits above five variables. The recursion is Hamilton's ("Compact Hilbert Indices"): each level's n bits pick
a corner in Gray-code order, seen from the corner where the curve enters and the axis along which it leaves.
"""

from collections.abc import Sequence


class Evolvent:
    def __init__(self, size: int, density: int) -> None:
        self.size = size
        self.fraction_bits = 50 - density
        self.cell = 1 << self.fraction_bits  # The distance between two cell centres.
        self.end = ((1 << size * density) - 1) * self.cell
        self._density = density
        self._mask = (1 << size) - 1
        self._binary = f"0{size}b"

    def point(self, position: int) -> list[float]:
        return self._point(position)

    def _point(self, position: int) -> list[float]:
        size, mask = self.size, self._mask
        index, fraction = divmod(position, self.cell)
        entry = turn = towards = heading = 0
        corners = []
        for shift in range(size * (self._density - 1), -1, -size):
            digit = index >> shift & mask
            corner = self._rotate(digit ^ digit >> 1, turn) ^ entry
            if digit != mask:  # The deepest such level is where the curve crosses to the next cell.
                towards = self._rotate(digit + 1 & ~digit, turn)
                heading = -1 if corner & towards else 1
            corners.append(format(corner, self._binary))
            entry, turn = self._descend(digit, entry, turn)
        bits, width = "".join(corners), 2.0**-self._density
        unit = [(int(bits[axis::size], 2) + 0.5) * width for axis in range(size)]
        if fraction:
            unit[size - towards.bit_length()] += heading * width * fraction / self.cell
        return unit

    def position(self, unit: Sequence[float]) -> int:
        """The nearest place on the curve within the point's cell. It undoes `point` exactly."""
        cells = 1 << self._density
        columns = [format(min(max(int(u * cells), 0), cells - 1), f"0{self._density}b") for u in unit]
        entry = turn = index = 0
        for level in zip(*columns):
            digit = self._rotate(int("".join(level), 2) ^ entry, self.size - turn)
            shift = 1
            while shift < self.size:  # Undo the Gray code.
                digit ^= digit >> shift
                shift *= 2
            index = index << self.size | digit
            entry, turn = self._descend(digit, entry, turn)
        centre = index * self.cell
        here = self._point(centre)
        offsets = [0]
        for neighbour in (centre + self.cell, centre - self.cell):
            if 0 <= neighbour <= self.end:
                along = sum((u - h) * (t - h) for u, h, t in zip(unit, here, self._point(neighbour))) * cells * cells
                offsets.append(round(min(max(along, 0.0), 0.5) * (neighbour - centre)))
        return centre + max(offsets, key=abs)

    def _rotate(self, bits: int, turn: int) -> int:
        return (bits << turn | bits >> self.size - turn) & self._mask

    def _descend(self, digit: int, entry: int, turn: int) -> tuple[int, int]:
        """The entry corner and rotation inside the sub-cube that `digit` picks."""
        if not digit:
            return entry, (turn + 1) % self.size
        even, odd = digit - 1 & ~1, digit - 1 | 1
        trailing_ones = (odd + 1 & ~odd).bit_length() - 1
        return entry ^ self._rotate(even ^ even >> 1, turn), (turn + trailing_ones + 1) % self.size
