"""The cells of a table: how a line is split, and how its numbers are written."""

import csv
import re
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from gopt_cli.common.errors import Unreadable, quoted
from gopt_cli.formats.extraction.unreadable import number_in
from gopt_cli.formats.numbers import is_number, read_number

SPACES = " "
DELIMITERS = (";", "\t", "|", ",", SPACES)  # A tie goes to the earlier, which is less often part of a cell.

_QUOTED_OR_WORD = re.compile(r'"([^"]*)"|(\S+)')
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．－", "0123456789.-")  # As East Asian keyboards type them.
_GROUP_MARKS = "'’ \u00a0\u2009\u202f"
_NUMBER = re.compile(
    rf"[-+−–]?(?:[0-9]{{1,3}}(?:[{_GROUP_MARKS}][0-9]{{3}})+[.,]?[0-9]*|[.,]?[0-9](?:[0-9.,]*[0-9])?\.?)"
    r"(?:[eEdDqQ][-+−]?[0-9]+|(?<=[0-9])[-+][0-9]{3})?"
)
# What stands for a value that could not be had. Such a cell is data, and fails the trial if it is asked for.
_GAP = re.compile(
    r"|[-+]?(?:inf(?:inity)?|[qs]?nan\S*|1\.#\w+)|\*+|#[A-Z/0]+[!?]?|#+|[-–—?.]+"
    r"|n/?a|<na>|nat|null|none|dne|nd|n\.[ad]\.|k\.a\.|missing",
    re.I,
)
_ONE_GROUP = r"[-+−–]?[1-9][0-9]{0,2}[.,][0-9]{3}"  # 1,234 and 1.234 can be read either way.
_PLAIN = re.compile(r"[-+]?[0-9]+(?:\.[0-9]{1,2}|\.[0-9]{4,})?(?:[eE][-+]?[0-9]+)?")  # It has one meaning in any table.
_POINT, _COMMA = ".", ","
_NOTATIONS = {
    mark: re.compile(
        rf"[-+−–]?(?:[1-9][0-9]{{0,2}}([{group}{_GROUP_MARKS}])[0-9]{{3}}(?:\1[0-9]{{3}})*|[0-9]*)(?:[{mark}][0-9]*)?"
        r"(?:[eEdDqQ][-+−]?[0-9]+)?"
    )
    for mark, group in ((_POINT, _COMMA), (_COMMA, _POINT))
}


class CellKind(Enum):
    """What a table's cell holds: a number, a gap (nothing, or a mark such as NaN or N/A), or other text."""

    NUMBER = auto()
    GAP = auto()
    TEXT = auto()


def kind_of(cell: str) -> CellKind:
    if _NUMBER.fullmatch(cell):
        return CellKind.NUMBER
    return CellKind.GAP if _GAP.fullmatch(cell) else CellKind.TEXT


class Row(NamedTuple):
    """A line of a table, split into cells."""

    number: int  # Of its line, from 0.
    cells: list[str]
    kinds: list[CellKind]

    @property
    def is_text(self) -> bool:
        return CellKind.TEXT in self.kinds and CellKind.NUMBER not in self.kinds

    @property
    def is_dashes(self) -> bool:
        """Such are the units of a table of pure numbers."""
        return len(self.cells) > 1 and set(self.cells) <= {"-", ""}


def word_among(cell: str, words: Sequence[str]) -> str | None:
    """Returns the word that a cell stands for: itself; else the only one in another case, or with the same number."""
    if cell in words:
        return cell

    def meaning(text: str) -> object:
        number = text.replace(_COMMA, _POINT)
        return read_number(number) if is_number(number) else text.strip().casefold()

    alike = [word for word in words if meaning(word) == meaning(cell)]
    return alike[0] if len(alike) == 1 else None


def split(line: str, delimiter: str) -> list[str]:
    """Line by line, so that a stray quote in a title cannot swallow the rows below it."""
    line = line if line.isascii() else line.translate(_FULL_WIDTH)
    if delimiter == SPACES:
        return [quote or word for quote, word in _QUOTED_OR_WORD.findall(line)] if '"' in line else line.split()
    if delimiter == "|":
        line = line.strip().removeprefix("|").removesuffix("|")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        raise Unreadable("Unreadable CSV") from None
    return [cell.strip() for cell in cells or line.split(delimiter)]


class DecimalNotation:
    """A reader of one table's numbers, which learns from its cells whether it has decimal points or commas."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        self._delimiter = delimiter
        self._shown: set[str] = set()
        self._has_commas = False
        for cell in cells:
            self._has_commas |= _COMMA in cell and kind_of(cell) is CellKind.NUMBER
            marks = _possible_marks(cell)
            if len(marks) == 1:
                self._shown.update(marks)

    def number(self, cell: str) -> float | None:
        if _PLAIN.fullmatch(cell):
            return float(cell)
        marks = _possible_marks(cell)
        if len(marks) > 1 and re.fullmatch(_ONE_GROUP, cell):
            marks = [self._mark_of(cell)]
        if not marks or kind_of(cell) is not CellKind.NUMBER:
            return number_in(cell)
        group = _COMMA if marks[0] == _POINT else _POINT
        return number_in(re.sub(f"[{group}{_GROUP_MARKS}]", "", cell).replace(_COMMA, _POINT))

    def _mark_of(self, cell: str) -> str:
        """The decimal mark of a cell such as 1,234 or 1.234."""
        may_have_decimal_commas = _COMMA in self._shown or (self._delimiter == ";" and self._has_commas)
        if _POINT in cell and not may_have_decimal_commas:
            return _POINT
        if _COMMA in cell and len(self._shown) == 1:
            return next(iter(self._shown))
        if _COMMA in cell and not self._shown and self._delimiter == ";":  # Semicolons are there for decimal commas.
            return _COMMA
        remedy = "Have numbers written with a decimal point, and nothing between the digits."
        raise Unreadable(f"Decimal Mark Or Thousands Separator: {quoted(cell)}", remedy)


def _possible_marks(cell: str) -> list[str]:
    if kind_of(cell) is not CellKind.NUMBER:
        return []
    return [mark for mark, notation in _NOTATIONS.items() if notation.fullmatch(cell)]
