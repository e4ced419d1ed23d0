"""The search along one curve. Equations and rules are those of Gergel, Barkalov and Sysoyev, "Globalizer", §3.1.

A curve y(x) through the n-dimensional cube turns the problem into that of minimising z = f(y(x)) on [0, 1] (3). If f
is Lipschitz, z is Hölder with exponent 1/n (4). The trials cut [0, 1] into intervals. For one from x₁ to x₂, with the
values z₁ and z₂ at its ends, let ρ = (x₂ − x₁)^(1/n). One iteration:

1. Estimate the Hölder constant (7): m is the largest |z₂ − z₁|/ρ so far, and M = r·m, or 1 if m is 0. The higher the
   reliability r, the more global the search.
2. Give each interval its *characteristic* (8), which is high if the interval is long or its values are low:

       R = ρ + (z₂ − z₁)²/(M²ρ) − 2(z₂ + z₁)/M,   or R = 2ρ − 4z/M if only one end has a value.

3. Take the interval with the highest R (9). Stop if its ρ is below the accuracy (11).
4. Try the point x = (x₁ + x₂)/2 − sign(z₂ − z₁)·(|z₂ − z₁|/m)ⁿ/(2r) (10), or the midpoint if an end has no value. The
   paper prints M for m here.

Under constraints, each level (index_method.py) has its own m. An interval belongs to the level of its better end, and
an end of a worse level counts as having no value. So that levels can be compared, z is measured from the lowest value
on the best level, and from 0 on the others.

Here x is an integer, a *position* on the curve (evolvent.py).
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from sortedcontainers import SortedList

from gopt_cli.solvers.mags.evolvent import Evolvent
from gopt_cli.solvers.mags.index_method import NO_VALUE, Value
from gopt_cli.trials.summary import State

# With no Reliability given, r starts low, which is quick, and grows whenever the search stalls: when the best
# interval is smaller than _STALL times the spacing that the trials would have if they were spread evenly.
_FIRST_RELIABILITY, _GROWTH, _LAST_RELIABILITY = 3.0, 1.1, 100.0
_STALL = 0.2

_SAME_POINT_BITS = 20  # Positions within 2^-20 of a cell are one point, but for rounding.
_DOUBLE_BITS = 53  # Positions are too long for a double, so a share of one is taken in fixed point.
# The heap of unranked intervals is cleaned when it has more entries than this.
_UNRANKED_PER_TRIAL_IN_FLIGHT, _MORE_UNRANKED = 8, 64

_Entry = tuple[float, int, int]  # An interval in a heap: its priority (lowest first), then its left and right ends.


class _SortedPositions:
    """A set of positions. It is sorted only when searched, which a plain run seldom does."""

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
class _LevelRecord:
    """The trials of one level, which have their own Hölder estimate, and the intervals that they rank."""

    positions: _SortedPositions = field(default_factory=_SortedPositions)
    holder_estimate: float = 0.0  # m of (7).
    lowest: float = math.inf  # Of z.
    mean: float = 0.0  # Of z.
    # A heap on −R. An interval that has since been divided is dropped when it comes to the top.
    ranked: list[_Entry] = field(default_factory=list)


class CurveSearch:
    """Strongin's search on one curve: it chooses positions, and is told their values in any order.

    An interval with a trial in flight at an end is *unranked*. It is chosen only if no other is left, longest first.
    """

    def __init__(self, evolvent: Evolvent, reliability: float | None, accuracy: float) -> None:
        self.curve = evolvent
        self.reliability = reliability or _FIRST_RELIABILITY
        self._highest_reliability = reliability or _LAST_RELIABILITY
        self._accuracy = accuracy
        self._log_length = math.log(evolvent.end)
        self._positions = _SortedPositions(0, evolvent.end)
        self._right = {0: evolvent.end}  # Each position's neighbours.
        self._left = {evolvent.end: 0}
        self._values = {0: NO_VALUE, evolvent.end: NO_VALUE}  # A position without one is in flight.
        self._off_curve: set[int] = set()  # Positions that stand for a point near the curve, chosen elsewhere.
        self._levels = {NO_VALUE.level: _LevelRecord(lowest=0.0)}
        self._unranked: list[_Entry] = []  # A heap on −length.
        self._stale = True  # The characteristics must all be computed again, as when M has changed.

    @property
    def holder_estimate(self) -> float:
        return self._levels[self._best_level].holder_estimate

    @property
    def _best_level(self) -> int:
        return min(self._levels)

    def choose(self) -> int | State:
        """The next position (Rules 4 and 5), or the stopping rule that holds. The position then counts as in flight."""
        left, right = self._best_interval()
        while self._has_stalled(right - left):
            self.reliability = min(self.reliability * _GROWTH, self._highest_reliability)
            self._stale = True
            left, right = self._best_interval()
        rho = self._rho(right - left)
        if rho < self._accuracy:
            return State.ACCURACY_REACHED
        if right - left < 2:
            return State.ROUND_OFF
        position = (left + right) // 2 - self._shift(left, right, rho)
        position = min(max(position, left + 1), right - 1)
        self._insert(position, left, right)
        return position

    def reserve(self, unit: Sequence[float]) -> int:
        """Note that a trial chosen elsewhere is in flight at this point of the cube. Returns its position."""
        position = self.curve.position(unit)
        left = self._positions.around(position)[0]
        right = self._right[left]
        nearest = left if position - left < right - position else right
        if abs(position - nearest) <= self.curve.cell >> _SAME_POINT_BITS:
            return nearest
        self._off_curve.add(position)
        self._insert(position, left, right)
        return position

    def record(self, position: int, value: Value) -> None:
        if self._values.get(position, NO_VALUE) != NO_VALUE:
            return  # Another point of the same cell came first.
        if position in self._values or value.level not in self._levels:
            self._stale = True
        self._values[position] = value
        if value != NO_VALUE:
            self._add_to_level(position, value)
        for left, right in ((self._left.get(position), position), (position, self._right.get(position))):
            if left in self._values and right in self._values and not self._stale:
                level, characteristic = self._characteristic(left, right)
                heapq.heappush(level.ranked, (-characteristic, left, right))

    def _add_to_level(self, position: int, value: Value) -> None:
        """Its m comes from neighbours within the level, which may have other trials between them."""
        level = self._levels.get(value.level) or self._levels.setdefault(value.level, _LevelRecord())
        neighbours = [self._left.get(position, -1), self._right.get(position, -1)]  # −1 beyond an end of the curve.
        if not all(self._values.get(other, NO_VALUE).level == value.level for other in neighbours):
            neighbours = level.positions.around(position)
        for neighbour in neighbours:
            self._update_estimate(level, position, neighbour)
        level.positions.add(position)
        level.lowest = min(level.lowest, value.z)
        level.mean += (value.z - level.mean) / level.positions.count

    def _best_interval(self) -> tuple[int, int]:
        if self._stale:
            self._rank_all()
        tops = []
        for number, level in self._levels.items():
            self._drop_divided(level.ranked)
            if level.ranked:
                # Measuring z from a floor adds 4·floor/M to every R of the level, so the heap need not change.
                floor = level.lowest if number == self._best_level else 0.0
                priority, left, right = level.ranked[0]
                tops.append((priority - 4 * floor / self._holder_constant(level), left, right))
        if tops:
            return min(tops)[1:]
        self._drop_divided(self._unranked)
        return self._unranked[0][1:]

    def _drop_divided(self, heap: list[_Entry]) -> None:
        """Pop until the ends of the top interval are still neighbours."""
        while heap and self._right[heap[0][1]] != heap[0][2]:
            heapq.heappop(heap)

    def _has_stalled(self, length: int) -> bool:
        spacing = len(self._right) ** (-1 / self.curve.size)
        return self.reliability < self._highest_reliability and self._rho(length) < _STALL * spacing

    def _insert(self, position: int, left: int, right: int) -> None:
        self._positions.add(position)
        self._right[left] = self._left[right] = position
        self._left[position], self._right[position] = left, right
        heapq.heappush(self._unranked, (left - position, left, position))
        heapq.heappush(self._unranked, (position - right, position, right))
        in_flight = len(self._left) + 1 - len(self._values)
        if len(self._unranked) > _UNRANKED_PER_TRIAL_IN_FLIGHT * in_flight + _MORE_UNRANKED:
            self._unranked = sorted(entry for entry in self._unranked if self._is_unranked(*entry[1:]))

    def _is_unranked(self, left: int, right: int) -> bool:
        return self._right[left] == right and not (left in self._values and right in self._values)

    def _rho(self, length: int) -> float:
        """(length / the curve's length)^(1/n), by logarithms because those integers may not fit in a double."""
        return math.exp((math.log(length) - self._log_length) / self.curve.size)

    def _holder_constant(self, level: _LevelRecord) -> float:
        """M of (7)."""
        return self.reliability * level.holder_estimate or 1.0

    def _update_estimate(self, level: _LevelRecord, position: int, neighbour: int) -> None:
        length = abs(position - neighbour)
        if position in self._off_curve or neighbour in self._off_curve:  # They may be a cell apart, however near here.
            length = max(length, self.curve.cell)
        slope = abs(self._values[position].z - self._values[neighbour].z) / self._rho(length)
        if slope > level.holder_estimate:
            level.holder_estimate, self._stale = slope, True

    def _characteristic(self, left: int, right: int) -> tuple[_LevelRecord, float]:
        """The interval's level, and R of (8)."""
        rho = self._rho(right - left)
        low, high = self._values[left], self._values[right]
        if low > high:
            low, high = high, low
        level = self._levels[self._best_level if low == NO_VALUE else low.level]
        holder = self._holder_constant(level)
        if low == NO_VALUE:  # Neither end has a value: both count as average, so that failed regions are searched too.
            return level, rho - 4 * level.mean / holder
        if low.level != high.level:
            return level, 2 * rho - 4 * low.z / holder
        rise = min((high.z - low.z) / holder, rho)  # Only an end off the curve can make it steeper than M.
        return level, rho + rise * rise / rho - 2 * (high.z + low.z) / holder

    def _shift(self, left: int, right: int, rho: float) -> int:
        """How far (10) moves left from the midpoint. As ρⁿ is the length, its share is (|z₂ − z₁|/(mρ))ⁿ/(2r)."""
        first, second = self._values.get(left, NO_VALUE), self._values.get(right, NO_VALUE)
        largest_rise = self._levels[first.level].holder_estimate * rho
        if first.level != second.level or not largest_rise:
            return 0
        rise = second.z - first.z
        share = min(abs(rise) / largest_rise, 1.0) ** self.curve.size / (2 * self.reliability)
        fixed_point_share = int(math.copysign(share, rise) * 2**_DOUBLE_BITS)
        return (fixed_point_share * (right - left)) >> _DOUBLE_BITS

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
