"""What Auto's members share: the recent trials, the best one, and where local searches have ended."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from gopt_cli.problem.domains import Point
from gopt_cli.problem.goal import Goal
from gopt_cli.solvers.auto.models.accuracy import Accuracy
from gopt_cli.solvers.auto.models.constraint_ranges import ConstraintRanges
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Array

REMEMBERED_TRIALS = 1000
_REMEMBERED_MINIMA = 200
# The typical value is this percentile of the first so many feasible points that were sampled at random.
_TYPICAL_PERCENTILE, _TYPICAL_SAMPLE_SIZE = 25, 50


class Minimum(NamedTuple):
    """Where a local search has ended."""

    sample: Sample
    is_smooth: bool  # Quadratic models predicted the values around it well.


class History:
    """Auto's memory. All of it is bounded, so that a trial costs no more late in a run than early."""

    def __init__(self, goal: Goal, is_noisy: bool) -> None:
        self.is_noisy = is_noisy
        self.inequalities = goal.inequalities
        self.is_least_squares = goal.is_least_squares
        self.local_search_name = "Gauss-Newton" if self.is_least_squares else "trust region"
        self.has_constraints = goal.constraints > 0
        self.has_plain_objective = not (self.is_least_squares or self.has_constraints)
        self.recent: deque[Sample] = deque(maxlen=REMEMBERED_TRIALS)
        self.best: Sample | None = None
        self.minima: deque[Minimum] = deque(maxlen=_REMEMBERED_MINIMA)
        self.best_is_smooth = False  # The last search to hold the best point ended in a smooth minimum.
        self.constraint_ranges = ConstraintRanges(goal.constraints)
        self.accuracy = Accuracy()
        self._typical = -math.inf
        self._random_values: list[float] = []
        self._by_point: dict[Point, Sample] = {}  # The recent samples.

    @property
    def best_rank(self) -> float:
        return self.best.rank if self.best else math.inf

    @property
    def depth(self) -> float:
        """How far the best point lies below a typical one. Gains are measured against this, whatever f's units."""
        return max(0.0, self._typical - self.best_rank)

    def add(self, sample: Sample) -> bool:
        """False if the point is known. A second value there tells the noise, and would tear an interpolation."""
        if (earlier := self._by_point.get(sample.x)) and (earlier.ok or not sample.ok):
            if sample.ok:
                self.accuracy.add_repeat(sample.f - earlier.f)
            return False
        if len(self.recent) == self.recent.maxlen:
            self._by_point.pop(self.recent[0].x, None)
        self.recent.append(sample)
        self._by_point[sample.x] = sample
        self.constraint_ranges.add(sample)
        self.accuracy.add(sample)
        return True

    def least_gain(self, centre: Sample) -> float:
        """That is worth a trial. From an infeasible point any is."""
        return 0.0 if centre.violation else self.accuracy.least_gain(centre)

    def note_random(self, sample: Sample) -> None:
        """Count a sample of the whole space towards the typical value."""
        if not sample.violation and len(self._random_values) < _TYPICAL_SAMPLE_SIZE:
            self._random_values.append(sample.f)
            self._typical = float(np.percentile(self._random_values, _TYPICAL_PERCENTILE))

    def nearest(self, y: Array, count: int, with_failures: bool = False) -> list[Sample]:
        """The recent samples that are nearest to `y`, nearest first."""
        known = [sample for sample in self.recent if sample.ok or with_failures]
        distances = np.linalg.norm(np.array([sample.y for sample in known]).reshape(-1, len(y)) - y, axis=1)
        return [known[i] for i in np.argsort(distances, kind="stable")[:count]]

    def has_minimum(self, y: Array, within: float, worst_rank: float, smooth_only: bool = False) -> bool:
        """Has a local search ended this near to `y`, and at least this low?"""
        minima = (one.sample for one in self.minima if one.is_smooth or not smooth_only)
        points = [sample.y for sample in minima if sample.rank <= worst_rank]
        return bool(points) and bool(np.linalg.norm(np.array(points) - y, axis=1).min() < within)
