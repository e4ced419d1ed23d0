"""The search along one curve. Equation numbers are those of the Globalizer paper."""

import heapq
import math
from collections.abc import Sequence

from sortedcontainers import SortedList

from gopt_cli.model.summary import State
from gopt_cli.solvers.mags.evolvent import Evolvent

_NO_VALUE = math.inf  # The two ends of the curve, and failed trials.

# With no Reliability given, r starts low, which is quick, and grows whenever the search stalls: when the best
# interval is smaller than _STALL times the spacing that the trials would have if they were spread evenly.
_FIRST_RELIABILITY, _GROWTH, _LAST_RELIABILITY = 3.0, 1.1, 100.0
_STALL = 0.2


class Line:
    """Trials cut the curve into intervals. One with a trial in flight at an end is chosen only if no other is left."""

    def __init__(self, evolvent: Evolvent, reliability: float | None, accuracy: float) -> None:
        self.curve = evolvent
        self.reliability = reliability or _FIRST_RELIABILITY
        self._highest_reliability = reliability or _LAST_RELIABILITY
        self._accuracy = accuracy
        self._log_length = math.log(evolvent.end)
        self._positions: SortedList[int] = SortedList((0, evolvent.end))
        self._right = {0: evolvent.end}
        self._left = {evolvent.end: 0}
        self._values = {0: _NO_VALUE, evolvent.end: _NO_VALUE}  # A position without one is in flight.
        self._off_curve: set[int] = set()
        self.slope = 0.0  # m of (7).
        self._mean, self._successes = 0.0, 0
        # Entries whose ends are no longer neighbours are dropped when they surface.
        self._ranked: list[tuple[float, int, int]] = []
        self._unranked: list[tuple[int, int, int]] = []
        self._stale = True

    def choose(self) -> int | State:
        """Rules 4 and 5, or the stopping rule that holds. The position then counts as in flight."""
        left, right = self._best_interval()
        while self._stalled(right - left):
            self.reliability = min(self.reliability * _GROWTH, self._highest_reliability)
            self._stale = True
            left, right = self._best_interval()
        rho = self._rho(right - left)
        if rho < self._accuracy:
            return State.ACCURACY_REACHED
        if right - left < 2:
            return State.ROUND_OFF
        position = min(max((left + right) // 2 - self._lean(left, right, rho), left + 1), right - 1)
        self._insert(position, left, right)
        return position

    def reserve(self, unit: Sequence[float]) -> int:
        """Note that a trial chosen elsewhere is in flight at this point of the cube. Returns its position."""
        position = self.curve.position(unit)
        left = self._positions[max(1, self._positions.bisect_left(position)) - 1]
        right = self._right[left]
        nearest = left if position - left < right - position else right
        if abs(position - nearest) <= self.curve.cell >> 20:  # The same point, but for rounding.
            return nearest
        self._off_curve.add(position)
        self._insert(position, left, right)
        return position

    def record(self, position: int, value: float) -> None:
        if self._values.get(position, _NO_VALUE) < _NO_VALUE:
            return  # Another point of the same cell came first.
        self._stale |= position in self._values
        self._values[position] = value
        if value < _NO_VALUE:
            self._successes += 1
            self._mean += (value - self._mean) / self._successes
        for left, right in ((self._left.get(position), position), (position, self._right.get(position))):
            if left in self._values and right in self._values:
                self._update_slope(left, right)
                if not self._stale:
                    heapq.heappush(self._ranked, (-self._characteristic(left, right), left, right))

    def _best_interval(self) -> tuple[int, int]:
        if self._stale:
            self._rank_all()
        for heap in (self._ranked, self._unranked):
            while heap:
                _, left, right = heap[0]
                if self._right[left] == right:
                    return left, right
                heapq.heappop(heap)  # type: ignore[misc]
        raise AssertionError("every interval is in one of the heaps")

    def _stalled(self, length: int) -> bool:
        spacing = len(self._right) ** (-1 / self.curve.size)
        return self.reliability < self._highest_reliability and self._rho(length) < _STALL * spacing

    def _insert(self, position: int, left: int, right: int) -> None:
        self._positions.add(position)
        self._right[left] = self._left[right] = position
        self._left[position], self._right[position] = left, right
        heapq.heappush(self._unranked, (left - position, left, position))
        heapq.heappush(self._unranked, (position - right, position, right))
        if len(self._unranked) > 8 * (len(self._left) + 1 - len(self._values)) + 64:
            self._unranked = sorted(entry for entry in self._unranked if self._is_unranked(*entry[1:]))

    def _is_unranked(self, left: int, right: int) -> bool:
        return self._right[left] == right and not (left in self._values and right in self._values)

    def _rho(self, length: int) -> float:
        return math.exp((math.log(length) - self._log_length) / self.curve.size)

    def _update_slope(self, left: int, right: int) -> None:
        rise = abs(self._values[right] - self._values[left])
        if rise < _NO_VALUE:
            length = right - left
            if left in self._off_curve or right in self._off_curve:  # They may be a cell apart, however near here.
                length = max(length, self.curve.cell)
            if rise > self.slope * self._rho(length):
                self.slope = rise / self._rho(length)
                self._stale = True

    def _characteristic(self, left: int, right: int) -> float:
        """Equation (8). A failed end counts as an end of the curve, and two of them as an average value."""
        bound = self.reliability * self.slope or 1.0  # M of (7).
        rho = self._rho(right - left)
        low, high = self._values[left], self._values[right]
        if low > high:
            low, high = high, low
        if high < _NO_VALUE:
            rise = min((high - low) / bound, rho)
            return rho + rise * rise / rho - 2 * (high + low) / bound
        if low < _NO_VALUE:
            return 2 * rho - 4 * low / bound
        return rho - 4 * self._mean / bound

    def _lean(self, left: int, right: int, rho: float) -> int:
        """How far (10) moves from the midpoint to the lower end. It divides by m, where the paper prints M."""
        rise = self._values.get(right, _NO_VALUE) - self._values.get(left, _NO_VALUE)
        if not 0 < abs(rise) < _NO_VALUE or not self.slope * rho:
            return 0
        share = min(abs(rise) / (self.slope * rho), 1.0) ** self.curve.size / (2 * self.reliability)
        return int(math.copysign(share, rise) * 2**53) * (right - left) >> 53

    def _rank_all(self) -> None:
        known = self._values
        pairs = ((left, right) for left, right in self._right.items() if left in known and right in known)
        self._ranked = [(-self._characteristic(left, right), left, right) for left, right in pairs]
        heapq.heapify(self._ranked)
        self._stale = False
