"""Which member gets the next free worker.

The trials are shared among the activities by weighted fair queuing: the one with the least debt goes next, and each
trial adds 1 / weight to its debt. One that has no point to propose passes, and saves nothing up by that.

    Descent         the opening, and the trust region that holds the best point
    Axes            searches along the axes, for variables that act separately
    Evolution       CMA-ES, for rough and stepped functions
    Exploration     sampling, and trust regions in new basins
    Modelling       Bayesian optimisation over the whole space
    Refinement      response surfaces and repeats, for noisy or rough values
    Challenge       with choices: a trust region in another combination
    FrontSearches   with several objectives: trust regions towards the ends and the gaps of the front

The first four work in the branch of the best point, and only for one objective.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.problem.domains import Point
from gopt_cli.solvers.auto.activities.base import Activity
from gopt_cli.solvers.auto.activities.front_searches import FrontSearches
from gopt_cli.solvers.auto.activities.modelling import Modelling
from gopt_cli.solvers.auto.activities.refinement import Refinement
from gopt_cli.solvers.auto.archive import Archive, Record
from gopt_cli.solvers.auto.branch import Branch, Branches
from gopt_cli.solvers.auto.challenge import Challenge
from gopt_cli.solvers.auto.members.axis_search import AxisSearch
from gopt_cli.solvers.auto.members.cma_es import CmaEs
from gopt_cli.solvers.auto.members.global_model import GlobalModel
from gopt_cli.solvers.auto.members.response_surface import ResponseSurface
from gopt_cli.solvers.auto.members.trust_region.search import TrustRegion
from gopt_cli.solvers.auto.proposal import Member, Proposal
from gopt_cli.solvers.auto.tuning import Scheduling


@dataclass(frozen=True)
class Assignment:
    """A proposal, with its member and the activity that pays for it."""

    scheduler: "Scheduler"
    proposal: Proposal
    member: Member
    activity: Activity | None


class Scheduler:
    """Auto's activities for the archive's present scales."""

    def __init__(self, archive: Archive, initial_step: float, rng: np.random.Generator) -> None:
        problem = archive.problem
        self._archive, self._initial_step, self._revisions = archive, initial_step, archive.revisions
        self._branches, self._model = Branches(archive, rng), GlobalModel(archive, rng)
        self._modelling, self._refinement = Modelling(archive, self._model), Refinement(archive, rng)
        self._branches.on_end.append(self._refinement.take_over_from)
        self._front = FrontSearches(archive, initial_step, rng) if problem.goal.objectives > 1 else None
        has_ordered = not problem.with_fixed({i: problem.start[i] for i in problem.unordered}).is_a_point
        self._has_branches = has_ordered and not self._front
        self._challenge = Challenge(archive, self._branches, self._model) if problem.unordered else None
        self._clock = 0.0  # The debt of the activity that went last.

    def open_at_start(self) -> None:
        problem = self._archive.problem
        if self._has_branches and not problem.unordered:
            branch = self._branches.at(problem.start)
            space, step = branch.view.space, self._initial_step
            branch.descent.open_at(space.to_y(problem.start), step if step < 1 else space.first_steps())

    def go_on_at(self, x: Point, half_axes: Array | None) -> None:
        """Has the first trust region begin at a point of the archive, even if that is not the best."""
        record = self._archive.records.get(x)
        if self._has_branches and record and record.outcome.ok:
            branch = self._branches.at(x)
            steps = branch.view.space.first_steps() if half_axes is None else half_axes
            branch.searches.first = branch.searches.launch(branch.view.sample(record), steps)

    @property
    def leader(self) -> TrustRegion | None:
        """The trust region that goes before the others."""
        branch = self._leading_branch()
        return branch.searches.leader if branch else None

    def learn_start(self, record: Record) -> None:
        for branch in self._branches:
            branch.descent.learn_start(record)

    def assign(self) -> Assignment:
        """Returns the next point to try."""
        branch = self._leading_branch()
        for activity, share in self._in_turn(branch):
            for member in activity.members():
                if proposal := member.propose():
                    self._charge(activity, share)
                    return Assignment(self, proposal, member, activity)
        if branch:
            return Assignment(self, branch.exploration.sampler.propose(), branch.exploration.sampler, None)
        return Assignment(self, self._model.random_point(), self._model, None)

    def learn(self, record: Record, is_new: bool, assignment: Assignment | None) -> None:
        """Takes a result that the archive has taken. `assignment` is None if no member proposed it."""
        assignment = assignment if assignment and assignment.scheduler is self else None
        every = [*(branch.searches for branch in self._branches), *(self._front.searches if self._front else ())]
        if self._revisions != self._archive.revisions:
            self._revisions = self._archive.revisions
            for searches in every:
                searches.revise()
        if is_new:
            self._model.add(record)
        member, gain = assignment.member if assignment else None, 0.0
        for searches in (searches for searches in every if searches.view.holds(record)):
            gain = searches.take(record, is_new, member, self._keeps_its_points(member, record))
        if assignment:
            assignment.proposal.learn(record)
            if assignment.activity:
                assignment.activity.credit(gain)

    def _keeps_its_points(self, finder: Member | None, best: Record) -> bool:
        """Does a new best point need no trust region? CMA-ES and axis searches hand theirs over when they are stuck."""
        if isinstance(finder, ResponseSurface) or self._refinement.is_luck(best):
            return True
        return isinstance(finder, CmaEs | AxisSearch) and not (self._archive.is_noisy and self._refinement.surfaces)

    def _leading_branch(self) -> Branch | None:
        archive = self._archive
        if not self._has_branches or (archive.problem.unordered and (self._modelling.goes_alone or not archive.best)):
            return None
        return self._branches.at(
            archive.best.x if archive.best and archive.problem.unordered else archive.problem.start
        )

    def _in_turn(self, branch: Branch | None) -> Iterator[tuple[Activity, float]]:
        """Yields the activities in the order of their claims, each with the factor for its weight."""
        if branch and branch.descent.is_opening:
            yield branch.descent, 1.0
            return
        shares: dict[Activity, float] = {}
        if branch:
            shares[branch.descent] = 1.0
            shares |= dict.fromkeys(branch.others, Scheduling.BRANCH_AMONG_CHOICES if self._challenge else 1.0)
        shares |= dict.fromkeys(
            filter(None, [self._modelling, self._refinement, self._front, self._challenge if branch else None]), 1.0
        )
        if branch and not (self._challenge or branch.view.has_smooth_minimum or branch.view.is_noisy):
            shares[self._modelling] = Scheduling.MODEL_IF_ROUGH
        if branch:
            others = (
                share * one.weight() for one, share in shares.items() if one is not branch.descent and one.is_awake
            )
            shares[branch.descent] = sum(filter(math.isfinite, others))
        for activity in shares:
            activity.debt = max(activity.debt, self._clock)
        yield from sorted(shares.items(), key=lambda item: -math.inf if math.isinf(item[0].weight()) else item[0].debt)

    def _charge(self, activity: Activity, share: float) -> None:
        if math.isfinite(weight := activity.weight()):
            self._clock = activity.debt
            activity.debt += 1 / (share * weight)
        activity.trials += 1
