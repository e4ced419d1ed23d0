"""The unit cube over the free variables, in which the global methods work."""

import math
from collections.abc import Sequence

from gopt_cli.common.errors import InputError
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings


class Cube:
    """Maps between a box of the user's space and the unit cube: xᵢ = lowerᵢ + uᵢ·widthᵢ.

    Fixed variables have no axis in the cube, so `size`, `lower`, `upper` and `widths` cover only those in `free`.
    """

    def __init__(self, lower: Point, upper: Point) -> None:
        self.free = [i for i in range(len(lower)) if lower[i] < upper[i]]
        self.size = len(self.free)
        self.lower = [lower[i] for i in self.free]
        self.upper = [upper[i] for i in self.free]
        self.widths = [high - low for low, high in zip(self.lower, self.upper)]
        self._corner = lower

    @staticmethod
    def of(problem: Problem, settings: Settings) -> "Cube":
        """The cube of the whole problem. It refuses a variable whose range is not finite."""
        for i, (low, high) in enumerate(zip(problem.lower, problem.upper)):
            if math.isinf(high - low):
                side = "Lower" if math.isinf(low) else "Upper"
                is_unbounded = math.isinf(low) or math.isinf(high)
                fault = f"has no {side.lower()} bound" if is_unbounded else "has too wide a range"
                remedy = f"{settings.solver.method} needs a finite range for every variable; Auto and APPS do not."
                raise InputError(f"{problem.called(i)} {fault}", remedy, settings.where("Bounds", f"Is {side}", side))
        return Cube(*search_box(problem))

    def point(self, unit: Sequence[float]) -> Point:
        """The user's point, capped at the upper bounds, which lower + width can pass by a rounding error."""
        values = [low + u * width for u, low, width in zip(unit, self.lower, self.widths)]
        inside = tuple(map(min, values, self.upper))
        if self.size == len(self._corner):
            return inside
        x = list(self._corner)
        for i, value in zip(self.free, inside):
            x[i] = value
        return tuple(x)

    def moved(self, x: Point, axis: int, unit: float) -> Point:
        """`x` with one coordinate of the cube changed."""
        i = self.free[axis]
        return (*x[:i], min(self.lower[axis] + unit * self.widths[axis], self.upper[axis]), *x[i + 1 :])

    def unit(self, x: Point) -> list[float]:
        return [(x[i] - low) / width for i, low, width in zip(self.free, self.lower, self.widths)]


def search_box(problem: Problem) -> tuple[Point, Point]:
    """The bounds, widened around integer variables so that rounding gives the first and last value their full share."""
    lower = tuple(low - _margin(problem, i) for i, low in enumerate(problem.lower))
    upper = tuple(high + _margin(problem, i) for i, high in enumerate(problem.upper))
    return lower, upper


def _margin(problem: Problem, i: int) -> float:
    is_free_integer = i in problem.integers and problem.lower[i] < problem.upper[i]
    return 0.5 if is_free_integer else 0.0
