"""From a problem file and the command line to a checked problem."""

import os
from pathlib import Path
from typing import NamedTuple

from gopt_cli.cli.request import Request
from gopt_cli.cli.streams import warn
from gopt_cli.evaluators.recipes import Simulator, find_simulator
from gopt_cli.evaluators.scripts import is_code
from gopt_cli.formats.apps_file import read_entries
from gopt_cli.formats.hopspack_file import HopspackFile, is_hopspack
from gopt_cli.formats.namelist import Namelist, is_namelist
from gopt_cli.formats.text import read_lines
from gopt_cli.formats.values import number_from, read_override
from gopt_cli.model.configure import citizen_number, configure
from gopt_cli.model.errors import InputError, quoted
from gopt_cli.model.goal import AS_CONSTRAINTS
from gopt_cli.model.limits import MAX_PROBLEM_BYTES
from gopt_cli.model.parameters import Entry
from gopt_cli.model.posing import pose
from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.unused import unused_settings


class Loaded(NamedTuple):
    problem: Problem
    settings: Settings
    simulator: Simulator
    resume: bool


def load(request: Request) -> Loaded:
    name = str(request.problem)
    lines = list(read_lines(request.problem, MAX_PROBLEM_BYTES))
    namelist = Namelist(lines, name, warn) if is_namelist(lines) else None
    if namelist:
        entries = list(namelist.entries())
    else:
        entries = HopspackFile(lines, name, warn).entries() if is_hopspack(lines) else read_entries(lines, name)
    command_line = _command_line_entries(request)
    try:
        entries = _with_appspacks_constraints(entries, command_line) + entries
        if request.method is not None:  # It stands for the whole search.
            entries = [entry for entry in entries if citizen_number(entry.section) is None]
        if namelist and request.max_evaluations is not None:  # That budget is the user's own, and is never passed.
            entries = [entry for entry in entries if entry.name != "Finish Iteration"]
        settings = configure([*entries, *command_line], warn)
        problem = pose(settings, warn)
        if namelist and not settings.where("Evaluator", "Executable Name", "Python Function"):
            raise InputError("a namelist names no simulator", "Add --simulator COMMAND.")
        simulator = find_simulator(problem, settings, request.problem.absolute().parent, warn)
        _protect_inputs(request.problem, settings, simulator)
        for text in unused_settings(settings):
            warn(text)
        return Loaded(problem, settings, simulator, request.resume or bool(namelist and namelist.asks_to_resume))
    except InputError as error:
        error.where = error.where or name
        raise


def _with_appspacks_constraints(entries: list[Entry], command_line: list[Entry]) -> list[Entry]:
    """In APPSPACK 5, a program's values after the first are constraints. The file means that, whatever -m says."""
    written_for = configure(entries, lambda _: None).methods
    settings = configure([*entries, *command_line], lambda _: None)
    is_program = not (settings.deck.command or settings.evaluator.python_function)
    if written_for == {"APPS"} and is_program and settings.evaluator.protocol == "APPSPACK":
        return [Entry("Problem", "Extra Values", AS_CONSTRAINTS, "APPSPACK", implied=True)]
    return []


def _protect_inputs(problem_file: Path, settings: Settings, simulator: Simulator) -> None:
    """No file that the run writes may be one that it reads."""
    solver, home = settings.solver, simulator.home
    written = {"Solution File": solver.solution_file, "Cache Output File": solver.cache_output_file}
    if not any(written.values()):
        return
    # A deck may well copy *, which takes in the cache file of an earlier run.
    code = [path for path in simulator.files().values() if is_code(path)]
    inputs = [problem_file, *simulator.dialect.templates.values(), *code]
    caches = [home / name for name in (solver.cache_input_file, solver.cache_output_file) if name]
    for parameter, name in written.items():
        is_replaced = parameter == "Solution File" and settings.evaluator.protocol != "HOPSPACK"
        others = [*inputs, *caches] if is_replaced else inputs
        if name and not name.startswith("/dev/") and (home / name).resolve() in {path.resolve() for path in others}:
            cause = f'"{parameter}" would spoil {quoted(name)}, which the run also uses'
            raise InputError(cause, "Name another file.", settings.where("Solver", parameter))


def _command_line_entries(request: Request) -> list[Entry]:
    entries = [read_override(text) for text in request.overrides]
    if request.simulator is not None:
        entries.append(Entry("Evaluator", "Executable Name", request.simulator, "--simulator", from_file=False))
        entries.append(Entry("Evaluator", "Python Function", None, "--simulator", from_file=False))
    if request.method is not None:
        entries.append(Entry("Solver", "Method", request.method, "--method", from_file=False))
    if request.max_evaluations is not None:
        entries.append(Entry("Solver", "Maximum Evaluations", request.max_evaluations, "--max-evaluations", False))
    if request.retry_failed:
        entries.append(Entry("Evaluator", "Retry Failed", True, "--retry-failed", from_file=False))
    if request.workers is not None:
        workers = _cores() if request.workers.lower() == "auto" else number_from(request.workers, "--workers")
        entries.append(Entry("Solver", "Workers", workers, "--workers", from_file=False))
    return entries


def _cores() -> int:
    """Those that this process may use, which under a scheduler are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
