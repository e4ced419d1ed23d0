"""Samples the whole space, more densely where values are low, and points out basins that no search has been in.

Of some random candidates it takes the one with the highest dⁿ / (BIAS + q). There d is the distance to the nearest
known point, so dⁿ is the empty volume around the candidate, and q is the share of candidates whose nearest known point
is lower. A sample starts a local search if it is lower than its neighbours, as in multi-level single linkage.
"""

import heapq
import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.solvers.auto.proposal import Proposal
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Sampling
from gopt_cli.solvers.auto.view import View


class Basin(NamedTuple):
    """A start for a local search."""

    sample: Sample
    spacing: float  # The distance to its neighbours.


class Sampler:
    """The member that always has a point to propose. It keeps a map of its samples and of the known minima."""

    name = "sampling"

    def __init__(self, view: View, rng: np.random.Generator) -> None:
        space = view.space
        self._view, self._space, self._rng = view, space, rng
        self._count = 0  # Of its results.
        self._has_few_variables = space.size <= Sampling.FEW_VARIABLES
        self._queue: deque[Array] = deque()
        # The map: the older points are in the tree, and the newer ones are scanned.
        self._points, self._ranks = np.empty((0, space.size)), np.empty(0)
        self._tree: cKDTree | None = None
        self._unindexed: list[Sample] = []
        # Heaps of (rank, count, sample): those that were lower than all their neighbours, and the others.
        self._basins: list[tuple[float, int, Sample]] = []
        self._fallbacks: list[tuple[float, int, Sample]] = []

    def propose(self) -> Proposal:
        if not self._queue:
            self._queue.extend(self._next_batch())
        return self._view.proposal(self._queue.popleft(), self._learn)

    def add_to_map(self, sample: Sample) -> None:
        self._unindexed.append(sample)
        if len(self._unindexed) > Sampling.UNINDEXED:
            most = Sampling.MAP_SIZE if self._has_few_variables else Sampling.MAP_SIZE_IF_MANY
            self._points = np.vstack([self._points, [one.y for one in self._unindexed]])[-most:]
            self._ranks = np.concatenate([self._ranks, [one.rank for one in self._unindexed]])[-most:]
            self._tree, self._unindexed = cKDTree(self._points, balanced_tree=False), []

    def new_basin(self, any_will_do: bool) -> Basin | None:
        """The lowest unused sample that is still below its neighbours; or, if any will do, the lowest of the rest."""
        while self._basins:
            *_, sample = heapq.heappop(self._basins)
            if sample.ok and self._is_below_neighbours(sample):
                return self._basin_at(sample)
        if any_will_do and self._fallbacks:
            *_, sample = heapq.heappop(self._fallbacks)
            return self._basin_at(sample) if sample.ok else None
        return None

    def _next_batch(self) -> Array:
        size, batch = self._space.size, min(Sampling.LARGEST_BATCH, 1 + self._count // Sampling.SAMPLES_PER_BATCH_SIZE)
        per_point = Sampling.CANDIDATES if self._has_few_variables else Sampling.CANDIDATES_IF_MANY
        candidates = self._space.sample(self._rng, batch * per_point)
        if self._count < Sampling.UNIFORM_PER_VARIABLE * size:
            return candidates[:1]
        distances, ranks = (column[:, 0] for column in self._neighbours(candidates, 1))
        lower_share = np.searchsorted(np.sort(ranks), ranks) / len(ranks)
        log_scores = size * np.log(distances + TINY) - np.log(Sampling.LOW_BIAS + lower_share)
        return np.asarray(candidates[np.argsort(-log_scores)[:batch]])

    def _learn(self, sample: Sample) -> None:
        self._count += 1
        self._view.note_random(sample)
        if sample.ok:
            heap = self._basins if self._is_below_neighbours(sample) else self._fallbacks
            heapq.heappush(heap, (sample.rank, self._count, sample))
            if len(self._fallbacks) > 2 * Sampling.KEPT_FALLBACKS:
                self._fallbacks = heapq.nsmallest(Sampling.KEPT_FALLBACKS, self._fallbacks)
        self.add_to_map(sample)

    def _basin_at(self, sample: Sample) -> Basin:
        distances, _ = self._neighbours(sample.y[None], Sampling.SPACING_NEIGHBOURS)
        return Basin(sample, float(distances.max()))

    def _is_below_neighbours(self, sample: Sample) -> bool:
        more = min(Sampling.NEIGHBOURS_PER_VARIABLE * self._space.size, self._count // Sampling.SAMPLES_PER_NEIGHBOUR)
        _, ranks = self._neighbours(sample.y[None], Sampling.LEAST_NEIGHBOURS + more)
        return bool(self._count > Sampling.LEAST_NEIGHBOURS and sample.rank <= ranks.min(initial=math.inf))

    def _neighbours(self, points: Array, count: int) -> tuple[Array, Array]:
        """For each point a row: the distances to the map's nearest points, and their ranks."""
        unindexed = np.array([one.y for one in self._unindexed]).reshape(-1, self._space.size)
        squares = (points**2).sum(axis=1)[:, None] - 2 * points @ unindexed.T + (unindexed**2).sum(axis=1)
        distances = np.sqrt(np.maximum(squares, 0))
        ranks = np.broadcast_to([one.rank for one in self._unindexed], distances.shape)
        if self._tree:
            found, indices = self._tree.query(points, list(range(1, min(count, len(self._points)) + 1)))
            distances, ranks = np.hstack([distances, found]), np.hstack([ranks, self._ranks[indices]])
        nearest = np.argsort(distances, axis=1)[:, :count] if count > 1 else distances.argmin(axis=1)[:, None]
        return np.take_along_axis(distances, nearest, axis=1), np.take_along_axis(ranks, nearest, axis=1)
