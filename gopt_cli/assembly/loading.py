"""From a problem file, and what the command line changes in it, to a Study."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gopt_cli.assembly.adapting import adapted
from gopt_cli.assembly.data_files import data_file_names, read_data_files, with_sample_points
from gopt_cli.assembly.study import Study
from gopt_cli.common.errors import InputError, listed, quoted
from gopt_cli.common.limits import MAX_PROBLEM_BYTES
from gopt_cli.common.notes import Warn
from gopt_cli.evaluators.recipes import Simulator, find_home, find_simulator
from gopt_cli.evaluators.scripts import is_code
from gopt_cli.formats.text import read_lines
from gopt_cli.problem.cases import where_cases
from gopt_cli.problem.posing import pose
from gopt_cli.settings.configure import citizen_number, configure
from gopt_cli.settings.named import named_section
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.unused import unused_settings
from gopt_cli.settings.values import Settings
from gopt_cli.tools import all_tools, tool_called
from gopt_cli.tools.base import ProblemFile, Tool


class Overrides(NamedTuple):
    """What the command line changes in a problem file."""

    entries: list[Entry]
    replaces_method: bool  # -m was given, which stands for the whole search: the file's citizens go too.
    replaces_budget: bool  # --max-evaluations was given, which is never exceeded, even to finish an iteration.
    has_outside_workers: bool = False  # MPI ranks, an executor or a run that is joined, which "Workers" does not count.


@dataclass(frozen=True)
class LoadedStudy(Study):
    """A Study that came from a problem file."""

    simulator: Simulator
    asks_to_resume: bool  # The file itself asks to resume, as a namelist can.
    only_check: str  # Where the file asks to be read and not run, as a Dakota study can.
    entries: list[Entry]  # The entries from which the settings were made.


def load_study(problem_file: Path, overrides: Overrides, warn: Warn) -> LoadedStudy:
    return study_of_file(read_problem_file(problem_file, warn), problem_file, overrides, warn)


def read_problem_file(path: Path, warn: Warn) -> ProblemFile:
    """Reads a problem file with the reader of the first tool that recognises its content."""
    lines = list(read_lines(path, MAX_PROBLEM_BYTES))
    return next(tool for tool in all_tools() if tool.recognises(lines)).read(lines, path, warn)


def study_of_file(read: ProblemFile, problem_file: Path, overrides: Overrides, warn: Warn) -> LoadedStudy:
    try:
        entries = _entries(read, overrides, warn)
        settings, folder = configure(entries, warn), problem_file.absolute().parent
        tool = tool_called(settings.evaluator.protocol)
        home = (
            Path.cwd() if read.tool.runs_in_current_folder else find_home(settings, folder, tool.needed_files(settings))
        )
        data_files = [home / name for name in data_file_names(settings)]
        settings = read_data_files(settings, [home, folder], warn)
        problem = pose(settings, warn)
        settings = with_sample_points(problem, settings, [home, folder], warn)
        if read.tool.names_no_simulator and not settings.where("Evaluator", "Executable Name", "Python Function"):
            raise InputError(read.tool.names_no_simulator, "Add --simulator COMMAND.")
        if problem.cases and (logs := tool.logs(problem, settings)):
            cause = f"{tool.name}'s file {quoted(logs[0].name)} has no place for cases"
            raise InputError(cause, "Leave it out: history.csv has every simulation.", where_cases(settings))
        simulator = find_simulator(problem, settings, home, tool.protocol, warn)
        _protect_inputs([problem_file, *data_files], settings, simulator, tool)
        for text in unused_settings(settings):
            warn(text)
        return LoadedStudy(problem, settings, simulator, read.asks_to_resume, read.only_check, entries)
    except InputError as error:
        error.where = error.where or str(problem_file)
        raise


def _entries(read: ProblemFile, overrides: Overrides, warn: Warn) -> list[Entry]:
    entries = read.entries
    if overrides.replaces_method:
        entries = [entry for entry in entries if citizen_number(entry.section) is None]
    if overrides.replaces_budget:
        entries = [entry for entry in entries if not (entry.name == "Finish Iteration" and entry.implied)]
    _require_known_sections(entries, overrides.entries)
    return adapted(read, entries, overrides.entries, overrides.has_outside_workers, warn)


def _require_known_sections(entries: list[Entry], command_line: list[Entry]) -> None:
    """Refuses a --set for a variable or response that the file lacks, so that a misspelt name cannot add one."""
    known = {named_section(entry.section) for entry in entries}
    for entry in command_line:
        if (named := named_section(entry.section)) and named not in known:
            names = listed(sorted(other[1] for other in known if other and other[0] == named[0])) or "none"
            raise InputError(
                f"the problem has no {named[0].lower()} {quoted(named[1])}", f"It has {names}.", entry.where
            )


def _written_files(settings: Settings, simulator: Simulator, tool: Tool) -> dict[tuple[str, str], str]:
    """Returns the names that the user has chosen for files that the run writes, by section and parameter."""
    names = {
        ("Solver", "Solution File"): settings.solver.solution_file,
        ("Solver", "Cache Output File"): settings.solver.cache_output_file,
    }
    names |= {(tool.name, row): name for row, name in tool.written_files(settings, simulator.protocol).items()}
    return {key: name for key, name in names.items() if name}


def _protect_inputs(files: list[Path], settings: Settings, simulator: Simulator, tool: Tool) -> None:
    """Raises InputError if a file that the run writes is also one that it reads."""
    solver, home = settings.solver, simulator.home
    written = _written_files(settings, simulator, tool)
    if not written:
        return
    # A deck may well copy *, which takes in the cache file of an earlier run.
    code = [path for path in simulator.files().values() if is_code(path)]
    inputs = [*files, *simulator.templates.values(), *code]
    caches = [home / name for name in (solver.cache_input_file, solver.cache_output_file, solver.start_from) if name]
    for (section, parameter), name in written.items():
        is_added_to = parameter == "Cache Output File" or tool.adds_to_solution_file
        others = inputs if is_added_to else [*inputs, *caches]
        if not name.startswith("/dev/") and (home / name).resolve() in {path.resolve() for path in others}:
            cause = f'"{parameter}" would spoil {quoted(name)}, which the run also uses'
            raise InputError(cause, "Name another file.", settings.where(section, parameter))
