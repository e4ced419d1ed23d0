"""The trust regions that are under way: when one starts, which leads, and when one is not worth finishing."""

from collections import deque
from collections.abc import Callable

import numpy as np

from gopt_cli.solvers.auto.ledger import Ledger
from gopt_cli.solvers.auto.local_model import LocalModel, capacity
from gopt_cli.solvers.auto.member import Sample
from gopt_cli.solvers.auto.space import Array, Space
from gopt_cli.solvers.auto.trust_region import TrustRegion

_COARSE_RADIUS = 0.005  # A search that is not the best goes no finer.


class Searches:
    def __init__(
        self,
        space: Space,
        ledger: Ledger,
        inequalities: int,
        chance: np.random.Generator,
        ended: Callable[[Sample], None],
    ) -> None:
        self.running: dict[TrustRegion, deque[float]] = {}  # Each one's merit after its latest trials.
        self.first: TrustRegion | None = None  # From the user's start. It leads until it ends.
        self.holder: TrustRegion | None = None  # Of the best point.
        self.polished: Sample | None = None
        self._space, self._ledger, self._inequalities = space, ledger, inequalities
        self._chance, self._ended = chance, ended

    @property
    def leader(self) -> TrustRegion | None:
        return next((search for search in (self.first, self.holder) if search in self.running), None)

    def launch(self, start: Sample, steps: Array | float) -> TrustRegion:
        size = self._space.size
        others = (sample for sample in self._ledger.nearest(start.y, capacity(size)) if sample is not start)
        model = LocalModel(size, self._inequalities, [start, *others])
        search = TrustRegion(self._space, start, np.maximum(np.broadcast_to(steps, size), 1e-9), model, self._chance)
        self.running[search] = deque(maxlen=20 + 6 * size)
        if start is self._ledger.best:
            self.holder, self.polished = search, start
        return search

    def retire(self, search: TrustRegion) -> None:
        if self.running.pop(search, None) is not None:
            search.finished = True
            self._ledger.minima.append((search.centre, search.smooth))
            self._ended(search.centre)
            if search is self.holder:
                self.polished, self._ledger.settled = self._ledger.best, search.smooth

    def review(self, search: TrustRegion) -> None:
        """After each of its trials."""
        if (history := self.running.get(search)) is not None:
            history.append(search.centre.merit)
            if self._is_hopeless(search, history) or self._is_rough(search, history) or self._has_stalled(history):
                self.retire(search)

    def _is_hopeless(self, search: TrustRegion, history: deque[float]) -> bool:
        """It is bound for a known minimum, or for a higher one than the best."""
        centre, radius = search.centre, search.region.radius
        gap = centre.merit - self._ledger.lowest
        if gap <= 0 or centre.violation or (len(centre.slacks) and search is self.leader):
            return False
        too_slow = len(history) == history.maxlen and history[0] - centre.merit < 0.7 * gap
        known = self._ledger.has_minimum(centre.y, max(radius, 1e-3), centre.merit)
        return known or too_slow or search.outlook < 0.2 * gap or radius < _COARSE_RADIUS

    def _is_rough(self, search: TrustRegion, history: deque[float]) -> bool:
        """It gains little, compared with how local minima differ, and its models no longer foresee the values."""
        window, merit = 2 * self._space.size + 4, search.centre.merit
        if len(history) <= window or search.centre.violation or search.accuracy >= 0.3:
            return False
        gaps = (minimum.merit - merit for minimum, _ in self._ledger.minima if not minimum.violation)
        return 0 <= history[-window] - merit < 0.01 * min((gap for gap in gaps if gap > 0), default=0.0)

    def _has_stalled(self, history: deque[float]) -> bool:
        """With constraints the merit of the centre goes up and down, as it leaves the feasible set and comes back."""
        return len(history) == history.maxlen and 0 <= history[0] - history[-1] <= 1e-14 * abs(history[-1])
