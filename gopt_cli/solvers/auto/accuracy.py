"""The smallest gain that the simulator's values can show. No search polishes further than that."""

import math
from decimal import Decimal

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.solvers.auto.tuning import Precision

_ROUNDING = 1e-14  # A share of |f|.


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
        if len(self._first_values) < Precision.SAMPLES_TO_TELL:
            self._first_values.add(f)

    def add_repeat(self, squares: Array) -> None:
        """Takes one further draw's estimate of each output's variance."""
        self._squares = Precision.NOISE_MEMORY * self._squares + squares
        self.repeats = Precision.NOISE_MEMORY * self.repeats + 1

    def least_gain(self, f: float, is_least_squares: bool) -> float:
        share = Precision.OF_SUM_OF_SQUARES if is_least_squares else _ROUNDING
        return max(share * abs(f), Precision.SHARE_OF_LAST_DIGIT * self.last_digit(f))

    def last_digit(self, f: float) -> float:
        """The worth of the last digit to which a value of this size is printed; 0 if that is not known."""
        if len(self._first_values) < Precision.SAMPLES_TO_TELL or not f:
            return 0.0
        return float(10.0 ** max(self._finest_place, math.floor(math.log10(abs(f))) + 1 - self._most_digits))
