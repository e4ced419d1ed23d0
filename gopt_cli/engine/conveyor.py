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
from gopt_cli.model.gate import TOO_FEW, Gate, is_worth_retrying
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
    look_up: Callable[[Point, bool], Evaluation | None] = lambda x, exact: None  # In the cache input file.


@dataclass(slots=True, eq=False)
class _Task:
    """A worker's bin. Its results are recorded as they come, but reach the solver together."""

    out: int = 0
    arrived: "list[tuple[Flight, Evaluation]]" = field(default_factory=list)


@dataclass(slots=True, eq=False)
class Flight:
    """A point that is being evaluated, and the trials that wait for it."""

    lead: Trial
    cell: list[Any]
    followers: list[Trial] = field(default_factory=list)
    failures: int = 0
    task: _Task | None = None  # While it is with a worker, or waits for the rest of its bin.


class _Unclaimed(NamedTuple):
    """A result that the solver has not asked for yet. When it does, that is no repeat."""

    outcome: Outcome
    tag: int
    speculative: bool


class Conveyor:
    def __init__(
        self, options: SolverSettings, cache: Cache[Any], gate: Gate, tally: Tally, improved: Callable[[], None]
    ) -> None:
        self.owed: Point | None = None  # The user's start, until it has been tried.
        self.reserve = 0  # Evaluations of the budget that are kept for it.
        self._gate = gate
        self._failed_before: dict[Point, None] = {}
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
        self._land_parts()
        self.shift = shift
        self._again.extendleft(reversed(self._pending.values()))
        for flight in self._pending.values():
            flight.task = None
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
            if self.shift.speculative and (spare := min(self.room, self._affordable(0) - self._kept_back(None))) > 0:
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
        self.shift.observer.settled(self._land_parts())

    def try_owed(self) -> None:
        """The search is over. Start on the user's start, if that has not been tried, and on nothing else."""
        if self.owed:
            self._waiting.clear()
            self._again = deque(flight for flight in self._again if flight.lead.x == self.owed)
            self._queue_owed()
            while self.busy == self.shift.executor.workers:
                self._collect()
            self._dispatch()

    def _queue_owed(self) -> None:
        assert self.owed
        trial = Trial(self.owed, member="start" if self._tally.has_members else "", exact=True)
        cell: list[Any] = self._cache.cell(trial.x, exact=True)
        if cell[0] is None:
            self.number(trial)
            cell[0] = Flight(trial, cell)
        elif cell[0] in self._again:
            self._again.remove(cell[0])
        else:
            self.owed = None  # Someone has it in hand.
            return
        self._again.appendleft(cell[0])

    def disown(self) -> None:
        """The solver has been replaced. Its successor gets the trials under way as someone else's."""
        self._waiting.clear()
        arrived = [flight for task in self._open_tasks() for flight, _ in task.arrived]
        for flight in (*self._again, *self._pending.values(), *arrived):
            flight.lead.key, flight.followers = None, []
        for trial in self._returned:
            trial.key, trial.outcome = None, self._gate.judge(trial.outcome)

    def retry_failures(self) -> int:
        """Queue the points whose failures `adopt` has set aside. Returns how many there are."""
        points, self._failed_before = self._failed_before, {}
        cells = [(x, cell) for x in points if (cell := self._cache.cell(x))[0] is None]
        for x, cell in cells:
            if cell[0] is None:
                cell[0] = flight = Flight(Trial(x), cell)
                self.number(flight.lead)
                self._again.append(flight)
        return len(cells)

    def adopt(self, evaluations: Iterable[Evaluation], failures_stand: bool) -> list[Trial]:
        """Take in recorded results that were not asked for here. Returns them as trials for the solver."""
        self.begin(self.shift)
        return [trial for evaluation in evaluations for trial in self._take_in(evaluation, failures_stand)]

    def _judge(self, evaluation: Evaluation) -> None:
        revisions = self._gate.revisions
        evaluation.outcome = self._gate.judge(evaluation.outcome, evaluation.bad_ending)
        if self._gate.revisions != revisions:
            self._tally.reject_successes(TOO_FEW)

    def _kept_back(self, x: Point | None) -> int:
        return self.reserve if self.owed and x != self.owed else 0

    def _take_in(self, evaluation: Evaluation, failures_stand: bool = True) -> list[Trial]:
        self._judge(evaluation)
        self._tally.count(evaluation)
        self._last_number = max(self._last_number, evaluation.number)
        if not failures_stand and is_worth_retrying(evaluation.outcome):
            self._failed_before[evaluation.x] = None
            self._tally.forgiven += not evaluation.stored
            return []
        outcome, cell = evaluation.outcome, self._cache.cell(evaluation.x, exact=evaluation.x == self.owed)
        if evaluation.x == self.owed:
            self.owed = None
        flight = cell[0] if isinstance(cell[0], Flight) else None
        if flight and not flight.task:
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
            task = _Task()
            jobs: list[Job] = []
            while task.out < size and (flight := self._next_flight()):
                lead = flight.lead
                stored = shift.look_up(lead.x, lead.exact)
                if stored:
                    # It takes a worker's turn, so that a run on its own cache file follows the same path.
                    self._from_file.append(replace(stored, number=lead.number, tag=lead.number))
                elif self._affordable(len(started) + len(jobs)) > self._kept_back(lead.x):
                    jobs.append(Job(lead.number, lead.x))
                else:
                    self._again.appendleft(flight)
                    if self._kept_back(lead.x) and self._affordable(len(started) + len(jobs)) > 0:
                        self._queue_owed()
                        continue
                    break
                self._pending[lead.number] = flight
                flight.task = task
                task.out += 1
                if lead.x == self.owed:
                    self.owed = None
            if jobs:
                shift.executor.submit(jobs)
                started += jobs
            if not task.out:
                break
            self.busy += 1
        return started

    def _next_flight(self) -> Flight | None:
        """The next point that needs evaluating. Trials before it are answered by the cache."""
        if self._again:
            return self._again.popleft()
        while self._waiting:
            trial = self._waiting.popleft()
            cell = self._cache.cell(trial.x, trial.exact)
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
            trial.outcome = self._as_it_stands(known.outcome)
            if not trial.speculative:
                cell[0] = known.outcome
                self._tally.speculation_used += known.speculative
                if known.speculative:
                    used = Evaluation(trial.number, known.tag, trial.x, trial.outcome, member=trial.member)
                    self._consider(used, trial.number)
        else:
            trial.outcome, trial.cached = self._as_it_stands(known), True
            self._tally.cached += not trial.speculative
        self._returned.append(trial)

    def _as_it_stands(self, outcome: Outcome) -> Outcome:
        return self._gate.judge(outcome) if self._gate.revisions else outcome

    def _collect(self) -> None:
        """Wait until a worker has finished its bin, or there is news."""
        busy, self._followers = self.busy, 0
        arrived, self._from_file = self._from_file, []
        for evaluation in arrived:
            evaluation.ended = self.shift.executor.now()
        if arrived:
            self._record(arrived)
            return
        while self.busy == busy and (arrived := self._await_results()):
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
            self._judge(evaluation)
            lead = self._pending[evaluation.number].lead
            evaluation.speculative, evaluation.member = lead.speculative, lead.member
        try:
            for evaluation in arrived:  # A later one of them may have shown it to be short.
                evaluation.outcome = self._as_it_stands(evaluation.outcome)
            shift.observer.evaluated(arrived)
        finally:  # If the journal's disk is full, the console can still show these.
            for evaluation in arrived:
                self._tally.count(evaluation)
                flight = self._pending.pop(evaluation.number)
                task = flight.task
                assert task
                task.arrived.append((flight, evaluation))
                task.out -= 1
                if not task.out:
                    self.busy -= 1
                    settled += self._land_task(task)
        shift.observer.settled(settled)

    def _open_tasks(self) -> list[_Task]:
        return list({flight.task: None for flight in self._pending.values() if flight.task})

    def _land_parts(self) -> list[Evaluation]:
        """Of the bins that will not be finished."""
        return [evaluation for task in self._open_tasks() for evaluation in self._land_task(task)]

    def _land_task(self, task: _Task) -> list[Evaluation]:
        """Returns the results that will not be tried again."""
        settled = []
        arrived, task.arrived = task.arrived, []
        for flight, evaluation in arrived:
            flight.task, evaluation.outcome = None, self._as_it_stands(evaluation.outcome)
            if flight.failures < self.shift.retries and is_worth_retrying(evaluation.outcome) and not evaluation.stored:
                flight.failures += 1
                self._again.append(flight)
            else:
                self._land(flight, evaluation)
                settled.append(evaluation)
        return settled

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
