"""A box of the unit cube, packed into bytes that sort by value and then by centre.

A side is 3^-level. Only longest sides are ever divided, so a box's levels differ by at most one: their sum (the depth)
and a bit for each shorter side say all. Sizes are compared as depths, never as floating-point numbers.
"""

import math
import struct
from typing import NamedTuple

Packed = bytes

_DOUBLE = struct.Struct(">d")
_SIGN = 1 << 63
_ALL = (1 << 64) - 1


def _pack_value(value: float) -> bytes:
    bits = int.from_bytes(_DOUBLE.pack(value + 0.0), "big")
    return (bits ^ (_ALL if bits & _SIGN else _SIGN)).to_bytes(8, "big")


def value_of(box: Packed) -> float:
    bits = int.from_bytes(box[:8], "big")
    value: float = _DOUBLE.unpack((bits ^ (_SIGN if bits & _SIGN else _ALL)).to_bytes(8, "big"))[0]
    return value


class Box(NamedTuple):
    value: float  # For a failed centre, a stand-in.
    centre: bytes  # Big-endian doubles, which sort as numbers do since none is negative.
    depth: int
    short: int  # Bit i: side i is one level deeper than the longest.
    failed: bool = False

    @property
    def coordinates(self) -> tuple[float, ...]:
        return struct.unpack(f">{len(self.centre) // 8}d", self.centre)


class Shape(NamedTuple):
    """How the boxes of one search are packed, grouped and measured."""

    size: int
    locally_biased: bool

    def whole(self) -> Box:
        return Box(math.inf, _DOUBLE.pack(0.5) * self.size, 0, 0)

    def pack(self, box: Box) -> Packed:
        tail = (box.short << 32 | box.depth << 1 | box.failed).to_bytes(4 + (self.size + 7) // 8, "big")
        return _pack_value(box.value) + box.centre + tail

    def unpack(self, box: Packed) -> Box:
        end = 8 + 8 * self.size
        tail = int.from_bytes(box[end:], "big")
        return Box(value_of(box), box[8:end], (tail & 0xFFFFFFFF) >> 1, tail >> 32, bool(tail & 1))

    def column(self, box: Packed) -> int:
        depth = int.from_bytes(box[-4:], "big") >> 1
        return depth - depth % self.size if self.locally_biased else depth

    def diameter(self, column: int) -> float:
        level, shorter = divmod(column, self.size)
        return math.sqrt(self.size - shorter + shorter / 9) * 3.0**-level

    def sides(self, box: Box) -> list[float]:
        return [3.0 ** -(box.depth // self.size + (box.short >> i & 1)) for i in range(self.size)]


def shifted(centre: bytes, axis: int, coordinate: float) -> bytes:
    return centre[: 8 * axis] + _DOUBLE.pack(coordinate) + centre[8 * axis + 8 :]
