"""The one run loop: every method, on every executor, fresh or resumed."""

import contextlib
import dataclasses
import math
import time
from collections import deque
from collections.abc import Callable, Iterable

from gopt_cli.common.errors import GoptError
from gopt_cli.common.notes import Once, Warn
from gopt_cli.engine.admission import Admission
from gopt_cli.engine.case_conveyor import CaseConveyor
from gopt_cli.engine.conveyor import Conveyor
from gopt_cli.engine.partners import Partners
from gopt_cli.engine.queues import TrialQueues
from gopt_cli.engine.replay import Replay, ReplayOver
from gopt_cli.engine.session import EarlierSession, SessionSetup
from gopt_cli.engine.shared_work import SharedWork
from gopt_cli.engine.stopping import StoppingRules, choose_budget
from gopt_cli.engine.stored_values import StoredValues
from gopt_cli.engine.tally import Tally
from gopt_cli.engine.time_limit import TimeLimited, no_time_note
from gopt_cli.engine.tolerances import constraint_notes, noise_notes, step_notes
from gopt_cli.engine.users_start import UsersStart
from gopt_cli.estimates.standings import has_answer
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.solvers.abilities import Divisible, description_of, findings_of, guesses_of
from gopt_cli.solvers.base import Solver
from gopt_cli.system.halt import Halt, Halted
from gopt_cli.trials.cache import make_cache
from gopt_cli.trials.events import Observer, broadcast
from gopt_cli.trials.gate import Gate
from gopt_cli.trials.protocols import Executor
from gopt_cli.trials.summary import Findings, State, Summary
from gopt_cli.trials.trial import EARLIER_BEST, KNOWN, START, Evaluation, Trial

_PROGRESS_SECONDS = 1.0
_PROGRESS_SHARE = 0.05  # At most this share of the time goes into summaries of a run that is going.
_TRIALS_TO_SEE_SCALE = 20  # After so many, the constraints' sizes are known well enough for a note.


class Run:
    """A solver, a conveyor and the tally of their results. `replay` any earlier sessions, and then `solve` once."""

    needs_an_end = True  # If true, a run with no stopping rule gets the default budget.

    def __init__(
        self,
        make_solver: Callable[[Problem], Solver],
        problem: Problem,
        warn: Warn,
        cached: Iterable[Evaluation] = (),
        known: Iterable[Evaluation] = (),
    ) -> None:
        """`cached` are the values of the cache input file, and `known` those of "Start From"."""
        self.solver = solver = make_solver(problem)
        self.verdict: State | None = None  # Set it to stop the search.
        self._make_solver = make_solver
        self._options = options = solver.settings.solver
        self._note = Once(warn)
        self._admission = Admission(solver.problem)
        self._gate = Gate(problem, self._note)
        self._revisions_told = 0  # How many of the gate's revisions the solver and the observers know of.
        ties_by_position, tries_starts = solver.traits.breaks_ties_by_position, solver.traits.tries_starts
        self._tally = Tally(problem, solver.settings, self._gate, ties_by_position, self._announce_best)
        self._rules = StoppingRules(problem, options, self._tally, solver.settings.problem.noisy)
        solver_keeps_budget = solver.traits.counts_budget and options.maximum_evaluations
        self._budget = math.inf if solver_keeps_budget else choose_budget(solver, warn, self.needs_an_end)
        self._earlier_seconds = self._earlier_worker_seconds = 0.0
        self._earlier_evaluations = 0
        self._observers: list[Observer] = []
        self._recent: tuple[Summary, float] | None = None  # With the time until which it will do.

        self._users_start = UsersStart()
        self._more_starts = deque((x, START) for x in problem.more_starts if tries_starts)
        # With cases it is the designs that may be near enough to each other, and that are the user's start.
        tolerances = problem.simulated.tolerances(0.0 if problem.cases else solver.traits.cache_tolerance)
        self._stored = StoredValues(problem, tolerances)
        self._queues = queues = TrialQueues(
            make_cache(tolerances), self._tally, UsersStart() if problem.cases else self._users_start
        )
        self._conveyor = (
            CaseConveyor(solver, queues, self._tally, self._users_start)
            if problem.cases
            else Conveyor(options, queues, self._tally)
        )
        if problem.start_results:
            given = Evaluation(0, 0, problem.start, problem.start_results, stored=True)
            self._tally.judge([given])
            self._stored.add([given])
            self._tally.consider(given, 0, quietly=True)
        elif solver.settings.has_start and tries_starts:
            self._users_start.x = problem.start
        self._stored.add(cached, are_known_points=solver.traits.learns_from_cache)
        self._stored.add(known, are_known_points=True)
        if self._budget >= 2 * problem.case_count and (problem.cases or not self._stored.look_up(problem.start, True)):
            self._users_start.reserve = 1

    @property
    def earlier_best(self) -> list[Point]:
        """Where to begin, by the results of earlier runs that cannot be the answer."""
        return self._stored.earlier_best if self.solver.traits.tries_starts else []

    @property
    def budget_left(self) -> float:
        return self._budget - self._tally.spent(self._options)

    @property
    def _is_search(self) -> bool:
        return not self.solver.settings.sample_design

    def replay(self, sessions: Iterable[EarlierSession], halt: Halt) -> None:
        """Bring the solver to where the journal ends. No simulator runs."""
        for earlier in sessions:
            unmatched, ended = self._retrace(earlier, halt)
            # With lower limits, another release or other rounding, the solver may take another path. It is then told
            # the remaining results as someone else's, and the cache keeps it from repeating them.
            others = self._conveyor.adopt(unmatched, earlier.failures_stand)
            if others and self.solver.state is State.RUNNING:
                self._tell(others)
            seconds = max(0.0, ended - self._earlier_seconds)
            self._earlier_seconds += seconds
            self._earlier_worker_seconds += seconds * earlier.workers

    def _retrace(self, earlier: EarlierSession, halt: Halt) -> tuple[list[Evaluation], float]:
        """Replays one session.

        Returns the results that the solver did not ask for, and the run's seconds at its end.
        """
        # With no workers the solver gets nothing that it asks for.
        journal = Replay(earlier.workers if earlier.is_retraced else 0, earlier.rounds)
        self._conveyor.begin(
            SessionSetup(journal, Observer(), halt, earlier.bin_size, earlier.retries, earlier.speculative)
        )
        if earlier.is_retraced:
            self._queues.queue_earlier_failures()
            self._tell_known(journal.known_points())
            self._queue_earlier_best(earlier.earlier_best)
        with contextlib.suppress(ReplayOver):
            self._search()
        return journal.abandon(), journal.now()

    def share_with(self, partners: Partners, tries_users_start: bool = True) -> None:
        """Work on the run together with other processes."""
        self._conveyor.shared = SharedWork(partners, self._queues, self._tally, self._hear_claim)
        if not tries_users_start:
            self._users_start.x = None

    def solve(self, executor: Executor, observers: list[Observer], halt: Halt) -> Summary:
        """Search until a rule, a limit or a signal stops it. An error of the run is returned in the summary."""
        error, began = None, time.monotonic()
        try:
            self.begin(executor, observers, halt)
            observer = self._conveyor.session.observer
            with halt.meanwhile(lambda: observer.progressed(self._recent_summary), _PROGRESS_SECONDS):
                state = self._search()
                if state not in (State.CALLBACK, State.ONLY_FAILURES):
                    self._conveyor.finish_what_matters()
                self._conveyor.finish(state)
        except BaseException as trouble:
            with contextlib.suppress(GoptError):
                self._conveyor.salvage()
            if isinstance(trouble, Halted):
                state = State.INTERRUPTED if halt.signal or halt.ordered else State.TIME_EXHAUSTED
            elif isinstance(trouble, GoptError):
                state, error = State.ERROR, trouble
            else:
                if isinstance(trouble, KeyboardInterrupt):  # In `minimize`, whose run must not look killed.
                    self.end(State.INTERRUPTED)
                raise
        if state is State.TIME_EXHAUSTED and halt.deadline and self._tally.evaluations == self._earlier_evaluations:
            self._note(no_time_note(self._tally, halt.deadline - began))
        return self.end(state, error)

    def begin(self, executor: Executor, observers: list[Observer], halt: Halt) -> None:
        """Start a session on these workers."""
        self._observers, self._earlier_evaluations = observers, self._tally.evaluations
        if seconds := self._options.maximum_time:
            halt.deadline = min(time.monotonic() + seconds, halt.deadline or math.inf)
        if halt.deadline:  # A partner's end would end the others' simulations too.
            executor = TimeLimited(executor, self._tally, halt, ends_early=not self._conveyor.shared)
        settings = self.solver.settings
        session = SessionSetup(
            executor,
            broadcast(observers),
            halt,
            bin_size=settings.evaluator.bin_size,
            retries=settings.evaluator.retries,
            speculative=settings.direct.speculative and not settings.has_cases,
            budget=self._budget,
            clock_offset=executor.now() - self._earlier_seconds,
            look_up=self._stored.look_up,
        )
        self._conveyor.begin(session)
        if (failures := self._queues.queue_earlier_failures()) > self.budget_left:
            self._note(f'The budget is too small to try all {failures} failures again. Raise "Maximum Evaluations".')
        self._record_known_points()
        if self._queue_earlier_best(self.earlier_best):
            self._note(
                "The search begins at the best earlier point that cannot be the answer, or as near to it as it may."
            )
        session.observer.started(self.summarise())

    def end(self, state: State, error: GoptError | None = None) -> Summary:
        """Tells every observer that the run has ended, even if one of them cannot write, and returns the summary."""
        summary = self.summarise(state, error)
        self._note_doubts(summary)
        for observer in self._observers:
            try:
                observer.finished(summary, self._describe)
            except GoptError as trouble:
                summary = dataclasses.replace(summary, error=summary.error or trouble)
        return summary

    def _record_known_points(self) -> None:
        """Journals the known points and tells the solver, so that a resumed run does not depend on their file."""
        if (count := self._stored.known_count) > self._stored.most_known:
            self._note(f"Of {count} known points, the search learns from the best {self._stored.most_known}.")
        session = self._conveyor.session
        if self._conveyor.shared:
            self._conveyor.shared.listen(session.observer)  # A partner may have recorded them.
        known = self._stored.known_points()
        if self.solver.settings.problem.noisy:  # Only its outcome tells a new draw from one that the run has.
            self._tally.judge(known[::-1])
        if points := self._queues.number_new(known):
            self._tally.gather(points)
            for point in points:
                point.ended = self._earlier_seconds
            session.observer.evaluated(points)
            self._tell_known(points)

    def _queue_earlier_best(self, points: Iterable[Point]) -> bool:
        """Queues those of the points that are new to the run, to be tried first. Returns True if there are any."""
        queued = {x for x, _ in self._more_starts}
        new = [x for x in dict.fromkeys(points) if x not in queued and not self._conveyor.has(x)]
        self._more_starts.extend((x, EARLIER_BEST) for x in new)
        return bool(new)

    def _tell_known(self, points: list[Evaluation]) -> None:
        if trials := self._conveyor.take_in(points):
            self._rules.count_known(trials)
            self._tell(trials)

    def _search(self) -> State:
        """The loop itself: ask, evaluate, tell."""
        conveyor, session = self._conveyor, self._conveyor.session
        while (state := self._state()) is State.RUNNING:
            room = 0 if self._rules.should_await_results(conveyor.under_way) else conveyor.room
            proposed = self._next_starts(room) or self.solver.ask(room)
            if self.solver.state is not State.RUNNING:
                return self.solver.state
            conveyor.push(self._admission.admit(proposed))
            session.observer.proposed(proposed, self._describe)
            trials = conveyor.exchange(self._guess)
            if trials is None:
                return State.EVALUATIONS_EXHAUSTED
            if trials:
                session.observer.returned(trials)
                self._rules.count(trials)
                self._tell(trials)
            session.halt.check()
        return state

    def _next_starts(self, room: int) -> list[Trial]:
        """Takes up to `room` queued starts as trials. The solver will get their results as someone else's."""
        taken = [self._more_starts.popleft() for _ in range(min(room, len(self._more_starts)))]
        return [Trial(x, member=member, exact=True) for x, member in taken]

    def _state(self) -> State:
        shared = self._conveyor.shared
        partners_verdict = shared.partners.verdict if shared else None
        return self._rules.verdict() or self.verdict or partners_verdict or self.solver.state

    def _guess(self, free: int) -> list[Trial]:
        return self._admission.admit(guesses_of(self.solver, free))

    def _describe(self, show: Callable[[float], str]) -> list[str]:
        return description_of(self.solver, show)

    def _hear_claim(self, x: Point) -> None:
        size = self.solver.problem.size
        if isinstance(self.solver, Divisible) and not any(x[size:][-1:]):  # A design's first case stands for it.
            self.solver.note_claim(x[:size])

    def _tell(self, trials: list[Trial]) -> None:
        if self._gate.revisions != self._revisions_told:
            self._replace_solver(trials)
        self._admission.remember(trials)
        if self.solver.tell(trials):
            self._conveyor.prune()

    def _replace_solver(self, trials: list[Trial]) -> None:
        """Makes a new solver, since the verdict on trials that the old one was told of has changed."""
        self._revisions_told = self._gate.revisions
        self.solver = self._make_solver(dataclasses.replace(self.solver.problem, start_outcome=None))
        self._conveyor.disown()
        for trial in trials:
            trial.key, trial.outcome = None, self._gate.as_now(trial.outcome)
        self._conveyor.session.observer.revised()

    def _announce_best(self) -> None:
        tally, best = self._tally, self._tally.standings.best
        assert best
        if tally.evaluations >= _TRIALS_TO_SEE_SCALE and self._is_search:  # Say so now, and not at the end.
            for text in constraint_notes(self.solver.problem, best, tally.largest_slacks):
                self._note(text)
        if best.member != KNOWN:  # The best of those is shown once, when the run starts.
            self._conveyor.session.observer.improved(best, tally.messages)

    def _note_doubts(self, summary: Summary) -> None:
        if self._gate.revisions != self._revisions_told:
            self._conveyor.session.observer.revised()
        notes, problem = list(summary.findings.notes), self.solver.problem
        if summary.best and self._is_search:
            notes += constraint_notes(problem, summary.best, self._tally.largest_slacks)
        if summary.best and self._is_search and self.solver.settings.problem.noisy:
            notes += noise_notes(summary.best)
        if summary.best and summary.state is State.STEP_CONVERGED:
            notes += step_notes(problem, self.solver.settings, summary.best)
        for text in notes:
            self._note(text)
        is_cut_short = summary.state in (State.INTERRUPTED, State.ERROR)
        if self._users_start.x and summary.best and not is_cut_short:
            start = self.solver.settings.start_name
            self._note(f"The run ended before {start} was tried, so that may be better than the result.")

    def summarise(self, state: State = State.RUNNING, error: GoptError | None = None) -> Summary:
        tally, session, shared = self._tally, self._conveyor.session, self._conveyor.shared
        seconds = session.executor.now() - session.clock_offset
        own_worker_seconds = (seconds - self._earlier_seconds) * session.executor.workers
        other_workers, other_worker_seconds = shared.partners.workers(seconds) if shared else (0, 0.0)
        worker_seconds = self._earlier_worker_seconds + own_worker_seconds + other_worker_seconds
        has_ended, is_answered = state is not State.RUNNING, has_answer(self.solver.problem, self.solver.settings)
        answer = tally.result if has_ended and is_answered else None
        return Summary(
            state=state,
            method=self._options.method,
            problem=self.solver.problem,
            budget=self._options.maximum_evaluations or self._budget,
            best=tally.result,
            evaluations=tally.evaluations,
            new_evaluations=tally.evaluations - self._earlier_evaluations,
            cached=tally.cached,
            iterations=self.solver.iterations,
            messages=dict(tally.messages),
            worker_messages={worker: dict(counts) for worker, counts in sorted(tally.worker_messages.items())},
            workers=session.executor.workers + other_workers,
            busy_workers=self._conveyor.busy_workers,
            seconds=seconds,
            utilization=min(1.0, tally.busy_seconds / worker_seconds) if worker_seconds > 0 else 0.0,
            speculated=tally.speculated,
            speculation_used=tally.speculation_used,
            members=tally.members,
            pareto=tally.standings.pareto if is_answered else None,
            findings=self._findings() if has_ended else Findings(),
            first_failure=tally.first_failure,
            failed_cases=dict(tally.failed_cases),
            course=tally.standings.course,
            uncertainty=tally.fit.uncertainty(answer) if answer else None,
            error=error,
            survey=tally.survey() if has_ended and state is not State.INTERRUPTED else None,
            has_answer=is_answered,
            verdict=tally.fit.verdict(answer) if answer else None,
            failures=tally.failures() if has_ended else (),
        )

    def _recent_summary(self) -> Summary:
        """An answer that must be estimated can take seconds, and is then made anew only seldom."""
        if not self._recent or time.monotonic() >= self._recent[1]:
            began, summary = time.monotonic(), self.summarise()
            self._recent = summary, began + (time.monotonic() - began) / _PROGRESS_SHARE
        return self._recent[0]

    def _findings(self) -> Findings:
        """Returns the solver's findings, with its minima as the user states the objective."""
        findings, problem = findings_of(self.solver), self.solver.problem
        minima = findings.minima and [
            (problem.goal.sign * f, problem.shown(problem.admit(x))) for f, x in findings.minima
        ]
        return dataclasses.replace(findings, minima=minima)
