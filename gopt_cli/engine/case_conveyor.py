"""The conveyor for a problem with cases. The solver deals in designs, and all below it in single simulations.

A design's trial waits until a worker is free and the budget can pay for all of its cases. It is then *begun*: each case
that it lacks is queued as a trial of its own, with its own cache cell, worker, retries and line of the journal. It
returns to the solver once the tally has gathered its cases (trials/designs.py), or as soon as one of them has failed.
The others are then taken out of the queues, or ended where they run.

A solver may ask for only some cases. Such a design cannot be the answer, so when the search ends, those that might be
are given the rest. The rule on the budget has left enough for the best of them.
"""

import itertools
import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gopt_cli.engine.conveyor import Conveyor
from gopt_cli.engine.queues import Flight, TrialQueues
from gopt_cli.engine.session import SessionSetup
from gopt_cli.engine.tally import Tally
from gopt_cli.engine.users_start import UsersStart
from gopt_cli.problem.domains import Point
from gopt_cli.problem.fewer_cases import FewerCases
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.results import Reading
from gopt_cli.solvers.base import Solver
from gopt_cli.trials.cache import Cache, make_cache
from gopt_cli.trials.designs import ENDED_EARLY, INCOMPLETE
from gopt_cli.trials.trial import OTHER_CASES, Evaluation, Trial


@dataclass(eq=False, slots=True)
class _Demand:
    """The begun trials of one design. It is the key of their simulations."""

    x: Point
    trials: list[Trial] = field(default_factory=list)
    under_way: Counter[str] = field(default_factory=Counter)  # Simulations that have not returned, by case.


class _Whole(NamedTuple):
    """A design that has had all of its cases."""

    outcome: Outcome
    readings: Mapping[str, Reading] | None  # They are kept only for a solver that chooses cases.


class CaseConveyor(Conveyor):
    """Its own trials are designs, and those of the Conveyor that it extends are their simulations."""

    def __init__(self, solver: Solver, queues: TrialQueues, tally: Tally, users_start: UsersStart) -> None:
        super().__init__(solver.settings.solver, queues, tally)
        problem, designs = solver.problem, tally.gate.designs
        assert problem.cases and designs
        self._cases, self._designs, self._fewer = problem.cases, designs, FewerCases(problem)
        self._users_start, self._solver_chooses = users_start, solver.traits.chooses_cases
        tolerance = solver.traits.cache_tolerance
        self._near: Cache[Point] | None = make_cache(problem.tolerances(tolerance)) if tolerance else None
        self._numbers = itertools.count(1)
        self._waiting: deque[Trial] = deque()
        self._begun: dict[Point, _Demand] = {}
        self._finished: list[Trial] = []
        self._last: Trial | None = None  # The latest that was begun because the search had ended.
        self._whole: dict[Point, _Whole] = {}
        self._failed: dict[Point, dict[str, Outcome]] = {}  # By case.
        self._told: set[Point] = set()  # The designs that the solver has heard of.

    def begin(self, session: SessionSetup) -> None:
        """A replay knows no budget, so it may have begun designs that this session cannot pay for."""
        super().begin(session)
        for demand in reversed(list(self._begun.values())):
            if self._budget_left < self._kept_back_from(demand.x):
                self._waiting.extendleft(reversed(demand.trials))
                self._give_up(demand)

    @property
    def room(self) -> int:
        """How many designs the idle workers could take; or for a solver that chooses cases, how many simulations."""
        places = 0 if self._waiting else self._free_places
        return places if self._solver_chooses else math.ceil(places / len(self._cases.all))

    @property
    def under_way(self) -> int:
        return len(self._begun)

    @property
    def is_spent(self) -> bool:
        is_idle = not (self._is_under_way or self._finished)
        return is_idle and bool(self._waiting) and not self._is_affordable(self._waiting[0]) and not self._last_trial()

    def has(self, x: Point) -> bool:
        return x in self._whole or x in self._begun or self._failure(x) is not None

    def push(self, trials: Sequence[Trial]) -> None:
        for trial in trials:
            trial.number = next(self._numbers)
        self._waiting.extend(trials)

    def prune(self) -> None:
        while len(self._waiting) > self._options.max_queue_size:
            self._waiting.popleft()

    def exchange(self, guess: Callable[[int], list[Trial]]) -> list[Trial] | None:
        is_synchronous = self._options.synchronous
        while True:
            self._begin_waiting()
            if self._finished and not (self._is_under_way and (is_synchronous or self._is_serial)):
                return self._take_finished()
            if (simulations := super().exchange(guess)) is not None:
                self._settle(simulations)
                if not is_synchronous and (self._finished or self.room):
                    return self._take_finished()
            elif self._finished or not (self._waiting and self._free_places and self._begin_last()):
                return self._take_finished() or None

    def finish_what_matters(self) -> None:
        """The search is over. Try the user's start, and complete the designs that may yet beat the answer."""
        self._waiting.clear()
        for demand in list(self._begun.values()):
            if not any(trial is self._last for trial in demand.trials):
                self._give_up(demand)
        while (self._is_under_way or self._begin_last()) and (ended := super().exchange(lambda _: [])) is not None:
            self._settle(ended)

    def take_in(self, evaluations: Iterable[Evaluation], failures_stand: bool = True) -> list[Trial]:
        self._settle(super().take_in(evaluations, failures_stand))
        return self._take_finished()

    def disown(self) -> None:
        self._waiting.clear()
        for trial in (*self._finished, *(trial for demand in self._begun.values() for trial in demand.trials)):
            trial.key, trial.outcome = None, self._tally.gate.as_now(trial.outcome)
        self._told.clear()

    def _may_retry(self, flight: Flight) -> bool:
        demand = flight.leader.key
        return super()._may_retry(flight) and not (isinstance(demand, _Demand) and not demand.trials)

    @property
    def _is_under_way(self) -> bool:
        return bool(self._begun)

    @property
    def _is_serial(self) -> bool:
        return self.session.executor.workers <= 1

    @property
    def _budget_left(self) -> float:
        """The simulations that may still start, beyond those that are queued."""
        queued = (*self._queues.waiting, *(flight.leader for flight in self._queues.due))
        return (
            self._affordable(0) - sum(map(self._needs_a_worker, queued)) if self.session.budget < math.inf else math.inf
        )

    def _needs_a_worker(self, simulation: Trial) -> bool:
        return simulation.repeatable or not self.session.look_up(simulation.x, True)

    def _take_finished(self) -> list[Trial]:
        finished, self._finished = self._finished, []
        return finished

    def _begin_waiting(self) -> None:
        is_synchronous = self._options.synchronous
        while self._waiting and (self._free_places or is_synchronous) and self._is_affordable(self._waiting[0]):
            self._begin(self._waiting.popleft())

    def _is_affordable(self, trial: Trial) -> bool:
        """Can the budget pay for all that the design lacks, whether or not the trial asks for it, and for the start?"""
        cost = self._cost(x := self._stands_for(trial), trial.repeatable)
        return not cost or cost + self._kept_back_from(x) <= self._budget_left

    def _kept_back_from(self, x: Point) -> int:
        start = self._users_start
        return self._cost(start.x) if start.x and start.kept_back_from(x) else 0

    def _cost(self, x: Point, repeatable: bool = False) -> int:
        """How many more simulations the design needs in order to be whole."""
        if not repeatable and (x in self._whole or self._failure(x)):
            return 0
        demand = self._begun.get(x)
        had = Counter(self._designs.draws(x)) + (demand.under_way if demand else Counter())
        draws = 1 + (len(demand.trials) if demand and repeatable else 0)
        lacking = (self._cases.endings[case] for case in self._cases.case_names if had[case] < draws)
        return sum(self._needs_a_worker(Trial(x + ending, repeatable=repeatable)) for ending in lacking)

    def _stands_for(self, trial: Trial) -> Point:
        """The design that answers the trial: its own, or one within the solver's cache tolerance."""
        if self._near:
            cell = self._near.cell(trial.x, trial.exact)
            cell.value = cell.value or trial.x
        return self._designs.tried_for(cell.value if self._near and cell.value else trial.x)

    def _begin(self, trial: Trial) -> None:
        x = self._stands_for(trial)
        self._users_start.cross_off(trial.x)
        demand = self._begun.setdefault(x, _Demand(x))
        demand.trials.append(trial)
        self._serve(demand)

    def _serve(self, demand: _Demand) -> None:
        """Returns the trials that have what they asked for, and queues the simulations that the others lack."""
        x, had = demand.x, self._designs.draws(demand.x)
        known = self._whole.get(x) or ((failure := self._failure(x)) and _Whole(failure, None))
        for trial in list(demand.trials):
            if known and not trial.repeatable:
                self._finish(demand, trial, self._tally.gate.as_now(known.outcome), known.readings)
            elif trial.cases and had.keys() >= set(trial.cases):
                self._finish(demand, trial, INCOMPLETE, self._designs.readings(x))
        wanted = Counter(case for trial in demand.trials for case in trial.cases or self._cases.case_names)
        for case, draws in wanted.items():
            latest = demand.trials[-1]
            for _ in range((draws if latest.repeatable else 1) - had.get(case, 0) - demand.under_way[case]):
                demand.under_way[case] += 1
                simulation = Trial(x + self._cases.endings[case], demand, latest.step, member=latest.member, exact=True)
                simulation.repeatable = latest.repeatable
                super().push([simulation])
        if not (demand.trials or +demand.under_way):
            self._begun.pop(x, None)

    def _finish(
        self, demand: _Demand | None, trial: Trial, outcome: Outcome, readings: Mapping[str, Reading] | None
    ) -> None:
        x = demand.x if demand else trial.x
        if demand:
            demand.trials = [other for other in demand.trials if other is not trial]
        trial.outcome, trial.readings, trial.cached = outcome, readings, x in self._told and not trial.repeatable
        trial.cases = tuple(self._designs.draws(x)) if outcome is INCOMPLETE else ()
        self._tally.cached += trial.cached and trial.key is not None and not self._solver_chooses
        self._told.add(x)
        self._finished.append(trial)

    def _settle(self, simulations: Sequence[Trial]) -> None:
        """Takes the simulations that have returned, and the designs that the tally has made whole meanwhile."""
        touched = dict.fromkeys(map(self._cross_off, simulations))
        while self._tally.new_designs:
            design = self._tally.new_designs.popleft()
            readings = design.results.readings
            self._whole.setdefault(design.x, _Whole(design.outcome, readings if self._solver_chooses else None))
            self._users_start.cross_off(design.x)
            self._hand_over(design.x, design.member, design.outcome, readings)
            touched[design.x] = None
        for simulation in simulations:
            if not simulation.outcome.ok:
                self._fail(simulation)
        unasked = [x for x in touched if x not in self._begun and x in self._designs.open and not self._failure(x)]
        for demand in filter(None, map(self._begun.get, touched)):
            self._serve(demand)
        if self._solver_chooses:
            for x in unasked:
                self._finish(None, Trial(x, number=next(self._numbers)), INCOMPLETE, self._designs.readings(x))
        elif promising := next(self._promising(unasked), None):
            self._waiting.appendleft(
                Trial(promising, member=self._member(OTHER_CASES), exact=True, number=next(self._numbers))
            )

    def _cross_off(self, simulation: Trial) -> Point:
        """Notes that a simulation has returned, and returns its design. The caller of `Optimizer` may have moved it."""
        x, demand = self._designs.tried_for(self._cases.design_of(simulation.x)), simulation.key
        if not isinstance(demand, _Demand):
            return x
        demand.under_way[self._cases.case_at(simulation.x).name] -= 1
        if demand.x != x and self._begun.get(demand.x) is demand:
            del self._begun[demand.x]
            demand.x = x
            for trial in demand.trials:
                trial.x = x
            if other := self._begun.get(x):
                demand.trials, other.trials = demand.trials + other.trials, []
            self._begun[x] = demand
        return x

    def _hand_over(self, x: Point, member: str, outcome: Outcome, readings: Mapping[str, Reading] | None) -> None:
        """Gives a design's new outcome to the first trial that waits for it, or to the solver as someone else's."""
        demand = self._begun.get(x)
        if demand and demand.trials:
            self._finish(demand, demand.trials[0], outcome, readings)
        else:
            self._finish(None, Trial(x, member=member, number=next(self._numbers)), outcome, readings)
            self._finished[-1].cached = False

    def _fail(self, simulation: Trial) -> None:
        x, case = self._designs.tried_for(self._cases.design_of(simulation.x)), self._cases.case_at(simulation.x).name
        demand, had_failed = self._begun.get(x), self._failure(x)
        if simulation.repeatable and simulation.outcome.message == ENDED_EARLY.failure:
            return
        self._failed.setdefault(x, {})[case] = simulation.outcome
        self._users_start.cross_off(x)
        is_news = self._failure(x) and not (had_failed or x in self._whole)
        if is_news or (simulation.repeatable and demand and demand.trials):
            self._hand_over(x, simulation.member, simulation.outcome, None)
            self._finished[-1].cases = (case,)
        if demand and not any(trial.repeatable for trial in demand.trials):
            self._serve(demand)
            self._give_up(demand)
            if not simulation.outcome.extents:  # A verdict on a series' length may yet be taken back.
                running = (number for number, flight in self._running.items() if flight.leader.key is demand)
                self.session.executor.cancel(list(running))

    def _failure(self, x: Point) -> Outcome | None:
        """The outcome of a case in which the design has failed, unless a retry has mended that."""
        had, gate = self._designs.draws(x), self._tally.gate
        for case, outcome in self._failed.get(x, {}).items():
            if not (gate.as_now(outcome).ok if outcome.extents else case in had or x in self._whole):
                return outcome
        return None

    def _give_up(self, demand: _Demand) -> None:
        """Drops the design's trials, and those of its simulations that no worker has."""
        demand.trials = []
        for simulation in self._queues.withdraw(demand):
            demand.under_way[self._cases.case_at(simulation.x).name] -= 1
        if not +demand.under_way:
            self._begun.pop(demand.x, None)

    def _begin_last(self) -> bool:
        if trial := self._last_trial():
            self._last = trial
            self._begin(trial)
        return trial is not None

    def _last_trial(self) -> Trial | None:
        """The next design that must not be left as it is, if the budget can pay for it."""
        starts = filter(None, [self._users_start.x])
        unfinished = (x for x in self._designs.open if not (x in self._whole or self._failure(x)))
        for x in itertools.chain(starts, self._promising(unfinished)):
            if self._cost(x) <= self._budget_left:
                return Trial(x, member=self._member("start" if x == self._users_start.x else OTHER_CASES), exact=True)
        return None

    def _member(self, name: str) -> str:
        """A method with no members lists none."""
        return name if self._tally.has_members else ""

    def _promising(self, designs: Iterable[Point]) -> Iterator[Point]:
        """Yields those that the cases which they have do not rule out as the answer, the best first."""
        standings, gathered = self._tally.standings, self._designs
        so_far = {x: self._fewer.outcome(x, gathered.readings(x), gathered.draws(x)) for x in designs}
        for x, outcome in sorted(so_far.items(), key=lambda item: item[1].order):
            is_better = not standings.best or outcome.order < standings.best.outcome.order
            if outcome.ok and (is_better or (standings.front and standings.front.admits(outcome))):
                yield x
