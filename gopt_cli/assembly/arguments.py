"""From the arguments of `minimize` to a Study and a Record."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from gopt_cli.assembly.data_files import read_data_files, with_sample_points
from gopt_cli.assembly.loading import Overrides, load_study, study_of_file
from gopt_cli.assembly.records import FolderChoice, OwnFolder, Record
from gopt_cli.assembly.study import FunctionSimulator, Study, source_file_of
from gopt_cli.common.errors import InputError
from gopt_cli.common.notes import Warn
from gopt_cli.evaluators.constrained import Constrained, WithArguments
from gopt_cli.evaluators.fingerprints import Fingerprints
from gopt_cli.evaluators.python_function import require_keywords
from gopt_cli.evaluators.recipes import check_settings_of_function, only_names
from gopt_cli.formats.scipy_objects import bound_entries, linear_entries, sort_constraints, type_entry
from gopt_cli.problem.posing import pose, pose_variables
from gopt_cli.settings.configure import configure
from gopt_cli.settings.named import named_section
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.unused import unused_settings
from gopt_cli.system.halt import Halt
from gopt_cli.system.launcher import usable_cores
from gopt_cli.tools import PROTOCOLS, tool_called
from gopt_cli.tools.base import ProblemFile

Options = Mapping[str, Mapping[str, object]]
PathName = str | os.PathLike[str]

_NO_FILE = Path("minimize")  # Names a run that has no problem file.
_DEFAULT_METHOD = "Auto"
_ALL_CORES = -1  # As `workers`, after scipy.


class Arguments(NamedTuple):
    """The arguments of `minimize` that pose the problem, as it documents them."""

    fun: Callable[..., object] | PathName | None
    bounds: Any
    x0: Any
    method: str | None
    max_evaluations: int | None
    workers: int | None
    options: Options
    args: object
    constraints: Any
    integrality: Any
    vectorized: bool
    run_dir: PathName | None
    is_told: bool = False  # `fun` only stands in for the values that an Optimizer is told.


def study_of(arguments: Arguments, has_pool: bool, warn: Warn) -> Study:
    """Makes a Study of the arguments. `has_pool` says that the user's own executor will call the function."""
    linear, nonlinear = sort_constraints(arguments.constraints)
    entries = [*_plain_entries(arguments, has_pool), *linear_entries(linear)]
    if not callable(arguments.fun):
        if nonlinear or arguments.args != () or arguments.integrality is not None:
            remedy = "For a simulator, say it in the problem file or in options."
            raise InputError("args, integrality and nonlinear constraints need a function", remedy)
        return _study_of_simulator(arguments, entries, has_pool, warn)
    fun = WithArguments.of(arguments.fun, arguments.args)
    entries.insert(0, _entry("Solver", "Method", _DEFAULT_METHOD))
    # The remaining arguments can be read only once the number of variables and the start are known.
    draft = configure(entries, lambda _: None)
    outline = pose_variables(draft, lambda _: None)
    fingerprints = Fingerprints(None if arguments.is_told else arguments.fun, arguments.args, nonlinear)
    solver = draft.solver
    if arguments.run_dir is not None or solver.start_from or solver.cache_input_file or solver.cache_output_file:
        fingerprints.take()  # Before a constraint is called for its size, which may add to a log.
    if arguments.integrality is not None:
        entries.append(type_entry(arguments.integrality, outline.size))
    if nonlinear:
        fun = Constrained(fun, nonlinear, outline, arguments.vectorized)
        entries += fun.entries()
    settings = read_data_files(configure(entries, warn), [Path()], warn)
    check_settings_of_function(settings)
    problem = pose(settings, warn)
    settings = with_sample_points(problem, settings, [Path()], warn)
    if problem.cases and not arguments.is_told:
        if not settings.conditions:
            raise only_names(settings)
        more = arguments.args if isinstance(arguments.args, tuple) else (arguments.args,)
        require_keywords(arguments.fun, (None, *more), settings.conditions)
    for text in unused_settings(settings, is_library=True):
        warn(text)
    has_own_workers = settings.solver.workers > 1 and not has_pool
    isolate = settings.evaluator.isolate and (has_own_workers or bool(settings.where("Evaluator", "Isolate")))
    source = source_file_of(arguments.fun)
    simulator = FunctionSimulator(
        fun, problem, settings.evaluator, isolate, source, fingerprints, is_told_case=arguments.is_told
    )
    return Study(problem, settings, simulator)


def _study_of_simulator(arguments: Arguments, entries: list[Entry], has_pool: bool, warn: Warn) -> Study:
    if isinstance(arguments.fun, str | os.PathLike):
        overrides = Overrides(entries, arguments.method is not None, arguments.max_evaluations is not None, has_pool)
        study = load_study(Path(arguments.fun), overrides, warn)
        if study.only_check:
            raise InputError("the file asks only for a check", "To run it, remove `check`.", study.only_check)
    else:
        settings = configure(entries, lambda _: None)
        names_one = settings.deck.command or settings.where("Evaluator", "Executable Name", "Python Function")
        if arguments.fun is not None or not names_one:
            remedy = 'Or give a problem file\'s path; or None, with a "Deck" or an "Executable Name" in options.'
            raise InputError("fun must be a function of one array", remedy)
        read = ProblemFile(tool_called(PROTOCOLS[0]), [_entry("Solver", "Method", _DEFAULT_METHOD), *entries])
        study = study_of_file(read, _NO_FILE, Overrides([], False, False, has_pool), warn)
    return replace(study, simulator=study.simulator._replace(in_child=True))


def record_of(
    study: Study, fun: object, run_dir: PathName | None, resume: bool, accept_changes: bool, halt: Halt, warn: Warn
) -> Record:
    """Chooses where the run is kept. A function needs no folder, but a simulator's trials always do."""
    if run_dir is None and isinstance(study.simulator, FunctionSimulator):
        if resume:
            raise InputError("resume=True needs run_dir", "Only a run that was given a folder is kept.")
        return Record(accept_changes)
    folder = None if run_dir is None else Path(run_dir)
    if resume and folder and not folder.exists():
        warn(f"There is no run in {folder} yet, so this one starts it.")
        resume = False
    problem_file = Path(fun) if isinstance(fun, str | os.PathLike) else _NO_FILE
    return OwnFolder(study, FolderChoice(problem_file, folder, resume, accept_changes), halt, warn)


def _plain_entries(arguments: Arguments, has_pool: bool) -> Iterator[Entry]:
    """Yields the entries for `options` and then for the simple arguments, which therefore override them."""
    workers = usable_cores() if arguments.workers == _ALL_CORES else arguments.workers
    # For a function, these two values are the defaults, and leave the choice to `options` even when they are given.
    is_for_function = callable(arguments.fun)
    method = None if is_for_function and arguments.method == _DEFAULT_METHOD else arguments.method
    workers = None if is_for_function and workers == 1 and not has_pool else workers
    for section, values in arguments.options.items():
        if not isinstance(values, Mapping):
            raise InputError(f"{section!r} is not a section", 'Write {"Solver": {"Step Tolerance": 1e-4}}.', "options")
        if named_section(section):
            yield Entry(section, "", None, "options", from_file=False)
        yield from (Entry(section, name, value, "options", from_file=False) for name, value in values.items())
    yield from bound_entries(arguments.bounds, arguments.x0)
    given = {
        "Initial X": arguments.x0,
        "Maximum Evaluations": arguments.max_evaluations,
        "Method": method,
        "Workers": workers,
    }
    yield from (_entry("Solver", name, value) for name, value in given.items() if value is not None)
    if arguments.vectorized:
        yield _entry("Evaluator", "Vectorized", True)


def _entry(section: str, name: str, value: object) -> Entry:
    return Entry(section, name, value, "minimize", from_file=False)
