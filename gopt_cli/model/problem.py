"""The space that is searched, and what is sought in it."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from gopt_cli.model.goal import Goal
from gopt_cli.model.trial import Outcome, Point

if TYPE_CHECKING:
    from gopt_cli.model.polytope import Polytope

GENEROUS_RANGE = 1e5  # Bounds that are so many times the start's size apart may only mean "no limit".

_COUNTED_POINTS = 20_000  # A larger grid of integers is taken as infinite.
_ROUNDING = 1e-9  # The relative miss of a linear constraint with which a grid point still counts.
_MOST_INTEGER_TOLERANCE = 0.25  # So that neighbouring integers are never one point.


@dataclass(frozen=True)
class Problem:
    """The optimisation problem as solvers see it: variables, bounds, linear constraints, start and goal."""

    lower: Point  # −inf where there is no bound.
    upper: Point
    scaling: Point
    start: Point  # It meets the bounds, the linear constraints and the types.
    start_outcome: Outcome | None
    names: tuple[str, ...]
    goal: Goal
    integers: tuple[int, ...]
    polytope: "Polytope | None"

    @property
    def size(self) -> int:
        return len(self.lower)

    @cached_property
    def free(self) -> list[int]:
        """The variables that their bounds do not fix."""
        return [i for i in range(self.size) if self.lower[i] < self.upper[i]]

    @property
    def is_a_point(self) -> bool:
        return not self.free or (self.polytope is not None and not self.polytope.basis.shape[1])

    @cached_property
    def point_count(self) -> float:
        """How many points may be tried. Infinite unless all variables are integers, and the points few."""
        sides = [self.upper[i] - self.lower[i] + 1 for i in self.free]
        if not set(self.free) <= set(self.integers) or math.prod(sides) > _COUNTED_POINTS:
            return math.inf
        if not self.polytope:
            return math.prod(sides)
        axes = ([low + step for step in range(int(high - low) + 1)] for low, high in zip(self.lower, self.upper))
        return sum(self.polytope.holds(x, _ROUNDING) for x in itertools.product(*axes))

    def clip(self, x: Point) -> Point:
        return tuple(map(min, map(max, x, self.lower), self.upper))

    def random_point(self, uniform: Callable[[float, float], float]) -> Point:
        """Within the bounds, and within one Scaling of the start where a bound is missing."""
        sides = zip(self.lower, self.upper, self.start, self.scaling)
        ranges = [
            (x - scale if math.isinf(low) else low, x + scale if math.isinf(high) else high)
            for low, high, x, scale in sides
        ]
        return self.clip(tuple(uniform(low, high) for low, high in ranges))

    def nearest(self, x: Point) -> Point | None:
        """The nearest point that the simulator may be given; None if there is none."""
        if self.integers:
            values = list(x)
            for i in self.integers:
                values[i] = float(round(values[i]))
            x = tuple(values)
        return self.polytope.admit(self.clip(x), self.integers) if self.polytope else self.clip(x)

    def admit(self, x: Point) -> Point:
        """Every trial of every method passes through here."""
        if self.integers or self.polytope:
            return self.nearest(x) or self.start
        return x

    def shown(self, x: Point) -> Point:
        """With integer variables as Python's integers, which print without a decimal point."""
        whole = set(self.integers)
        return tuple(int(value) if i in whole else value for i, value in enumerate(x)) if whole else x

    def tolerances(self, share: float) -> list[float]:
        """How near two points must be to count as one, at this share of Scaling."""
        return [
            min(share * scale, _MOST_INTEGER_TOLERANCE) if i in self.integers else share * scale
            for i, scale in enumerate(self.scaling)
        ]

    def called(self, index: int) -> str:
        return called(self.names, index)


def called(names: tuple[str, ...], index: int) -> str:
    """A variable, for a message."""
    return f"variable {index + 1}" + ("" if names[index] == f"x{index + 1}" else f" ({names[index]})")
