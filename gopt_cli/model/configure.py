"""From the entries that a reader found to checked Settings."""

from collections.abc import Callable, Iterable
from difflib import get_close_matches
from types import SimpleNamespace

from gopt_cli.model.errors import InputError, quoted
from gopt_cli.model.parameters import Derived, Entry, Parameter, folded
from gopt_cli.model.settings import PARAMETERS, SECTION_ALIASES, SECTIONS, Settings

Warn = Callable[[str], None]

_SECTION_NAMED = {folded(name): name for name in SECTIONS} | {folded(a): name for a, name in SECTION_ALIASES.items()}
_ROW_NAMED = {(row.section, folded(row.name)): row for row in PARAMETERS}


def find_parameter(section: str, name: str) -> Parameter | None:
    return _ROW_NAMED.get((_SECTION_NAMED.get(folded(section), ""), folded(name)))


def configure(entries: Iterable[Entry], warn: Warn) -> Settings:
    """Later entries override earlier ones. An unknown name only warns in a file, since old files are full of them."""
    values: dict[Parameter, object] = {}
    sources: dict[tuple[str, str], str] = {}
    for entry in entries:
        row = find_parameter(entry.section, entry.name)
        if row is None:
            cause, remedy = _explain_unknown(entry)
            if not entry.from_file:
                raise InputError(cause, remedy, entry.where)
            warn(f"{entry.where}: {cause} is ignored. {remedy}")
            continue
        value = row.accept(entry.value, entry.where)
        if entry.from_file and values.get(row, value) != value:
            warn(f'{entry.where}: "{row.name}" replaces the value at {sources[row.section, row.name]}.')
        values[row] = value
        sources[row.section, row.name] = entry.where
    sections = {section.lower(): _fill(section, values) for section in SECTIONS}
    return Settings(**sections, sources=sources)  # type: ignore[arg-type]


def _fill(section: str, values: dict[Parameter, object]) -> object:
    filled = SimpleNamespace()
    for row in PARAMETERS:
        if row.section == section:
            value = values.get(row, row.default)
            if isinstance(value, Derived):
                value = value.compute(filled)
            setattr(filled, row.attribute, None if row.optional and value in ("", (), ("",)) else value)
    return SECTIONS[section](**vars(filled))


def _explain_unknown(entry: Entry) -> tuple[str, str]:
    section = _SECTION_NAMED.get(folded(entry.section))
    place = f"in section {quoted(entry.section)}" if entry.section else "outside any section"
    cause = f"unknown parameter {quoted(entry.name)} {place}"
    # Rows of the entry's own section come last, so they win when a name occurs twice.
    rows = {folded(row.name): row for row in sorted(PARAMETERS, key=lambda row: row.section == section)}
    nearest = rows[get_close_matches(folded(entry.name[:100]), rows, n=1, cutoff=0)[0]]
    elsewhere = "" if nearest.section == section else f' in section "{nearest.section}"'
    return cause, f'The nearest known one is "{nearest.name}"{elsewhere}.'
