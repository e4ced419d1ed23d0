"""The portfolio: which member gets the next free worker.

The leading trust region, which holds the best point, comes first for as long as it has a point to propose. The other
trials are shared among three activities by weighted fair queuing: each trial adds 1 / weight to its activity's debt,
and the activity with the least debt goes next. A weight rises with the activity's recent rate of gains.

    axis searches   for variables that act separately
    CMA-ES          for rough, noisy and stepped functions
    exploration     sampling, and trust regions in the new basins that it finds
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gopt_cli.model.goal import Goal
from gopt_cli.solvers.auto.history import History
from gopt_cli.solvers.auto.local_searches import LocalSearches
from gopt_cli.solvers.auto.members.axis_search import AxisSearch
from gopt_cli.solvers.auto.members.base import Member, Proposal
from gopt_cli.solvers.auto.members.cma_distribution import Distribution, default_population
from gopt_cli.solvers.auto.members.cma_es import CmaEs
from gopt_cli.solvers.auto.members.sampler import Sampler
from gopt_cli.solvers.auto.members.trust_region import TrustRegion
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Array, Space

# First steps, as shares of the space's extent: of a search in a new place, and of one that refines a good point.
_WIDE_STEP, _POLISHING_STEP = 0.15, 1e-3

# Gains, as shares of History.depth: one that matters, and one that is just above rounding.
_REAL_GAIN, _ANY_GAIN = 1e-3, 1e-9
# An activity's rate of gains is a moving average, over so many trials a variable and so many more.
_MEMORY_PER_VARIABLE, _MORE_MEMORY = 5, 10
_GAIN_EMPHASIS = 5  # A trial that gains moves the average so many times faster than one that does not.
_GAIN_REWARD = 4  # A weight is multiplied by 1 + this × the rate of gains.

_AXES_WEIGHT, _AXES_GAIN_REWARD = 0.6, 60  # They seldom gain, but where they do, nothing else is as quick.
_AXES_HALF_LIFE = 8  # Trials a variable, after which their weight has halved.
_AXES_PATIENCE = 8  # Trials a variable without a gain, after which a search counts as stuck.
_OTHER_BASIN = 0.01  # A best point this far from a stuck search's base deserves a new one.

_CMA_WEIGHT, _CMA_HALF_LIFE = 2, 100
_CMA_DISCOUNT_IF_SMOOTH, _CMA_DISCOUNT_IF_CONSTRAINED = 0.4, 0.3
_CMA_POPULATION_FACTOR = 1.5  # Of the first run. Each restart doubles it, as in IPOP-CMA-ES.
_CMA_MOST_DOUBLINGS = 3
_CMA_NARROW_SPREAD = 0.05  # Below this, a run has chosen its basin.

_MOST_LOCAL_SEARCHES = 8
# Samples a variable between launches of local searches: the least, and what makes any low sample serve as a start.
_SAMPLES_BEFORE_LAUNCH, _SAMPLES_BEFORE_FORCED_LAUNCH = 2, 3


@dataclass
class _Activity:
    """One claim on the trials that the leading trust region leaves."""

    members: Callable[[Sample], Iterator[Member]]  # Given the best sample, those to ask, in order.
    weight: Callable[[float, float], float]  # Given its trials a variable so far, and its rate of gains.
    trials: int = 0
    debt: float = 0.0
    gain_rate: float = 0.0  # From 0 to 1.


class Assignment(NamedTuple):
    """A proposal, with its member and the activity that pays for it. The leading trust region has none."""

    proposal: Proposal
    member: Member
    activity: _Activity | None


class Portfolio:
    """Auto's members, and the rules by which they start, share the workers and pass good points to each other."""

    def __init__(self, space: Space, goal: Goal, rng: np.random.Generator) -> None:
        self.history = History()
        self._space, self._goal, self._rng = space, goal, rng
        self._sampler = Sampler(space, rng)
        self._searches = LocalSearches(space, self.history, goal.inequalities, rng, on_end=self._sampler.add_to_map)
        self._axis_search: AxisSearch | None = None
        self._cma: CmaEs | None = None
        self._cma_runs = 0
        self._launches = self._samples_since_launch = 0
        self._unsearched: Sample | None = None  # A best point from sampling or from others, with no search around it.
        self._cma_activity = _Activity(self._cma_members, self._cma_weight)
        self._activities = (
            _Activity(self._axis_members, _axes_weight),
            self._cma_activity,
            _Activity(self._exploring_members, _exploration_weight),
        )

    def search_from_start(self, start: Sample, steps: Array | float) -> None:
        self._searches.first = self._searches.launch(start, steps)
        if start is self.history.best:
            self._unsearched = None

    def assign(self) -> Assignment:
        """The next point to try."""
        for member, activity in self._claimants():
            if proposal := member.propose():
                if activity:
                    activity.trials += 1
                    activity.debt += 1 / activity.weight(activity.trials / self._space.size, activity.gain_rate)
                return Assignment(proposal, member, activity)
        return Assignment(self._sampler.propose(), self._sampler, None)

    def learn(self, sample: Sample, assignment: Assignment | None, is_repeat: bool) -> None:
        """Take a result. `assignment` is None if no member proposed it, and a repeat is one that the cache answered."""
        history, searches = self.history, self._searches
        member = assignment.member if assignment else None
        if not is_repeat:
            history.recent.append(sample)
            for search in searches.running:
                if search is not member:
                    search.add_to_model(sample)
        gain = history.best_rank - sample.rank if sample.ok else 0.0
        if gain > 0:
            history.best = sample
            searches.holder = member if isinstance(member, TrustRegion) else None
            self._unsearched = None if isinstance(member, TrustRegion | CmaEs | AxisSearch) else sample
        if assignment:
            assignment.proposal.learn(sample)
            if member is self._sampler:
                history.note_random(sample)
            if assignment.activity:
                self._credit(assignment.activity, gain)
        if isinstance(member, TrustRegion):
            searches.review(member)

    def _credit(self, activity: _Activity, gain: float) -> None:
        """Update its rate of gains. While the first search is under way the best point is easy to beat: none counts."""
        refines_rough_minimum = activity is self._cma_activity and not self.history.best_is_smooth
        least = (_ANY_GAIN if refines_rough_minimum else _REAL_GAIN) * self.history.depth
        has_gained = gain > least and self._searches.first not in self._searches.running
        change = _GAIN_EMPHASIS * (1 - activity.gain_rate) if has_gained else -activity.gain_rate
        activity.gain_rate += change / (_MEMORY_PER_VARIABLE * self._space.size + _MORE_MEMORY)

    def _claimants(self) -> Iterator[tuple[Member, _Activity | None]]:
        """Members in the order of their claims. The code after a `yield` runs only if that member had no point."""
        searches, best = self._searches, self.history.best
        if self._unsearched and not searches.leader:
            searches.launch(self._unsearched, _WIDE_STEP * self._space.extent)
            self._unsearched = None
        while leader := searches.leader:
            yield leader, None
            if not leader.finished:
                break
            searches.retire(leader)
        if best:
            for activity in sorted(self._activities, key=lambda one: one.debt):
                yield from ((member, activity) for member in activity.members(best))

    def _exploring_members(self, best: Sample) -> Iterator[Member]:
        """The trust regions that do not lead; then a new one, if it is time; then the sampler."""
        searches, size = self._searches, self._space.size
        for search in [search for search in searches.running if search is not searches.leader]:
            yield search
            if search.finished:
                searches.retire(search)
        if len(searches.running) < _MOST_LOCAL_SEARCHES and self._samples_since_launch >= _SAMPLES_BEFORE_LAUNCH * size:
            is_overdue = self._samples_since_launch >= _SAMPLES_BEFORE_FORCED_LAUNCH * size + self._launches**2
            if basin := self._sampler.new_basin(any_will_do=is_overdue):
                self._samples_since_launch, self._launches = 0, self._launches + 1
                yield searches.launch(basin.sample, min(basin.spacing / 2, _WIDE_STEP * self._space.extent))
        self._samples_since_launch += 1
        yield self._sampler

    def _axis_members(self, best: Sample) -> Iterator[Member]:
        search = self._axis_search
        if search and (search.finished or search.trials_since_gain > _AXES_PATIENCE * self._space.size):
            self._polish(search.base)
            is_left_behind = not self._searches.leader and np.linalg.norm(search.base.y - best.y) > _OTHER_BASIN
            if search.base is not best and (search.finished or is_left_behind):
                search = None
        self._axis_search = search or AxisSearch(self._space, best, self._rng)
        yield self._axis_search

    def _cma_members(self, best: Sample) -> Iterator[Member]:
        """Its runs start from the best point and from random ones by turns."""
        cma, space = self._cma, self._space
        if not cma or cma.finished or self._nears_known_minimum(cma):
            if cma and cma.best:
                self._polish(cma.best)
            growth = 2 ** min(self._cma_runs, _CMA_MOST_DOUBLINGS)
            population = int(_CMA_POPULATION_FACTOR * default_population(space.size) * growth)
            mean = space.snap(space.sample(self._rng, 1)[0]) if self._cma_runs % 2 else best.y
            cma = self._cma = CmaEs(space, Distribution(mean, _WIDE_STEP * space.extent, population), self._rng)
            self._cma_runs += 1
        yield cma

    def _cma_weight(self, age: float, gain_rate: float) -> float:
        """It fades with age, unless it gains."""
        weight: float = _CMA_WEIGHT
        if self.history.best_is_smooth:
            weight *= _CMA_DISCOUNT_IF_SMOOTH
        if self._goal.constraints:
            weight *= _CMA_DISCOUNT_IF_CONSTRAINED
        reward = _GAIN_REWARD * gain_rate
        return weight * (1 + reward) / (1 + (age / _CMA_HALF_LIFE) ** 2 * max(0, 1 - reward))

    def _nears_known_minimum(self, cma: CmaEs) -> bool:
        """It is closing in on a smooth minimum that a trust region has found already."""
        distribution = cma.distribution
        if not cma.best or distribution.spread >= _CMA_NARROW_SPREAD:
            return False
        worst_rank = cma.best.rank + _REAL_GAIN * self.history.depth
        return self.history.has_minimum(distribution.mean, 2 * distribution.spread, worst_rank, smooth_only=True)

    def _polish(self, sample: Sample) -> None:
        """Hand the result of CMA-ES or of an axis search to a trust region, if it is the best point."""
        if sample is self.history.best and sample is not self._searches.polished:
            self._searches.launch(sample, _POLISHING_STEP * self._space.extent)


def _axes_weight(age: float, gain_rate: float) -> float:
    return _AXES_WEIGHT / (1 + (age / _AXES_HALF_LIFE) ** 2) + _AXES_GAIN_REWARD * gain_rate


def _exploration_weight(age: float, gain_rate: float) -> float:
    return 1 + _GAIN_REWARD * gain_rate
