"""Takes values from whatever a simulator writes: by a pattern, a JSON key or a column of a table.

Each reader gives the exact number, or raises Unreadable. Where it passes over something that might have been meant, it
says so in a note.
"""

import re

from gopt_cli.common.limits import MAX_VECTOR_LENGTH
from gopt_cli.formats.extraction.json_keys import items_at_key, last_document
from gopt_cli.formats.extraction.patterns import found_by_pattern
from gopt_cli.formats.extraction.tables import tables_with_column
from gopt_cli.formats.extraction.unreadable import Unreadable, number_in
from gopt_cli.settings.table import DeckSettings
from gopt_cli.trials.trial import Outcome

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]{0,40}m")


def without_colours(text: str) -> str:
    return _COLOUR_CODE.sub("", text)


def extract(text: str, deck: DeckSettings) -> Outcome:
    """The deck's patterns, then its JSON keys, then its columns."""
    text = without_colours(text)
    values: list[float | None] = []
    notes: list[str] = []
    try:
        for pattern in deck.pattern or ():
            values += (value for value, _ in found_by_pattern(text, pattern, deck.all_values, notes.append))
        if deck.json_key:
            document = last_document(text)
            for key in deck.json_key:
                values += (None if item is None else number_in(item) for item in items_at_key(document, key))
        for column in deck.csv_column or ():
            for table in tables_with_column(text, column, deck.all_values, notes.append):
                values += table.column(column, deck.all_values).values
        if len(values) > MAX_VECTOR_LENGTH:
            raise Unreadable(f"Over {MAX_VECTOR_LENGTH} Values")
    except Unreadable as fault:
        return fault.outcome()
    return Outcome.of(values).noted(*notes)
