"""Values from a column of a table, as spreadsheets and old programs write them.

Only data rows count. Titles, units, rules, comments, messages, totals and closing lines are passed over, with a note
where the line could have been meant. A row that is cut short, or whose role is unclear, fails the trial.
"""

import math
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from gopt_cli.common.errors import Unreadable, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.formats.extraction.cells import SPACES, CellKind, DecimalNotation, kind_of, split
from gopt_cli.formats.extraction.headings import Heading, find_column, find_headings, has_width, is_filler

_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|totale?|sum(?:me|ma)?|somme|gesamt\w*|mean|average|avg|mittelwert|moyenne|median"
    r"|min(?:imum)?|max(?:imum)?|std\.? ?(?:dev)?|rms|count|Σ)\W*",
    re.I,
)
_ERROR_LINE = re.compile(r"(?<!no )(?<!0 )(?<!without )\b(?:error:|fatal|failed|diverged|aborted)", re.I)
_UNIT = re.compile(r"[(\[].*[)\]]|(?!.*[^\W\d]{5}).*")  # Bracketed, or of short words alone.
_SHORT_NAME = 2  # Characters. In names such as t and T, or Cd and CD, case tells quantities apart.
_LONGEST_UNIT = 30
_SAMPLED_ROWS = 200
_ROWS_AHEAD = 3  # How far below a line of text another table's first row is looked for.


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


class Column(NamedTuple):
    """Values of a table, and the rows that they stand in."""

    values: list[float]  # NaN stands for a gap.
    rows: list[Row]
    gap: str  # What to say of the last gap; empty if there is none.


class Tables:
    """The tables in one text. Its lines are split into cells once, however many columns are read."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._headings: dict[str, list[Heading]] = {}
        self._rows: dict[tuple[int, int, str], list[Row]] = {}

    @cached_property
    def _lines(self) -> list[str]:
        return self._text.split("\n")

    def with_column(self, column: str, every: bool, note: Warn) -> "list[Table]":
        """`column` is a heading, or a number from 1. Without `every`, only the last such table."""
        if column not in self._headings:
            self._headings[column] = find_headings(self._lines, column)
        headings = self._headings[column]
        ends = [heading.line for heading in headings[1:]] + [len(self._lines)]
        tables = [Table(self._lines, heading, end, note, split_rows=self._rows) for heading, end in zip(headings, ends)]
        if len({heading.names for heading in headings}) > 1 or (every and len(headings) > 1):
            taken = "the rows of all are taken" if every else "the last is taken"
            note(f"The output has more than one table with the column {quoted(column)}, and {taken}.")
        name = headings[-1].names[headings[-1].column]
        if len(column) <= _SHORT_NAME and name and not name.startswith(column):
            note(f"The output has no column {quoted(column)}, so {quoted(name)} is read.")
        return tables if every else tables[-1:]

    def column(self, column: str, every: bool, note: Warn) -> Column:
        """Through all tables that have it. Without `every`, only the last data row of the last."""
        parts = [table.column(column, every) for table in self.with_column(column, every, note)]
        gap = next((part.gap for part in reversed(parts) if part.gap), "")
        return Column(
            [value for part in parts for value in part.values], [row for part in parts for row in part.rows], gap
        )


class Table:
    """A table in a simulator's output or a user's file, whose data rows it tells from the other lines.

    It reaches from below its heading to the next heading with the same column.
    """

    def __init__(
        self,
        lines: Sequence[str],
        heading: Heading,
        end: int,
        note: Warn,
        has_gaps: bool = False,
        split_rows: dict[tuple[int, int, str], list[Row]] | None = None,
    ) -> None:
        """With `has_gaps`, as among measurements, a row is data even if its first cell or all its values are empty.

        Tables of one text may share `split_rows`, in which each keeps its rows.
        """
        self._split_rows = {} if split_rows is None else split_rows
        self._has_gaps = has_gaps
        self._lines, self._heading, self._end, self._note = lines, heading, end, note
        self._width = len(heading.names)

    @property
    def first_heading(self) -> str | None:
        """That of the first column, or its number; None if that is the column which was asked for."""
        return (self._heading.names[0] or "1") if self._heading.column else None

    def index_of(self, column: str) -> int:
        """Of another column, by its heading or its number from 1."""
        names = self._heading.names
        numbers = [str(number) for number in range(1, self._width + 1)]
        return numbers.index(column) if column in numbers and column not in names else find_column(names, column)

    def column(self, column: str, every: bool) -> Column:
        """The heading's own, which is called `column`. Without `every`, only its last data row."""
        rows = list(self.data_rows(every))
        if not rows:
            raise Unreadable(f"CSV Column Is Empty: {column}")
        notation = self.notation(rows)
        wanted = rows if every else rows[-1:]
        if not all(has_width(row.cells, self._width) for row in wanted):  # A cut line, or decimal commas among commas.
            raise Unreadable("CSV Rows Of Unequal Length")
        values, gap = [], ""
        for cell in (row.cells[self._heading.column] for row in wanted):
            try:
                value = notation.number(cell)
                gap = "DNE" if value is None else "NaN" if math.isnan(value) else gap
            except Unreadable as fault:
                if kind_of(cell) is not CellKind.GAP:
                    raise
                value, gap = None, fault.message if cell else f"CSV Column Has An Empty Cell: {column}"
            values.append(math.nan if value is None else value)
        return Column(values, wanted, gap)

    def notation(self, rows: Sequence[Row]) -> DecimalNotation:
        sample = [*rows[:: len(rows) // _SAMPLED_ROWS + 1], *rows[-1:]]
        return DecimalNotation((cell for row in sample for cell in row.cells), self._heading.delimiter)

    def _rows(self) -> list[Row]:
        key = self._heading.line, self._end, self._heading.delimiter
        if key in self._split_rows:
            return self._split_rows[key]
        rows = self._split_rows[key] = []
        for number in range(self._heading.line + 1, self._end):
            if not is_filler(self._lines[number]):
                cells = split(self._lines[number], self._heading.delimiter)
                if any(cells):
                    rows.append(Row(number, cells, [kind_of(cell) for cell in cells]))
        return rows

    def data_rows(self, every: bool) -> Iterator[Row]:
        rows = self._rows()
        numeric = [row for row in rows if not (row.is_text or row.is_dashes) and has_width(row.cells, self._width)]
        first_cells = [row.kinds[0] for row in numeric]
        is_first_column_blank = not any(row.cells[0] for row in numeric)
        # If most rows begin with a name or a date, a row that begins with text is no different from the others.
        labelled = first_cells[-1:] == first_cells[:1] == [CellKind.TEXT] and CellKind.NUMBER not in first_cells
        has_data = False
        for position, row in enumerate(rows):
            is_data = self._is_data(row, labelled, has_data, is_first_column_blank)
            if is_data and not self._is_total(row, labelled and not every, has_data):
                has_data = True
                yield row
            elif not has_data:
                self._pass_over_units(row)
            elif self._ends_table(row, rows[position + 1 : position + 1 + _ROWS_AHEAD]):
                self._note(f"A table ends at {self._shown(row)}; the rows below that line are not read.")
                return
            else:
                self._pass_over(row)

    def _is_data(self, row: Row, labelled: bool, has_data: bool, is_first_column_blank: bool) -> bool:
        if row.is_dashes:
            return has_data
        if row.is_text:
            if self._width == 1:  # One word in place of a value says that it is missing.
                return has_data and len(row.cells[0].split()) == 1
            may_be_a_named_row = labelled and has_data
            return may_be_a_named_row and self._fills_a_row(row) and not self._is_heading_again(row)
        if labelled:
            return has_width(row.cells, self._width) or self._heading.delimiter != SPACES
        if row.kinds[0] is CellKind.TEXT:  # A label, unless it is a number with a remark: "about 0.5".
            words = row.cells[0].split()
            has_number = any(kind_of(word) is CellKind.NUMBER for word in words) and not _SUMMARY.fullmatch(words[0])
            return has_number and len(words) == 2 and has_width(row.cells, self._width)
        if self._heading.delimiter == SPACES and CellKind.TEXT in row.kinds and len(row.cells) != self._width:
            return False  # A sentence, such as "3 steps were taken".
        may_begin_blank = self._has_gaps or is_first_column_blank or self._heading.names[0] == ""
        return bool(row.cells[0]) or not has_data or may_begin_blank

    def _fills_a_row(self, row: Row) -> bool:
        return has_width(row.cells, self._width) and not is_filler(self._lines[row.number - 1])

    def _is_heading_again(self, row: Row) -> bool:
        return tuple(row.cells[: self._width]) == self._heading.names

    def _is_total(self, row: Row, may_be_meant: bool, has_data: bool) -> bool:
        """The last row of a list of named parts is its total, and then that is what a user asks for."""
        texts = (cell for cell, kind in zip(row.cells, row.kinds) if kind is CellKind.TEXT)
        if not has_data or not any(map(_SUMMARY.fullmatch, texts)):
            return False
        if may_be_meant:
            self._note(f"A table's summary row counts as one of its rows: {self._shown(row)}.")
        return not may_be_meant

    def _ends_table(self, row: Row, below: Sequence[Row]) -> bool:
        """Is this line the top of another table, and not a message between the rows of this one?"""
        if self._is_heading_again(row):
            raise Unreadable("CSV Headings With No Row Below")
        rest = [other for other in (row, *below) if other.is_text or other.kinds[0] is not CellKind.TEXT]
        first = next((i for i, other in enumerate(rest) if not other.is_text), 0)
        if not row.is_text or not first:
            return False
        width = len(rest[first].cells)
        looks_like_heading = any(len(other.cells) == width for other in rest[:first])
        set_apart = is_filler(self._lines[row.number - 1])
        if not has_width(rest[first].cells, self._width):
            return looks_like_heading or set_apart
        if looks_like_heading and set_apart and any(self._heading.names):
            return True
        if looks_like_heading or set_apart:
            raise Unreadable(f"CSV Table May End At {self._shown(row)}", "Have the table written to a file of its own.")
        return False

    def _pass_over_units(self, row: Row) -> None:
        if not all(len(cell) < _LONGEST_UNIT and _UNIT.fullmatch(cell) for cell in row.cells):
            self._pass_over(row)

    def _pass_over(self, row: Row) -> None:
        if _ERROR_LINE.search(self._lines[row.number]):
            raise Unreadable(f"CSV Table Has The Line {self._shown(row)}")
        self._note(f"A line of a table is no data row, and is passed over: {self._shown(row)}.")

    def _shown(self, row: Row) -> str:
        return quoted(self._lines[row.number].strip())
