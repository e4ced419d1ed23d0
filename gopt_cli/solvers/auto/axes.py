"""Global searches along each axis through one point. They pay where variables act separately, and for integers.

Each follows Brent-STEP (Baudiš and Pošík): a parabola's vertex if it promises a new low; else the middle of the
interval in which a new low needs the least curvature.
"""

import math
from bisect import bisect_left

import numpy as np

from gopt_cli.solvers.auto.member import Proposal, Sample
from gopt_cli.solvers.auto.space import Array, Space

_POINTS_PER_AXIS = 80
_FINEST = 1e-9


class _Line:
    """Values count from the base point's. If the variables act separately, they stay true when it moves elsewhere."""

    def __init__(self, place: float, ends: tuple[float, float], spacing: float) -> None:
        self.places, self.rises = [place], [0.0]
        self.tries = 0
        self._ends, self._spacing = ends, spacing

    def next_place(self, chance: np.random.Generator) -> float | None:
        self.tries += 1
        t, rises = np.array(self.places), np.array(self.rises)
        known = np.isfinite(rises)
        rises = np.where(known, rises, rises[known].max())
        wanted = 0.01 * float(np.median(rises) - rises.min()) + 1e-300
        if len(t) > 2 and self.tries % 4 and (vertex := self._vertex(t, rises, wanted / 100)) is not None:
            return vertex
        edges = np.concatenate([[self._ends[0]], t, [self._ends[1]]])
        heights = np.sqrt(np.concatenate([rises[:1], rises, rises[-1:]]) - rises.min() + wanted)
        widths = np.diff(edges)
        ease = np.where(widths > max(1.01 * self._spacing, _FINEST), widths / (heights[:-1] + heights[1:]), 0)
        best = int(ease.argmax())
        return float(edges[best] + widths[best] * chance.uniform(0.45, 0.55)) if ease[best] else None

    def add(self, place: float, rise: float) -> None:
        index = bisect_left(self.places, place)
        if index == len(self.places) or self.places[index] != place:
            self.places.insert(index, place)
            self.rises.insert(index, rise)

    def _vertex(self, t: Array, rises: Array, wanted: float) -> float | None:
        left, right = np.diff(rises)[:-1] / np.diff(t)[:-1], np.diff(rises)[1:] / np.diff(t)[1:]
        curvatures = (right - left) / (t[2:] - t[:-2])
        places = (t[:-2] + t[1:-1]) / 2 - left / (2 * curvatures)
        lows = rises[1:-1] - curvatures * (places - t[1:-1]) ** 2
        useful = (left < 0) & (right > 0) & (np.abs(places - t[1:-1]) > max(self._spacing / 2, _FINEST))
        lows = np.where(useful, lows, np.inf)
        return float(places[lows.argmin()]) if lows.min() < rises.min() - wanted else None


class Axes:
    name = "axis search"

    def __init__(self, space: Space, base: Sample, chance: np.random.Generator) -> None:
        self.base = base
        self.since_gain = 0
        self._space, self._chance = space, chance
        self._lines = [_Line(base.y[i], space.ends(base.y, i), space.lattice[i]) for i in range(space.size)]
        self._turns = list(range(space.size))  # Axes with no trial in flight.

    @property
    def finished(self) -> bool:
        return all(line.tries > _POINTS_PER_AXIS for line in self._lines)

    def propose(self) -> Proposal | None:
        while self._turns:
            axis = self._turns.pop(0)
            line = self._lines[axis]
            place = line.next_place(self._chance) if line.tries <= _POINTS_PER_AXIS else None
            if place is not None:
                y = self.base.y.copy()
                y[axis] = place
                return Proposal(y, (axis, self.base))
            line.tries = _POINTS_PER_AXIS + 1
        return None

    def learn(self, sample: Sample, note: tuple[int, Sample]) -> None:
        axis, origin = note
        line, rise = self._lines[axis], math.inf if sample.violation > origin.violation else sample.merit - origin.merit
        line.add(sample.y[axis], rise)
        self._turns.append(axis)
        self.since_gain += 1
        if sample.merit < self.base.merit:
            self.base, self.since_gain = sample, 0
            line.rises = [value - rise for value in line.rises]
