"""The portfolio: who gets the next free worker.

The trust region that holds the best point comes first, for as long as it makes progress. The rest of the budget is
shared between CMA-ES, axis searches and the hunt for new basins, and moves to whichever has lately gained.
"""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from gopt_cli.model.errors import InputError
from gopt_cli.model.limits import MAX_MATRIX_VARIABLES, MAX_MODEL_NUMBERS
from gopt_cli.model.problem import Problem
from gopt_cli.model.protocols import Peers
from gopt_cli.model.settings import Settings
from gopt_cli.model.trial import Trial
from gopt_cli.solvers.auto.axes import Axes
from gopt_cli.solvers.auto.evolution import Distribution, Evolution
from gopt_cli.solvers.auto.explorer import Explorer
from gopt_cli.solvers.auto.ledger import Ledger
from gopt_cli.solvers.auto.member import Member, Sample
from gopt_cli.solvers.auto.searches import Searches
from gopt_cli.solvers.auto.space import Space
from gopt_cli.solvers.auto.trust_region import TrustRegion
from gopt_cli.solvers.base import Solver

_WIDE_STEP, _POLISHING_STEP = 0.15, 1e-3
_MOST_SEARCHES = 8
_REAL_GAIN, _ANY_GAIN = 1e-3, 1e-9  # Shares of the ledger's contrast.


@dataclass
class _Share:
    """A claim on the budget. The one that has had least, for its weight, goes first."""

    members: Callable[[Sample], Iterator[Member]]
    weight: Callable[[float, float], float]  # Of its trials a variable, and its recent rate of gains.
    spent: int = 0
    debt: float = 0.0
    gains: float = 0.0


class Auto(Solver):
    is_local = takes_constraints = True

    def __init__(self, problem: Problem, settings: Settings, peers: Peers) -> None:
        super().__init__(problem, settings, peers)
        size = len(problem.free)
        if size > MAX_MATRIX_VARIABLES or size * size * problem.goal.constraints > MAX_MODEL_NUMBERS:
            limits = f"{MAX_MATRIX_VARIABLES} variables, and constraints × variables² of {MAX_MODEL_NUMBERS}"
            raise InputError(f"Auto's models allow at most {limits}", "Use APPS.", settings.where("Solver", "Method"))
        self._space = space = Space(problem)
        self._chance = np.random.default_rng(settings.solver.seed)
        self._ledger = Ledger()
        self._explorer = Explorer(space, self._chance)
        self._searches = Searches(space, self._ledger, problem.goal.inequalities, self._chance, self._explorer.mark)
        self._evolution: Evolution | None = None
        self._axes: Axes | None = None
        self._evolutions = self._launches = self._since_launch = 0
        self._start_asked = False
        self._informed = False  # Others have been searching, so the start is no longer the place to begin.
        self._unsearched: Sample | None = None  # A new best point that no local member found.
        self._evolving = _Share(self._evolutions_turn, self._evolutions_weight)
        self._shares = (
            _Share(self._axes_turn, lambda age, gains: 0.6 / (1 + (age / 8) ** 2) + 60 * gains),
            self._evolving,
            _Share(self._roamers_turn, lambda age, gains: 1 + 4 * gains),
        )

    @property
    def stops_by_itself(self) -> bool:
        return False

    def brief(self, trials: Sequence[Trial]) -> None:
        self._ledger.recent.extend(map(self._sample, trials))

    def ask(self, free: int) -> list[Trial]:
        with _small_algebra():
            return [self._next_trial() for _ in range(free)]

    def tell(self, trials: Sequence[Trial]) -> bool:
        with _small_algebra():
            for trial in trials:
                self._learn(trial)
        self._count_iteration()
        return False

    def _sample(self, trial: Trial) -> Sample:
        return Sample.of(self._space.to_y(trial.x), trial.outcome, self.problem.goal)

    def _next_trial(self) -> Trial:
        if not self._start_asked:
            self._start_asked = True
            return Trial(self.problem.start, (None, None, None), member="start")
        member, share, proposal = next((m, s, proposal) for m, s in self._candidates() if (proposal := m.propose()))
        if share:
            share.spent += 1
            share.debt += 1 / share.weight(share.spent / self._space.size, share.gains)
        return Trial(self._space.to_x(proposal.y), (member, share, proposal.note), member=member.name)

    def _candidates(self) -> Iterator[tuple[Member, _Share | None]]:
        """In order of their claim. The last always has a point."""
        searches, best = self._searches, self._ledger.best
        if self._unsearched and not searches.leader:
            searches.launch(self._unsearched, _WIDE_STEP * self._space.extent)
            self._unsearched = None
        while leader := searches.leader:
            yield leader, None
            if not leader.finished:
                break
            searches.retire(leader)
        if best:
            for share in sorted(self._shares, key=lambda one: one.debt):
                yield from ((member, share) for member in share.members(best))
        yield self._explorer, None

    def _roamers_turn(self, best: Sample) -> Iterator[Member]:
        searches, size = self._searches, self._space.size
        for search in [search for search in searches.running if search is not searches.leader]:
            yield search
            if search.finished:
                searches.retire(search)
        if len(searches.running) < _MOST_SEARCHES and self._since_launch >= 2 * size:
            basin = self._explorer.new_basin(insist=self._since_launch >= 3 * size + self._launches**2)
            if basin:
                self._since_launch, self._launches = 0, self._launches + 1
                yield searches.launch(basin[0], min(basin[1] / 2, _WIDE_STEP * self._space.extent))
        self._since_launch += 1
        yield self._explorer

    def _axes_turn(self, best: Sample) -> Iterator[Member]:
        axes = self._axes
        stuck = axes and (axes.finished or axes.since_gain > 8 * self._space.size)
        if axes and stuck:
            self._polish(axes.base)
        elsewhere = axes and not self._searches.leader and np.linalg.norm(axes.base.y - best.y) > 0.01
        if not axes or (axes.base is not best and (axes.finished or (stuck and elsewhere))):
            axes = self._axes = Axes(self._space, best, self._chance)
        yield axes

    def _evolutions_turn(self, best: Sample) -> Iterator[Member]:
        evolution, space = self._evolution, self._space
        if not evolution or evolution.finished or self._repeats_a_search(evolution):
            if evolution and evolution.best:
                self._polish(evolution.best)
            count = int(1.5 * (4 + 3 * math.log(space.size)) * 2 ** min(self._evolutions, 3))
            mean = space.snap(space.sample(self._chance, 1)[0]) if self._evolutions % 2 else best.y
            distribution = Distribution(mean, _WIDE_STEP * space.extent, count)
            evolution = self._evolution = Evolution(space, distribution, self._chance)
            self._evolutions += 1
        yield evolution

    def _evolutions_weight(self, age: float, gains: float) -> float:
        """It is for rough functions, and it fades when it has long gained nothing."""
        base = 2 * (0.4 if self._ledger.settled else 1) * (0.3 if self.problem.goal.constraints else 1)
        return base * (1 + 4 * gains) / (1 + (age / 100) ** 2 * max(0, 1 - 4 * gains))

    def _repeats_a_search(self, evolution: Evolution) -> bool:
        distribution = evolution.distribution
        if not evolution.best or distribution.spread >= 0.05:
            return False
        ceiling = evolution.best.merit + _REAL_GAIN * self._ledger.contrast
        return self._ledger.has_minimum(distribution.mean, 2 * distribution.spread, ceiling, smooth_only=True)

    def _polish(self, sample: Sample) -> None:
        if sample is self._ledger.best and sample is not self._searches.polished:
            self._searches.launch(sample, _POLISHING_STEP * self._space.extent)

    def _learn(self, trial: Trial) -> None:
        ledger, searches, sample = self._ledger, self._searches, self._sample(trial)
        member, share, note = trial.key or (None, None, None)
        self._informed |= not trial.key
        if not trial.cached:
            ledger.recent.append(sample)
            for search in searches.running:
                if search is not member:
                    search.overhear(sample)
        gain = ledger.lowest - sample.merit if sample.ok else 0.0
        if gain > 0:
            ledger.best = sample
            searches.holder = member if isinstance(member, TrustRegion) else None
            self._unsearched = None if isinstance(member, TrustRegion | Evolution | Axes) else sample
        if member:
            member.learn(sample, note)
        if member is self._explorer:
            ledger.note_random(sample)
        if share:
            least = _ANY_GAIN if share is self._evolving and not ledger.settled else _REAL_GAIN
            gained = searches.first not in searches.running and gain > least * ledger.contrast
            share.gains += (5 * (1 - share.gains) if gained else -share.gains) / (5 * self._space.size + 10)
        if isinstance(member, TrustRegion):
            searches.review(member)
        if trial.member == "start" and sample.ok and not self._informed:
            step = self.settings.solver.initial_step
            searches.first = searches.launch(sample, step if step < 1 else self._space.first_steps())
            self._unsearched = None if sample is ledger.best else self._unsearched


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def _small_algebra() -> Iterator[None]:
    """Threads only slow matrices this small, take the simulators' cores, and could make a replay round otherwise."""
    with _blas().limit(limits=1), np.errstate(all="ignore"):
        yield
