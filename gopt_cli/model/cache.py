"""Points and what is known of them. Neither kind of look-up slows as the cache grows."""

import struct
from collections.abc import Sequence
from hashlib import blake2b
from operator import le, sub
from typing import Any, Generic, Protocol, TypeVar

from gopt_cli.model.trial import Point

Value = TypeVar("Value")

_LEAF_SIZE = 3
_ROUNDING = 1e-14  # Of a cache file's points, which have 15 digits.


class Cache(Protocol[Value]):
    def cell(self, x: Point, exact: bool = False) -> "list[Value | None]":
        """A one-item list that holds the point's value, made with None if the point is new.

        With `exact`, a point that is only near is another point.
        """

    def get(self, x: Point, exact: bool = False) -> Value | None: ...


class ExactCache(Generic[Value]):
    """Keeps a digest of each point, so that a long run in many variables does not hold its points twice."""

    def __init__(self, size: int) -> None:
        self._pack = struct.Struct(f"{size}d").pack
        self._cells: dict[bytes, list[Value | None]] = {}

    def cell(self, x: Point, exact: bool = False) -> list[Value | None]:
        return self._cells.setdefault(self._digest(x), [None])

    def get(self, x: Point, exact: bool = False) -> Value | None:
        return self._cells.get(self._digest(x), (None,))[0]

    def _digest(self, x: Point) -> bytes:
        return blake2b(self._pack(*x), digest_size=15).digest()


class NearCache(Generic[Value]):
    """Two points are one if each coordinate is within its tolerance.

    A tree with a level for each variable, whose branches are slices a little over two tolerances wide: a look-up
    follows at most two of them a level, and only where points are.
    """

    def __init__(self, tolerances: Sequence[float]) -> None:
        self._tolerances = tolerances
        self._widths = [2.01 * tolerance for tolerance in tolerances]
        self._root: dict[float, Any] = {}  # Branches are dictionaries, leaves are lists of (point, cell).

    def cell(self, x: Point, exact: bool = False) -> list[Value | None]:
        cell = self._find(x, exact)
        if cell is None:
            cell = [None]
            self._insert(self._root, 0, (x, cell))
        return cell

    def get(self, x: Point, exact: bool = False) -> Value | None:
        return (self._find(x, exact) or (None,))[0]

    def _find(self, x: Point, exact: bool) -> list[Value | None] | None:
        tolerances, widths = self._tolerances, self._widths
        if exact:
            tolerances = [min(_ROUNDING * abs(value), tolerance) for value, tolerance in zip(x, tolerances)]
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
