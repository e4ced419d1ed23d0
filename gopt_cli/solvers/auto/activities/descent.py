"""The way down from the best point, which goes before all else for as long as it earns its place."""

import math
from collections.abc import Iterator

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.solvers.auto.activities.axes import Axes
from gopt_cli.solvers.auto.activities.base import ViewActivity
from gopt_cli.solvers.auto.archive import Record
from gopt_cli.solvers.auto.local_searches import LocalSearches
from gopt_cli.solvers.auto.members.opening import Opening
from gopt_cli.solvers.auto.proposal import Member
from gopt_cli.solvers.auto.tuning import Descending


class Descent(ViewActivity):
    """Runs the opening, an axis search if f has proved additive, and the trust region that holds the best point."""

    def __init__(self, searches: LocalSearches, axes: Axes, rng: np.random.Generator) -> None:
        super().__init__(searches, rng)
        self._axes = axes
        self._opening: Opening | None = None

    @property
    def is_opening(self) -> bool:
        return self._opening is not None and not self._opening.is_complete

    def open_at(self, start: Array, steps: Array | float) -> None:
        """Has the first trust region begin at the user's start, whose result `learn_start` will bring."""
        self._opening = Opening(self._view, start, steps, self._rng)

    def learn_start(self, record: Record) -> None:
        if self._opening:
            self._opening.learn(self._view.sample(record))

    def members(self) -> Iterator[Member]:
        if self._opening and self.is_opening:
            yield self._opening
            return
        opening, self._opening = self._opening, None
        if opening and opening.best:
            self._searches.first = self._searches.launch(opening.best, opening.half_axes)
            if self._view.has_plain_objective:
                self._axes.additivity_test = opening.additivity_test()
        self._searches.review()
        yield from self._axes.leading_members()
        yield from self._searches.leaders()

    def weight(self) -> float:
        if self._view.archive.problem.unordered:
            return Descending.WEIGHTS_AMONG_CHOICES[self._searches.is_leader_crawling()]
        if self._is_polishing_one_of_many():
            return Descending.POLISHING_WEIGHT
        return Descending.CRAWLING_WEIGHT if self._searches.is_leader_crawling() else math.inf

    def _is_polishing_one_of_many(self) -> bool:
        """Where there are several minima, the last digits of one can wait: a lower one may yet make them useless."""
        leader = self._searches.leader
        if not leader or leader.centre.violation or self._searches.is_first_running:
            return False
        gap = max((one.sample.f - leader.centre.f for one in self._view.minima if not one.sample.violation), default=0)
        return leader.record.expected_gain < Descending.POLISHING_GAIN * gap
