"""Takes values from whatever a simulator writes: by a pattern, a JSON key or a column of a table.

Each reader gives the exact number, or raises Unreadable. Where it passes over something that might have been meant, it
says so in a note.
"""

import re

from gopt_cli.common.errors import Unreadable
from gopt_cli.common.limits import MAX_VECTOR_LENGTH
from gopt_cli.formats.extraction.json_keys import items_at_key, last_document
from gopt_cli.formats.extraction.patterns import matches_of, values_in
from gopt_cli.formats.extraction.tables import Tables
from gopt_cli.formats.extraction.unreadable import number_in
from gopt_cli.problem.results import Numbers
from gopt_cli.settings.table import DeckSettings

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]{0,40}m")


def without_colours(text: str) -> str:
    return _COLOUR_CODE.sub("", text)


def extract(text: str, deck: DeckSettings) -> Numbers:
    """The deck's patterns, then its JSON keys, then its columns."""
    text = without_colours(text)
    values: list[float | None] = []
    notes: list[str] = []
    gap = ""
    try:
        for pattern in deck.pattern or ():
            matches = matches_of(text, pattern, deck.all_values, notes.append)
            values += (value for value, _ in values_in(matches if deck.all_values else matches[-1:]))
        if deck.json_key:
            document = last_document(text)
            for key in deck.json_key:
                values += (None if item is None else number_in(item) for item in items_at_key(document, key))
        tables = Tables(text)
        for heading in deck.csv_column or ():
            column = tables.column(heading, deck.all_values, notes.append)
            values, gap = [*values, *column.values], gap or column.gap
        if len(values) > MAX_VECTOR_LENGTH:
            raise Unreadable(f"Over {MAX_VECTOR_LENGTH} Values")
    except Unreadable as fault:
        return Numbers.failed(fault.message, values[:MAX_VECTOR_LENGTH]).noted(*fault.notes)
    numbers = Numbers.of(values).noted(*notes)
    return numbers._replace(gap=gap) if gap else numbers
