"""Recognises the huge constants, such as 1e30, that simulators return where they cannot compute a value."""

import math
import sys

from gopt_cli.model.goal import Goal
from gopt_cli.model.trial import Outcome

_SURELY_HUGE = 1e20
_PERHAPS_HUGE = 1e6  # A penalty too, if it recurs and is so many times the ordinary values:
_FAR_ABOVE = 1e3
_ROUND = 1e-6  # A penalty is this near to a number of one digit. An ordinary value may have been added to it.
_LARGEST_NUMBERS = (sys.float_info.max, 3.4028235e38, 2.0**31, 2.0**63)


class Penalties:
    """Looks at each result's objective and constraints, in the direction in which they are bad."""

    def __init__(self, goal: Goal) -> None:
        self.values: set[float] = set()  # The penalties found, as round numbers.
        self._goal = goal
        self._suspects: set[float] = set()  # Seen once.
        self._largest_ordinary = 0.0

    def add(self, outcome: Outcome) -> bool:
        """True if this shows that a value which was taken as ordinary is a penalty."""
        known = len(self.values)
        is_news = False
        for size in self._sizes(outcome):
            rounded = _as_round_number(size)
            if not rounded:
                self._largest_ordinary = max(self._largest_ordinary, size)
            elif rounded >= _SURELY_HUGE and rounded > _FAR_ABOVE * self._largest_ordinary:
                self.values.add(rounded)
            elif rounded in self._suspects and 0 < _FAR_ABOVE * self._largest_ordinary < rounded:
                self.values.add(rounded)
                is_news = len(self.values) > known
            else:
                self._suspects.add(rounded)
        return is_news

    def is_penalised(self, outcome: Outcome) -> bool:
        return bool(self.values) and any(_as_round_number(size) in self.values for size in self._sizes(outcome))

    def _sizes(self, outcome: Outcome) -> set[float]:
        if not outcome.ok:
            return set()
        goal = self._goal
        objective = max(map(abs, goal.terms(outcome.values))) if goal.combiner else outcome.f
        return {max(0.0, objective), *goal.breaches(outcome.values)}


def _as_round_number(size: float) -> float | None:
    """9.99e29 and 999999 count as round, too."""
    if size < _PERHAPS_HUGE * (1 - _ROUND) - 1:
        return None
    if set(f"{size:.5e}".partition("e")[0].rstrip("0")) == {"9", "."} and size == float(f"{size:.5e}"):
        return size
    candidates = (float(f"{size:.0e}"), *_LARGEST_NUMBERS)
    return next((one for one in candidates if math.isfinite(one) and abs(size - one) <= _ROUND * one), None)
