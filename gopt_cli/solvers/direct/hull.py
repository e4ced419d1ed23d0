"""Selection: which boxes are potentially optimal (VTDIRECT95, §2, step 2, and §3.1).

A box j, with diameter dⱼ and value fⱼ at its centre, is potentially optimal if for some Lipschitz constant K ≥ 0

    fⱼ − K·dⱼ ≤ fᵢ − K·dᵢ   for every box i, and
    fⱼ − K·dⱼ ≤ f_min − ε·(|f_min| + 1).

The first holds on the lower convex hull of the points (d, f), from the largest box to the best. The second drops boxes
from the small end of that hull. The paper prints ε·|f_min| in it; the + 1 is that of the Fortran package.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from gopt_cli.common.huge import compress_huge
from gopt_cli.solvers.direct.box import Layout, Packed, value_of

# Two products that differ by less than this share of their size, plus this amount, are compared again exactly.
_ROUNDING, _UNDERFLOW = 1e-14, 1e-300


class _Head(NamedTuple):
    """The lowest box of a column, as a point (d, f)."""

    diameter: float
    value: float
    box: Packed


class Selection(NamedTuple):
    """The rule that chooses the boxes to divide."""

    layout: Layout
    epsilon: float
    aggressive: bool  # Take the head of every column down to the best box's, on the hull or not.

    def candidates(self, boxes: Iterable[Packed], worst: float) -> list[Packed]:
        """All of these boxes that `select` could take, whatever others there are: a master's local hull."""
        heads = self._heads(boxes, worst)
        return [head.box for head in (heads if self.aggressive else _lower_hull(heads))]

    def select(self, boxes: Iterable[Packed], worst: float) -> list[Packed]:
        """At most one box a column, from the largest to the best. `worst` is the highest finite value so far."""
        heads = self._heads(boxes, worst)
        best = min(heads, key=lambda head: head.box)
        if value_of(best.box) == math.inf:  # Nothing has succeeded yet.
            return [heads[0].box]
        heads = heads[: heads.index(best) + 1]
        if not self.aggressive:
            heads = _lower_hull(heads)
            target = best.value - (abs(best.value) + 1) * self.epsilon
            while self.epsilon and len(heads) > 1 and _lower_bound(heads[-1], heads[-2]) > target:
                heads.pop()
        return [head.box for head in heads]

    def _heads(self, boxes: Iterable[Packed], worst: float) -> list[_Head]:
        """Largest first. A box with no success around it counts as `worst`, which keeps the hull finite."""
        lowest = {self.layout.column(box): box for box in sorted(boxes, reverse=True)}  # The last of a column stays.
        return [
            _Head(self.layout.diameter(column), compress_huge(min(value_of(box), worst)), box)
            for column, box in sorted(lowest.items())
        ]


def _lower_bound(head: _Head, larger: _Head) -> float:
    """f − K·d at the largest K that keeps the box on the hull, which is the slope to the next larger box on it."""
    return head.value - head.diameter * (larger.value - head.value) / (larger.diameter - head.diameter)


def _lower_hull(heads: list[_Head]) -> list[_Head]:
    hull: list[_Head] = []
    for head in heads:
        while len(hull) > 1 and _above(hull[-1], hull[-2], head):
            hull.pop()
        hull.append(head)
    return hull


def _above(middle: _Head, larger: _Head, smaller: _Head) -> bool:
    """Is `middle` above the line between the other two?

    It is exact when that is close, so that the hull of local hulls is the hull, however the boxes are spread.
    """
    left = (larger.value - middle.value) * (middle.diameter - smaller.diameter)
    right = (middle.value - smaller.value) * (larger.diameter - middle.diameter)
    if abs(left - right) > _ROUNDING * (abs(left) + abs(right)) + _UNDERFLOW:
        return left < right
    if larger.value == middle.value == smaller.value:
        return False
    d0, d1, d2 = (Fraction(head.diameter) for head in (larger, middle, smaller))
    f0, f1, f2 = (Fraction(head.value) for head in (larger, middle, smaller))
    return (f0 - f1) * (d1 - d2) < (f1 - f2) * (d0 - d1)
