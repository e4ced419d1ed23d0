"""Load cases: the conditions under which every design is simulated, once for each case."""

import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_CASES
from gopt_cli.problem.named_variables import words_in
from gopt_cli.settings.named import CASE, CONDITION
from gopt_cli.settings.values import Settings

Condition = float | str

_LONGEST_MADE_NAME = 40  # Characters. If a name made of the conditions would be longer, the cases are numbered.


class Case(NamedTuple):
    """One operating point."""

    name: str
    conditions: Mapping[str, Condition]  # By name, in the order of their sections.
    weight: float = 1.0


def cases_of(settings: Settings) -> tuple[Case, ...]:
    """Returns the cases that the settings describe, or none. A "Table" must have been read into the settings by now."""
    own, names = settings.cases, words_in(settings.cases.names or ())
    columns = {name: _values_of(name, settings) for name in settings.conditions}
    if not (columns or names):
        if own.weights or own.all_combinations:
            where = settings.where("Cases", "Weights" if own.weights else "All Combinations")
            raise InputError("there are no cases", 'Add a section such as "Condition load", or a "Table".', where)
        return ()
    rows = _combined(columns, settings) if own.all_combinations else _paired(columns, len(names), settings)
    conditions = [dict(zip(columns, row)) for row in rows]
    for title, given in (("Names", names), ("Weights", own.weights)):
        if given and len(given) != len(rows):
            cause = f'there are {len(rows)} cases, but {len(given)} "{title}"'
            raise InputError(cause, "Give one for each case.", settings.where("Cases", title))
    if own.weights and not any(own.weights):
        raise InputError('all "Weights" are 0', "Give a case some weight.", settings.where("Cases", "Weights"))
    _check_names(names, settings.where("Cases", "Names", "Table"))
    return tuple(map(Case, names or _made_names(conditions), conditions, own.weights or itertools.repeat(1.0)))


def text_of(condition: Condition) -> str:
    return condition if isinstance(condition, str) else f"{condition:.15g}"


def where_cases(settings: Settings) -> str:
    """The place in the user's input at which the cases begin."""
    return settings.where("Cases", "Table") or (
        settings.where_first(CONDITION) if settings.conditions else settings.where("Cases", "Names")
    )


def where_condition(name: str, settings: Settings) -> str:
    return settings.where(f"{CONDITION} {name}", "") or where_cases(settings)


def _values_of(name: str, settings: Settings) -> Sequence[Condition]:
    own, where = settings.conditions[name], where_condition(name, settings)
    if name in (CASE, "tag"):
        raise InputError(f"a condition cannot be called {name}", "That name is gopt's own. Choose another.", where)
    if bool(own.values) == bool(own.choices):
        cause = (
            f'the condition {name} has {"both" if own.values else "neither"} "Values" {"and" if own.values else "nor"}'
        )
        raise InputError(f'{cause} "Choices"', 'Give numbers as "Values", or words as "Choices".', where)
    words = words_in(own.choices or ())
    if not all(word and word.isprintable() for word in words):
        raise InputError(f"the condition {name} has a choice that is empty, or holds a control character", "", where)
    return own.values or words


def _paired(columns: Mapping[str, Sequence[Condition]], named: int, settings: Settings) -> list[Sequence[Condition]]:
    """Pairs the conditions up, value by value. One with a single value has it in every case."""
    longest = max(columns, key=lambda name: len(columns[name]), default="")
    count = max(len(columns.get(longest, ())), 1)
    for name, values in columns.items():
        if len(values) not in (1, count):
            cause = f"the condition {name} has {len(values)} values, but {longest} has {count}"
            remedy = 'Give each as many. Or set "All Combinations" in the section "Cases".'
            raise InputError(cause, remedy, settings.where(f"{CONDITION} {name}", "Values", "Choices"))
    count = count if count > 1 else named or 1
    _require_few(count, "", settings)
    return [[values[row % len(values)] for values in columns.values()] for row in range(count)]


def _combined(columns: Mapping[str, Sequence[Condition]], settings: Settings) -> list[Sequence[Condition]]:
    for name, values in columns.items():
        if len(set(values)) < len(values):
            cause = f"the condition {name} has {text_of(Counter(values).most_common(1)[0][0])} twice"
            remedy = 'With "All Combinations", give each value once.'
            raise InputError(cause, remedy, settings.where(f"{CONDITION} {name}", "Values", "Choices"))
    _require_few(math.prod(map(len, columns.values())), settings.where("Cases", "All Combinations"), settings)
    return list(itertools.product(*columns.values()))


def _require_few(count: int, where: str, settings: Settings) -> None:
    if count > MAX_CASES:
        shown = count if count < 10**12 else "over 10¹²"
        remedy = 'Give fewer values, or list the cases that matter in a "Table".'
        raise InputError(
            f"{shown} cases are more than the limit of {MAX_CASES}", remedy, where or where_cases(settings)
        )


def _check_names(names: Sequence[str], where: str) -> None:
    if not all(name and name.isprintable() for name in names):
        raise InputError("a case has a name that is empty, or holds a control character", "Name it.", where)
    if len(set(names)) < len(names):
        raise InputError(f"two cases are called {quoted(Counter(names).most_common(1)[0][0])}", "Rename one.", where)


def _made_names(rows: Sequence[Mapping[str, Condition]]) -> list[str]:
    """Names each case by its conditions, as in `load=2500,oak`, so that adding a case renames no other."""
    names = [
        ",".join(value if isinstance(value, str) else f"{name}={text_of(value)}" for name, value in row.items())
        for row in rows
    ]
    is_usable = len(set(names)) == len(names) and max(map(len, names)) <= _LONGEST_MADE_NAME
    return names if is_usable else [str(number) for number in range(1, len(rows) + 1)]
