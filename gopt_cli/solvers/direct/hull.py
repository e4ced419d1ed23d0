"""Selection: the potentially optimal boxes lie on the lower convex hull of (diameter, value)."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from gopt_cli.solvers.cube import compress_huge
from gopt_cli.solvers.direct.box import Packed, Shape, value_of


class _Dot(NamedTuple):
    diameter: float
    value: float
    box: Packed


class Selection(NamedTuple):
    shape: Shape
    epsilon: float
    aggressive: bool

    def candidates(self, boxes: Iterable[Packed], worst: float) -> list[Packed]:
        """All of these boxes that `select` could take, whatever others there are: a master's local hull."""
        dots = self._heads(boxes, worst)
        return [dot.box for dot in (dots if self.aggressive else _lower_hull(dots))]

    def select(self, boxes: Iterable[Packed], worst: float) -> list[Packed]:
        """At most one box a column, from the largest to the best. `worst` is the highest finite value so far."""
        dots = self._heads(boxes, worst)
        best = min(dots, key=lambda dot: dot.box)
        if value_of(best.box) == math.inf:
            return [dots[0].box]
        dots = dots[: dots.index(best) + 1]
        if not self.aggressive:
            dots = _lower_hull(dots)
            target = best.value - (abs(best.value) + 1) * self.epsilon
            while self.epsilon and len(dots) > 1 and _promise(dots[-1], dots[-2]) > target:
                dots.pop()
        return [dot.box for dot in dots]

    def _heads(self, boxes: Iterable[Packed], worst: float) -> list[_Dot]:
        heads = {self.shape.column(box): box for box in sorted(boxes, reverse=True)}
        return [
            _Dot(self.shape.diameter(c), compress_huge(min(value_of(box), worst)), box)
            for c, box in sorted(heads.items())
        ]


def _promise(dot: _Dot, larger: _Dot) -> float:
    """The lowest value that the box can reach, at the largest Lipschitz constant that keeps it on the hull."""
    return dot.value - dot.diameter * (larger.value - dot.value) / (larger.diameter - dot.diameter)


def _lower_hull(dots: list[_Dot]) -> list[_Dot]:
    hull: list[_Dot] = []
    for dot in dots:
        while len(hull) > 1 and _above(hull[-1], hull[-2], dot):
            hull.pop()
        hull.append(dot)
    return hull


def _above(middle: _Dot, larger: _Dot, smaller: _Dot) -> bool:
    """Exact when it is close, so that the hull of local hulls is the hull, however the boxes are spread."""
    left = (larger.value - middle.value) * (middle.diameter - smaller.diameter)
    right = (middle.value - smaller.value) * (larger.diameter - middle.diameter)
    if abs(left - right) > 1e-14 * (abs(left) + abs(right)) + 1e-300:
        return left < right
    if larger.value == middle.value == smaller.value:
        return False
    (d0, f0), (d1, f1), (d2, f2) = (map(Fraction, dot[:2]) for dot in (larger, middle, smaller))
    return (f0 - f1) * (d1 - d2) < (f1 - f2) * (d0 - d1)
