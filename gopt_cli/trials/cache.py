"""Points and what is known of them. Neither kind of look-up slows as the cache grows."""

import struct
from collections.abc import Sequence
from hashlib import blake2b
from operator import le, sub
from typing import Any, Generic, Protocol, TypeVar

from gopt_cli.problem.domains import Point

Value = TypeVar("Value")

FILE_ROUNDING = 1e-13  # How far, relatively, a number may have moved on its way through a cache file.

_DIGEST_BYTES = 15
_LEAF_SIZE = 3  # A leaf with more points is split by the next variable.
_EXACT_ROUNDING = 1e-14  # An exact look-up still allows for a cache file's 15 digits.
_SLICE_WIDTH = 2.01  # The width of a slice of the tree, in tolerances.


class Cell(Generic[Value]):
    """The cache's place for one point. Whoever holds it can read and change the point's value with no look-up."""

    __slots__ = ("value",)

    def __init__(self) -> None:
        self.value: Value | None = None


class Cache(Protocol[Value]):
    """A map from points to values, in which points within a tolerance may count as one."""

    def cell(self, x: Point, exact: bool = False) -> Cell[Value]:
        """The point's cell, which is made empty if the point is new.

        With `exact`, a point that is only near is another point.
        """

    def get(self, x: Point, exact: bool = False) -> Value | None: ...


class ExactCache(Generic[Value]):
    """A cache in which only identical points count as one.

    It keeps a digest of each point, so that a long run in many variables does not hold its points twice.
    """

    def __init__(self, size: int) -> None:
        self._pack = struct.Struct(f"{size}d").pack
        self._cells: dict[bytes, Cell[Value]] = {}

    def cell(self, x: Point, exact: bool = False) -> Cell[Value]:
        return self._cells.setdefault(self._digest(x), Cell())

    def get(self, x: Point, exact: bool = False) -> Value | None:
        cell = self._cells.get(self._digest(x))
        return cell.value if cell else None

    def _digest(self, x: Point) -> bytes:
        return blake2b(self._pack(*x), digest_size=_DIGEST_BYTES).digest()


class NearCache(Generic[Value]):
    """A cache in which two points count as one if each coordinate is within its tolerance.

    A tree with a level for each variable, whose branches are slices a little over two tolerances wide: a look-up
    follows at most two of them a level, and only where points are.
    """

    def __init__(self, tolerances: Sequence[float]) -> None:
        self._tolerances = tolerances
        self._widths = [_SLICE_WIDTH * tolerance for tolerance in tolerances]
        self._root: dict[float, Any] = {}  # Branches are dictionaries, leaves are lists of (point, cell).

    def cell(self, x: Point, exact: bool = False) -> Cell[Value]:
        cell = self._find(x, exact)
        if cell is None:
            cell = Cell()
            self._insert(self._root, 0, (x, cell))
        return cell

    def get(self, x: Point, exact: bool = False) -> Value | None:
        cell = self._find(x, exact)
        return cell.value if cell else None

    def _find(self, x: Point, exact: bool) -> Cell[Value] | None:
        tolerances, widths = self._tolerances, self._widths
        if exact:
            tolerances = [min(_EXACT_ROUNDING * abs(value), tolerance) for value, tolerance in zip(x, tolerances)]
        stack: list[tuple[Any, int]] = [(self._root, 0)]
        while stack:
            node, level = stack.pop()
            while type(node) is dict:
                value, tolerance, width = x[level], tolerances[level], widths[level]
                low, high = (value - tolerance) // width, (value + tolerance) // width
                level += 1
                if high != low and high in node:
                    stack.append((node[high], level))
                node = node.get(low, ())
            for point, cell in node:
                # |point − x| ≤ tolerance in every coordinate, with no loop in Python.
                if all(map(le, map(abs, map(sub, point, x)), tolerances)):
                    return cell  # type: ignore[no-any-return]
        return None

    def _insert(self, node: dict[float, Any], level: int, item: tuple[Point, object]) -> None:
        while True:
            key = item[0][level] // self._widths[level]
            child = node.setdefault(key, [])
            level += 1
            if type(child) is list:
                if len(child) < _LEAF_SIZE or level == len(self._widths):
                    child.append(item)
                    return
                leaf, child = child, {}
                for other in leaf:
                    child.setdefault(other[0][level] // self._widths[level], []).append(other)
                node[key] = child
            node = child


def make_cache(tolerances: Sequence[float]) -> Cache[Any]:
    return NearCache(tolerances) if all(tolerances) else ExactCache(len(tolerances))
