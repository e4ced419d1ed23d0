"""Takes values from whatever a simulator writes: by a pattern, a JSON key or a CSV column."""

import csv
import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from gopt_cli.formats.numbers import has_decimal_comma, read_number
from gopt_cli.model.errors import quoted
from gopt_cli.model.limits import MAX_VECTOR_LENGTH
from gopt_cli.model.settings import DeckSettings
from gopt_cli.model.trial import Outcome

_NEXT_WORD = re.compile(r"[ \t]*[=:]?[ \t]*([^\s;)\]}]*)")
_NUMBER_GOES_ON = re.compile(r"[0-9]|[.,][0-9]|[eEdD][+-]?[0-9]")
_JSON_START = re.compile(r"^\s*[\[{]", re.M)


class _Missing(Exception):
    pass


def extract(text: str, deck: DeckSettings) -> Outcome:
    try:
        words = [word for pattern in deck.pattern or () for word in _by_pattern(text, pattern, deck.all_values)]
        if deck.json_key:
            document = _last_json(text)
            words += [word for key in deck.json_key for word in _by_key(document, key)]
        words += [word for column in deck.csv_column or () for word in _by_column(text, column, deck.all_values)]
        if len(words) > MAX_VECTOR_LENGTH:
            raise _Missing(f"Over {MAX_VECTOR_LENGTH} Values")
        return Outcome.of([_number(word) for word in words])
    except _Missing as missing:
        return Outcome.failure(str(missing))


def _number(word: str) -> float | None:
    try:
        return read_number(word.strip())
    except ValueError:
        comma = has_decimal_comma(word.strip())
        raise _Missing("Decimal Comma In Output" if comma else f"Not A Number: {quoted(word)}") from None


def _by_pattern(text: str, pattern: str, every: bool) -> Iterator[str]:
    """Its groups, or with none the word after it. A solver prints as it goes, so the last match is the result."""
    matches = list(re.finditer(pattern, text, re.M))
    if not matches:
        raise _Missing(f"Pattern Not Found: {pattern}")
    for match in matches if every else matches[-1:]:
        if not match.re.groups:
            following = _NEXT_WORD.match(text, match.end())
            yield following[1].rstrip(",") if following else ""
        for group, word in enumerate(match.groups(), 1):
            if word is None:
                continue
            # [\d.]+ would take 2.5 from 2.5e-3 without a word. In "1,2" the next group may begin after the comma.
            rest = _NUMBER_GOES_ON.match(text, match.end(group))
            if rest and not (rest[0][0] == "," and match.end() > match.end(group)):
                raise _Missing(f"Pattern Cuts A Number Short: {pattern}")
            yield word


def _last_json(text: str) -> Any:
    """The whole text; else the last document that begins a line, as in a log."""
    decoder, found, end = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str), [], 0
    for start in list(_JSON_START.finditer(text))[-1000:]:
        if start.end() > end:
            try:
                document, end = decoder.raw_decode(text, start.end() - 1)
                found.append(document)
            except (ValueError, RecursionError):
                found.clear()  # What came before a torn document is not the result.
    if not found:
        raise _Missing("No JSON In Output")
    return found[-1]


def _by_key(document: Any, key: str) -> Sequence[str]:
    """`a.b.2` goes down through objects and arrays. An array gives all its values."""
    try:
        for part in [key] if isinstance(document, dict) and key in document else key.split("."):
            if not isinstance(document, dict | list):
                raise KeyError(part)
            document = document[int(part)] if isinstance(document, list) else document[part]
    except (KeyError, IndexError, ValueError):
        raise _Missing(f"JSON Key Not Found: {key}") from None
    return ["DNE" if item is None else str(item) for item in (document if isinstance(document, list) else [document])]


def _by_column(text: str, column: str, every: bool) -> Sequence[str]:
    """A heading, or a number from 1. Lines above the heading are skipped."""
    lines = [line for line in text.split("\n") if line.strip(" \t,;")]
    delimiter = next((mark for mark in ";\t," if lines and mark in lines[-1]), None)
    try:
        cells = csv.reader(lines, delimiter=delimiter, skipinitialspace=True) if delimiter else map(str.split, lines)
        rows = [[cell.strip() for cell in row] for row in cells]
    except csv.Error:
        raise _Missing("Unreadable CSV") from None
    headings = ([cell.lstrip("# ").casefold() for cell in row if delimiter or cell != "#"] for row in rows)
    top, names = next(((i, row) for i, row in enumerate(headings) if column.casefold() in row), (-1, []))
    if names:
        index, rows, width = names.index(column.casefold()), rows[top + 1 :], len(names)
    elif column.isascii() and column.isdigit() and int(column[:9]):
        rows = [row for row in rows if any(re.match(r"[-+.]*[0-9]", cell) for cell in row)]
        index, width = int(column[:9]) - 1, len(rows[0]) if rows else 0
    else:
        raise _Missing(f"CSV Column Not Found: {column}")
    rows = rows if every else rows[-1:]
    if not rows or index >= width:
        raise _Missing(f"CSV Column Is Empty: {column}")
    if any(len(row) < width or any(row[width:]) for row in rows):  # A cut line, or decimal commas between commas.
        raise _Missing("CSV Rows Of Unequal Length")
    return [row[index] for row in rows]
