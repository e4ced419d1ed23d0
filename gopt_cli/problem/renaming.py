"""Restates variables and values that are given as vectors and counts, as sections with names."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping

from gopt_cli.problem.goal import IGNORED
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.configure import find_parameter
from gopt_cli.settings.named import RESPONSE, VARIABLE
from gopt_cli.settings.parameters import Entry
from gopt_cli.settings.protocol_settings import DAKOTA, NOMAD
from gopt_cli.settings.values import Settings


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
    """Empty if responses can say just the same."""
    own, deck = settings.problem, settings.deck
    constraints = own.number_inequalities + own.number_equalities
    locators = _locators(settings)
    if settings.evaluator.combiner:
        return 'a "Combiner" takes any number of them'
    if settings.solver.initial_f is not None:
        return '"Initial F" gives them in this order'
    if constraints and settings.evaluator.protocol == "HOPSPACK":
        return "HOPSPACK's files have them in blocks"
    if locators and (deck.all_values or len(locators) != own.number_objectives + constraints):
        return "the deck does not find each by itself"
    if any(re.compile(pattern).groups > 1 for pattern in deck.pattern or ()):
        return "one pattern finds several"
    return ""


def response_sections(settings: Settings, taken: tuple[str, ...]) -> Iterator[Entry]:
    """`taken` are the variables' names. The drivers of NOMAD and Dakota meet an inequality at 0 or less."""
    own, where = settings.problem, settings.where("Problem", "Number Inequalities", "Number Objectives")
    side = "Upper" if settings.evaluator.protocol in (NOMAD, DAKOTA) else "Lower"
    objectives = ["f"] if own.number_objectives == 1 else [f"f{i + 1}" for i in range(own.number_objectives)]
    wishes: dict[str, dict[str, object]] = {name: {"Goal": own.objective_type} for name in objectives}
    wishes |= {f"c{i + 1}": {side: 0.0} for i in range(own.number_inequalities)}
    wishes |= {f"h{i + 1}": {"Equal": 0.0} for i in range(own.number_equalities)}
    for (name, wish), locator in zip(wishes.items(), _locators(settings) or [{}] * len(wishes)):
        while name in taken:
            name += "_"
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
    """Less the parameters that sections replace."""
    rows = ((entry, find_parameter(entry.section, entry.name)) for entry in entries)
    return [entry for entry, row in rows if not (row and row.name in replaced.get(row.section, ()))]
