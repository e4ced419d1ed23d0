"""Restates variables and values that are given as vectors and counts, as sections with names."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping

from gopt_cli.problem.problem import Problem
from gopt_cli.settings.configure import find_parameter
from gopt_cli.settings.named import RESPONSE, VARIABLE
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.table import AS_CONSTRAINTS, IGNORED
from gopt_cli.settings.values import Settings
from gopt_cli.tools import tool_called


def variable_sections(problem: Problem, settings: Settings) -> Iterator[Entry]:
    where = settings.where("Bounds", "Lower", "Upper")
    for i, name in enumerate(problem.names):
        lower, upper = (bound if math.isfinite(bound) else None for bound in (problem.lower[i], problem.upper[i]))
        own = {
            "Lower": lower,
            "Upper": upper,
            "Start": problem.start[i] if settings.has_start else None,
            "Type": "Integer" if i in problem.integers else None,
        }
        yield from _section(f"{VARIABLE} {re.sub('[{}:;]', '_', name)}", own, where)


def why_values_stay_unnamed(settings: Settings) -> str:
    """Returns why the counted values cannot be restated as response sections, or an empty string if they can."""
    own, deck = settings.problem, settings.deck
    constraints = own.number_inequalities + own.number_equalities
    locators = _locators(settings)
    if settings.evaluator.combiner:
        return 'a "Combiner" takes any number of them'
    if settings.solver.initial_f is not None:
        return '"Initial F" gives them in this order'
    if own.constraint_lower or own.constraint_upper:
        return "their bounds are vectors"
    if constraints and (tool := tool_called(settings.evaluator.protocol)).gives_values_in_blocks:
        return f"{tool.name}'s files have them in blocks"
    if deck.json_key and own.extra_values == AS_CONSTRAINTS:
        return "a key may hold constraints after the objective"
    if locators and (deck.all_values or len(locators) != own.number_objectives + constraints):
        return "the deck does not find each by itself"
    if any(re.compile(pattern).groups > 1 for pattern in deck.pattern or ()):
        return "one pattern finds several"
    return ""


def response_sections(settings: Settings, taken: tuple[str, ...]) -> Iterator[Entry]:
    """Yields a section for each counted objective and constraint, avoiding the variables' names in `taken`."""
    own, where = settings.problem, settings.where("Problem", "Number Inequalities", "Number Objectives")
    side = tool_called(settings.evaluator.protocol).inequality_side
    objectives = ["f"] if own.number_objectives == 1 else [f"f{i + 1}" for i in range(own.number_objectives)]
    wishes: dict[str, dict[str, object]] = {name: {"Goal": own.objective_type} for name in objectives}
    wishes |= {f"c{i + 1}": {side: 0.0} for i in range(own.number_inequalities)}
    wishes |= {f"h{i + 1}": {"Equal": 0.0} for i in range(own.number_equalities)}
    for (name, wish), locator in zip(wishes.items(), _locators(settings) or [{}] * len(wishes)):
        while name in taken:
            name += "_"
        if "JSON Key" in locator:  # Of an array, a lone objective is the first value. Several values allow no array.
            wish |= {"Take": "First"} if len(wishes) == 1 else {"Count": 1}
        yield from _section(f"{RESPONSE} {name}", locator | wish, where)
    if len(wishes) == 1 and not own.extra_values and not _locators(settings):
        yield Entry("Problem", "Extra Values", IGNORED, where, implied=True)


def _locators(settings: Settings) -> list[dict[str, object]]:
    deck = settings.deck
    kinds = {"Pattern": deck.pattern, "JSON Key": deck.json_key, "CSV Column": deck.csv_column}
    return [{name: text} for name, texts in kinds.items() for text in texts or ()]


def _section(title: str, values: Mapping[str, object], where: str) -> Iterator[Entry]:
    yield Entry(title, "", None, where, implied=True)
    yield from (Entry(title, name, value, where, implied=True) for name, value in values.items() if value is not None)


def without(entries: Iterable[Entry], replaced: Mapping[str, tuple[str, ...]]) -> list[Entry]:
    """Returns the entries without the parameters that named sections replace."""
    rows = ((entry, find_parameter(entry.section, entry.name)) for entry in entries)
    return [entry for entry, row in rows if not (row and row.name in replaced.get(row.section, ()))]
