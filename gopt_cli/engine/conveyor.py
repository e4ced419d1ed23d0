"""Carries trials from the solver to the workers and back: the wait, pending and return queues.

What it does depends only on the order and grouping of results, never on a clock. So `--resume` rebuilds its state, and
the solver's, by handing it the journal in place of an executor.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gopt_cli.engine.tally import Tally
from gopt_cli.model.cache import Cache
from gopt_cli.model.events import Observer
from gopt_cli.model.protocols import Executor
from gopt_cli.model.settings import SolverSettings
from gopt_cli.model.trial import Evaluation, Job, Outcome, Point, Trial
from gopt_cli.system.halt import Halt


class Shift(NamedTuple):
    """What may differ from one start of a run to the next."""

    executor: Executor
    observer: Observer
    halt: Halt
    bin_size: int
    retries: int
    speculative: bool
    budget: float = math.inf
    epoch: float = 0.0  # The executor's clock, less the run's.
    look_up: Callable[[Point], Evaluation | None] = lambda x: None  # In the cache input file.


@dataclass(slots=True, eq=False)
class Flight:
    """A point that is being evaluated, and the trials that wait for it."""

    lead: Trial
    cell: list[Any]
    followers: list[Trial] = field(default_factory=list)
    failures: int = 0
    task: list[int] = field(default_factory=list)  # Shared by a task's flights: how many of them are still out.


class _Unclaimed(NamedTuple):
    """A result that the solver has not asked for yet. When it does, that is no repeat."""

    outcome: Outcome
    tag: int
    speculative: bool


class Conveyor:
    def __init__(self, options: SolverSettings, cache: Cache[Any], tally: Tally, improved: Callable[[], None]) -> None:
        self._options = options
        self._cache = cache  # Its cells hold an Outcome, a Flight or an _Unclaimed.
        self._tally = tally
        self._improved = improved
        self._enough = math.inf if options.synchronous else options.minimum_exchange_return
        self._last_number = 0
        self._waiting: deque[Trial] = deque()
        self._again: deque[Flight] = deque()  # Retries, and what was in flight when an earlier start ended.
        self._pending: dict[int, Flight] = {}
        self._from_file: list[Evaluation] = []
        self._returned: list[Trial] = []
        self.busy = 0
        self._followers = 0  # Trials found to be in flight already, since the last wait.

    def begin(self, shift: Shift) -> None:
        self.shift = shift
        self._again.extendleft(reversed(self._pending.values()))
        self._pending.clear()
        self.busy = 0

    @property
    def room(self) -> int:
        """How many more trials the idle workers could take."""
        idle = self.shift.executor.workers - self.busy
        return max(0, idle * self.shift.bin_size - len(self._waiting) - len(self._again))

    def _affordable(self, starting: int) -> float:
        """How many more simulations may start. The `starting` ones are pending, but not yet known to any company."""
        return self.shift.budget - self._tally.evaluations - len(self._pending) + len(self._from_file)

    @property
    def _expecting(self) -> bool:
        return bool(self._pending)

    def number(self, trial: Trial) -> None:
        trial.number = self._last_number = self._last_number + 1

    def push(self, trials: Sequence[Trial]) -> None:
        for trial in trials:
            self.number(trial)
        self._waiting.extend(trials)

    def prune(self) -> None:
        while len(self._waiting) > self._options.max_queue_size:
            self._waiting.popleft()

    def exchange(self, guess: Callable[[int], list[Trial]]) -> list[Trial] | None:
        """Evaluate until there is enough to return, or room for more. None if nothing is left that can be done."""
        while True:
            followers = self._followers
            self._dispatch()
            if followers < self._followers <= self.room + self.busy and self.room and not self._options.synchronous:
                return self._take_returned()  # Some were in flight already, so their workers are still free.
            if not self._expecting:
                return self._take_returned() or None
            # One worker finishes its trial first, as in APPSPACK's serial program: so its runs repeat exactly.
            if len(self._returned) >= self._enough and (self.shift.executor.workers > 1 or not self._pending):
                return self._take_returned()
            if self.shift.speculative and (spare := min(self.room, self._affordable(0))) > 0:
                self.push(guess(int(spare)))
                self._dispatch()
            self._collect()
            if len(self._returned) >= self._enough:
                return self._take_returned()

    def drain(self) -> None:
        """Record what is in flight, and start nothing."""
        while self._pending:
            self._collect()

    def salvage(self) -> None:
        """End what is in flight, and record what had finished."""
        self._record(self.shift.executor.abandon())

    def adopt(self, evaluations: Iterable[Evaluation]) -> list[Trial]:
        """Take in recorded results that were not asked for here. Returns them as trials for the solver."""
        self.begin(self.shift)
        return [trial for evaluation in evaluations for trial in self._take_in(evaluation)]

    def _take_in(self, evaluation: Evaluation) -> list[Trial]:
        evaluation.outcome = self._tally.goal.judge(evaluation.outcome)
        self._tally.count(evaluation)
        self._last_number = max(self._last_number, evaluation.number)
        outcome, cell = evaluation.outcome, self._cache.cell(evaluation.x)
        flight = cell[0] if isinstance(cell[0], Flight) else None
        if flight and self._pending.get(flight.lead.number) is not flight:
            if flight in self._again:
                self._again.remove(flight)
            self._land(flight, evaluation)
            return []
        if cell[0] is None or (outcome.ok and not flight):
            cell[0] = _Unclaimed(outcome, evaluation.tag, evaluation.speculative)
        if evaluation.speculative:
            return []
        self._consider(evaluation, evaluation.number)
        return [Trial(evaluation.x, number=evaluation.number, outcome=outcome)]

    def _take_returned(self) -> list[Trial]:
        most = len(self._returned) if self._options.synchronous else self._options.maximum_exchange_return
        returned, self._returned = self._returned[:most], self._returned[most:]
        return returned

    def _dispatch(self) -> list[Job]:
        """Returns the jobs that it has started."""
        started: list[Job] = []
        shift = self.shift
        while (idle := shift.executor.workers - self.busy) and (self._again or self._waiting):
            size = min(shift.bin_size, -(-(len(self._again) + len(self._waiting)) // idle))
            task = [0]
            jobs: list[Job] = []
            while task[0] < size and (flight := self._next_flight()):
                lead = flight.lead
                stored = shift.look_up(lead.x)
                if stored:
                    # It takes a worker's turn, so that a run on its own cache file follows the same path.
                    self._from_file.append(replace(stored, number=lead.number, tag=lead.number))
                elif self._affordable(len(started) + len(jobs)) > 0:
                    jobs.append(Job(lead.number, lead.x))
                else:
                    self._again.appendleft(flight)
                    break
                self._pending[lead.number] = flight
                flight.task = task
                task[0] += 1
            if jobs:
                shift.executor.submit(jobs)
                started += jobs
            if not task[0]:
                break
            self.busy += 1
        return started

    def _next_flight(self) -> Flight | None:
        """The next point that needs evaluating. Trials before it are answered by the cache."""
        if self._again:
            return self._again.popleft()
        while self._waiting:
            trial = self._waiting.popleft()
            cell = self._cache.cell(trial.x)
            if cell[0] is None:
                cell[0] = flight = Flight(trial, cell)
                return flight
            if isinstance(cell[0], Flight):
                cell[0].followers.append(trial)
                self._followers += 1
            else:
                self._answer(trial, cell)
        return None

    def _answer(self, trial: Trial, cell: list[Any]) -> None:
        known = cell[0]
        if isinstance(known, _Unclaimed):
            trial.outcome = known.outcome
            if not trial.speculative:
                cell[0] = known.outcome
                self._tally.speculation_used += known.speculative
                if known.speculative:
                    used = Evaluation(trial.number, known.tag, trial.x, known.outcome, member=trial.member)
                    self._consider(used, trial.number)
        else:
            trial.outcome, trial.cached = known, True
            self._tally.cached += not trial.speculative
        self._returned.append(trial)

    def _collect(self) -> None:
        shift = self.shift
        self._followers = 0
        arrived, self._from_file = self._from_file, []
        for evaluation in arrived:
            evaluation.ended = shift.executor.now()
        if arrived := arrived or self._await_results():
            self._record(arrived)

    def _await_results(self) -> list[Evaluation]:
        while True:
            self.shift.halt.check()
            if arrived := self.shift.executor.collect():
                return arrived

    def _record(self, arrived: list[Evaluation]) -> None:
        shift = self.shift
        settled = []
        for evaluation in arrived:
            evaluation.ended -= shift.epoch
            evaluation.outcome = self._tally.goal.judge(evaluation.outcome)
            lead = self._pending[evaluation.number].lead
            evaluation.speculative, evaluation.member = lead.speculative, lead.member
        try:
            shift.observer.evaluated(arrived)
        finally:  # If the journal's disk is full, the console can still show these.
            for evaluation in arrived:
                self._tally.count(evaluation)
                flight = self._pending.pop(evaluation.number)
                flight.task[0] -= 1
                self.busy -= not flight.task[0]
                if evaluation.outcome.ok or evaluation.stored or flight.failures >= shift.retries:
                    self._land(flight, evaluation)
                    settled.append(evaluation)
                else:
                    flight.failures += 1
                    self._again.append(flight)
        shift.observer.settled(settled)

    def _land(self, flight: Flight, evaluation: Evaluation) -> None:
        lead, outcome = flight.lead, evaluation.outcome
        lead.outcome, lead.number = outcome, lead.number or evaluation.number
        self._returned.append(lead)
        flight.cell[0] = _Unclaimed(outcome, evaluation.tag, True) if lead.speculative else outcome
        if not lead.speculative:
            self._consider(evaluation, lead.number, lead.step)
        for follower in flight.followers:
            self._answer(follower, flight.cell)

    def _consider(self, evaluation: Evaluation, number: int, step: float | None = None) -> None:
        if self._tally.consider(evaluation, number, step):
            self._improved()
