"""Global searches along each axis through one point. They pay where variables act separately, and for integers.

Each follows Brent-STEP (Baudiš and Pošík). It takes a parabola's vertex if that promises a new low. Else it takes the
middle of the easiest interval: the one in which a parabola through the ends needs the least curvature to reach a new
low. For ends that lie h₁ and h₂ above that low, a width w apart, the curvature is ((√h₁ + √h₂) / w)².
"""

import math
from bisect import bisect_left
from functools import partial

import numpy as np

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.solvers.auto.members.additivity_test import AdditivityTest, changes_add_up
from gopt_cli.solvers.auto.proposal import Proposal
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Lines
from gopt_cli.solvers.auto.view import View

_FINEST = 1e-9  # Points nearer than this are not told apart.


class _Line:
    """One axis. Values count from the base point's: if the variables act separately, they stay true when it moves."""

    def __init__(self, place: float, ends: tuple[float, float], spacing: float) -> None:
        self.places, self.rises = [place], [0.0]  # In order of place.
        self.tries = 0
        self._revisited: float | None = None
        self._ends, self._spacing = ends, spacing

    def next_place(self, least_gain: float | None, rng: np.random.Generator) -> float | None:
        """None if no interval can be divided. A vertex must promise `least_gain`, or else a share of a new low."""
        self.tries += 1
        lowest = int(np.argmin(self.rises))
        if self.rises[lowest] < 0 and self.places[lowest] != self._revisited:
            # It gained from an earlier base, while another axis gained more. Both gains may hold together.
            self._revisited = self.places[lowest]
            return self._revisited
        places, rises = np.array(self.places), np.array(self.rises)
        succeeded = np.isfinite(rises)
        rises = np.where(succeeded, rises, rises[succeeded].max())
        wanted = Lines.NEW_LOW * float(np.median(rises) - rises.min()) + TINY
        may_use_parabola = len(places) > 2 and self.tries % Lines.INTERVAL_EVERY
        least_gain = wanted / Lines.VERTEX_LENIENCY if least_gain is None else least_gain
        if may_use_parabola and (vertex := self._vertex(places, rises, least_gain)) is not None:
            return vertex
        edges = np.concatenate([[self._ends[0]], places, [self._ends[1]]])
        root_heights = np.sqrt(np.concatenate([rises[:1], rises, rises[-1:]]) - rises.min() + wanted)
        widths = np.diff(edges)
        is_divisible = widths > max(Lines.LEAST_INTEGER_WIDTH * self._spacing, _FINEST)
        ease = np.where(is_divisible, widths / (root_heights[:-1] + root_heights[1:]), 0)
        easiest = int(ease.argmax())
        return float(edges[easiest] + widths[easiest] * rng.uniform(*Lines.MIDDLE)) if ease[easiest] else None

    def add(self, place: float, rise: float) -> None:
        index = bisect_left(self.places, place)
        if index == len(self.places) or self.places[index] != place:
            self.places.insert(index, place)
            self.rises.insert(index, rise)

    def rise_at(self, place: float) -> float:
        """Of the known place that is nearest; 0 if that has failed."""
        rise = self.rises[int(np.argmin(np.abs(np.array(self.places) - place)))]
        return rise if math.isfinite(rise) else 0.0

    def count_from(self, place: float) -> None:
        if zero := self.rise_at(place):
            self.rises = [rise - zero for rise in self.rises]

    def farthest(self, place: float) -> tuple[float, float]:
        """The successful point that is farthest from `place`, and its rise."""
        successes = (point for point in zip(self.places, self.rises) if math.isfinite(point[1]))
        return max(successes, key=lambda point: abs(point[0] - place))

    def _vertex(self, places: Array, rises: Array, wanted: float) -> float | None:
        """In the bracket whose parabola promises most, if that is at least `wanted`.

        In a lopsided minimum, the parabola through a bracket only creeps towards it. So if the three lowest points
        there lie on one side, the parabola is laid through those, as in Brent's method.
        """
        slopes = np.diff(rises) / np.diff(places)
        left, right = slopes[:-1], slopes[1:]
        curvatures = (right - left) / (places[2:] - places[:-2])  # The k-th is of the points k, k + 1 and k + 2.
        vertices = (places[:-2] + places[1:-1]) / 2 - left / (2 * curvatures)
        lows = rises[1:-1] - curvatures * (vertices - places[1:-1]) ** 2
        finest = max(self._spacing / 2, _FINEST)
        lows = np.where((left < 0) & (right > 0) & (np.abs(vertices - places[1:-1]) > finest), lows, np.inf)
        if not lows.min() < rises.min() - wanted:
            return None
        k = int(lows.argmin())
        for side, outermost, opposite in ((k - 1, k - 1, k + 2), (k + 1, k + 3, k)):
            if 0 <= side < len(vertices) and rises[outermost] < rises[opposite] and curvatures[side] > 0:
                is_new = abs(vertices[side] - places[k + 1]) > finest
                if is_new and places[k] < vertices[side] < places[k + 2]:
                    return float(vertices[side])
        return float(vertices[k])


class AxisSearch:
    """Takes the axes in turn, with at most one trial in flight on each. `base` moves to every better point."""

    name = "axis search"

    def __init__(self, view: View, base: Sample, rng: np.random.Generator) -> None:
        self.is_additive = False  # f is known to be. The search then also polishes each axis to the end.
        self.base = base
        self.trials_since_gain = 0
        self._is_confirming = False
        self._view, self._rng = view, rng
        space = view.space
        self._lines = [_Line(base.y[i], space.ends(base.y, i), space.lattice[i]) for i in range(space.size)]
        self._turns = list(range(space.size))  # Axes with no trial in flight.

    @classmethod
    def of_additive(cls, view: View, test: AdditivityTest, rng: np.random.Generator) -> "AxisSearch":
        """From the test's combined point. The moves that the test was made of are the first points of each line."""
        assert test.combined
        search = cls(view, test.combined, rng)
        search.is_additive = True
        for axis, (line, moves) in enumerate(zip(search._lines, test.moves)):
            taken = min(moves, key=lambda move: move.f)
            for sample in (test.centre, *moves):
                if sample is not taken:
                    line.add(sample.y[axis], sample.f - taken.f)
        return search

    @property
    def finished(self) -> bool:
        return all(line.tries > Lines.POINTS_PER_AXIS for line in self._lines)

    def propose(self) -> Proposal | None:
        if (
            self.is_additive
            and not self._is_confirming
            and all(line.tries >= Lines.CONFIRM_AFTER for line in self._lines)
        ):
            return self._confirmation()
        while self._turns:
            axis = self._turns.pop(0)
            line = self._lines[axis]
            least_gain = self._view.least_gain(self.base) if self.is_additive else None
            place = line.next_place(least_gain, self._rng) if line.tries <= Lines.POINTS_PER_AXIS else None
            if place is not None:
                y = self.base.y.copy()
                y[axis] = place
                return self._view.proposal(y, partial(self._learn, axis, self.base))
            line.tries = Lines.POINTS_PER_AXIS + 1
        return None

    def _confirmation(self) -> Proposal:
        """The first test saw only small moves. This makes the farthest known move of each axis at once."""
        self._is_confirming = True
        origin, (places, rises) = self.base, zip(*(line.farthest(at) for line, at in zip(self._lines, self.base.y)))

        def learn(sample: Sample) -> None:
            self.is_additive &= changes_add_up(rises, sample.f - origin.f, self._view.noise[0])

        return self._view.proposal(np.array(places), learn)

    def _learn(self, axis: int, origin: Sample, sample: Sample) -> None:
        self.is_additive &= sample.ok  # The edge of a failed region ties the variables together.
        line = self._lines[axis]
        rise = math.inf if sample.violation > origin.violation else sample.rank - origin.rank
        line.add(sample.y[axis], rise + line.rise_at(origin.y[axis]))
        self._turns.append(axis)
        self.trials_since_gain += 1
        if sample.rank < self.base.rank:
            self.base, self.trials_since_gain = sample, 0
            # Also the other lines: the sample may come from an earlier base, and so undo their moves.
            for moved, place in zip(self._lines, sample.y):
                moved.count_from(place)
