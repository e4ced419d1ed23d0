"""`gopt run`, and rank 0 of `gopt-mpi`: turns the request into the assembly's choices, and shows the run."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from gopt_cli.assembly.build import assemble
from gopt_cli.assembly.loading import load_study
from gopt_cli.assembly.ranks import RankWorkers
from gopt_cli.assembly.records import FolderChoice, FolderRecord, JoinedFolder, OwnFolder
from gopt_cli.assembly.study import Study
from gopt_cli.assembly.workers import LocalWorkers, Workers
from gopt_cli.cli.conclusion import command_line, conclude, resume_command
from gopt_cli.cli.overrides import overrides_of, overrides_to_record
from gopt_cli.cli.request import RERUN, Request
from gopt_cli.cli.requeueing import Requeueing
from gopt_cli.cli.streams import complain, own_output, say, warn
from gopt_cli.cli.studies import completed
from gopt_cli.common.errors import GoptError, InputError, RunError
from gopt_cli.executors.mpi import MpiExecutor
from gopt_cli.formats.run.result_json import write_result
from gopt_cli.formats.text import printable
from gopt_cli.report.comparison import comparison_text, comparison_values, failed_rerun_text
from gopt_cli.report.console import Console, Level
from gopt_cli.report.fit import fit_warnings
from gopt_cli.report.progress import Progress
from gopt_cli.report.situation import Situation
from gopt_cli.report.status import closing_text
from gopt_cli.settings.values import Settings
from gopt_cli.store.run_files import files_of, save_before
from gopt_cli.system.halt import Halt, Halted
from gopt_cli.system.launcher import free_simulators_from_launch, this_launch
from gopt_cli.trials.events import Observer
from gopt_cli.trials.records import RunFiles
from gopt_cli.trials.summary import Summary


def run(request: Request, halt: Halt, ranks: MpiExecutor | None = None) -> int:
    """Returns the exit status."""
    if not (ranks or request.join or request.run_dir) and (launch := this_launch()).size > 1:
        return 0 if launch.rank else complain(_copies_error(launch.size))  # See cli/mpi.py for why the others succeed.
    try:
        with own_output(exclusive=request.as_json) as output:
            return _run(request, halt, ranks, output)
    except GoptError as error:
        return complain(error)
    except Halted:
        if not halt.signal:
            return complain(RunError("the time ran out before the first new trial", "Raise the time limit."))
        say("gopt: interrupted before the first new trial")
        return 128 + halt.signal


def _copies_error(count: int) -> InputError:
    cause = f"{count} copies were started together, and each copy of `gopt run` makes a run of its own"
    return InputError(cause, "For one run, use gopt-mpi or --join. For several, give each its own --run-dir.")


def _run(request: Request, halt: Halt, ranks: MpiExecutor | None, output: TextIO) -> int:
    started_in = Path.cwd()  # A lone worker is this process, and moves it to the simulator's folder.
    launch, job = this_launch(), Requeueing(request, halt) if request.requeue else None
    request = completed(job.request if job else request)
    study = load_study(request.problem, overrides_of(request, bool(ranks)), warn)
    study = replace(study, keeps_users_files=bool(request.study))
    if study.only_check:
        say(f"gopt: {study.only_check}: the file is in order, and asks only for this check. To run it, remove `check`.")
        return 0
    if launch.size > 1 and not (launch.rank or request.join):
        warn("Under mpirun or srun, each copy of `gopt run` makes a run of its own. For one run, use gopt-mpi.")
    free_simulators_from_launch()
    resume = request.resume or (study.asks_to_resume and not request.study)
    record = _choose_record(request, study, resume, command_line(request, ranks.size if ranks else None), halt)
    workers = _choose_workers(request, study, record, ranks, halt)
    with assemble(study, record, workers, halt, warn) as assembled:
        folder = record.folder
        header = [_executor_line(workers, assembled.worker_count), f"Run folder: {folder.shown}"]
        header += [f"Built copies of {request.baseline.title}"] if request.baseline and request.study != RERUN else []
        if study.simulator.home != started_in:
            header.append(f"Paths and the simulator start from {study.simulator.home}, beside the problem file")
        if request.baseline and request.study == RERUN:
            save_before(folder, request.baseline.before)
        with contextlib.ExitStack() as screen:
            is_shown = not (request.as_json or request.quiet)
            summary = assembled.solve(_displays(study, output, header, screen, bool(ranks)) if is_shown else [])
        # Before the workers are stopped, which may take longer than a launcher waits after a signal.
        files = files_of(folder, record.session, started_in)
        with contextlib.suppress(OSError):
            output.write(_last_words(request, summary, study.settings, files))
            output.flush()
        for text in () if is_shown else fit_warnings(summary.verdict, summary.uncertainty):
            warn(text)
        command = resume_command(request, files)
        if not (job and job.wants_another_start(summary)):
            return conclude(summary, folder, halt.signal, command, needs_feasible=not study.settings.sample_design)
    return job.requeue(command)


def _last_words(request: Request, summary: Summary, settings: Settings, files: RunFiles) -> str:
    baseline, problem = request.baseline if request.study == RERUN else None, summary.problem
    if request.as_json:
        return write_result(summary, files.folder, baseline and comparison_values(baseline, problem, summary.best))
    if request.quiet or (settings.solver.debug < Level.FINAL and not baseline):
        return ""
    situation = Situation.at_end(summary, settings, files)
    if not baseline:  # If the run was stopped or has found nothing, `conclude` says what to do.
        lines = list(closing_text(situation, has_steps=bool(summary.best) and not situation.was_stopped))
    elif summary.best:
        kept = "trials" if files.trials else "best" if files.best_tag is not None else ""
        lines = [*comparison_text(baseline.before, problem, summary.best)]
        lines += [f"Its files are in {files.folder}/{kept}."] * bool(kept)
    else:
        return printable(failed_rerun_text(baseline)) if summary.first_failure else ""
    return printable("\n".join(lines)) + "\n"


def _choose_record(request: Request, study: Study, resume: bool, command: tuple[str, ...], halt: Halt) -> FolderRecord:
    if not (resume or request.join or study.settings.solver.cache_input_file or study.settings.solver.start_from):
        for flag, is_given in (("--accept-changes", request.accept_changes), ("--retry-failed", request.retry_failed)):
            if is_given:
                warn(f'{flag} does nothing without --resume, --join, "Start From" or a "Cache Input File".')
    given = request.study, overrides_to_record(request), command
    choice = FolderChoice(request.problem, request.run_dir, resume, request.accept_changes, *given)
    return JoinedFolder(study, choice, halt, warn) if request.join else OwnFolder(study, choice, halt, warn)


def _choose_workers(
    request: Request, study: Study, record: FolderRecord, ranks: MpiExecutor | None, halt: Halt
) -> Workers:
    settings = study.settings
    if ranks:
        if settings.where("Solver", "Workers").startswith("--"):
            warn("-j does nothing under MPI: the ranks are the workers.")
        return RankWorkers(study, record, ranks, halt)
    if settings.evaluator.group_size > 1:
        where = settings.where("Evaluator", "Group Size")
        raise InputError('"Group Size" counts MPI ranks', "Run it with mpirun and gopt-mpi.", where)
    if settings.masters > 1:
        warn(f"The {settings.masters} masters share this process. Under gopt-mpi each has a rank, and its memory.")
    return LocalWorkers(settings, halt)


def _executor_line(workers: Workers, count: int) -> str:
    kind = "MPI" if isinstance(workers, RankWorkers) else "Local" if count > 1 else "Serial"
    among = f" among {workers.peer_count} peers" if workers.peer_count > 1 else ""
    return f"Using {kind} Executor with {count} worker{'s' * (count > 1)}{among}"


def _displays(
    study: Study, output: TextIO, header: list[str], screen: contextlib.ExitStack, is_under_mpi: bool
) -> list[Observer]:
    options = study.settings.solver
    if options.debug < Level.NEW_MINIMA:
        return [Console(output, study.problem, study.settings, header)]
    progress = Progress(output, options.maximum_time)
    if output.isatty() and not is_under_mpi:  # A launcher's pseudo-terminal may end in a log file.
        output = screen.enter_context(progress.live())
    return [Console(output, study.problem, study.settings, header), progress]
