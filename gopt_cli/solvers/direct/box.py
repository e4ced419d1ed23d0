"""A box of the unit cube, packed into bytes that sort by value and then by centre.

A side is 3^-level. Only longest sides are ever divided, so a box's levels differ by at most one. Their sum, the
*depth*, and a bit for each shorter side say all: with depth = n·level + k, there are k sides of 3^-(level + 1) and
n − k of 3^-level. Sizes are compared as depths, never as floating-point numbers.

The bytes are the value (8), the centre (8n), the bits of the short sides (⌈n/8⌉), and 2·depth + failed (4).
"""

import math
import struct
from typing import NamedTuple

Packed = bytes

_DOUBLE = struct.Struct(">d")
_SIGN = 1 << 63
_ALL = (1 << 64) - 1
_DEPTH_MASK = (1 << 32) - 1  # The last four bytes.


def _pack_value(value: float) -> bytes:
    """Bytes that sort as the numbers do: a negative double has all its bits flipped, and any other its sign bit."""
    bits = int.from_bytes(_DOUBLE.pack(value + 0.0), "big")  # Adding 0 turns −0 into 0.
    return (bits ^ (_ALL if bits & _SIGN else _SIGN)).to_bytes(8, "big")


def value_of(box: Packed) -> float:
    bits = int.from_bytes(box[:8], "big")
    value: float = _DOUBLE.unpack((bits ^ (_SIGN if bits & _SIGN else _ALL)).to_bytes(8, "big"))[0]
    return value


class Box(NamedTuple):
    """A box of the partition, with the objective's value at its centre."""

    value: float  # For a failed centre, a stand-in.
    centre: bytes  # Big-endian doubles, which sort as numbers do since none is negative.
    depth: int
    short_sides: int  # Bit i: side i is one level deeper than the longest.
    failed: bool = False

    @property
    def coordinates(self) -> tuple[float, ...]:
        return struct.unpack(f">{len(self.centre) // 8}d", self.centre)

    def is_short(self, axis: int) -> bool:
        return bool((self.short_sides >> axis) & 1)


class Layout(NamedTuple):
    """How the boxes of one search are packed, grouped and measured."""

    size: int  # n
    locally_biased: bool

    def unit_cube(self) -> Box:
        return Box(math.inf, _DOUBLE.pack(0.5) * self.size, 0, 0)

    def pack(self, box: Box) -> Packed:
        tail = (box.short_sides << 32) | (box.depth << 1) | box.failed
        return _pack_value(box.value) + box.centre + tail.to_bytes(4 + (self.size + 7) // 8, "big")

    def unpack(self, box: Packed) -> Box:
        end = 8 + 8 * self.size
        tail = int.from_bytes(box[end:], "big")
        depth, short_sides, failed = (tail & _DEPTH_MASK) >> 1, tail >> 32, bool(tail & 1)
        return Box(value_of(box), box[8:end], depth, short_sides, failed)

    def column(self, box: Packed) -> int:
        """Boxes of one size share a column, numbered by their depth. If locally biased, short sides do not count."""
        depth = int.from_bytes(box[-4:], "big") >> 1
        return depth - depth % self.size if self.locally_biased else depth

    def diameter(self, column: int) -> float:
        """The length of the diagonal, in the unit cube."""
        level, shorter = divmod(column, self.size)
        return math.sqrt(self.size - shorter + shorter / 9) * 3.0**-level

    def sides(self, box: Box) -> list[float]:
        level = box.depth // self.size
        levels = (level + 1 if box.is_short(axis) else level for axis in range(self.size))
        return [3.0**-side_level for side_level in levels]


def shifted(centre: bytes, axis: int, coordinate: float) -> bytes:
    """`centre` with one coordinate replaced."""
    return centre[: 8 * axis] + _DOUBLE.pack(coordinate) + centre[8 * axis + 8 :]
