"""The one run loop: every method, on every executor, fresh or resumed."""

import contextlib
import dataclasses
import math
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from gopt_cli.engine.cache_file import CacheWriter, SolutionWriter, load_cache_file
from gopt_cli.engine.company import Company
from gopt_cli.engine.conveyor import Shift
from gopt_cli.engine.replay import Replay, ReplayOver
from gopt_cli.engine.shared_conveyor import SharedConveyor
from gopt_cli.engine.tally import Tally
from gopt_cli.engine.tolerances import constraint_notes, step_notes
from gopt_cli.model.cache import make_cache
from gopt_cli.model.errors import GoptError
from gopt_cli.model.events import Observer, broadcast
from gopt_cli.model.gate import Gate
from gopt_cli.model.notes import Once, Warn
from gopt_cli.model.problem import Problem
from gopt_cli.model.protocols import Executor
from gopt_cli.model.summary import Findings, State, Summary
from gopt_cli.model.trial import Evaluation, Trial
from gopt_cli.solvers.base import DEFAULT_BUDGET_PER_VARIABLE, Solver, default_budget
from gopt_cli.system.halt import Halt, Halted

# With few integer points, a method may propose known ones for ever. This many in a row, and two for each point, end it.
_MOST_REPEATS = 2_000
_PROGRESS_SECONDS = 1.0
_TRIALS_TO_SEE_SCALE = 20


class Past(NamedTuple):
    """An earlier start of the run, as the journal has it."""

    workers: int
    bin_size: int
    retries: int
    speculative: bool
    rounds: Iterator[list[Evaluation]]
    is_followed: bool = True  # The solver goes through it again. Else it is told the results as someone else's.
    failures_stand: bool = True  # Else a later start has asked to try them again.


def others_results(evaluations: list[Evaluation], failures_stand: bool = True) -> Past:
    return Past(0, 1, 0, False, iter([evaluations]), is_followed=False, failures_stand=failures_stand)


def choose_budget(solver: Solver, warn: Warn) -> float:
    options = solver.settings.solver
    if options.maximum_evaluations is not None:
        return options.maximum_evaluations
    limits = (options.maximum_iterations, options.maximum_time, options.function_tolerance)
    if solver.stops_by_itself or any(limit is not None for limit in limits):
        return math.inf
    budget = default_budget(solver.problem)
    warn(f'No stopping rule is set: "Maximum Evaluations" is {budget}, or {DEFAULT_BUDGET_PER_VARIABLE} a variable.')
    return budget


class Run:
    def __init__(self, make: Callable[[Problem], Solver], problem: Problem, warn: Warn, folder: Path = Path()) -> None:
        """Reads and checks the cache and solution files, whose relative paths start from `folder`."""
        self._make, self._solver = make, (solver := make(problem))
        self._options = options = solver.settings.solver
        self._note = Once(warn)
        tolerances = problem.tolerances(solver.cache_tolerance)
        self._gate, self._revisions = Gate(problem.goal, self._note), 0
        self._tally = Tally(problem, solver.breaks_ties_by_position)
        self._conveyor = SharedConveyor(options, make_cache(tolerances), self._gate, self._tally, self._announce_best)
        if options.initial_x and not problem.start_outcome:
            self._conveyor.owed = problem.start
        self.verdict: State | None = None  # Set it to stop the search.
        self._points = self._repeats = 0
        self._company: Company | None = None
        self._budget = math.inf if solver.counts_budget and options.maximum_evaluations else choose_budget(solver, warn)
        self._seconds = self._worker_seconds = 0.0  # Of earlier starts.

        self._stored = make_cache(tolerances) if options.cache_input_file or problem.start_outcome else None
        if self._stored and problem.start_outcome:
            known = Evaluation(0, 0, problem.start, self._gate.judge(problem.start_outcome), stored=True)
            self._stored.cell(problem.start)[0] = known
            self._tally.consider(known, 0)
        if self._stored and options.cache_input_file:
            failures_too = not solver.settings.evaluator.retry_failed
            load_cache_file(folder / options.cache_input_file, problem, self._stored, failures_too, warn)
        is_stored = self._stored and self._stored.get(problem.start, exact=True)
        self._conveyor.reserve = 0 if is_stored or self._budget < 2 else 1  # One trial leaves no room for both.
        self._writers: list[Observer] = []
        if options.cache_output_file:
            self._writers.append(CacheWriter(folder / options.cache_output_file, problem, solver.settings))
        if options.solution_file:
            self._writers.append(SolutionWriter(folder / options.solution_file, problem, solver.settings))

    @property
    def solver(self) -> Solver:
        return self._solver

    def replay(self, starts: Iterable[Past], halt: Halt) -> None:
        """Bring the solver to where the journal ends. No simulator runs."""
        for past in starts:
            # With no workers the solver gets nothing that it asks for.
            journal = Replay(past.workers if past.is_followed else 0, past.rounds)
            self._conveyor.begin(Shift(journal, Observer(), halt, past.bin_size, past.retries, past.speculative))
            if past.is_followed:
                self._conveyor.retry_failures()
            with contextlib.suppress(ReplayOver):
                self._search()
            # With lower limits, another release or other rounding, the solver may take another path. It is then told
            # the remaining results as someone else's, and the cache keeps it from repeating them.
            others = self._conveyor.adopt(journal.abandon(), past.failures_stand)
            if others and self._solver.state is State.RUNNING:
                self._tell(others)
            seconds = max(0.0, journal.now() - self._seconds)
            self._seconds += seconds
            self._worker_seconds += seconds * past.workers

    @property
    def budget_left(self) -> float:
        return self._budget - self._tally.evaluations

    def accompany(self, company: Company, owes_start: bool = True) -> None:
        """Share the run with other processes."""
        self._company = company
        self._conveyor.accompany(company, lambda x: self._solver.notice(x))
        if not owes_start:
            self._conveyor.owed = None

    def solve(self, executor: Executor, observers: list[Observer], halt: Halt) -> Summary:
        """Search until a rule, a limit or a signal stops it. An error of the run is returned in the summary."""
        settings = self._solver.settings
        observer = broadcast([*observers, *self._writers])
        shift = Shift(
            executor,
            observer,
            halt,
            settings.evaluator.bin_size,
            settings.evaluator.retries,
            settings.direct.speculative,
        )
        shift = shift._replace(budget=self._budget, epoch=executor.now() - self._seconds)
        self._conveyor.begin(shift._replace(look_up=self._stored.get) if self._stored else shift)
        if self._options.maximum_time:
            halt.deadline = time.monotonic() + self._options.maximum_time
        if (failures := self._conveyor.retry_failures()) > self.budget_left:
            self._note(f'The budget is too small to try all {failures} failures again. Raise "Maximum Evaluations".')
        error = None
        try:
            observer.started(self.summarise())
            with halt.meanwhile(lambda: observer.progressed(self.summarise), _PROGRESS_SECONDS):
                state = self._search()
                if state not in (State.CALLBACK, State.ONLY_FAILURES):
                    self._conveyor.try_owed()
                self._conveyor.drain()
                self._conveyor.part(state)
        except BaseException as trouble:
            with contextlib.suppress(GoptError):
                self._conveyor.salvage()
            if isinstance(trouble, Halted):
                state = State.INTERRUPTED if halt.signal or halt.ordered else State.TIME_EXHAUSTED
            elif isinstance(trouble, GoptError):
                state, error = State.ERROR, trouble
            else:
                raise
        summary = self.summarise(state, error)
        self._note_doubts(summary)
        return self._finish(summary, [*observers, *self._writers])

    def _search(self) -> State:
        conveyor, shift = self._conveyor, self._conveyor.shift
        while (state := self._state()) is State.RUNNING:
            solver = self._solver
            proposed = solver.ask(conveyor.room)
            if solver.state is not State.RUNNING:
                return solver.state
            conveyor.push(self._admitted(proposed))
            shift.observer.proposed(proposed, solver.describe)
            trials = conveyor.exchange(lambda free: self._admitted(self._solver.guess(free)))
            if trials is None:
                return State.EVALUATIONS_EXHAUSTED
            if trials:
                shift.observer.returned(trials)
                new = sum(not trial.cached for trial in trials)
                self._points, self._repeats = self._points + new, 0 if new else self._repeats + len(trials)
                self._tell(trials)
            shift.halt.check()
        return state

    def _tell(self, trials: list[Trial]) -> None:
        if self._gate.revisions != self._revisions:
            self._begin_anew(trials)
        if self._solver.tell(trials):
            self._conveyor.prune()

    def _begin_anew(self, trials: list[Trial]) -> None:
        """What the solver was told were successes have turned out to be failures. It cannot unlearn them."""
        self._revisions = self._gate.revisions
        self._solver = self._make(dataclasses.replace(self._solver.problem, start_outcome=None))
        self._conveyor.disown()
        for trial in trials:
            trial.key, trial.outcome = None, self._gate.judge(trial.outcome)
        self._conveyor.shift.observer.revised()

    def _note_doubts(self, summary: Summary) -> None:
        if self._gate.revisions != self._revisions:
            self._conveyor.shift.observer.revised()
        notes, problem = list(summary.findings.notes), self._solver.problem
        if summary.best:
            notes += constraint_notes(problem.goal, summary.best, self._tally.largest_slacks)
        if summary.best and summary.state is State.STEP_CONVERGED:
            notes += step_notes(problem, self._solver.settings, summary.best)
        for text in notes:
            self._note(text)
        is_cut_short = summary.state in (State.INTERRUPTED, State.ERROR)
        if self._conveyor.owed and summary.best and not is_cut_short:
            self._note('The run ended before "Initial X" was tried, so that may be better than the result.')

    def _admitted(self, trials: list[Trial]) -> list[Trial]:
        for trial in trials:
            trial.x = self._solver.problem.admit(trial.x)
        return trials

    def _state(self) -> State:
        best, target = self._tally.best, self._options.function_tolerance
        if best and best.feasible and target is not None:
            allowance = self._options.objective_percent_error / 100 * max(1e-4, abs(target))
            if self._tally.goal.sign * (best.f - target) <= allowance:
                return State.FUNCTION_CONVERGED
        if self._repeats > _MOST_REPEATS + 2 * self._points or (self._repeats and self._has_tried_all()):
            return State.NOTHING_NEW
        failures = self._tally.evaluations - self._tally.forgiven
        if not self._tally.messages["Success"] and failures >= self._options.maximum_initial_failures:
            return State.ONLY_FAILURES
        return self.verdict or self._conveyor.verdict or self._solver.state

    def _has_tried_all(self) -> bool:
        return self._points >= self._solver.problem.point_count

    def _findings(self) -> Findings:
        findings, problem = self._solver.findings(), self._solver.problem
        minima = findings.minima and [
            (problem.goal.sign * f, problem.shown(problem.admit(x))) for f, x in findings.minima
        ]
        return dataclasses.replace(findings, minima=minima)

    def _announce_best(self) -> None:
        assert self._tally.best
        if self._tally.evaluations >= _TRIALS_TO_SEE_SCALE:  # Say so now, and not after the whole budget.
            for text in constraint_notes(self._tally.goal, self._tally.best, self._tally.largest_slacks):
                self._note(text)
        self._conveyor.shift.observer.improved(self._tally.best, self._tally.messages)

    def _finish(self, summary: Summary, observers: list[Observer]) -> Summary:
        """Every observer hears of the end, even if one before it cannot write."""
        for observer in observers:
            try:
                observer.finished(summary, self._solver.describe)
            except GoptError as error:
                summary = dataclasses.replace(summary, error=summary.error or error)
        return summary

    def summarise(self, state: State = State.RUNNING, error: GoptError | None = None) -> Summary:
        tally, shift = self._tally, self._conveyor.shift
        seconds = shift.executor.now() - shift.epoch
        worker_seconds = self._worker_seconds + (seconds - self._seconds) * shift.executor.workers
        other_workers, other_seconds = self._company.others(seconds) if self._company else (0, 0.0)
        worker_seconds += other_seconds
        return Summary(
            state=state,
            method=self._options.method,
            names=self._solver.problem.names,
            budget=self._options.maximum_evaluations or self._budget,
            best=tally.best,
            evaluations=tally.evaluations,
            cached=tally.cached,
            iterations=self._solver.iterations,
            messages=dict(tally.messages),
            worker_messages={worker: dict(counts) for worker, counts in sorted(tally.worker_messages.items())},
            workers=shift.executor.workers + other_workers,
            busy_workers=self._conveyor.busy,
            seconds=seconds,
            utilization=min(1.0, tally.busy_seconds / worker_seconds) if worker_seconds > 0 else 0.0,
            speculated=tally.speculated,
            speculation_used=tally.speculation_used,
            members={
                name: (count, tally.member_minima[name]) for name, count in tally.member_evaluations.items() if name
            },
            pareto=tally.front.listed() if tally.front else None,
            findings=Findings() if state is State.RUNNING else self._findings(),
            first_failure=tally.first_failure,
            error=error,
        )
