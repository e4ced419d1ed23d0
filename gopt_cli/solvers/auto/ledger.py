"""What Auto's members share: the recent trials, the best one, and where local searches have ended."""

import math
from collections import deque

import numpy as np

from gopt_cli.solvers.auto.member import Sample
from gopt_cli.solvers.auto.space import Array

_REMEMBERED_TRIALS, _REMEMBERED_MINIMA, _TYPICAL_OF = 1000, 200, 50


class Ledger:
    """All of it is bounded, so that a trial costs no more late in a run than early."""

    def __init__(self) -> None:
        self.recent: deque[Sample] = deque(maxlen=_REMEMBERED_TRIALS)
        self.best: Sample | None = None
        self.minima: deque[tuple[Sample, bool]] = deque(maxlen=_REMEMBERED_MINIMA)  # And whether each is smooth.
        self.settled = False  # The last search to hold the best point ended in a smooth minimum.
        self._typical = -math.inf
        self._first_values: list[float] = []

    @property
    def lowest(self) -> float:
        return self.best.merit if self.best else math.inf

    @property
    def contrast(self) -> float:
        """How far above the best point the lower quartile of the whole space lies: the yardstick for a gain."""
        return max(0.0, self._typical - self.lowest)

    def note_random(self, sample: Sample) -> None:
        if not sample.violation and len(self._first_values) < _TYPICAL_OF:
            self._first_values.append(sample.f)
            self._typical = float(np.percentile(self._first_values, 25))

    def nearest(self, y: Array, count: int) -> list[Sample]:
        known = [sample for sample in self.recent if sample.ok]
        distances = np.linalg.norm(np.array([sample.y for sample in known]).reshape(-1, len(y)) - y, axis=1)
        return [known[i] for i in np.argsort(distances, kind="stable")[:count]]

    def has_minimum(self, y: Array, reach: float, ceiling: float, smooth_only: bool = False) -> bool:
        points = [one.y for one, smooth in self.minima if one.merit <= ceiling and (smooth or not smooth_only)]
        return bool(points) and bool(np.linalg.norm(np.array(points) - y, axis=1).min() < reach)
