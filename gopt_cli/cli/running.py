"""Puts the parts of a run together, for `gopt run` and for rank 0 of `gopt-mpi`."""

import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TextIO

from gopt_cli.cli.conclusion import conclude, resume_command
from gopt_cli.cli.loading import load
from gopt_cli.cli.peers import crews_of, start_peers
from gopt_cli.cli.request import Request
from gopt_cli.cli.streams import complain, own_output, say, warn
from gopt_cli.engine.identity import identify
from gopt_cli.engine.joining import Joiner
from gopt_cli.engine.journal import absorb_spare_journals
from gopt_cli.engine.loop import Run, others_results
from gopt_cli.engine.recorder import Recorder
from gopt_cli.engine.resume import new_session, read_past, require_same_problem
from gopt_cli.engine.run_folder import (
    RunFolder,
    create_folder,
    find_folder,
    folder_to_join,
    latest_session,
    occupy,
    take_seats,
)
from gopt_cli.evaluators.workspace import TAG_STRIDE
from gopt_cli.executors import local_executor
from gopt_cli.executors.mpi import MpiExecutor
from gopt_cli.formats.journal_lines import Session
from gopt_cli.formats.result_json import write_result
from gopt_cli.model.errors import GoptError, InputError
from gopt_cli.model.events import Observer
from gopt_cli.model.notes import Once
from gopt_cli.model.problem import Problem
from gopt_cli.model.protocols import Executor
from gopt_cli.model.summary import State
from gopt_cli.report.console import Console, Level
from gopt_cli.report.progress import Progress
from gopt_cli.solvers import make_solver
from gopt_cli.solvers.base import Solver
from gopt_cli.system.halt import Halt, Halted, Recipe
from gopt_cli.system.launcher import launched_rank, launched_size


def run(request: Request, halt: Halt, ranks: MpiExecutor | None = None) -> int:
    """Returns the exit status."""
    try:
        with own_output(exclusive=request.as_json) as output, contextlib.ExitStack() as stack:
            return _Start(request, halt, ranks, stack).go(output)
    except GoptError as error:
        return complain(error)
    except Halted:
        say("gopt: interrupted before the first new trial")
        return 128 + (halt.signal or 0)


class _Start:
    def __init__(self, request: Request, halt: Halt, ranks: MpiExecutor | None, stack: contextlib.ExitStack) -> None:
        self._request, self._halt, self._ranks, self._stack = request, halt, ranks, stack
        self._problem, self._settings, self._simulator, self._resume = load(request)
        self._home = self._simulator.home
        self._elsewhere = self._home != Path.cwd()
        if not (ranks or request.join) and launched_size() > 1 and not launched_rank():
            warn("Under mpirun, each copy of `gopt run` makes a run of its own. For one run, use gopt-mpi.")
        self._masters = self._count_masters()
        self._grouped = self._settings.evaluator.group_size > 1
        self._peers = 1
        self._search = Run(self._make_solver, self._problem, warn, self._home)
        self._solver = self._search.solver
        if ranks and self._settings.where("Solver", "Workers").startswith("--"):
            warn("-j does nothing under MPI: the ranks are the workers.")

    def _make_solver(self, problem: Problem) -> Solver:
        ranks = self._ranks
        solver = make_solver(problem, self._settings, ranks.guests if ranks else None)
        if ranks and not (self._request.join or self._grouped):
            self._peers = min(solver.strands, ranks.size)
        solver.keep_strands(0, self._peers)
        return solver

    def go(self, output: TextIO) -> int:
        request, halt, ranks = self._request, self._halt, self._ranks
        folder = self._choose_folder()
        identity = identify(request.problem, folder.path, self._simulator.dialect.templates, self._simulator.files())
        session = new_session(self._problem, self._settings, str(request.problem), 1, identity)
        check = partial(
            require_same_problem,
            now=session,
            settings=self._settings,
            run_folder=folder.path,
            accept_changes=request.accept_changes,
            warn=Once(warn),
        )
        if earlier := latest_session(folder):
            check(earlier)
        keeper = self._join(folder) if request.join else self._occupy(folder, check)
        seats = self._stack.enter_context(take_seats(self._peers))
        offsets = [seat * TAG_STRIDE for seat in seats]
        executor = self._start_workers(self._simulator.recipe(folder.trials, offsets[0]))
        self._stack.callback(executor.close)
        workers = max(self._peers, ranks.size - self._peers) if ranks and self._peers > 1 else executor.workers
        session = session._replace(workers=workers)
        if isinstance(keeper, Joiner):
            keeper.begin(session, check)
        else:
            keeper.begin(session)

        observers: list[Observer] = [keeper]
        if ranks and self._peers > 1:
            observers.append(
                start_peers(self._solver, self._search, session, folder, self._simulator, offsets, ranks, halt)
            )
        with contextlib.ExitStack() as screen:
            if not (request.as_json or request.quiet):
                observers += self._displays(output, self._header(folder, workers), screen)
            summary = self._search.solve(executor, observers, halt)
        if self._peers > 1 and summary.state not in (State.INTERRUPTED, State.TIME_EXHAUSTED, State.ERROR):
            absorb_spare_journals(folder.journal)
        if request.as_json:
            with contextlib.suppress(OSError):
                output.write(write_result(summary, folder.shown))
                output.flush()
        return conclude(summary, folder, halt.signal, resume_command(request, folder, ranks.size if ranks else None))

    def _count_masters(self) -> int:
        masters = self._settings.direct.masters if self._settings.solver.method == "DIRECT" else 1
        if self._ranks and masters > (size := self._ranks.size):
            cause = f'"Masters" is {masters}, more than the {size} MPI rank{"s" * (size > 1)}'
            raise InputError(cause, "Start more ranks, or use fewer.", self._settings.where("DIRECT", "Masters"))
        if not self._ranks and masters > 1:
            warn(f"The {masters} masters share this process. Under gopt-mpi each has a rank, and its memory.")
        return masters

    def _choose_folder(self) -> RunFolder:
        request = self._request
        if request.join:
            if self._solver.cannot_join:
                raise InputError(f"--join does not work here: {self._solver.cannot_join}", "Use -j or gopt-mpi.")
            return folder_to_join(request.problem, request.run_dir)
        if self._resume:
            return find_folder(request.problem, request.run_dir)
        if request.accept_changes:
            warn("--accept-changes does nothing without --resume or --join.")
        if request.retry_failed and not self._settings.solver.cache_input_file:
            warn('--retry-failed does nothing without --resume, --join or a "Cache Input File".')
        return create_folder(request.problem.stem, request.run_dir)

    def _occupy(self, folder: RunFolder, check: Callable[[Session], None]) -> Recorder:
        self._stack.enter_context(occupy(folder))
        if earlier := latest_session(folder):  # Another start may have come and gone while this one waited.
            check(earlier)
        recorder = Recorder(folder, self._problem, self._settings.evaluator.keep_failures)
        self._stack.callback(recorder.close)
        absorb_spare_journals(folder.journal)
        self._search.replay(read_past(folder.journal, self._settings, warn), self._halt)
        return recorder

    def _join(self, folder: RunFolder) -> Joiner:
        joiner = Joiner(folder, self._problem, self._settings.evaluator.keep_failures)
        self._stack.callback(joiner.close)
        past = others_results(joiner.take_past(), failures_stand=not self._settings.evaluator.retry_failed)
        self._search.replay([past], self._halt)
        self._search.accompany(joiner)
        return joiner

    def _start_workers(self, recipe: Recipe) -> Executor:
        ranks = self._ranks
        if self._grouped:
            from gopt_cli.cli.groups import start_groups

            where = self._settings.where("Evaluator", "Group Size")
            if not ranks:
                raise InputError('"Group Size" counts MPI ranks', "Run it with mpirun and gopt-mpi.", where)
            return start_groups(self._simulator, ranks, self._masters, where)
        if not ranks:
            return local_executor(recipe, self._halt, self._settings.solver.workers)
        if self._peers > 1:
            return ranks.start(recipe, crews_of(self._peers, ranks.size)[0])
        if self._masters == ranks.size:  # The horizontal scheme.
            return ranks.start(recipe, range(1, ranks.size), evaluate_too=True)
        return ranks.start(recipe, range(self._masters, ranks.size))

    def _displays(self, output: TextIO, header: list[str], screen: contextlib.ExitStack) -> list[Observer]:
        options = self._settings.solver
        if options.debug < Level.NEW_MINIMA:
            return [Console(output, self._problem, self._settings, header)]
        progress = Progress(output, options.maximum_time)
        if output.isatty() and not self._ranks:  # A launcher's pseudo-terminal may end in a log file.
            output = screen.enter_context(progress.live())
        return [Console(output, self._problem, self._settings, header), progress]

    def _header(self, folder: RunFolder, workers: int) -> list[str]:
        kind = "MPI" if self._ranks else "Local" if workers > 1 else "Serial"
        among = f" among {self._peers} peers" if self._peers > 1 else ""
        lines = [
            f"Using {kind} Executor with {workers} worker{'s' * (workers > 1)}{among}",
            f"Run folder: {folder.shown}",
        ]
        if self._elsewhere:
            lines.append(f"Paths and the simulator start from {self._home}, beside the problem file")
        return lines
