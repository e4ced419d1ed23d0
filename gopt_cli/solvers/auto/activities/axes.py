"""Searches along the axes. They seldom gain, but where the variables act separately nothing else is as quick."""

from collections.abc import Iterator

import numpy as np

from gopt_cli.solvers.auto.activities.base import ViewActivity
from gopt_cli.solvers.auto.members.additivity_test import AdditivityTest
from gopt_cli.solvers.auto.members.axis_search import AxisSearch
from gopt_cli.solvers.auto.proposal import Member
from gopt_cli.solvers.auto.tuning import AxisShare


class Axes(ViewActivity):
    """Runs one axis search at a time, from the best point. If f proves additive, that search goes before all else."""

    additivity_test: AdditivityTest | None = None
    _search: AxisSearch | None = None
    _leading: AxisSearch | None = None  # The same, while it goes before all else.

    def leading_members(self) -> Iterator[Member]:
        """The test waits until the first trust region is in trouble: it needs no help with a quadratic."""
        test, first = self.additivity_test, self._searches.first
        is_doing_well = first in self._searches.running and first and first.record.hit_rate >= AxisShare.POOR_HIT_RATE
        if not test or (is_doing_well and not test.combined):
            return
        yield test
        if test.combined:
            if not self._leading:
                self._search = self._leading = AxisSearch.of_additive(self._view, test, self._rng)
            if self._leading.is_additive and not self._is_stuck(
                self._leading, AxisShare.PATIENCE if self._view.is_noisy else AxisShare.ADDITIVE_PATIENCE
            ):
                yield self._leading
            else:
                self._searches.polish(self._leading.base)
                self.additivity_test = self._leading = None

    def members(self) -> Iterator[Member]:
        best = self._view.best
        if not best or best.violation:
            return
        search = self._search if self._search and self._search.base.ok else None
        if search and self._is_stuck(search, AxisShare.PATIENCE) and search is not self._leading:
            self._searches.polish(search.base)
            is_left_behind = (
                not self._searches.leader and np.linalg.norm(search.base.y - best.y) > AxisShare.OTHER_BASIN
            )
            if search.base is not best and (search.finished or is_left_behind):
                search = None
        self._search = search or AxisSearch(self._view, best, self._rng)
        yield self._search

    def weight(self) -> float:
        return AxisShare.WEIGHT / (1 + (self._age / AxisShare.HALF_LIFE) ** 2) + AxisShare.GAIN_REWARD * self._gain_rate

    def _is_stuck(self, search: AxisSearch, patience: int) -> bool:
        return search.finished or search.trials_since_gain > patience * self._space.size
