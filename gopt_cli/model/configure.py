"""From the entries that a reader found to checked Settings."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from types import SimpleNamespace

from gopt_cli.model.errors import InputError, quoted
from gopt_cli.model.limits import MAX_COMPARED_CHARACTERS
from gopt_cli.model.notes import Warn
from gopt_cli.model.parameters import Derived, Entry, Parameter, folded
from gopt_cli.model.settings import ALIASES, PARAMETERS, SECTION_ALIASES, SECTIONS, THEN, TOGETHER, Settings

_Given = dict[Parameter, Entry]  # With checked values.

_CITIZEN = re.compile(r"citizen([0-9]{1,4})")
_SECTION_NAMED = {folded(name): name for name in SECTIONS} | {folded(a): name for a, name in SECTION_ALIASES.items()}
_ROW_NAMED = {(row.section, folded(row.name)): row for row in PARAMETERS}
_ROW_NAMED |= {(alias[0], folded(alias[1])): _ROW_NAMED[to[0], folded(to[1])] for alias, to in ALIASES.items()}


def citizen_number(section: str) -> int | None:
    match = _CITIZEN.fullmatch(folded(section))
    return int(match[1]) if match else None


def find_parameter(section: str, name: str) -> Parameter | None:
    """A citizen's section takes its own parameters, and those of the methods."""
    of_citizen = citizen_number(section) is not None
    sections = ("Citizen", "Solver", "DIRECT", "MAGS") if of_citizen else (_SECTION_NAMED.get(folded(section), ""),)
    return next(filter(None, (_ROW_NAMED.get((one, folded(name))) for one in sections)), None)


def configure(entries: Iterable[Entry], warn: Warn) -> Settings:
    """Later entries override earlier ones. An unknown name only warns in a file, since old files are full of them."""
    groups: defaultdict[int | None, _Given] = defaultdict(dict)
    for entry in entries:
        row = find_parameter(entry.section, entry.name)
        if row is None:
            cause, remedy = _explain_unknown(entry)
            if not entry.from_file:
                raise InputError(cause, remedy, entry.where)
            warn(f"{entry.where}: {cause} is ignored. {remedy}")
            continue
        given, value = groups[citizen_number(entry.section)], row.accept(entry.value, entry.where)
        contradicts_earlier = row in given and not given[row].implied and given[row].value != value
        if entry.from_file and contradicts_earlier:
            warn(f'{entry.where}: "{row.name}" replaces the value at {given[row].where}.')
        given[row] = entry._replace(value=value)
    common = groups.pop(None, {})
    settings = _settings(common)
    _add_citizens_of_method(settings, groups)
    citizens = {number: _settings(common | own, own) for number, own in sorted(groups.items()) if number is not None}
    return replace(settings, citizens=citizens)


def _add_citizens_of_method(settings: Settings, groups: "defaultdict[int | None, _Given]") -> None:
    """ "DIRECT then APPS" is short for two citizens, the second with "After" 1."""
    method, where = settings.solver.method, settings.where("Solver", "Method")
    if not (THEN in method or TOGETHER in method):
        return
    number = 0
    for stage in method.split(THEN):
        after = number
        for name in stage.split(TOGETHER):
            number += 1
            implied = {("Solver", "method"): name, ("Citizen", "after"): after or None}
            entries = {_ROW_NAMED[key]: Entry(*key, value, where, implied=True) for key, value in implied.items()}
            groups[number] = entries | groups[number]


def _settings(given: _Given, own: Iterable[Parameter] = ()) -> Settings:
    sections = {section.lower(): _fill(section, given) for section in SECTIONS}
    sources = {(row.section, row.name): entry.where for row, entry in given.items()}
    stated = frozenset((row.section, row.name) for row, entry in given.items() if not entry.implied)
    return Settings(**sections, sources=sources, stated=stated, own=tuple(own), citizens={})  # type: ignore[arg-type]


def _fill(section: str, given: _Given) -> object:
    filled = SimpleNamespace()
    for row in PARAMETERS:
        if row.section == section:
            value = given[row].value if row in given else row.default
            if isinstance(value, Derived):
                value = value.compute(filled)
            is_left_empty = row.optional and value in ("", (), ("",))
            setattr(filled, row.attribute, None if is_left_empty else value)
    return SECTIONS[section](**vars(filled))


def _explain_unknown(entry: Entry) -> tuple[str, str]:
    section = _SECTION_NAMED.get(folded(entry.section))
    place = f"in section {quoted(entry.section)}" if entry.section else "outside any section"
    cause = f"unknown parameter {quoted(entry.name)} {place}"
    # Rows of the entry's own section come last, so they win when a name occurs twice.
    rows = {folded(row.name): row for row in sorted(PARAMETERS, key=lambda row: row.section == section)}
    nearest = rows[get_close_matches(folded(entry.name[:MAX_COMPARED_CHARACTERS]), rows, n=1, cutoff=0)[0]]
    elsewhere = "" if find_parameter(entry.section, nearest.name) else f' in section "{nearest.section}"'
    return cause, f'The nearest known one is "{nearest.name}"{elsewhere}.'
