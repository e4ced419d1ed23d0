"""Carries trials from the solver to the workers and back, within the budget (Gray and Kolda, SAND2004-6391, §2.6).

The loop calls `push` with the solver's proposals and then `exchange`, which repeats two steps until it has results to
give back:

    dispatch   fill each idle worker's bin with flights from the queues (queues.py), and submit it
    collect    wait for results, record each at once, and land a bin's flights when all of them are in

What it does depends only on the order and grouping of results, never on a clock. So `--resume` rebuilds its state, and
the solver's, by handing it the journal in place of an executor.

The tally (tally.py) *judges* each result, which gives it its objective or makes it a failure; *counts* it against the
budget; and *considers* it for the best point. The observer is told of a result twice: as `evaluated` when it arrives,
and as `settled` once it will not be retried.

Invariants:
- `_running` holds the flights whose results have not arrived, by their leader's number, which is also the job's.
- `busy_workers` counts the bins that have a flight in `_running`. It never exceeds the executor's workers.
- Simulations recorded plus simulations running never exceed the budget.
- The observer, and so the journal, hears of a result before the cache or the solver does.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from gopt_cli.engine.queues import Bin, Flight, TrialQueues
from gopt_cli.engine.session import SessionSetup
from gopt_cli.engine.shared_work import SharedWork
from gopt_cli.engine.tally import Tally
from gopt_cli.problem.domains import Point
from gopt_cli.settings.table import SolverSettings
from gopt_cli.trials.gate import is_worth_retrying
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import Evaluation, Job, Trial

# Seconds between looks at the partners' news. The naps lengthen while nothing happens.
_FIRST_NAP, _LONGEST_NAP, _NAP_GROWTH = 0.002, 0.2, 1.3
_LEAVING_NAP = 0.02


class Conveyor:
    """Moves one run's trials, through all its sessions. Call `begin` first, and again for each session."""

    def __init__(self, options: SolverSettings, queues: TrialQueues, tally: Tally) -> None:
        self.shared: SharedWork | None = None  # Set if other processes work on this run too.
        self.busy_workers = 0
        self._options = options
        self._queues = queues
        self._tally = tally
        self._running: dict[int, Flight] = {}
        # Results of running flights that the cache input file has answered. A replay has no such file, so this is
        # empty whenever a session begins.
        self._from_file: list[Evaluation] = []
        # How many results the solver wants at once. A synchronous one wants all.
        self._enough = math.inf if options.synchronous else options.minimum_exchange_return

    def begin(self, session: SessionSetup) -> None:
        """Start a session. What the last one left with its workers is run again, before anything new."""
        self._land_unfinished_bins()
        self.session = session
        for flight in self._running.values():
            flight.bin = None
        self._queues.due.extendleft(reversed(self._running.values()))
        self._running.clear()
        self.busy_workers = 0

    @property
    def room(self) -> int:
        """How many more trials the idle workers could take, beyond those that are queued."""
        return self._free_places

    @property
    def under_way(self) -> int:
        """How many designs the workers have."""
        return len(self._running)

    @property
    def is_spent(self) -> bool:
        """Is some of the budget left, but too little for the next trial? That takes cases."""
        return False

    def has(self, x: Point) -> bool:
        """Has this very design a result, or is it under way?"""
        return self._queues.has(x)

    def push(self, trials: Sequence[Trial]) -> None:
        self._queues.push(trials)

    def prune(self) -> None:
        """The solver has found a better point, which makes its waiting trials out of date."""
        self._queues.prune(keep=self._options.max_queue_size)

    def exchange(self, guess: Callable[[int], list[Trial]]) -> list[Trial] | None:
        """Evaluate until the solver should have a turn, and return the finished trials.

        An empty list asks the solver for more trials. None means that nothing is running here, nothing can start and
        nothing has finished, which ends the search. The usual cause is that the budget is spent. `guess(count)` gives
        speculative trials for idle workers.
        """
        queues = self._queues
        while True:
            followers_before = queues.new_followers
            self._dispatch()
            if queues.new_followers > followers_before and self._should_refill():
                return self._take_returned()
            if not self._expects_results():
                return self._take_returned() or None
            # A lone worker finishes its trial first, as in APPSPACK's serial program, so that its runs repeat exactly.
            lone_worker_is_busy = self.session.executor.workers <= 1 and self._running
            if len(queues.returned) >= self._enough and not lone_worker_is_busy:
                return self._take_returned()
            if self.session.speculative:
                self._speculate(guess)
            self._collect()
            if len(queues.returned) >= self._enough:
                return self._take_returned()

    def finish_what_matters(self) -> None:
        """The search is over. Begin the user's start, if that has not been tried, and drop all that is queued."""
        queues = self._queues
        if start := queues.users_start.x:
            queues.waiting.clear()
            queues.due = deque(flight for flight in queues.due if flight.leader.x == start)
            queues.queue_users_start()
            while not self._idle_workers:
                self._collect()
            self._dispatch()

    def finish(self, state: State) -> None:
        """End in order: wait for what is running, and then for the partners' last news. No retry starts any more."""
        while self._running:
            self._collect()
        if self.shared:
            while not self.shared.partners.leave(state):
                self.shared.listen(self.session.observer)
                self.session.halt.sleep(_LEAVING_NAP)
            self.shared.listen(self.session.observer)

    def take_arrivals(self) -> None:
        """Record what has finished, without waiting."""
        if arrived := self.session.executor.collect(wait=False):
            self._record(arrived)

    def salvage(self) -> None:
        """End in haste: stop what is running, and record what had finished."""
        self._record(self.session.executor.abandon())
        self.session.observer.settled(self._land_unfinished_bins())

    def adopt(self, evaluations: Iterable[Evaluation], failures_stand: bool) -> list[Trial]:
        """End a replay by taking in the results that the solver did not ask for. Returns them as trials for it."""
        self.begin(self.session)  # So that a flight that is still running can land on one of them.
        return self.take_in(evaluations, failures_stand)

    def take_in(self, evaluations: Iterable[Evaluation], failures_stand: bool = True) -> list[Trial]:
        """Takes results that no worker here was asked for, and returns them as trials for the solver."""
        return [trial for evaluation in evaluations for trial in self._queues.take_in(evaluation, failures_stand)]

    def disown(self) -> None:
        """The solver has been replaced. Its successor will get the trials under way as someone else's."""
        arrived = [flight for unfinished in self._unfinished_bins() for flight, _ in unfinished.arrived]
        claimed = self.shared.claimed_flights() if self.shared else []
        self._queues.disown([*self._running.values(), *arrived, *claimed])

    @property
    def _idle_workers(self) -> int:
        return self.session.executor.workers - self.busy_workers

    @property
    def _free_places(self) -> int:
        return max(0, self._idle_workers * self.session.bin_size - len(self._queues))

    def _may_retry(self, flight: Flight) -> bool:
        return flight.failures < self.session.retries

    def _should_refill(self) -> bool:
        """Should the solver propose trials in place of those that became followers, and so took no worker?

        Not without end, though: a solver may go on proposing points that are already in flight. So between two
        collections it may replace only about as many as there are workers.
        """
        is_within_reason = self._queues.new_followers <= self._free_places + self.busy_workers
        return is_within_reason and self._free_places > 0 and not self._options.synchronous

    def _expects_results(self) -> bool:
        return bool(self._running) or (self.shared is not None and self.shared.must_await_claims)

    def _take_returned(self) -> list[Trial]:
        everything = len(self._queues.returned)
        return self._queues.take_returned(
            everything if self._options.synchronous else self._options.maximum_exchange_return
        )

    def _affordable(self, unclaimed: int) -> float:
        """How many more simulations may start. `unclaimed` of the running ones are not yet known to the partners."""
        simulating = len(self._running) - len(self._from_file)
        left = self.session.budget - self._tally.spent(self._options) - simulating
        return self.shared.allowance(left, unclaimed) if self.shared else left

    def _speculate(self, guess: Callable[[int], list[Trial]]) -> None:
        spare = min(self.room, self._affordable(0) - self._queues.users_start.kept_back_from(None))
        if spare > 0:
            self.push(guess(int(spare)))
            self._dispatch()

    def _dispatch(self) -> None:
        if not self.shared:
            self._start_idle_workers()
            return
        with self.shared.turn(self.session.observer):
            self.shared.partners.claim([job.x for job in self._start_idle_workers()])

    def _start_idle_workers(self) -> list[Job]:
        """Share the queued trials evenly among them. Returns the jobs that were submitted."""
        started: list[Job] = []
        while self._idle_workers and len(self._queues):
            size = min(self.session.bin_size, math.ceil(len(self._queues) / self._idle_workers))
            new_bin = Bin()
            jobs = self._fill(new_bin, size, unclaimed=len(started))
            if not new_bin.outstanding:
                break
            if jobs:
                self.session.executor.submit(jobs)
                started += jobs
            self.busy_workers += 1
        if started:
            self.session.observer.dispatched(started)
        return started

    def _fill(self, new_bin: Bin, size: int, unclaimed: int) -> list[Job]:
        """Move up to `size` flights from the queues into the bin. Returns the jobs of those that need a simulation."""
        queues, users_start = self._queues, self._queues.users_start
        jobs: list[Job] = []
        while new_bin.outstanding < size and (flight := queues.next_flight()):
            leader = flight.leader
            if not leader.repeatable and (stored := self.session.look_up(leader.x, leader.exact)):
                # It takes a worker's turn all the same, so that a run on its own cache file follows the same path.
                self._from_file.append(replace(stored, number=leader.number, tag=leader.number))
            elif (affordable := self._affordable(unclaimed + len(jobs))) > users_start.kept_back_from(leader.x):
                jobs.append(Job(leader.number, leader.x))
            else:
                queues.due.appendleft(flight)
                if affordable <= 0:
                    break
                # All that is left was kept back for the start. This puts it first, or else ends the reserve.
                queues.queue_users_start()
                continue
            self._running[leader.number] = flight
            flight.bin = new_bin
            new_bin.outstanding += 1
            users_start.cross_off(leader.x)
        return jobs

    def _collect(self) -> None:
        """Record results until a worker has finished its bin, or a partner has news."""
        self._queues.new_followers = 0
        if self._from_file:
            arrived, self._from_file = self._from_file, []
            for evaluation in arrived:
                evaluation.ended = self.session.executor.now()
            self._record(arrived)
            return
        busy_before = self.busy_workers
        while self.busy_workers == busy_before and (arrived := self._await_results()):
            self._record(arrived)

    def _await_results(self) -> list[Evaluation]:
        """Waits for the workers' results.

        Returns none if workers are idle and a partner's news may have work for them.
        """
        session, nap = self.session, _FIRST_NAP
        listener = self.shared if self._idle_workers else None
        while True:
            session.halt.check()
            arrived = session.executor.collect() if self._running else []
            if arrived or (listener and listener.listen(session.observer)):
                return arrived
            if not self._running:  # Else the executor has waited.
                session.halt.sleep(nap)
                nap = min(_NAP_GROWTH * nap, _LONGEST_NAP)

    def _record(self, arrived: list[Evaluation]) -> None:
        """Judge the results, show them to the observer, count them, and land the bins that they complete."""
        session, tally = self.session, self._tally
        for evaluation in arrived:
            evaluation.ended -= session.clock_offset
            leader = self._running[evaluation.number].leader
            evaluation.speculative, evaluation.member = leader.speculative, leader.member
        tally.gather(arrived)
        settled = []
        try:
            session.observer.evaluated(arrived)
        finally:  # If the journal's disk is full, the console can still show these.
            for evaluation in arrived:
                tally.count(evaluation)
                flight = self._running.pop(evaluation.number)
                its_bin = flight.bin
                assert its_bin
                its_bin.arrived.append((flight, evaluation))
                its_bin.outstanding -= 1
                if not its_bin.outstanding:
                    self.busy_workers -= 1
                    settled += self._land_bin(its_bin)
        session.observer.settled(settled)

    def _land_bin(self, ended: Bin) -> list[Evaluation]:
        """Land each flight that has its result, or queue it for a retry. Returns the results that are final."""
        settled = []
        arrived, ended.arrived = ended.arrived, []
        for flight, evaluation in arrived:
            flight.bin, evaluation.outcome = None, self._tally.gate.as_now(evaluation.outcome)
            if is_worth_retrying(evaluation.outcome) and self._may_retry(flight) and not evaluation.stored:
                flight.failures += 1
                self._queues.due.append(flight)
            else:
                self._queues.land(flight, evaluation)
                settled.append(evaluation)
        return settled

    def _unfinished_bins(self) -> list[Bin]:
        return list(dict.fromkeys(flight.bin for flight in self._running.values() if flight.bin))

    def _land_unfinished_bins(self) -> list[Evaluation]:
        """Lands the results that have arrived in bins whose workers have stopped, and returns those that are final."""
        return [evaluation for unfinished in self._unfinished_bins() for evaluation in self._land_bin(unfinished)]
