"""Finds the settings that a user has given and that do nothing, so that each gets a note."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gopt_cli.settings.parameters import Parameter
from gopt_cli.settings.table import AXES, GRID, PARAMETERS, ROWS, SAMPLE
from gopt_cli.settings.values import Settings

GENEROUS_RANGE = 1e5  # Bounds that are so many times the start's size apart may only mean "no limit".
_SMALLEST_TARGET = 1e-4  # HOPSPACK takes "Objective Percent Error" of at least this.


class _Condition(NamedTuple):
    """These parameters act only where `is_met`. `otherwise` ends the sentence "It does nothing ..."."""

    names: tuple[str, ...]  # With its section, if several have a parameter of that name.
    is_met: Callable[[Settings], object]
    otherwise: str


def _runs_a_program(settings: Settings) -> bool:
    return not settings.evaluator.python_function


def _is_exchanged_by_files(settings: Settings) -> bool:
    return _runs_a_program(settings) and not settings.deck.command


def _has_lone_objective(settings: Settings) -> bool:
    problem = settings.problem
    count = problem.number_objectives + problem.number_inequalities + problem.number_equalities
    return count == 1 and not settings.evaluator.combiner


def _has_constraints(settings: Settings) -> bool:
    limits = (limit for own in settings.responses.values() for limit in (own.lower, own.upper, own.equal))
    counts = settings.problem.number_inequalities + settings.problem.number_equalities
    has_bounds = settings.problem.constraint_lower or settings.problem.constraint_upper
    return counts > 0 or bool(has_bounds) or any(limit is not None for limit in limits)


def _methods(settings: Settings) -> set[str]:
    """Returns the methods in use. With several objectives they include APPS, which Auto then runs among its own."""
    return settings.methods | ({"APPS"} if settings.objective_count > 1 else set())


def _auto_uses_scaling(settings: Settings) -> bool:
    bounds = settings.bounds
    sides = (*(bounds.lower or (None,)), *(bounds.upper or (None,)))
    unbounded = any(side is None or abs(side) == float("inf") for side in sides)
    unbounded |= 0 in (*(bounds.is_lower or ()), *(bounds.is_upper or ()))
    ranges = zip(bounds.lower or (), bounds.upper or (), settings.solver.initial_x or itertools.repeat(0.0))
    is_generous = not unbounded and any(
        (high or 0) - (low or 0) >= GENEROUS_RANGE * (abs(start) or 1) for low, high, start in ranges
    )
    return unbounded or is_generous or bool(bounds.inequality_matrix or bounds.equality_matrix)


_CONDITIONS = (
    _Condition(("Input Prefix", "Output Prefix"), _is_exchanged_by_files, "for a deck or a function"),
    _Condition(("Executable Name", "Keep Files", "Keep Best", "Output Wait"), _runs_a_program, "for a Python function"),
    _Condition(("Isolate",), lambda s: s.evaluator.python_function, 'without a "Python Function"'),
    _Condition(
        ("Isolate",), lambda s: s.evaluator.isolate or not s.evaluator.timeout, 'with a "Timeout", which isolates'
    ),
    _Condition(("Work Directory",), lambda s: s.evaluator.work_directory or not s.deck.command, "for a deck"),
    _Condition(("File Precision",), lambda s: s.evaluator.protocol == "HOPSPACK", "without HOPSPACK's protocol"),
    _Condition(
        ("Number Inequalities", "Number Equalities"),
        lambda s: not (s.problem.constraint_lower or s.problem.constraint_upper),
        'beside "Constraint Lower" or "Constraint Upper"',
    ),
    _Condition(("Number Terms",), lambda s: s.evaluator.combiner, 'without a "Combiner"'),
    _Condition(("All Values",), lambda s: s.deck.pattern or s.deck.csv_column, 'without a "Pattern" or a "CSV Column"'),
    _Condition(("Extra Values",), _has_lone_objective, "where the problem declares more than one value"),
    _Condition(
        ("Constraint Tolerance",),
        _has_constraints,
        "without nonlinear constraints",
    ),
    _Condition(("Objective Percent Error",), lambda s: s.solver.function_tolerance is not None, "without a target"),
    _Condition(("Cache File Precision",), lambda s: s.solver.cache_output_file, 'without a "Cache Output File"'),
    _Condition(("Solution File Precision",), lambda s: s.solver.solution_file, 'without a "Solution File"'),
    _Condition(("Initial Step",), lambda s: s.solver.initial_step < 1 or "APPS" in _methods(s), "unless it is below 1"),
    _Condition(("Minimum Separation",), lambda s: s.direct.best_boxes > 1, 'without "Best Boxes"'),
    _Condition(
        ("DIRECT.Weights",), lambda s: s.direct.best_boxes * s.direct.subdomains > 1, "with one best box and subdomain"
    ),
    _Condition(("Stop Together",), lambda s: s.direct.subdomains > 1, 'without "Subdomains"'),
    _Condition(("Speculative",), lambda s: not s.has_cases, "with cases"),
    _Condition(("Levels",), lambda s: s.sample.kind in (GRID, AXES), "unless the design is a Grid or Axes"),
    _Condition(("Size",), lambda s: s.sample.kind != ROWS, "beside listed points"),
    _Condition(("Size",), lambda s: not (s.sample.levels and s.sample.kind in (GRID, AXES)), 'beside "Levels"'),
    _Condition(("Run All",), lambda s: s.has_cases, "without cases"),
    _Condition(("Finish Iteration",), lambda s: s.solver.maximum_evaluations, 'without "Maximum Evaluations"'),
)
# The table lists these under the methods whose trials they shape, but they can act under others too.
_WIDER_USES: dict[str, Callable[[Settings], object]] = {
    "Scaling": _auto_uses_scaling,
    "Seed": lambda s: any(own.citizen.start_points > 1 for own in s.citizens.values()),
    "Synchronous": lambda s: "Auto" in s.methods,
    "Minimum Exchange Return": lambda s: "Auto" in s.methods,
    "Maximum Exchange Return": lambda s: "Auto" in s.methods,
}
_OF_THE_COMMAND = (
    *("Executable Name", "Python Function", "Input Prefix", "Output Prefix", "Work Directory", "Keep Files"),
    *(
        "Keep Failures",
        "Keep Best",
        "Output Wait",
        "Group Size",
        "Display Linear Systems",
        "Debug",
        "Precision",
    ),
)
_OF_THE_WHOLE_RUN = (
    *("Workers", "Maximum Time", "Maximum Initial Failures", "Function Tolerance", "Objective Percent Error"),
    *("Initial X", "Initial F", "Cache Input File", "Cache Output File", "Solution File", "Debug", "Precision"),
    *("Patience", "Start From", "More Starts"),
)


def unused_parameters(settings: Settings) -> set[tuple[str, str]]:
    """Returns the section and name of each stated parameter that does nothing. A citizen's are under its title."""
    return {(section, row.name) for section, row, _, _ in _unused(settings, is_library=False)}


def _unused(settings: Settings, is_library: bool) -> Iterator[tuple[str, Parameter, str, str]]:
    """Each stated parameter that does nothing: its section, its row, why, and where it is."""
    # Each parameter, the settings of the solvers that could use it, and the settings in which it may be stated.
    scopes = [(row.section, row, [*settings.citizens.values()] or [settings], settings) for row in PARAMETERS]
    scopes += [(f"Citizen {number}", row, [own], own) for number, own in settings.citizens.items() for row in own.own]
    for section, row, users, source in scopes:
        if (row.section, row.name) not in source.stated:
            continue
        reasons = [_why_unused(row, user, is_own=source is not settings) for user in users]
        if is_library and (row.section == "Deck" or row.name in _OF_THE_COMMAND):
            reasons = ["in minimize"]
        elif is_library and row.name == "Isolate":
            continue
        if all(reasons):
            yield section, row, reasons[0], source.where(row.section, row.name)


def unused_settings(settings: Settings, is_library: bool = False) -> Iterator[str]:
    """A note for each reason, which names all the settings that it leaves unused."""
    unused: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for _, row, reason, where in _unused(settings, is_library):
        unused[reason][row.name] = where
    for reason, places in unused.items():
        names = ", ".join(f'"{name}"' for name in places)
        yield f"{next(iter(places.values()))}: {names} {'does' if len(places) == 1 else 'do'} nothing {reason}."
    target = settings.solver.function_tolerance
    if settings.solver.objective_percent_error and target is not None and abs(target) < _SMALLEST_TARGET:
        yield f'"Objective Percent Error" is taken of {_SMALLEST_TARGET}, and not of a smaller target, as in HOPSPACK.'


def _why_unused(row: Parameter, settings: Settings, is_own: bool) -> str:
    """Returns why the parameter does nothing under these settings, or an empty string if it acts."""
    if row.section == "Citizen" and not settings.own:
        return 'outside a numbered section, such as "Citizen 1"'
    if is_own and row.name in _OF_THE_WHOLE_RUN:
        return "in a citizen's section"
    if row.section in settings.tools and settings.evaluator.protocol != row.section:
        return f'unless the "Protocol" is {row.section}'
    tool = settings.tools.get(settings.evaluator.protocol)
    if tool and row.name in tool.UNUSED and _is_exchanged_by_files(settings):
        return str(tool.UNUSED[row.name])
    if (row.section == SAMPLE) != bool(settings.sample_design) and (row.methods or row.section == SAMPLE):
        return ""  # One file serves both `gopt sample` and `gopt run`.
    wider_use = _WIDER_USES.get(row.name)
    if not row.applies_to(_methods(settings)) and not (wider_use and wider_use(settings)):
        return f"under {settings.solver.method}"
    return next(
        (
            condition.otherwise
            for condition in _CONDITIONS
            if {row.name, f"{row.section}.{row.name}"} & {*condition.names} and not condition.is_met(settings)
        ),
        "",
    )
