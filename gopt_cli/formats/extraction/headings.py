"""Finds the tables of a text that have a given column: their delimiter, their width and where their rows begin."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gopt_cli.common.errors import Unreadable
from gopt_cli.formats.extraction.cells import DELIMITERS, SPACES, CellKind, kind_of, split
from gopt_cli.problem.units import without_unit

_COMMENT_MARK = re.compile(r"\A\s*(?:[#%!]+(?![A-Z/0]+[!?]|N/A)|//)\s*")
_SHORT_NAME = 2  # Characters. In names such as t and T, or Cd and CD, case tells quantities apart.
_LINES_TO_FIRST_ROW = 6  # Below a heading there may be units, a rule and blank lines.
_SAMPLED_LINES = 500
_SENTENCE_WEIGHT = 0.1  # Words and numbers with spaces between are more often a message than a row.
_MOST_HEADINGS = 10_000
_MOST_COLUMN_DIGITS = 8


class Heading(NamedTuple):
    """Where a table begins in a text, how its columns are separated and named, and which of them is wanted."""

    line: int  # Its rows begin below this line; −1 if they begin the text.
    delimiter: str
    names: tuple[str, ...]  # Empty strings where the table has no headings.
    column: int  # The one that was asked for, from 0.


class _Candidate(NamedTuple):
    """One way to read a line as a row of headings."""

    line: int
    delimiter: str
    names: tuple[str, ...]


def is_filler(line: str) -> bool:
    """A blank line, an empty row, a rule or a comment."""
    return bool(_is_rule(line) or (_COMMENT_MARK.match(line) and line.strip(" #")))


def uncommented(line: str) -> str:
    return _COMMENT_MARK.sub("", line)


def _is_rule(line: str) -> bool:
    return not line.strip(" \t,;|:+-=_~─━═┼╪") and not re.search(r"(?<![-=_~])-(?![-=_~])", line)


def _is_column_number(column: str) -> bool:
    is_digits = column.isascii() and column.isdigit()
    return is_digits and len(column) <= _MOST_COLUMN_DIGITS and int(column) > 0


def find_headings(lines: Sequence[str], column: str) -> list[Heading]:
    """`column` is a heading, or failing that a number from 1."""
    folded = column.casefold()
    mentions = [number for number, line in enumerate(lines) if folded in line.casefold()]
    is_number = _is_column_number(column)
    if is_number:  # Most rows mention it.
        mentions = [number for number in mentions if re.search(r"[^\W\d]{2}|(?<![0-9.])[^\W\d]", lines[number])]
    candidates = [
        _Candidate(number, delimiter, names)
        for number in mentions[:_MOST_HEADINGS]
        for delimiter, names in _readings(lines[number])
    ]
    for is_like in _name_matchers(column):
        like = [candidate for candidate in candidates if any(map(is_like, candidate.names))]
        if headings := _with_rows(lines, like, is_like):
            return headings
        if not is_number and (plain := [one for one in like if _is_text_only(one.names) and one.delimiter != SPACES]):
            raise _why_no_rows(lines, plain[-1].line, column)
    if is_number:
        return _by_position(lines, int(column) - 1)
    raise Unreadable(f"CSV Column Not Found: {column}")


def find_column(names: Sequence[str], column: str) -> int:
    for is_like in _name_matchers(column):
        if any(map(is_like, names)):
            return _only_index(names, is_like)
    raise Unreadable(f"CSV Column Not Found: {column}")


def may_be_another(heading: str, column: str) -> bool:
    """Is the heading that was found for a column that of a short name in another case, as t is for T?"""
    return len(column) <= _SHORT_NAME and bool(heading) and not heading.startswith(column) and not column.isdigit()


def _name_matchers(column: str) -> tuple[Callable[[str], bool], ...]:
    """An exact heading comes before one with a unit, and that before one in another case."""
    return (
        lambda name: name == column,
        lambda name: without_unit(name) == column,
        lambda name: name.casefold() == column.casefold(),
        lambda name: without_unit(name).casefold() == column.casefold(),
    )


def _only_index(names: Sequence[str], is_like: Callable[[str], bool]) -> int:
    first, *others = (index for index, name in enumerate(names) if is_like(name))
    if others:
        both = f"{names[first]} and {names[others[0]]}"
        raise Unreadable(f"CSV Column Is Ambiguous: {both}", "Give the heading exactly, or its number.")
    return first


def _readings(line: str) -> list[tuple[str, tuple[str, ...]]]:
    """The ways in which a line could be a row of headings: the delimiter, and the names."""
    line = uncommented(line)
    readings = [(mark, split(line, mark)) for mark in DELIMITERS if mark != SPACES and mark in line]
    if not readings:
        readings.append((";", split(line, ";")))  # One column, in which a comma can only be part of a number.
    words: list[str] = []
    for word in split(line, SPACES):
        if words and not without_unit(word):
            words[-1] += " " + word
        else:
            words.append(word)
    is_legend = words[1:2] == ["="]  # It explains a heading, as in "RD = daily rain".
    if not any(word.endswith((",", ";")) for word in words):
        readings += [(SPACES, names) for names in (words, re.split(r"\s{2,}|\t", line.strip())) if len(names) > 1]
    return [] if is_legend else [(mark, tuple(_without_trailing_blanks(names))) for mark, names in readings]


def _without_trailing_blanks(cells: list[str]) -> list[str]:
    while len(cells) > 1 and not cells[-1]:
        cells.pop()
    return cells


def has_width(cells: Sequence[str], width: int) -> bool:
    """Spreadsheets pad rows with empty cells."""
    return len(cells) >= width and not any(cells[width:])


def _is_text_only(names: Sequence[str]) -> bool:
    return all(kind_of(name) is not CellKind.NUMBER for name in names)


def _with_rows(lines: Sequence[str], candidates: list[_Candidate], is_like: Callable[[str], bool]) -> list[Heading]:
    """The candidates that head a table. A title or a row that happens to hold the name does not."""
    headings: dict[int, Heading] = {}
    for number, delimiter, names in candidates:
        if number not in headings and _heads_rows(lines, number, delimiter, names):
            headings[number] = Heading(number, delimiter, names, _only_index(names, is_like))
    plain = [heading for heading in headings.values() if _is_text_only(heading.names)]
    return plain or list(headings.values())[:1]


def _heads_rows(lines: Sequence[str], number: int, delimiter: str, names: Sequence[str]) -> bool:
    below = lines[number + 1 : number + 1 + _LINES_TO_FIRST_ROW]
    rows = (split(line, delimiter) for line in below if not is_filler(line))
    full = [[kind_of(cell) for cell in row] for row in rows if has_width(row, len(names))]
    data = [kinds for kinds in full if CellKind.NUMBER in kinds[: len(names)] or CellKind.TEXT not in kinds]
    if not data or _is_text_only(names):
        return bool(data)
    # Headings may be numbers, such as years. Then this is the top row, and has text where the rows have numbers.
    above = split(lines[number - 1], delimiter) if number else []
    text_over_number = any(kind_of(a) is CellKind.TEXT and b is CellKind.NUMBER for a, b in zip(names, data[-1]))
    return text_over_number and not (has_width(above, len(names)) and all(above[: len(names)]))


def _why_no_rows(lines: Sequence[str], number: int, column: str) -> Unreadable:
    rows = [line for line in lines[number + 1 : number + 1 + _LINES_TO_FIRST_ROW] if re.search("[0-9]", line)]
    is_aligned = any(all(0 < lines[number].count(mark) == row.count(mark) for row in rows) for mark in ",;\t")
    if rows and not is_aligned:
        return Unreadable("CSV Rows Of Unequal Length")
    return Unreadable(f"CSV Column Is Empty: {column}")


def _by_position(lines: Sequence[str], index: int) -> list[Heading]:
    """With no heading to go by, the delimiter and the width are those that make most lines rows of numbers."""
    scores: defaultdict[tuple[str, int], float] = defaultdict(float)
    sample = [line for line in lines[-_SAMPLED_LINES:] if not is_filler(line)]
    for delimiter in DELIMITERS:
        for line in sample if delimiter == SPACES else (line for line in sample if delimiter in line):
            kinds = [kind_of(cell) for cell in split(line, delimiter)]
            if numbers := kinds.count(CellKind.NUMBER):
                weight = _SENTENCE_WEIGHT if delimiter == SPACES and CellKind.TEXT in kinds else 1.0
                scores[delimiter, len(kinds)] += weight * numbers / (numbers + kinds.count(CellKind.TEXT))
    delimiter, width = max(scores, key=scores.__getitem__, default=(SPACES, 0))
    if index >= width:
        raise Unreadable(f"CSV Column Is Empty: {index + 1}")
    rows = ((number, split(line, delimiter)) for number, line in enumerate(lines) if not is_filler(line))
    top = next(number for number, row in rows if has_width(row, width) and not _is_text_only(row))
    return [Heading(top - 1, delimiter, ("",) * width, index)]
