"""The search along one curve. Equation numbers are those of the Globalizer paper."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sortedcontainers import SortedList

from gopt_cli.model.goal import Goal
from gopt_cli.model.summary import State
from gopt_cli.model.trial import Outcome
from gopt_cli.solvers.cube import compress_huge
from gopt_cli.solvers.mags.evolvent import Evolvent


class Value(NamedTuple):
    """The index method: a trial is judged by the first constraint that it breaks, and by f if it breaks none."""

    stage: int  # The index, counted back from the last constraint; 0 for a feasible trial. Lower is better.
    z: float


NO_VALUE = Value(1 << 60, math.inf)  # The two ends of the curve, and failed trials.

# With no Reliability given, r starts low, which is quick, and grows whenever the search stalls: when the best
# interval is smaller than _STALL times the spacing that the trials would have if they were spread evenly.
_FIRST_RELIABILITY, _GROWTH, _LAST_RELIABILITY = 3.0, 1.1, 100.0
_STALL = 0.2


def value_of(outcome: Outcome, goal: Goal) -> Value:
    if not outcome.ok:
        return NO_VALUE
    if not outcome.violation:
        return Value(0, compress_huge(outcome.f))
    slacks = goal.slacks(outcome.values)
    return next(
        (Value(len(slacks) - i, compress_huge(-c)) for i, c in enumerate(slacks) if c < -goal.tolerance), NO_VALUE
    )


class _Positions:
    """Sorted only when searched, which a plain run seldom does."""

    def __init__(self, *positions: int) -> None:
        self.count = len(positions)
        self._sorted: SortedList[int] = SortedList()
        self._new = list(positions)

    def add(self, position: int) -> None:
        self._new.append(position)
        self.count += 1

    def around(self, position: int) -> list[int]:
        """The last one before it and the first from it on, as far as there are any."""
        self._sorted.update(self._new)
        self._new.clear()
        place = self._sorted.bisect_left(position)
        return self._sorted[max(0, place - 1) : place + 1]


@dataclass
class _Level:
    """The trials of one index, which have their own Hölder estimate, and the intervals that they rank."""

    positions: _Positions = field(default_factory=_Positions)
    slope: float = 0.0  # m of (7).
    lowest: float = math.inf
    mean: float = 0.0
    # Entries whose ends are no longer neighbours are dropped when they surface.
    ranked: list[tuple[float, int, int]] = field(default_factory=list)


class Line:
    """Trials cut the curve into intervals. One with a trial in flight at an end is chosen only if no other is left."""

    def __init__(self, evolvent: Evolvent, reliability: float | None, accuracy: float) -> None:
        self.curve = evolvent
        self.reliability = reliability or _FIRST_RELIABILITY
        self._highest_reliability = reliability or _LAST_RELIABILITY
        self._accuracy = accuracy
        self._log_length = math.log(evolvent.end)
        self._positions = _Positions(0, evolvent.end)
        self._right = {0: evolvent.end}
        self._left = {evolvent.end: 0}
        self._values = {0: NO_VALUE, evolvent.end: NO_VALUE}  # A position without one is in flight.
        self._off_curve: set[int] = set()
        self._levels = {NO_VALUE.stage: _Level(lowest=0.0)}
        self._unranked: list[tuple[int, int, int]] = []
        self._stale = True

    @property
    def slope(self) -> float:
        return self._levels[self._best_index].slope

    @property
    def _best_index(self) -> int:
        return min(self._levels)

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
        left = self._positions.around(position)[0]
        right = self._right[left]
        nearest = left if position - left < right - position else right
        if abs(position - nearest) <= self.curve.cell >> 20:  # The same point, but for rounding.
            return nearest
        self._off_curve.add(position)
        self._insert(position, left, right)
        return position

    def record(self, position: int, value: Value) -> None:
        if self._values.get(position, NO_VALUE) != NO_VALUE:
            return  # Another point of the same cell came first.
        self._stale |= position in self._values or value.stage not in self._levels
        self._values[position] = value
        if value != NO_VALUE:
            level = self._levels.get(value.stage) or self._levels.setdefault(value.stage, _Level())
            beside = [self._left.get(position, -1), self._right.get(position, -1)]
            alike = all(self._values.get(other, NO_VALUE).stage == value.stage for other in beside)
            for neighbour in beside if alike else level.positions.around(position):
                self._update_slope(level, position, neighbour)
            level.positions.add(position)
            level.lowest = min(level.lowest, value.z)
            level.mean += (value.z - level.mean) / level.positions.count
        for left, right in ((self._left.get(position), position), (position, self._right.get(position))):
            if left in self._values and right in self._values and not self._stale:
                level, characteristic = self._characteristic(left, right)
                heapq.heappush(level.ranked, (-characteristic, left, right))

    def _best_interval(self) -> tuple[int, int]:
        if self._stale:
            self._rank_all()
        tops = []
        for index, level in self._levels.items():
            if self._surface(level.ranked):
                # The best level's values count from the lowest of them, and violations from 0.
                floor = level.lowest if index == self._best_index else 0.0
                tops.append((level.ranked[0][0] - 4 * floor / self._bound(level), *level.ranked[0][1:]))
        if not tops:
            self._surface(self._unranked)
        return min(tops)[1:] if tops else self._unranked[0][1:]

    def _surface(self, heap: list[tuple[Any, int, int]]) -> bool:
        while heap and self._right[heap[0][1]] != heap[0][2]:
            heapq.heappop(heap)
        return bool(heap)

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

    def _bound(self, level: _Level) -> float:
        """M of (7)."""
        return self.reliability * level.slope or 1.0

    def _update_slope(self, level: _Level, position: int, neighbour: int) -> None:
        length = abs(position - neighbour)
        if position in self._off_curve or neighbour in self._off_curve:  # They may be a cell apart, however near here.
            length = max(length, self.curve.cell)
        slope = abs(self._values[position].z - self._values[neighbour].z) / self._rho(length)
        if slope > level.slope:
            level.slope, self._stale = slope, True

    def _characteristic(self, left: int, right: int) -> tuple[_Level, float]:
        """Equation (8). An end of worse index counts as an end of the curve; two failed ends as an average value."""
        rho = self._rho(right - left)
        low, high = self._values[left], self._values[right]
        if low > high:
            low, high = high, low
        level = self._levels[self._best_index if low == NO_VALUE else low.stage]
        bound = self._bound(level)
        if low == NO_VALUE:
            return level, rho - 4 * level.mean / bound
        if low.stage != high.stage:
            return level, 2 * rho - 4 * low.z / bound
        rise = min((high.z - low.z) / bound, rho)
        return level, rho + rise * rise / rho - 2 * (high.z + low.z) / bound

    def _lean(self, left: int, right: int, rho: float) -> int:
        """How far (10) moves from the midpoint to the lower end. It divides by m, where the paper prints M."""
        a, b = self._values.get(left, NO_VALUE), self._values.get(right, NO_VALUE)
        steepest = self._levels[a.stage].slope * rho
        if a.stage != b.stage or not steepest:
            return 0
        share = min(abs(b.z - a.z) / steepest, 1.0) ** self.curve.size / (2 * self.reliability)
        return int(math.copysign(share, b.z - a.z) * 2**53) * (right - left) >> 53

    def _rank_all(self) -> None:
        for level in self._levels.values():
            level.ranked.clear()
        for left, right in self._right.items():
            if left in self._values and right in self._values:
                level, characteristic = self._characteristic(left, right)
                level.ranked.append((-characteristic, left, right))
        for level in self._levels.values():
            heapq.heapify(level.ranked)
        self._stale = False
