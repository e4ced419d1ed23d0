"""Samples the whole space, more densely where values are low, and points out basins that no search has been in."""

import heapq
import math
from collections import deque

import numpy as np
from scipy.spatial import cKDTree

from gopt_cli.solvers.auto.member import Proposal, Sample
from gopt_cli.solvers.auto.space import Array, Space

_CANDIDATES = 64  # For each point that is taken.
_LOW_BIAS = 0.02  # The density of samples goes as 1 / (this + the share of the space that is lower).
_UNINDEXED = 200


class Explorer:
    name = "sampling"

    def __init__(self, space: Space, chance: np.random.Generator) -> None:
        self.count = 0
        self._space, self._chance = space, chance
        self._capacity = 50_000 if space.size <= 6 else 2000  # In more dimensions a tree is no faster than a scan.
        self._points, self._merits = np.empty((0, space.size)), np.empty(0)
        self._tree: cKDTree | None = None
        self._fresh: list[Sample] = []
        self._queue: deque[Array] = deque()
        self._basins: list[tuple[float, int, Sample]] = []  # Samples that were lower than all their neighbours.
        self._others: list[tuple[float, int, Sample]] = []

    def propose(self) -> Proposal | None:
        if not self._queue:
            batch = min(4, 1 + self.count // 50)
            candidates = self._space.sample(self._chance, batch * (_CANDIDATES if self._space.size <= 6 else 8))
            # Distance alone would crowd the first ones into the corners.
            if self.count < 10 * self._space.size:
                self._queue.append(candidates[0])
            else:
                distances, merits = self._neighbours(candidates, 1)
                lower_share = np.searchsorted(np.sort(merits[:, 0]), merits[:, 0]) / len(merits)
                scores = self._space.size * np.log(distances[:, 0] + 1e-300) - np.log(_LOW_BIAS + lower_share)
                self._queue.extend(candidates[np.argsort(-scores)[:batch]])
        return Proposal(self._queue.popleft())

    def learn(self, sample: Sample, note: None) -> None:
        self.count += 1
        if sample.ok:
            heap = self._basins if self._stands_out(sample) else self._others
            heapq.heappush(heap, (sample.merit, self.count, sample))
            if len(self._others) > 2 * _UNINDEXED:
                self._others = heapq.nsmallest(_UNINDEXED, self._others)
        self.mark(sample)

    def mark(self, sample: Sample) -> None:
        """Add a point to the map: a sample, or where a search has ended."""
        self._fresh.append(sample)
        if len(self._fresh) > _UNINDEXED:
            self._points = np.vstack([self._points, [one.y for one in self._fresh]])[-self._capacity :]
            self._merits = np.concatenate([self._merits, [one.merit for one in self._fresh]])[-self._capacity :]
            self._tree, self._fresh = cKDTree(self._points, balanced_tree=False), []

    def new_basin(self, insist: bool) -> tuple[Sample, float] | None:
        """A start for a local search and the distance to its neighbours. With `insist`, any sample may serve."""
        while self._basins:
            sample = heapq.heappop(self._basins)[2]
            if self._stands_out(sample):
                return sample, self._spacing(sample)
        if insist and self._others:
            sample = heapq.heappop(self._others)[2]
            return sample, self._spacing(sample)
        return None

    def _spacing(self, sample: Sample) -> float:
        return float(self._neighbours(sample.y[None], 3)[0].max())

    def _stands_out(self, sample: Sample) -> bool:
        count = min(3 * self._space.size + 2, 2 + self.count // 4)
        return bool(sample.merit <= self._neighbours(sample.y[None], count)[1].min(initial=math.inf) and self.count > 2)

    def _neighbours(self, points: Array, count: int) -> tuple[Array, Array]:
        fresh = np.array([one.y for one in self._fresh]).reshape(-1, self._space.size)
        squares = (points**2).sum(axis=1)[:, None] - 2 * points @ fresh.T + (fresh**2).sum(axis=1)
        distances = np.sqrt(np.maximum(squares, 0))
        merits = np.broadcast_to([one.merit for one in self._fresh], distances.shape)
        if self._tree:
            found, indices = self._tree.query(points, list(range(1, min(count, len(self._points)) + 1)))
            distances, merits = np.hstack([distances, found]), np.hstack([merits, self._merits[indices]])
        nearest = np.argsort(distances, axis=1)[:, :count] if count > 1 else distances.argmin(axis=1)[:, None]
        return np.take_along_axis(distances, nearest, axis=1), np.take_along_axis(merits, nearest, axis=1)
