"""The local search for noisy simulators: sequential response surfaces, after Box and Wilson.

Where a trust region's steps are lost in the noise, this search takes over its ellipsoid. It tries points in opposite
pairs on the ellipsoid's surface, fits a regression (models/regression.py) to all trials nearby, and moves the centre to
the minimum of its quadratic part. No single value decides anything.

A wide ellipsoid averages the noise best, but a quadratic then fits worse. The regression tells how large the noise
and the misfit are, and the radius is steered to where the two are equal.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from gopt_cli.solvers.auto.history import History
from gopt_cli.solvers.auto.members.base import Proposal
from gopt_cli.solvers.auto.members.trust_region.ellipsoid import Ellipsoid
from gopt_cli.solvers.auto.models.regression import Regression, Surface
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Array, Space

_MOST_SAMPLES = 300
_LEAST_SAMPLES_PER_VARIABLE = 3
_REACH = 2.5  # Radii. Farther samples are not used, unless there are too few others.
_SAME_BASIN = 2  # Radii.
_REPEAT_EVERY = 2  # The centre is tried twice after every so manyth move, which keeps the noise known.

_LEAST_CHANGE = 3.0  # Over one radius, in standard deviations of the noise. Else the radius grows by this factor:
_GROWTH = 2.0
_MOST_RESIZING = 1.3  # For balance, at one move.
_AS_GOOD_AS_TRIED = 0.3  # Radii. A sample this near to the model's minimum shows what the value there is.
_CAUTION = 1.0  # The point handed over has the least estimate + this × its standard error.


class Estimated(NamedTuple):
    """A sample, with an estimate of its true f."""

    sample: Sample
    f: float
    error: float  # The standard error.


class ResponseSurface:
    """One search, around `start`. It never ends: each trial makes its estimate a little better."""

    name = "response surface"

    def __init__(
        self, space: Space, history: History, start: Sample, region: Ellipsoid, rng: np.random.Generator
    ) -> None:
        self.estimate = Estimated(start, start.f, history.accuracy.noise)
        self._space, self._centre, self._region, self._rng = space, start.y, region, rng
        self._samples = history.nearest(start.y, _MOST_SAMPLES)
        self._regression = Regression(history.accuracy, history.inequalities)
        self._pairs = math.ceil(space.size / 2)  # Between two moves.
        self._unasked: deque[Array] = deque()
        self._new_results = self._moves = 0

    def contains(self, y: Array) -> bool:
        return bool(np.linalg.norm(np.linalg.solve(self._region.frame, y - self._centre)) < _SAME_BASIN)

    def add(self, sample: Sample) -> None:
        """Any member's result, its own too."""
        if sample.ok:
            self._samples.append(sample)
            if len(self._samples) > 2 * _MOST_SAMPLES + _LEAST_SAMPLES_PER_VARIABLE * self._space.size:
                self._nearest()

    def propose(self) -> Proposal:
        if self._new_results > 2 * self._pairs:
            self._move()
            self._new_results, self._moves = 0, self._moves + 1
            self._unasked = deque([self._centre] * (2 if self._moves % _REPEAT_EVERY else 1))
        if not self._unasked:
            directions = np.linalg.qr(self._rng.normal(size=(self._space.size, self._pairs)))[0]
            moves = (self._region.frame @ directions).T
            self._unasked.extend(self._centre + sign * move for move in moves for sign in (1, -1))
        return Proposal(self._unasked.popleft(), self._count_result)

    def _count_result(self, sample: Sample) -> None:
        self._new_results += 1

    def _move(self) -> None:
        region, (near, points) = self._region, self._nearest()
        surface = self._regression.fit(near, points, region.frame)
        best = min(range(len(near)), key=lambda i: (near[i].violation, surface.f[i] + _CAUTION * surface.errors[i]))
        self.estimate = Estimated(near[best], float(surface.f[best]), float(surface.errors[best]))
        z = region.best_step(surface.models, self._centre)
        if _is_refuted(z, points, surface, best):  # As at a kink, or in a lopsided minimum.
            z = points[best]
        self._centre = self._space.snap(self._centre + region.frame @ z)
        region.reshape(surface.models, hit_rate=1.0)
        before = region.radius
        region.scale(_resizing(surface), self._centre)
        self._regression.rescale(region.radius / before)

    def _nearest(self) -> tuple[list[Sample], Array]:
        """The samples to fit, and their z. Those that are far from being needed are forgotten."""
        offsets = np.array([sample.y for sample in self._samples]) - self._centre
        points = np.linalg.solve(self._region.frame, offsets.T).T
        distances, least = np.linalg.norm(points, axis=1), _LEAST_SAMPLES_PER_VARIABLE * (self._space.size + 1)
        order = np.argsort(distances, kind="stable")[: max(_MOST_SAMPLES, least)]
        self._samples = [self._samples[i] for i in order]
        used = order[: max(int(np.sum(distances < _REACH)), least)]
        return self._samples[: len(used)], points[used]


def _is_refuted(z: Array, points: Array, surface: Surface, best: int) -> bool:
    """Has the quadratic's minimum been tried, and found clearly higher than the best sample?"""
    distances = np.linalg.norm(points - z, axis=1)
    nearest = int(distances.argmin())
    doubt = math.hypot(surface.errors[best], surface.errors[nearest])
    return bool(distances[nearest] < _AS_GOOD_AS_TRIED and surface.f[nearest] > surface.f[best] + doubt)


def _resizing(surface: Surface) -> float:
    if surface.models.objective.typical_change() < _LEAST_CHANGE * surface.noise:
        return _GROWTH
    # A cubic's variance grows with the sixth power of the radius.
    return float(np.clip(surface.misfit ** (-1 / 6), 1 / _MOST_RESIZING, _MOST_RESIZING))
