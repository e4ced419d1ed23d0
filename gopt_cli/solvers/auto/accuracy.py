"""The smallest gain that the simulator's values can show. No search polishes further than that."""

import math
from decimal import Decimal

import numpy as np

from gopt_cli.numerics.arrays import Array

_ROUNDING = 1e-14  # A share of |f|.
_OF_SUM_OF_SQUARES = 1e-8  # A smaller share of a misfit moves no parameter by a noticeable part of its standard error.
_SAMPLES_TO_TELL = 5  # Of different values. Fewer may all be round by chance.
_SHARE_OF_LAST_DIGIT = 0.01  # Models of many rounded values see finer than any one of them.
_NOISE_MEMORY = 0.95  # Each repeat discounts the earlier ones by this, since the noise may differ near the optimum.


class Accuracy:
    """Learns how many digits the simulator prints, as `%.6g` and `%.6f` do; and from repeated points, its noise."""

    def __init__(self, outputs: int) -> None:
        self._most_digits = 0  # Significant ones.
        self._finest_place = math.inf  # The power of ten of the last digit.
        self._first_values: set[float] = set()
        self.repeats = 0.0  # How many the noise rests on.
        self._squares = np.zeros(outputs)

    @property
    def noise(self) -> Array:
        """The standard deviation of each cost and slack at one point; 0 until a point has been repeated."""
        return np.sqrt(self._squares / (self.repeats or 1))

    def add_digits(self, f: float) -> None:
        if not (f and math.isfinite(f)):
            return
        _, digits, place = Decimal(repr(float(f))).normalize().as_tuple()
        self._most_digits = max(self._most_digits, len(digits))
        self._finest_place = min(self._finest_place, int(place))
        if len(self._first_values) < _SAMPLES_TO_TELL:
            self._first_values.add(f)

    def add_repeat(self, squares: Array) -> None:
        """Takes one further draw's estimate of each output's variance."""
        self._squares = _NOISE_MEMORY * self._squares + squares
        self.repeats = _NOISE_MEMORY * self.repeats + 1

    def least_gain(self, f: float, is_least_squares: bool) -> float:
        share = _OF_SUM_OF_SQUARES if is_least_squares else _ROUNDING
        return max(share * abs(f), _SHARE_OF_LAST_DIGIT * self.last_digit(f))

    def last_digit(self, f: float) -> float:
        """The worth of the last digit to which a value of this size is printed; 0 if that is not known."""
        if len(self._first_values) < _SAMPLES_TO_TELL or not f:
            return 0.0
        return float(10.0 ** max(self._finest_place, math.floor(math.log10(abs(f))) + 1 - self._most_digits))
