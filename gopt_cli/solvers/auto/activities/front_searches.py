"""With several objectives: short trust-region searches, each in the view of one aim (solvers/aims.py)."""

from collections.abc import Iterator, Sequence
from functools import partial, reduce

import numpy as np

from gopt_cli.numerics.graph import Constant, Node, larger, plus, scaled
from gopt_cli.solvers.aims import Aim, Aims, SmoothMaximum, WeightedSum
from gopt_cli.solvers.auto.activities.base import Activity
from gopt_cli.solvers.auto.archive import Archive
from gopt_cli.solvers.auto.local_searches import LocalSearches
from gopt_cli.solvers.auto.members.one_trial import OneTrial
from gopt_cli.solvers.auto.members.trust_region.search import TrustRegion
from gopt_cli.solvers.auto.proposal import Member
from gopt_cli.solvers.auto.tuning import Fronts, Searches
from gopt_cli.solvers.auto.view import View


def _scalarised(by: WeightedSum | SmoothMaximum, costs: Sequence[Node]) -> Node:
    """A trust region sees through a kink, so here the maximum need not be smooth."""
    if isinstance(by, WeightedSum):
        return reduce(plus, map(scaled, costs, by.weights))
    terms = [
        scaled(plus(cost, Constant(-centre)), 1 / extent) for cost, centre, extent in zip(costs, by.middle, by.ranges)
    ]
    return plus(larger(*terms), scaled(reduce(plus, terms), Fronts.SUM_IN_MAXIMUM))


class _Pursuit:
    """The trial at an aim's point, and the search from there."""

    def __init__(self, aim: Aim, archive: Archive, rng: np.random.Generator) -> None:
        self.searches: LocalSearches | None = None
        self.is_over = False
        self._aim, self._archive, self._rng = aim, archive, rng
        x = archive.problem.admit(aim.x)
        self._first = OneTrial("midpoint", x)
        self._first.record = archive.records.get(x)
        self._search: TrustRegion | None = None

    def members(self) -> Iterator[Member]:
        aim, first = self._aim, self._first
        if not first.record:
            self.is_over = not aim.scalarisation
            yield first
            return
        if aim.scalarisation and first.record.outcome.ok and not self.searches:
            view = View(self._archive, first.record.x, partial(_scalarised, aim.scalarisation))
            self.searches = LocalSearches(view, self._rng)
            if view.space.size:
                self._search = self.searches.launch(
                    view.sample(first.record), min(aim.step or Searches.WIDE_STEP, Searches.WIDE_STEP)
                )
        if self._search and self._search.trials < aim.budget:
            yield self._search
            if not self._search.finished:
                return
        self.is_over = True


class FrontSearches(Activity):
    """Pursues one aim after another, and several at once if workers are free."""

    def __init__(self, archive: Archive, initial_step: float, rng: np.random.Generator) -> None:
        self._archive, self._rng = archive, rng
        self._aims = Aims(archive.problem, initial_step, int(rng.integers(2**32)))
        self._pursuits: list[_Pursuit] = []

    @property
    def searches(self) -> list[LocalSearches]:
        return [pursuit.searches for pursuit in self._pursuits if pursuit.searches]

    def members(self) -> Iterator[Member]:
        archive = self._archive
        self._pursuits = [pursuit for pursuit in self._pursuits if not pursuit.is_over]
        for pursuit in self._pursuits:
            yield from pursuit.members()
        front = {costs: record.x for costs, record in archive.front.points.items()}
        if not front and archive.best:  # No point is feasible yet.
            front = {archive.best.outcome.costs: archive.best.x}
        for _ in range(Fronts.MOST_NEW_AIMS):
            # Until the front has a gap, more searches would only repeat each other.
            if len(front) < 2 and sum(not pursuit.is_over for pursuit in self._pursuits) >= archive.goal.objectives:
                return
            self._pursuits.append(_Pursuit(self._aims.next(front), archive, self._rng))
            yield from self._pursuits[-1].members()

    def weight(self) -> float:
        return 1.0
