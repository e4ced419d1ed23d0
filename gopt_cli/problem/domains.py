"""The values that one variable may take, and the coordinate in which methods search among them.

Methods know only continuous and integer coordinates. A stepped variable or a list of values is an integer to them, and
a logarithmic variable its logarithm (solvers/composite/recoded.py). Everywhere else, x holds the user's own values.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from decimal import Decimal

Point = tuple[float, ...]

_LARGEST_EXPONENT = 700.0
_DIGITS = 12  # A logarithmic variable is rounded to these, so that a coordinate always gives the same value.
_SHARE_OF_GAP = 0.25  # Two values are never one point to the cache.


@dataclass(frozen=True)
class Domain:
    """The domain of a continuous variable, whose value is its own coordinate. It is the base of all others."""

    is_discrete = False  # The coordinate is an integer.
    is_whole = False  # Every value is a whole number.
    is_recoded = False  # The coordinate differs from the value.

    def encode(self, value: float) -> float:
        """Returns the coordinate of the nearest allowed value."""
        return value

    def decode(self, coordinate: float) -> float:
        return coordinate

    def relaxed(self, coordinate: float) -> float:
        """Like `decode`, but continuous between the allowed values."""
        return coordinate

    def nearest(self, value: float) -> float:
        return value

    def count(self, lower: float, upper: float) -> float:
        """How many values lie within these bounds, which are allowed values themselves."""
        return self.encode(upper) - self.encode(lower) + 1 if self.is_discrete else math.inf

    def tolerance(self, share: float, scaling: float) -> float:
        """How near two values must be to count as one, at this share of the coordinate's range."""
        return share * scaling


@dataclass(frozen=True)
class Steps(Domain):
    """The values `origin` plus any multiple of `step`, summed in decimals so that three steps of 0.1 are 0.3."""

    origin: float = 0.0
    step: float = 1.0
    is_discrete = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_whole", self.origin.is_integer() and self.step.is_integer())
        object.__setattr__(self, "is_recoded", not (self.is_whole and self.step == 1))

    @property
    def first_coordinate(self) -> int:
        """The origin's coordinate.

        Coordinates are about value / step, since methods take a hint from a start's size.
        """
        return round(self.origin / self.step)

    def encode(self, value: float) -> float:
        return (
            float(self.first_coordinate + round((value - self.origin) / self.step)) if math.isfinite(value) else value
        )

    def decode(self, coordinate: float) -> float:
        steps = round(coordinate) - self.first_coordinate
        return float(Decimal(repr(self.origin)) + steps * Decimal(repr(self.step)))

    def relaxed(self, coordinate: float) -> float:
        return self.origin + (coordinate - self.first_coordinate) * self.step

    def nearest(self, value: float) -> float:
        return self.decode(self.encode(value))

    def within(self, lower: float, upper: float) -> tuple[float, float]:
        """The first and the last value between these bounds."""

        def inwards(bound: float, direction: int) -> float:
            if math.isinf(bound):
                return bound
            is_outside = direction * (self.nearest(bound) - bound) < -1e-9 * self.step
            return self.decode(self.encode(bound) + (direction if is_outside else 0))

        return inwards(lower, 1), inwards(upper, -1)

    def tolerance(self, share: float, scaling: float) -> float:
        return min(share * scaling, _SHARE_OF_GAP * self.step)


@dataclass(frozen=True)
class Listed(Domain):
    """A list of allowed `values`, which ascend.

    Coordinates count from len(values), so that none looks like "about 0".
    """

    values: tuple[float, ...]
    is_discrete = is_recoded = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_whole", all(value.is_integer() for value in self.values))

    def encode(self, value: float) -> float:
        above = bisect_left(self.values, value)
        neighbours = range(max(0, above - 1), min(above + 1, len(self.values)))
        return float(len(self.values) + min(neighbours, key=lambda i: abs(self.values[i] - value)))

    def decode(self, coordinate: float) -> float:
        return self.values[min(max(0, round(coordinate) - len(self.values)), len(self.values) - 1)]

    def relaxed(self, coordinate: float) -> float:
        place = coordinate - len(self.values)
        below = max(0, min(math.floor(place), len(self.values) - 2))
        low, high = self.values[below], self.values[min(below + 1, len(self.values) - 1)]
        return low + (place - below) * (high - low)

    def nearest(self, value: float) -> float:
        return self.decode(self.encode(value))

    def tolerance(self, share: float, scaling: float) -> float:
        gaps = (high - low for low, high in zip(self.values, self.values[1:]))
        return min(share * scaling, _SHARE_OF_GAP * min(gaps, default=math.inf))


@dataclass(frozen=True)
class Choices(Steps):
    """A choice among `words`, which have no order. The variable's value is the word's index."""

    words: tuple[str, ...] = ()


@dataclass(frozen=True)
class Logarithmic(Domain):
    """The values of `grid` from `lower` up, searched in 1 + log(value / lower). `marks` are always met exactly."""

    grid: Domain
    lower: float
    marks: tuple[float, ...]
    is_recoded = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_whole", self.grid.is_whole)

    def encode(self, value: float) -> float:
        return 1 + math.log(value) - math.log(self.lower)

    def decode(self, coordinate: float) -> float:
        exact = next((mark for mark in self.marks if coordinate == self.encode(mark)), None)
        return exact or self.nearest(float(f"{self.relaxed(coordinate):.{_DIGITS}g}"))

    def relaxed(self, coordinate: float) -> float:
        return math.exp(min(coordinate - 1 + math.log(self.lower), _LARGEST_EXPONENT))

    def count(self, lower: float, upper: float) -> float:
        return self.grid.count(lower, upper)

    def nearest(self, value: float) -> float:
        return self.grid.nearest(value)

    def tolerance(self, share: float, scaling: float) -> float:
        return self.grid.tolerance(share, self.lower)
