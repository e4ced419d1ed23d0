"""The portfolio: which member gets the next free worker.

The opening comes first, and then the leading trust region, which holds the best point, for as long as it has a point
to propose and earns its place. The other trials are shared among the activities by weighted fair queuing: the one with
the least debt goes next. A weight rises with the activity's recent rate of gains.

    Axes          searches along the axes, for variables that act separately
    Evolution     CMA-ES, for rough and stepped functions
    Exploration   sampling, and trust regions in new basins; it alone runs while no feasible point is known
    Refinement    response surfaces, for noisy simulators
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gopt_cli.problem.goal import Goal
from gopt_cli.solvers.auto.activities.axes import Axes
from gopt_cli.solvers.auto.activities.base import Activity
from gopt_cli.solvers.auto.activities.evolution import Evolution
from gopt_cli.solvers.auto.activities.exploration import Exploration
from gopt_cli.solvers.auto.activities.refinement import Refinement
from gopt_cli.solvers.auto.history import History
from gopt_cli.solvers.auto.local_searches import LocalSearches
from gopt_cli.solvers.auto.members.axis_search import AxisSearch
from gopt_cli.solvers.auto.members.base import Member, Proposal
from gopt_cli.solvers.auto.members.cma_es import CmaEs
from gopt_cli.solvers.auto.members.opening import Opening
from gopt_cli.solvers.auto.members.response_surface import Estimated, ResponseSurface
from gopt_cli.solvers.auto.members.trust_region.search import TrustRegion
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Array, Space

_TURNS_OF_CRAWLING_LEADER = 2  # For each turn of the activities.


class Assignment(NamedTuple):
    """A proposal, with its member and the activity that pays for it. A member that leads has none."""

    proposal: Proposal
    member: Member
    activity: Activity | None


class Portfolio:
    """Auto's members in one Space, and the rules by which they share the workers and pass good points to each other."""

    def __init__(self, space: Space, goal: Goal, is_noisy: bool, rng: np.random.Generator) -> None:
        self.space, self.history = space, History(goal, is_noisy)
        self._rng = rng
        self._searches = LocalSearches(space, self.history, rng, on_end=self._take_end_of)
        shared = (space, self.history, self._searches, rng)
        self._axes, self._exploration, self._refinement = Axes(*shared), Exploration(*shared), Refinement(*shared)
        self._activities = (self._axes, Evolution(*shared), self._exploration, self._refinement)
        self._opening: Opening | None = None
        self._unsearched: Sample | None = None  # A best point that no local search has had yet.
        self._assignments = 0

    def open_at(self, start: Array, steps: Array | float) -> None:
        """Have the first trust region begin at the user's start, whose result `learn_start` will bring."""
        self._opening = Opening(self.space, self.history, start, steps, self._rng)

    def assign(self) -> Assignment:
        """The next point to try."""
        self._assignments += 1
        for member, activity in self._claimants():
            if proposal := member.propose():
                if activity:
                    activity.charge()
                return Assignment(proposal, member, activity)
        return Assignment(self._exploration.sampler.propose(), self._exploration.sampler, None)

    def learn_start(self, sample: Sample) -> None:
        self.learn(sample, None, is_cached=False)
        if self._opening:
            self._opening.learn(sample)

    def learn(self, sample: Sample, assignment: Assignment | None, is_cached: bool) -> None:
        """Take a result. `assignment` is None if no member proposed it."""
        history, member = self.history, assignment.member if assignment else None
        if not is_cached:
            self._share(sample, member)
        gain = history.best_rank - sample.rank if sample.ok else 0.0
        if gain > 0:
            history.best = sample
            self._searches.holder = member if isinstance(member, TrustRegion) else None
            self._unsearched = sample if self._needs_local_search(sample, member) else None
        if assignment:
            assignment.proposal.learn(sample)
            if member is self._exploration.sampler:
                history.note_random(sample)
            if assignment.activity:
                assignment.activity.credit(gain)

    def estimate(self) -> Estimated | None:
        """With noise: the point that is best by what all the trials say of it."""
        return self._refinement.estimate()

    def _share(self, sample: Sample, proposer: Member | None) -> None:
        """Every model hears of every trial. Its proposer hears of it through the proposal."""
        is_new_point = self.history.add(sample)
        for search in self._searches.running if is_new_point else ():
            if search is not proposer:
                search.add_to_models(sample)
        for surface in self._refinement.surfaces:
            surface.add(sample)

    def _needs_local_search(self, best: Sample, finder: Member | None) -> bool:
        """CMA-ES and axis searches hand their points over when they are stuck."""
        if finder in self._searches.running or isinstance(finder, ResponseSurface):
            return False
        return not isinstance(finder, CmaEs | AxisSearch) or self._refinement.is_beyond_luck(best)

    def _take_end_of(self, search: TrustRegion) -> None:
        self._exploration.sampler.add_to_map(search.centre)
        if self.history.is_noisy:
            if not self._refinement.surfaces:  # It has no claim on the trials before this.
                self._refinement.debt = self._exploration.debt
            self._refinement.take_over_from(search)

    def _claimants(self) -> Iterator[tuple[Member, Activity | None]]:
        """Members in the order of their claims. The code after a `yield` runs only if that member had no point."""
        self._searches.review()
        if self._opening and not self._opening.is_complete:
            yield self._opening, None
            return
        self._launch_due_searches()
        yield from ((member, None) for member in self._axes.leading_members())
        is_others_turn = self._assignments % (1 + _TURNS_OF_CRAWLING_LEADER) == 0
        if not (is_others_turn and self._searches.is_leader_crawling()):
            yield from ((leader, None) for leader in self._leaders())
        if best := self.history.best:
            for activity in (self._exploration,) if best.violation else sorted(self._activities, key=lambda a: a.debt):
                yield from ((member, activity) for member in activity.members(best))

    def _launch_due_searches(self) -> None:
        searches, opening, self._opening = self._searches, self._opening, None
        if opening and opening.best:
            searches.first = searches.launch(opening.best, opening.half_axes)
            if self._unsearched is opening.best:
                self._unsearched = None
            if self.history.has_plain_objective and not self.history.is_noisy:
                self._axes.additivity_test = opening.additivity_test()
        if self._unsearched and not searches.leader:
            searches.launch_among_known(self._unsearched)
            self._unsearched = None

    def _leaders(self) -> Iterator[TrustRegion]:
        """The leader; and the next, if that turns out to have ended."""
        while leader := self._searches.leader:
            yield leader
            if not leader.finished:
                return
            self._searches.retire(leader)
