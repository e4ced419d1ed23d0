"""From the entries that a reader found to checked Settings."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from difflib import get_close_matches
from types import SimpleNamespace
from typing import Any

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_COMPARED_CHARACTERS, MAX_CONDITIONS, MAX_RESPONSES, MAX_VARIABLES
from gopt_cli.common.notes import Warn
from gopt_cli.settings.named import CONDITION, NAMED_PARAMETERS, NAMED_SECTIONS, RESPONSE, VARIABLE, named_section
from gopt_cli.settings.parameters import Derived, Entry, Parameter, folded
from gopt_cli.settings.table import ALIASES, PARAMETERS, SECTION_ALIASES, SECTIONS, THEN, TOGETHER, TOOL_SECTIONS
from gopt_cli.settings.values import Settings

_Given = dict[Parameter, Entry]  # The entry of each parameter that was given, with its value checked.

_CITIZEN = re.compile(r"citizen([0-9]{1,4})")
_NAME = re.compile(r"[^\s{}:,;\"']+")  # It stands in placeholders, and heads columns.
_MOST_SECTIONS = {VARIABLE: MAX_VARIABLES, CONDITION: MAX_CONDITIONS, RESPONSE: MAX_RESPONSES}
_ROWS = (*PARAMETERS, *NAMED_PARAMETERS)
_ROWS_OF = {section: [row for row in _ROWS if row.section == section] for section in (*SECTIONS, *NAMED_SECTIONS)}
_SECTION_NAMED = {folded(name): name for name in SECTIONS} | {folded(a): name for a, name in SECTION_ALIASES.items()}
_ROW_NAMED = {(row.section, folded(row.name)): row for row in _ROWS}
_ROW_NAMED |= {(alias[0], folded(alias[1])): _ROW_NAMED[to[0], folded(to[1])] for alias, to in ALIASES.items()}


def citizen_number(section: str) -> int | None:
    match = _CITIZEN.fullmatch(folded(section))
    return int(match[1]) if match else None


def find_parameter(section: str, name: str) -> Parameter | None:
    """Returns the parameter of this name, or None. A citizen's section takes its own, and those of the methods."""
    if named := named_section(section):
        return _ROW_NAMED.get((named[0], folded(name)))
    of_citizen = citizen_number(section) is not None
    sections = (
        ("Citizen", "Solver", "DIRECT", "MAGS", "Sample") if of_citizen else (_SECTION_NAMED.get(folded(section), ""),)
    )
    return next(filter(None, (_ROW_NAMED.get((one, folded(name))) for one in sections)), None)


def configure(entries: Iterable[Entry], warn: Warn) -> Settings:
    """Checks the entries, and makes Settings of them. Later entries override earlier ones."""
    groups: defaultdict[int | None, _Given] = defaultdict(dict)
    named = _NamedSections()
    for entry in entries:
        own = named.open(entry)
        if own is not None and not entry.name:
            continue
        row = find_parameter(entry.section, entry.name)
        if row is None:
            # Old files are full of unknown names. But in a new section, a misspelt limit must not go unheeded.
            cause, remedy = _explain_unknown(entry)
            if own is not None or not entry.from_file:
                raise InputError(cause, remedy, entry.where)
            warn(f"{entry.where}: {cause} is ignored. {remedy}")
            continue
        given = groups[citizen_number(entry.section)] if own is None else own
        value = row.accept(entry.value, entry.where)
        contradicts_earlier = row in given and not given[row].implied and given[row].value != value
        if entry.from_file and contradicts_earlier:
            warn(f'{entry.where}: "{row.name}" replaces the value at {given[row].where}.')
        given[row] = entry._replace(value=value)
    common = groups.pop(None, {})
    settings = named.added_to(_settings(common))
    _add_citizens_of_method(settings, groups)
    numbered = sorted((number, own) for number, own in groups.items() if number is not None)
    return replace(settings, citizens={n: named.added_to(_settings(common | own, own)) for n, own in numbered})


class _NamedSections:
    """Gathers the sections that have a name, such as "Variable NAME"."""

    def __init__(self) -> None:
        self._given: dict[str, dict[str, _Given]] = {kind: {} for kind in NAMED_SECTIONS}
        self._places: dict[str, str] = {}  # Where each begins, by its title.

    def open(self, entry: Entry) -> _Given | None:
        """What the entry's section has been given so far; None if it is of another kind."""
        if not (named := named_section(entry.section)):
            return None
        kind, name = named
        sections, title, most = self._given[kind], f"{kind} {name}", _MOST_SECTIONS[kind]
        if name in sections and not entry.name and entry.from_file:
            cause = f"the section {quoted(title)} is already at {self._places[title]}"
            raise InputError(cause, "Rename one, or join them.", entry.where)
        if not (_NAME.fullmatch(name) and name.isprintable()):
            remedy = f'A name is one word, with no braces, quotes or : , ; in it: @ "{kind} wall_thickness"'
            raise InputError(f"the section {quoted(entry.section)} has no usable name", remedy, entry.where)
        if name not in sections and len(sections) >= most:
            raise InputError(f"there are more than the limit of {most} {kind.lower()}s", where=entry.where)
        self._places.setdefault(title, entry.where)
        return sections.setdefault(name, {})

    def added_to(self, settings: Settings) -> Settings:
        sources = {(title, ""): where for title, where in self._places.items()}
        filled: dict[str, dict[str, Any]] = {}
        for kind, sections in self._given.items():
            filled[kind] = {name: _fill(kind, given) for name, given in sections.items()}
            for name, given in sections.items():
                sources |= {(f"{kind} {name}", row.name): entry.where for row, entry in given.items()}
        sources |= settings.sources
        return replace(
            settings,
            variables=filled[VARIABLE],
            conditions=filled[CONDITION],
            responses=filled[RESPONSE],
            sources=sources,
        )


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
    sections = {section.lower(): _fill(section, given) for section in SECTIONS if section not in TOOL_SECTIONS}
    sections["tools"] = {section: _fill(section, given) for section in TOOL_SECTIONS}
    sources = {(row.section, row.name): entry.where for row, entry in given.items()}
    stated = frozenset((row.section, row.name) for row, entry in given.items() if not entry.implied)
    return Settings(
        **sections,
        variables={},
        conditions={},
        responses={},
        citizens={},
        own=tuple(own),
        sources=sources,
        stated=stated,
    )


def _fill(section: str, given: _Given) -> Any:
    filled = SimpleNamespace()
    for row in _ROWS_OF[section]:
        value = given[row].value if row in given else row.default
        if isinstance(value, Derived):
            value = value.compute(filled)
        is_left_empty = row.optional and value in ("", (), ("",))
        setattr(filled, row.attribute, None if is_left_empty else value)
    return (SECTIONS | NAMED_SECTIONS)[section](**vars(filled))


def _explain_unknown(entry: Entry) -> tuple[str, str]:
    named = named_section(entry.section)
    section = named[0] if named else _SECTION_NAMED.get(folded(entry.section))
    place = f"in section {quoted(entry.section)}" if entry.section else "outside any section"
    cause = f"unknown parameter {quoted(entry.name)} {place}"
    # Rows of the entry's own section come last, so they win when a name occurs twice.
    rows = {
        folded(row.name): row for row in sorted(_ROWS if named else PARAMETERS, key=lambda row: row.section == section)
    }
    typed = folded(entry.name[:MAX_COMPARED_CHARACTERS])
    if named and typed not in rows:  # Else it has strayed from another section.
        rows = {folded(row.name): row for row in NAMED_PARAMETERS if row.section == section}
        if not get_close_matches(typed, rows):
            return cause, f"The section takes {', '.join(quoted(row.name) for row in rows.values())}."
    nearest = rows[get_close_matches(typed, rows, n=1, cutoff=0)[0]]
    elsewhere = "" if find_parameter(entry.section, nearest.name) else f' in section "{nearest.section}"'
    return cause, f'The nearest known one is "{nearest.name}"{elsewhere}.'
