"""Puts the parts of a run together, for `gopt run` and for rank 0 of `gopt-mpi`."""

import contextlib
import os
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from gopt_cli.cli.loading import load
from gopt_cli.cli.request import Request
from gopt_cli.cli.streams import complain, own_output, say, warn
from gopt_cli.engine.loop import Run
from gopt_cli.engine.recorder import Recorder
from gopt_cli.engine.resume import new_session, read_past
from gopt_cli.engine.run_folder import RUNS, RunFolder, create_folder, find_folder, occupy, take_seat
from gopt_cli.evaluators.recipes import file_recipe
from gopt_cli.evaluators.workspace import TAG_STRIDE, Place
from gopt_cli.executors import local_executor
from gopt_cli.formats.result_json import write_result
from gopt_cli.model.errors import GoptError, RunError
from gopt_cli.model.events import Observer
from gopt_cli.model.summary import State, Summary
from gopt_cli.report.console import Console
from gopt_cli.solvers import make_solver
from gopt_cli.system.halt import Halt, Halted

if TYPE_CHECKING:
    from gopt_cli.executors.mpi import MpiExecutor


def run(request: Request, halt: Halt, ranks: "MpiExecutor | None" = None) -> int:
    """Returns the exit status."""
    try:
        with own_output(exclusive=request.as_json) as output, contextlib.ExitStack() as stack:
            return _run(request, halt, ranks, output, stack)
    except GoptError as error:
        return complain(error)
    except Halted:
        say("gopt: interrupted before the first new trial")
        return 128 + (halt.signal or 0)


def _run(request: Request, halt: Halt, ranks: "MpiExecutor | None", output: TextIO, stack: contextlib.ExitStack) -> int:
    problem, settings, home, resume = load(request)
    masters = settings.direct.masters if settings.solver.method == "DIRECT" else 1
    if ranks:
        ranks.check_masters(masters, settings.where("DIRECT", "Masters"))
    elif masters > 1:
        warn(f"The {masters} masters share this process. Under gopt-mpi each has a rank, and its memory.")
    search = Run(make_solver(problem, settings, ranks.guests if ranks else None), warn, home)
    header = [] if home == Path.cwd() else [f"Paths and the simulator start from {home}, beside the problem file"]

    folder = (find_folder if resume else create_folder)(request.problem.stem, request.run_dir)
    stack.callback(_remove_if_unused, folder)
    stack.enter_context(occupy(folder))
    seat = stack.enter_context(take_seat(folder.path.parent if request.run_dir else RUNS.absolute()))
    recorder = Recorder(folder, problem.size, settings.evaluator.keep_failures)
    stack.callback(recorder.close)
    search.replay(read_past(folder.journal, problem, settings, warn), recorder, halt)

    recipe = file_recipe(settings.evaluator, Place(str(home), str(folder.trials), seat * TAG_STRIDE))
    executor = ranks.start(recipe, masters) if ranks else local_executor(recipe, halt, settings.solver.workers)
    stack.callback(executor.close)
    recorder.begin(new_session(problem, settings, str(request.problem), executor.workers))

    kind = "MPI" if ranks else "Local" if executor.workers > 1 else "Serial"
    header.append(f"Using {kind} Executor with {executor.workers} worker{'s' * (executor.workers > 1)}")
    header.append(f"Run folder: {folder.shown}")
    observers: list[Observer] = [recorder]
    if not (request.as_json or request.quiet):
        observers.append(Console(output, problem, settings, header))
    summary = search.solve(executor, observers, halt)
    if request.as_json:
        with contextlib.suppress(OSError):
            output.write(write_result(summary, folder.shown))
            output.flush()
    return _conclude(summary, folder, halt, _resume_command(request, folder, ranks))


def _remove_if_unused(folder: RunFolder) -> None:
    """A run that never began must not become the latest, which `--resume` would pick."""
    with contextlib.suppress(OSError):
        if set(os.listdir(folder.path)) <= {"run.lock"}:
            (folder.path / "run.lock").unlink(missing_ok=True)
            folder.path.rmdir()


def _conclude(summary: Summary, folder: RunFolder, halt: Halt, resume_command: str) -> int:
    if summary.error:
        complain(summary.error)
    if summary.error or summary.state in (State.INTERRUPTED, State.TIME_EXHAUSTED):
        best = f"; the best so far is f = {summary.best.f!r}" if summary.best else ""
        say(f"gopt: stopped after {summary.evaluations} evaluations{best}. To go on:\n  {resume_command}")
    if summary.state is State.INTERRUPTED:
        return 128 + (halt.signal or 0)
    if summary.error:
        return summary.error.exit_status
    return 0 if summary.best else complain(_no_valid_point(summary, folder))


def _no_valid_point(summary: Summary, folder: RunFolder) -> RunError:
    if not summary.evaluations:
        return RunError("no valid point was found: no simulation was run")
    commonest = max(summary.messages, key=summary.messages.__getitem__)
    lines = summary.first_failure.summary.split("\n") if summary.first_failure else []
    if folder.failed.is_dir():
        lines.append(f"The files of failed trials are in {folder.shown}/failed.")
    if summary.state is State.ONLY_FAILURES:
        lines.append('If most points are expected to fail, raise "Maximum Initial Failures" and add --resume.')
    return RunError(f"all {summary.evaluations} evaluations failed, most with: {commonest}", "\n  ".join(lines))


def _resume_command(request: Request, folder: RunFolder, ranks: "MpiExecutor | None") -> str:
    words = ["mpirun", "-np", str(ranks.size), "gopt-mpi"] if ranks else ["gopt"]
    words += sys.argv[1:]
    if not request.resume:
        words.append("--resume")
    if not request.run_dir:
        words += ["--run-dir", folder.shown]
    return shlex.join(words)
