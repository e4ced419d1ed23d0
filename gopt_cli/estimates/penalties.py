"""Recognises the huge constants, such as 1e30, that simulators return where they cannot compute a value."""

import math
import sys
from collections import Counter
from collections.abc import Sequence
from statistics import median

from gopt_cli.problem.outcome import LEAST_PENALTY, Outcome

# A penalty is a round number that is so many times the ordinary values. It is huge; or it is large, and recurs.
_FAR_ABOVE, _HUGE = 1e4, 1e20
_ROUND = 1e-6  # It is this near to a number of one digit, since an ordinary value may have been added to it.
_LARGEST_NUMBERS = (sys.float_info.max, 3.4028235e38, 2.0**31, 2.0**63)
_ORDINARY_SAMPLE = 50


class Penalties:
    """Looks at each result's objective and constraints, in the direction in which they are bad."""

    def __init__(self) -> None:
        self.values: set[float] = set()  # The penalties, as round numbers.
        self._sightings: Counter[float] = Counter()  # Of large round numbers.
        self._ordinary: list[float] = []  # The size of each of the first results that has none.

    def add(self, outcome: Outcome) -> bool:
        """Returns True if this changes the verdict on an earlier result."""
        if not outcome.ok:
            return False
        numbers, seen_before = self._round_numbers(outcome), set(self._sightings)
        self._sightings.update(numbers)
        if not numbers and len(self._ordinary) < _ORDINARY_SAMPLE:
            self._ordinary.append(max(map(abs, outcome.values)))
        least = _FAR_ABOVE * median(self._ordinary) if self._ordinary else _HUGE
        suspects = (value for value, count in self._sightings.items() if value >= _HUGE or count > 1)
        before, self.values = self.values, {value for value in suspects if value >= least}
        return bool((before ^ self.values) & seen_before)

    def is_penalised(self, outcome: Outcome) -> bool:
        return bool(self.values and outcome.ok and self._round_numbers(outcome) & self.values)

    def is_suspect(self, outcome: Outcome) -> bool:
        """Has it a number that is a penalty, or may yet prove to be one?"""
        return bool(self._round_numbers(outcome))

    def masked(self, values: Sequence[float]) -> Sequence[float]:
        """Returns a failed trial's values, with NaN in place of each that could be a penalty."""
        if max(map(abs, values), default=0.0) < LEAST_PENALTY:
            return values
        return [math.nan if abs(value) >= LEAST_PENALTY and self._is_penalty(abs(value)) else value for value in values]

    def _is_penalty(self, size: float) -> bool:
        return size >= _HUGE or _as_round_number(size) in self.values

    def _round_numbers(self, outcome: Outcome) -> set[float]:
        return {number for size in outcome.bad_sizes if size >= LEAST_PENALTY and (number := _as_round_number(size))}


def _as_round_number(size: float) -> float | None:
    """9.99e29 and 999999 count as round, too."""
    shown = f"{size:.5e}"
    if size == float(shown) and set(shown.partition("e")[0].rstrip("0")) == {"9", "."}:
        return size
    candidates = (float(f"{size:.0e}"), *_LARGEST_NUMBERS)
    return next((one for one in candidates if math.isfinite(one) and abs(size - one) <= _ROUND * one), None)
