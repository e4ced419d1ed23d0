"""The trust regions that are under way: how one starts, which leads, and when one is not worth finishing."""

import math
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.solvers.auto.archive import Record
from gopt_cli.solvers.auto.members.trust_region.search import TrustRegion
from gopt_cli.solvers.auto.proposal import Member
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Searches
from gopt_cli.solvers.auto.view import Minimum, View

_ROUNDING = 1e-14
_ONE_STEP = 1.5  # Whole numbers that differ by less are equal or adjacent, however they were rounded.


class _Progress:
    """The rank of one search's centre, and its radius, after each of its latest iterations."""

    def __init__(self, first_rank: float, window: int) -> None:
        self.first_rank, self.iterations = first_rank, 0
        self.ranks: deque[float] = deque(maxlen=window)
        self.radii: deque[float] = deque(maxlen=window)

    def add(self, search: TrustRegion) -> None:
        self.iterations = search.iterations
        self.ranks.append(search.centre.rank)
        self.radii.append(search.region.radius)


class LocalSearches:
    """Launches trust regions in one view, and retires them."""

    def __init__(
        self,
        view: View,
        rng: np.random.Generator,
    ) -> None:
        self.running: dict[TrustRegion, _Progress] = {}
        self.first: TrustRegion | None = None  # From the user's start. It leads until it ends.
        self.holder: TrustRegion | None = None  # The one that holds the best point, if any does.
        self._polished: Sample | None = None  # The latest best point that a trust region has had.
        self.on_end: list[Callable[[TrustRegion], None]] = []  # These are told of each that has ended.
        self.view, self._space, self._rng = view, view.space, rng
        self._longest_hits: deque[float] = deque(maxlen=Searches.REMEMBERED_HITS)
        self._unsearched = view.best  # A best point that no local search has had yet.
        self._widened: set[bytes] = set()  # The integers' values from which `_widen` has searched again.

    @property
    def leader(self) -> TrustRegion | None:
        return next((search for search in (self.first, self.holder) if search in self.running), None)

    @property
    def is_first_running(self) -> bool:
        return self.first in self.running

    def take(self, record: Record, is_new: bool, proposer: Member | None, keeps_its_points: bool) -> float:
        """Shows a result to the view and to every search but its proposer. Returns its gain over the best point."""
        before = self.view.best_rank
        sample = self.view.add(record, is_new)
        for search in self.running if is_new else ():
            if search is not proposer:
                search.add_to_models(sample)
        if not (sample.ok and sample.rank < before):
            return 0.0
        self.holder = proposer if isinstance(proposer, TrustRegion) else None
        self._unsearched = None if proposer in self.running or keeps_its_points else sample
        return before - sample.rank

    def revise(self) -> None:
        """Takes note that the archive has changed its records."""
        best = self.view.best
        self.view.revise()
        for search in self.running:
            search.revise()
        if self.view.best is not best:
            self._unsearched = self.view.best

    def leaders(self) -> Iterator[TrustRegion]:
        """Yields the leader; and the next, if that turns out to have ended. A best point that has none gets one."""
        self.review()
        if self._unsearched and not self.leader:
            self.launch_among_known(self._unsearched)
            self._unsearched = None
        while leader := self.leader:
            yield leader
            if not leader.finished:
                return
            self.retire(leader)
            self._widen(leader)

    def _widen(self, ended: TrustRegion) -> None:
        """Searches again, and widely, from a best point whose integers' next values were out of reach in the end.

        The first search chose those integers by rough models. A neighbour may be better once the rest is placed anew.
        Limits can turn the wide search back too. The next one then starts at such a neighbour, as in the extended
        poll of Audet and Dennis (2001).
        """
        best, is_integer = self.view.best, self._space.lattice > 0
        if not (best and ended is self.holder and 0 < ended.region.movable.shape[1] < self._space.size):
            return
        near = self.view.nearest(best.y, Searches.POLLED_NEIGHBOURS) if self.view.has_constraints else []
        reach = _ONE_STEP * self._space.lattice[is_integer]
        adjacent = (one for one in near if np.all(np.abs(one.y - best.y)[is_integer] < reach))
        new = (one for one in (best, *adjacent) if one.y[is_integer].tobytes() not in self._widened)
        if start := min(new, key=lambda one: one.rank, default=None):
            self._widened.add(start.y[is_integer].tobytes())
            self.launch(start, Searches.WIDE_STEP)

    def launch(self, start: Sample, steps: Array | float) -> TrustRegion:
        half_axes = np.maximum(np.broadcast_to(steps, self._space.size), Searches.SHORTEST_FIRST_STEP)
        search = TrustRegion(self.view, start, half_axes, self._rng)
        self.running[search] = _Progress(start.rank, self._trials_in(Searches.LONG_WINDOW))
        if start is self.view.best:
            self.holder, self._polished, self._unsearched = search, start, None
        return search

    def launch_among_known(self, start: Sample) -> None:
        """From a point that another has found. The steps reach its neighbours, so that those make the first model."""
        size, widest = self._space.size, Searches.WIDE_STEP * self._space.extent_at(start.y)
        near = self.view.nearest(start.y, 2 * size + 1)
        reach = float(np.linalg.norm(near[-1].y - start.y)) if len(near) > 2 * size else widest
        self.launch(start, min(max(min(reach, self._basin_radius), Searches.POLISHING_STEP), widest))

    @property
    def _basin_radius(self) -> float:
        """About how far quadratic models have held in earlier searches. A wider first step would leave the basin."""
        return Searches.BEYOND_HITS * float(np.median(self._longest_hits)) if self._longest_hits else math.inf

    def polish(self, sample: Sample) -> None:
        """Refine the result of CMA-ES or of an axis search, if it is the best point."""
        if sample is self.view.best and sample is not self._polished:
            self.launch(sample, Searches.POLISHING_STEP)

    def is_leader_crawling(self) -> bool:
        """Then it must let others have some of the trials."""
        if not (leader := self.leader):
            return False
        progress = self.running[leader]
        if len(progress.ranks) < self._trials_in(Searches.LONG_WINDOW) or leader.centre.violation:
            return False
        size = min(progress.first_rank - leader.centre.rank, abs(leader.centre.f))
        is_gaining = progress.ranks[0] - leader.centre.rank > Searches.CRAWLING_GAIN * size
        return not is_gaining and Searches.CONVERGING * leader.region.radius > progress.radii[0]

    def retire(self, search: TrustRegion) -> None:
        if self.running.pop(search, None) is not None:
            search.finished = True
            self._longest_hits += [search.record.longest_hit] * (search.record.longest_hit > 0)
            self.view.minima.append(Minimum(search.centre, search.record.is_smooth))
            for listener in self.on_end if search.centre.ok else ():
                listener(search)
            if search is self.holder:
                self._polished, self.view.best_is_smooth = self.view.best, search.record.is_smooth

    def review(self) -> None:
        """Retire the searches that are not worth finishing. Each is judged once for each of its iterations."""
        for search, progress in list(self.running.items()):
            if search.iterations > progress.iterations:
                progress.add(search)
                ranks = progress.ranks
                if self._is_hopeless(search, ranks) or self._is_among_ripples(search, ranks) or _has_stalled(ranks):
                    self.retire(search)

    def _trials_in(self, window: tuple[int, int]) -> int:
        per_variable, more = window
        return per_variable * self._space.size + more

    def _is_hopeless(self, search: TrustRegion, ranks: deque[float]) -> bool:
        """It is bound for a known minimum, or for a higher one than the best."""
        centre, radius = search.centre, search.region.radius
        gap = centre.rank - self.view.best_rank
        # With constraints, a search's own trials may be better than its centre.
        if gap <= 0 or centre.violation or (len(centre.constraints) and search is self.leader):
            return False
        is_too_slow = len(ranks) == ranks.maxlen and ranks[0] - centre.rank < Searches.LEAST_RECENT_GAIN * gap
        is_known = self.view.has_minimum(centre.y, max(radius, Searches.SAME_MINIMUM), centre.rank)
        return (
            is_known
            or is_too_slow
            or search.record.expected_gain < Searches.LEAST_EXPECTED_GAIN * gap
            or radius < Searches.COARSE_RADIUS
        )

    def _is_among_ripples(self, search: TrustRegion, ranks: deque[float]) -> bool:
        """It gains little, compared with how local minima differ, and its models no longer predict the values."""
        window, rank = self._trials_in(Searches.SHORT_WINDOW), search.centre.rank
        if len(ranks) <= window or search.centre.violation or search.record.hit_rate >= Searches.ROUGH_HIT_RATE:
            return False
        gaps = (minimum.sample.rank - rank for minimum in self.view.minima if not minimum.sample.violation)
        return 0 <= ranks[-window] - rank < Searches.ROUGH_GAIN * min((gap for gap in gaps if gap > 0), default=0.0)


def _has_stalled(ranks: deque[float]) -> bool:
    """A rise is no stall: with constraints, the centre leaves the feasible set and comes back."""
    return len(ranks) == ranks.maxlen and 0 <= ranks[0] - ranks[-1] <= _ROUNDING * abs(ranks[-1])
