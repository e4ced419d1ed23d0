"""Where trials are while no worker has them, and the cache that keeps a point from being evaluated twice.

trials/trial.py explains the fields of a Trial, which a solver asks for, and of an Evaluation, which a worker returns.

A trial goes from `waiting` to `returned` by one of three ways, which the cache's cell for its point decides:

    the cell holds            the trial
    nothing                   leads a new Flight, which the conveyor gives to a worker; it returns when that lands
    a Flight                  follows it, and returns with its leader
    an Outcome or an Unasked  returns at once with that outcome

A repeatable trial, of a noisy simulator, always leads a Flight. If its cell is taken, it gets one outside the cache.

Invariants, until the search ends:
- A cell has at most one Flight, and while it has one, holds it.
- A Flight is in one place: in `due`, with a worker (it then has a `bin`), or with a partner process that claimed it.
- Every trial that `push` takes reaches `returned` exactly once, unless `prune` or `disown` drops it first.
"""

from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from gopt_cli.engine.tally import Tally, draw_of
from gopt_cli.engine.users_start import UsersStart
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome
from gopt_cli.trials.cache import Cache, Cell
from gopt_cli.trials.gate import is_worth_retrying
from gopt_cli.trials.trial import KNOWN, Evaluation, Trial


@dataclass(slots=True, eq=False)
class Bin:
    """The points that one worker was given together. Their results are recorded singly, and land together."""

    outstanding: int = 0  # Points whose results have not arrived.
    arrived: "list[tuple[Flight, Evaluation]]" = field(default_factory=list)


@dataclass(slots=True, eq=False)
class Flight:
    """The evaluation of one point, retries included, and the trials that wait for it. It lands when that is over."""

    leader: Trial  # The first trial to ask for the point.
    cell: "Cell[Known]"
    followers: list[Trial] = field(default_factory=list)  # Later trials of the same point.
    failures: int = 0  # Attempts that failed and were retried.
    bin: Bin | None = None  # Set while it is with a worker, or waits for the rest of its bin.


class Unasked(NamedTuple):
    """A result that the solver has not asked for: a guess, or someone else's. Its first use is no cache hit."""

    outcome: Outcome
    guess: Evaluation | None = None  # It enters the standings only once the solver asks for it.


Known = Flight | Outcome | Unasked  # What a cell of the cache holds.


class TrialQueues:
    """The conveyor's queues and its cache. It knows nothing of workers or the budget."""

    def __init__(self, cache: Cache[Known], tally: Tally, users_start: UsersStart) -> None:
        self.waiting: deque[Trial] = deque()  # Proposed, and not yet looked up in the cache.
        self.due: deque[Flight] = deque()  # Flights that need a worker, such as retries. They go before `waiting`.
        self.returned: list[Trial] = []  # Trials that have their outcomes, and wait for the solver.
        self.new_followers = 0  # Trials that have become followers since the conveyor last collected results.
        self.users_start = users_start
        self._cache = cache
        self._tally = tally
        self._last_number = 0
        self._to_retry: dict[Point, None] = {}  # An ordered set: failures of earlier sessions, for --retry-failed.

    def __len__(self) -> int:
        """How many trials may need a worker."""
        return len(self.waiting) + len(self.due)

    @property
    def next_number(self) -> int:
        return self._last_number + 1

    def push(self, trials: Sequence[Trial]) -> None:
        for trial in trials:
            self._number(trial)
        self.waiting.extend(trials)

    def prune(self, keep: int) -> None:
        """Drop all but the newest waiting trials. The solver is not told: it has said that they are out of date."""
        while len(self.waiting) > keep:
            self.waiting.popleft()

    def withdraw(self, key: object) -> list[Trial]:
        """Takes out and returns the trials with this key that no worker has, and for which no other trial waits."""
        flights = [flight for flight in self.due if flight.leader.key is key and not flight.followers]
        for flight in flights:
            self.due.remove(flight)
            flight.cell.value = None
        trials = [trial for trial in self.waiting if trial.key is key]
        self.waiting = deque(trial for trial in self.waiting if trial.key is not key)
        return [*trials, *(flight.leader for flight in flights)]

    def next_flight(self) -> Flight | None:
        """The next point that needs a worker. Waiting trials before it are answered by the cache, or follow."""
        if self.due:
            return self.due.popleft()
        while self.waiting:
            trial = self.waiting.popleft()
            cell = self._cache.cell(trial.x, trial.exact)
            if cell.value is None:
                return _begin_flight(trial, cell)
            if trial.repeatable:
                return _begin_flight(trial, Cell())  # The cache keeps the first value.
            if isinstance(cell.value, Flight):
                cell.value.followers.append(trial)
                self.new_followers += 1
            else:
                self._answer(trial, cell)
        return None

    def land(self, flight: Flight, evaluation: Evaluation) -> None:
        """The flight is over, with this result. Put that in the cache, and return the trials that waited for it."""
        leader, outcome = flight.leader, evaluation.outcome
        leader.outcome, leader.readings = outcome, evaluation.results.readings
        if not leader.number:  # It only stood for a partner's claim.
            leader.number = evaluation.number
        if evaluation.asked:
            self._move(flight, evaluation)
        self.returned.append(leader)
        if leader.speculative:  # A guess cannot become the best point before the solver really asks for it.
            flight.cell.value = Unasked(outcome, evaluation)
        else:
            flight.cell.value = outcome
            self._tally.consider(evaluation, leader.number, leader.step)
        for follower in flight.followers:
            self._answer(follower, flight.cell)

    def await_point(self, x: Point) -> None:
        """Queues a point that an earlier session gave out, unless it has a result or a flight."""
        if (cell := self._cache.cell(x, exact=True)).value is None:
            self.make_due(_begin_flight(Trial(x, exact=True), cell))

    def take_returned(self, most: int) -> list[Trial]:
        taken, self.returned = self.returned[:most], self.returned[most:]
        return taken

    def has(self, x: Point) -> bool:
        """Has this very point a result, or a flight?"""
        return self._cache.get(x, exact=True) is not None

    def cell_of(self, x: Point) -> Cell[Known]:
        """The cell for a point that did not come from the solver."""
        return self._cache.cell(x, exact=x == self.users_start.x)

    def take_in(self, evaluation: Evaluation, failures_stand: bool = True) -> list[Trial]:
        """Take a result that no worker here was asked for: one from the journal, or from a partner.

            the point's cell holds      then
            a flight that no worker has  the result lands it, even a failure that the partner may go on to retry
            a flight that a worker has   the cell stays, and that flight will land on its own result
            nothing                      the cell takes the result
            an earlier result            the cell takes the new one if that is a success

        Returns it as a trial for the solver, unless it has landed a flight, is a guess, or is a failure that does not
        stand and is set aside to be tried again.
        """
        self._tally.gather([evaluation])
        self._tally.count(evaluation)
        self._last_number = max(self._last_number, evaluation.number)
        if not failures_stand and is_worth_retrying(evaluation.outcome):
            self._to_retry[evaluation.x] = None
            if not evaluation.stored:
                self._tally.forgiven += 1
            return []
        outcome, x = evaluation.outcome, evaluation.asked or evaluation.x
        self.users_start.cross_off(x)
        cell = self.cell_of(x)
        flight = cell.value if isinstance(cell.value, Flight) else self._due_repeat(x)
        if evaluation.asked and not flight:  # It is no longer awaited, and is not to be asked for again.
            cell.value, cell = cell.value or outcome, self.cell_of(evaluation.x)
        if flight and not flight.bin:
            if flight in self.due:
                self.due.remove(flight)
            self.land(flight, evaluation)
            return []
        if not isinstance(cell.value, Flight) and (cell.value is None or outcome.ok):
            cell.value = Unasked(outcome, evaluation if evaluation.speculative else None)
        if evaluation.speculative:
            return []
        self._tally.consider(evaluation, evaluation.number)
        return [Trial(evaluation.x, number=evaluation.number, outcome=outcome, readings=evaluation.results.readings)]

    def number_new(self, known_points: Sequence[Evaluation]) -> list[Evaluation]:
        """Numbers the known points that the run does not have yet.

        They are given best first, and returned best last.
        """
        new, seen = [], Counter[object]()
        for point in known_points:
            if (had := self._tally.draws_like(point)) is not None:  # Replicates may have the same values.
                seen[draw_of(point)] += 1
                new += [point] * (seen[draw_of(point)] > had)
            elif self.cell_of(point.x).value is None:
                seen[point.x] += 1
                new += [point] * (seen[point.x] == 1)
        numbered = enumerate(reversed(new), self._last_number + 1)
        return [replace(point, number=number, tag=number, member=KNOWN) for number, point in numbered]

    def make_due(self, flight: Flight) -> None:
        """Queue a flight under a new number: one that a partner has left, or the retry of an old failure."""
        self._number(flight.leader)
        self.due.append(flight)

    def queue_earlier_failures(self) -> int:
        """Queue the failures that `take_in` has set aside and that have no result yet. Returns how many there are."""
        points, self._to_retry = self._to_retry, {}
        unknown = [(x, cell) for x in points if (cell := self._cache.cell(x)).value is None]
        for x, cell in unknown:
            if cell.value is None:  # Two points within the cache's tolerance share a cell.
                self.make_due(_begin_flight(Trial(x), cell))
        return len(unknown)

    def queue_users_start(self) -> None:
        """Put the user's start first in `due`, unless a worker or a partner has it in hand."""
        x = self.users_start.x
        assert x
        cell = self._cache.cell(x, exact=True)
        if cell.value is None:
            trial = Trial(x, member="start" if self._tally.has_members else "", exact=True)
            self._number(trial)
            self.due.appendleft(_begin_flight(trial, cell))
        elif isinstance(cell.value, Flight) and cell.value in self.due:
            self.due.remove(cell.value)
            self.due.appendleft(cell.value)
        else:
            self.users_start.cross_off(x)

    def disown(self, elsewhere: Iterable[Flight]) -> None:
        """The solver has been replaced. Its successor will get the trials under way as someone else's."""
        self.waiting.clear()
        for flight in (*self.due, *elsewhere):
            flight.leader.key, flight.followers = None, []
        for trial in self.returned:
            trial.key, trial.outcome = None, self._tally.gate.as_now(trial.outcome)

    def _due_repeat(self, x: Point) -> Flight | None:
        """A flight that repeats a point lies outside the cache."""
        return next((flight for flight in self.due if flight.leader.repeatable and flight.leader.x == x), None)

    def _move(self, flight: Flight, evaluation: Evaluation) -> None:
        """The solver learns the point that was tried in place of its own. If it asks again, that result answers."""
        flight.leader.x = evaluation.x
        self.users_start.cross_off(evaluation.x)
        if (cell := self.cell_of(evaluation.x)).value is None:
            cell.value = evaluation.outcome

    def _number(self, trial: Trial) -> None:
        trial.number = self._last_number = self._last_number + 1

    def _answer(self, trial: Trial, cell: Cell[Known]) -> None:
        """Return a trial with the result that its cell holds."""
        known, tally = cell.value, self._tally
        if isinstance(known, Unasked):
            trial.outcome = tally.gate.as_now(known.outcome)
            if not trial.speculative:
                cell.value = known.outcome
                if known.guess:
                    tally.speculation_used += 1
                    used = replace(known.guess, x=trial.x, outcome=trial.outcome, member=trial.member)
                    tally.consider(used, trial.number)
        else:
            assert isinstance(known, Outcome)
            trial.outcome, trial.cached = tally.gate.as_now(known), True
            if not trial.speculative:
                tally.cached += 1
        self.returned.append(trial)


def _begin_flight(leader: Trial, cell: Cell[Known]) -> Flight:
    flight = cell.value = Flight(leader, cell)
    return flight
