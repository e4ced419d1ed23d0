"""From the arguments of `minimize` to a Study."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from gopt_cli.assembly.observations import read_observations
from gopt_cli.assembly.study import FunctionSimulator, Study
from gopt_cli.evaluators.constrained import Constrained
from gopt_cli.evaluators.recipes import check_responses_of_function
from gopt_cli.formats.scipy_objects import bound_entries, linear_entries, sort_constraints, type_entry
from gopt_cli.model.configure import configure
from gopt_cli.model.errors import InputError
from gopt_cli.model.named_settings import named_section
from gopt_cli.model.notes import Warn
from gopt_cli.model.parameters import Entry
from gopt_cli.model.posing import pose
from gopt_cli.model.unused import unused_settings


class Arguments(NamedTuple):
    """Those that pose the problem, as `minimize` documents them."""

    fun: Callable[[Any], object]
    bounds: Any
    x0: Any
    method: str
    max_evaluations: int | None
    workers: int
    options: Mapping[str, Mapping[str, object]]
    constraints: Any
    integrality: Any
    vectorized: bool


def study_of(arguments: Arguments, has_pool: bool, warn: Warn) -> Study:
    """`has_pool` says that the user's own executor will call the function, in whatever way it does that."""
    fun = arguments.fun
    if not callable(fun):
        raise InputError("fun must be a function of one array")
    linear, nonlinear = sort_constraints(arguments.constraints)
    entries = [*_plain_entries(arguments), *linear_entries(linear)]
    # The remaining arguments can be read only once the number of variables and the start are known.
    outline = pose(replace(configure(entries, lambda _: None), responses={}), lambda _: None)
    if arguments.integrality is not None:
        entries.append(type_entry(arguments.integrality, outline.size))
    if nonlinear:
        fun = Constrained(fun, nonlinear, outline, arguments.vectorized)
        entries += fun.entries()
    settings = read_observations(configure(entries, warn), [Path()], warn)
    check_responses_of_function(settings)
    problem = pose(settings, warn)
    for text in unused_settings(settings, is_library=True):
        warn(text)
    isolate = settings.solver.workers > 1 and not has_pool
    return Study(problem, settings, FunctionSimulator(fun, problem, settings.evaluator, isolate))


def _plain_entries(arguments: Arguments) -> Iterator[Entry]:
    """A later entry overrides an earlier one. An argument at its default leaves the choice to `options`."""
    yield _entry("Solver", "Method", "Auto")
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
        "Method": None if arguments.method == "Auto" else arguments.method,
        "Workers": None if arguments.workers == 1 else arguments.workers,
    }
    yield from (_entry("Solver", name, value) for name, value in given.items() if value is not None)
    if arguments.vectorized:
        yield _entry("Evaluator", "Vectorized", True)


def _entry(section: str, name: str, value: object) -> Entry:
    return Entry(section, name, value, "minimize", from_file=False)
