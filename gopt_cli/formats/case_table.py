"""The "Table" of the section "Cases": a row for each case, and a column for each condition."""

import math
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from gopt_cli.common.errors import InputError, Unreadable, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.formats.extraction.cells import DELIMITERS, CellKind, DecimalNotation, kind_of, split
from gopt_cli.formats.extraction.headings import has_width, is_filler, uncommented
from gopt_cli.problem.units import without_unit
from gopt_cli.settings.named import CASE, ConditionSettings

_NAMES, _WEIGHTS = (CASE, "name", "load case"), ("weight",)
_NUMBERED = re.compile(r"\s*#[0-9]+[,;\t|]")  # It begins the row of a case such as #1, and no comment.
_REMARKS = re.compile(r"description|(?:comment|note|remark)s?", re.I)
_ONE_WORD = re.compile(r"[^\s{}:,;\"']+")


class CaseTable(NamedTuple):
    """What the table says in place of the sections "Condition NAME", and of "Names" and "Weights"."""

    conditions: dict[str, ConditionSettings]
    names: tuple[str, ...] | None
    weights: tuple[float, ...] | None


class _Cell(NamedTuple):
    text: str
    where: str


def read_case_table(lines: Sequence[str], file: str, others: Collection[str], warn: Warn) -> CaseTable:
    """`others` are the headings of columns that are no conditions, since the table has observations too."""
    delimiter, columns = _columns(lines, file, warn)
    notation = DecimalNotation((cell.text for cells in columns.values() for cell in cells), delimiter)
    conditions, names, weights = {}, None, None
    for heading, cells in columns.items():
        if heading in others or _REMARKS.fullmatch(heading):
            continue
        if empty := next((cell for cell in cells if not cell.text), None):
            raise InputError(f"the case has no {quoted(heading)}", "Fill the cell in.", empty.where)
        words = tuple(cell.text for cell in cells)
        if heading.casefold() in _NAMES and names is None:
            names = words
        elif heading.casefold() in _WEIGHTS:
            weights = tuple(_number(cell, notation, least=0.0) for cell in cells)
        elif not _ONE_WORD.fullmatch(heading):
            remedy = "A condition's name is one word, which a unit in brackets may follow: load [N]"
            raise InputError(f"the heading {quoted(heading)} is no usable name", remedy, file)
        elif _are_numbers(words):
            conditions[heading] = ConditionSettings(tuple(_number(cell, notation) for cell in cells), None)
        else:
            conditions[heading] = ConditionSettings(None, words)
            if CellKind.NUMBER in map(kind_of, words):
                code = next(cell for cell in cells if not _is_plain_number(cell.text))
                warn(
                    f"{code.where}: {quoted(code.text)} is no number, so all values of {heading} are words. A program "
                    "is given their indices. If that cell has a slip, mend it."
                )
    return CaseTable(conditions, names, weights)


def _columns(lines: Sequence[str], file: str, warn: Warn) -> tuple[str, dict[str, list[_Cell]]]:
    """Returns the delimiter, and the cells under each heading. A title may stand above the headings."""
    filled = [(number, line) for number, line in enumerate(lines, 1) if _NUMBERED.match(line) or not is_filler(line)]
    if len(filled) < 2:
        raise InputError("the table has no cases", "Give it a row of headings, and then a row for each case.", file)
    try:
        splits = {mark: [split(line, mark) for _, line in filled] for mark in DELIMITERS}
    except Unreadable as fault:
        raise InputError(f"the table cannot be read: {fault.message}", fault.remedy, file) from None
    widths = {mark: [sum(map(bool, row)) for row in rows] for mark, rows in splits.items()}
    delimiter = next(
        (mark for mark in DELIMITERS if sum(width > 1 for width in widths[mark]) > max(1, len(filled) / 2)), ";"
    )
    rows = splits[delimiter]
    top = next(i for i, width in enumerate(widths[delimiter]) if width > 1 or max(widths[delimiter]) == 1)
    headings = [without_unit(cell) for cell in rows[top][: max(i for i, cell in enumerate(rows[top]) if cell) + 1]]
    named = list(filter(None, headings))  # A first column with no heading holds a spreadsheet's row numbers.
    if len(set(named)) < len(named) or CellKind.NUMBER in map(kind_of, named):
        remedy = "Begin the table with a row that names each column once."
        raise InputError("the table's headings are missing, or repeat", remedy, f"{file}:{filled[top][0]}")
    columns: dict[str, list[_Cell]] = {heading: [] for heading in named}
    for number, line in enumerate(lines[filled[top][0] :], filled[top][0] + 1):
        if uncommented(line) != line and not _NUMBERED.match(line) and line.count(delimiter) == len(headings) - 1 > 0:
            warn(f"{file}:{number}: this line is a comment, and no case.")
    first = top + 1 + (len(rows) > top + 2 and _are_units(rows[top + 1]))
    for (number, _), row in zip(filled[first:], rows[first:]):
        if not has_width(row, len(headings)):
            is_short = len(row) < len(headings)
            remedy = "Fill it in." if is_short else "If numbers have decimal commas, part the cells by semicolons."
            cause = f"the table has {len(headings)} columns, and this row {len(row)}"
            raise InputError(cause, remedy, f"{file}:{number}")
        for heading, text in zip(headings, row):
            columns.get(heading, []).append(_Cell(text, f"{file}:{number}"))
    return delimiter, columns


def _are_units(row: Sequence[str]) -> bool:
    """A row of units has no number, and has either no name of a case or only brackets."""
    return CellKind.NUMBER not in map(kind_of, row) and (not row[0] or not any(map(without_unit, row)))


def _is_plain_number(text: str) -> bool:
    """007 is a code, which may be part of a file's name."""
    return kind_of(text) is CellKind.NUMBER and not re.fullmatch("0[0-9]+", text)


def _are_numbers(words: Sequence[str]) -> bool:
    """A column with numbers has a slip where it has none, unless that cell is a code such as 316L or A36."""
    texts = [word for word in words if not _is_plain_number(word)]
    are_codes = all(re.fullmatch(r"[\w-]+", word) and kind_of(word) is not CellKind.GAP for word in texts)
    return not texts or (len(texts) < len(words) and not are_codes)


def _number(cell: _Cell, notation: DecimalNotation, least: float = -math.inf) -> float:
    try:
        value = notation.number(cell.text)
    except Unreadable:
        value = None
    if value is None or not math.isfinite(value) or value < least:
        wanted = "a number" + (f" of {least:g} or more" if math.isfinite(least) else "")
        remedy = "Write it with a decimal point, and with no unit or separator."
        raise InputError(f"{quoted(cell.text)} is not {wanted}", remedy, cell.where)
    return value
