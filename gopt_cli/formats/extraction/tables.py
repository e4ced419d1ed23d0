"""Values from a column of a table, as spreadsheets and old programs write them.

Only data rows count. Titles, units, rules, comments, messages, totals and closing lines are passed over, with a note
where the line could have been meant. A row that is cut short, or whose role is unclear, fails the trial.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from gopt_cli.common.errors import Unreadable, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.formats.extraction.cells import SPACES, CellKind, DecimalNotation, Row, kind_of, split
from gopt_cli.formats.extraction.columns import Column, Columns
from gopt_cli.formats.extraction.headings import (
    Heading,
    find_headings,
    has_width,
    is_filler,
    may_be_another,
    uncommented,
)
from gopt_cli.settings.named import NO_RESPONSE_SETTINGS, ResponseSettings

_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|totale?|sum(?:me|ma)?|somme|gesamt\w*|mean|average|avg|mittelwert|moyenne|median"
    r"|min(?:imum)?|max(?:imum)?|std\.? ?(?:dev)?|rms|count|Σ)\W*",
    re.I,
)
_ERROR_LINE = re.compile(r"(?<!no )(?<!0 )(?<!without )\b(?:error:|fatal|failed|diverged|aborted)", re.I)
# A cell of a row of units is in brackets, or has only short words, or is one of these.
_UNIT = re.compile(
    r"[(\[].*[)\]]|(?!.*[^\W\d]{5}).*"
    r"|(?i:second|minute|hour|month|year|met(?:er|re)|lit(?:er|re)|degree|kelvin|celsius|volt|watt|pascal|percent)\w*"
)
_FIELD_WIDTH = re.compile("[0-9]+[sdn]")  # The USGS's tables have a row of these below their headings.
_DIGIT = re.compile("[0-9]")
_CODE = re.compile(r"[0-9][\w-]*")  # A name such as 316L, among others such as 304.
_LONGEST_UNIT = 30
_SAMPLED_ROWS = 200
_ROWS_AHEAD = 3  # How far below a line of text another table's first row is looked for.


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
        if may_be_another(name, column):
            note(f"The output has no column {quoted(column)}, so {quoted(name)} is read.")
        return tables if every else tables[-1:]

    def column(self, column: str, every: bool, note: Warn, own: ResponseSettings = NO_RESPONSE_SETTINGS) -> Column:
        """Through all tables that have it. Without `every`, only the last data row of the last."""
        parts = [table.column(column, every, own) for table in self.with_column(column, every, note)]
        gap = next((part.gap for part in reversed(parts) if part.gap), "")
        values, rows = [value for part in parts for value in part.values], [row for part in parts for row in part.rows]
        return Column(values, rows, gap, parts[-1].unit)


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
        words: Collection[str] = (),
    ) -> None:
        """With `has_gaps`, as among measurements, a row is data even if its first cell or all its values are empty.

        Tables of one text may share `split_rows`, in which each keeps its rows. The `words`, in lower case, are values
        as numbers are.
        """
        self._split_rows = {} if split_rows is None else split_rows
        self._has_gaps, self._words = has_gaps, words
        self._lines, self._heading, self._end, self._note = lines, heading, end, note
        self._width = len(heading.names)

    @property
    def first_heading(self) -> str | None:
        """That of the first column, or its number; None if that is the column which was asked for."""
        return (self._heading.names[0] or "1") if self._heading.column else None

    @property
    def index(self) -> int:
        """That of the column which was asked for."""
        return self._heading.column

    def columns(self, every: bool = True) -> Columns:
        """Returns the data rows. Without `every`, a total below a list of named parts is one of them."""
        rows = list(self._data_rows(every))
        sample = [*rows[:: len(rows) // _SAMPLED_ROWS + 1], *rows[-1:]]
        notation = DecimalNotation((cell for row in sample for cell in row.cells), self._heading.delimiter)
        return Columns(self._heading.names, self._units(rows), rows, notation)

    def column(self, column: str, every: bool, own: ResponseSettings) -> Column:
        """The heading's own, which is called `column`. Without `every`, only its last data row."""
        columns = self.columns(every)
        if not columns.rows:
            raise Unreadable(f"CSV Column Is Empty: {column}")
        columns = columns.where(own.where or ())
        wanted = columns.rows if every else columns.rows[-1:]
        if not all(has_width(row.cells, self._width) for row in wanted):  # A cut line, or decimal commas among commas.
            raise Unreadable("CSV Rows Of Unequal Length")

        def note(text: str) -> None:
            self._note(f"In the output's column {quoted(column)}, {text}")

        return replace(columns, rows=wanted).numbers(self.index, own.missing, are_measured=False, note=note)

    def _rows(self) -> list[Row]:
        key = self._heading.line, self._end, self._heading.delimiter
        if key in self._split_rows:
            return self._split_rows[key]
        rows = self._split_rows[key] = []
        for number in range(self._heading.line + 1, self._end):
            if not is_filler(self._lines[number]):
                cells = self._without_remark(split(self._lines[number], self._heading.delimiter))
                if any(cells):
                    rows.append(Row(number, cells, list(map(self._kind_of if self._words else kind_of, cells))))
        return rows

    def _without_remark(self, cells: list[str]) -> list[str]:
        """Among measurements that spaces part, a word such as Provisional may follow a whole row."""
        if not (self._has_gaps and self._heading.delimiter == SPACES and 1 < self._width < len(cells)):
            return cells
        row, rest = cells[: self._width], cells[self._width :]
        is_whole = all(kind_of(cell.rstrip("*#") or cell) is not CellKind.TEXT for cell in row)
        return row if is_whole and all(map(str.isalpha, rest)) else cells

    def _kind_of(self, cell: str) -> CellKind:
        return CellKind.NUMBER if cell.casefold() in self._words else kind_of(cell)

    def _data_rows(self, every: bool) -> Iterator[Row]:
        rows = self._rows()
        numeric = [row for row in rows if not (row.is_text or row.is_dashes) and has_width(row.cells, self._width)]
        first_cells = [row.kinds[0] for row in numeric]
        is_first_column_blank = not any(row.cells[0] for row in numeric)
        # If most rows begin with a name or a date, a row that begins with text is no different from the others.
        labelled = first_cells[-1:] == first_cells[:1] == [CellKind.TEXT] and CellKind.NUMBER not in first_cells
        has_data = False
        for position, row in enumerate(rows):
            is_data = self._is_data(row, labelled, has_data, is_first_column_blank)
            is_data = is_data or (row.is_text and bool(numeric) and self._is_row_with_gap(row, numeric[0]))
            if is_data and not self._is_total(row, labelled and not every, has_data):
                has_data = True
                yield row
            elif not has_data:
                if not _are_units(row.cells):
                    self._pass_over(row)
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
            is_code = self._width > 1 and _CODE.fullmatch(row.cells[0]) and self._heading.column > 0
            return bool(is_code or (has_number and len(words) == 2)) and has_width(row.cells, self._width)
        if self._heading.delimiter == SPACES and CellKind.TEXT in row.kinds and len(row.cells) != self._width:
            return False  # A sentence, such as "3 steps were taken".
        may_begin_blank = self._has_gaps or is_first_column_blank or self._heading.names[0] == ""
        return bool(row.cells[0]) or not has_data or may_begin_blank

    def _is_row_with_gap(self, row: Row, model: Row) -> bool:
        """Has this row of text a gap for its value, and dates or names only where the data row `model` has them?"""
        if self._width == 1 or not has_width(row.cells, self._width) or row.kinds[self.index] is not CellKind.GAP:
            return False
        texts = [
            (a, b, kind)
            for a, b, own, kind in zip(row.cells, model.cells, row.kinds, model.kinds)
            if own is CellKind.TEXT
        ]
        is_alike = all(
            kind is CellKind.TEXT and bool(_DIGIT.search(a)) == bool(_DIGIT.search(b)) for a, b, kind in texts
        )
        may_be_units = row.cells[self.index] == "-" and not any(map(_DIGIT.search, row.cells))
        return is_alike and not may_be_units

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

    def _units(self, data: Sequence[Row]) -> Sequence[str]:
        """Returns the first row of units between the headings and the data. It may be written as a comment."""
        heading = self._heading
        for line in self._lines[heading.line + 1 : data[0].number] if data and any(heading.names) else ():
            if not (cells := split(uncommented(line), heading.delimiter)) or is_filler(uncommented(line)):
                continue
            is_comment = uncommented(line) != line
            if _are_units(cells) and not all(map(_FIELD_WIDTH.fullmatch, cells)):
                if len(cells) >= self._width and (has_width(cells, self._width) or not is_comment):
                    return cells
                if heading.delimiter == SPACES and not is_comment:
                    return _aligned_below(line, self._lines[heading.line], heading.names)
        return ()

    def _pass_over(self, row: Row) -> None:
        if _ERROR_LINE.search(self._lines[row.number]):
            raise Unreadable(f"CSV Table Has The Line {self._shown(row)}")
        self._note(f"A line of a table is no data row, and is passed over: {self._shown(row)}.")

    def _shown(self, row: Row) -> str:
        return quoted(self._lines[row.number].strip())


def _are_units(cells: Sequence[str]) -> bool:
    return all(len(cell) < _LONGEST_UNIT and _UNIT.fullmatch(cell) for cell in cells)


def _aligned_below(line: str, heading: str, names: Sequence[str]) -> list[str]:
    """Gives each word of the line to the name whose middle is nearest to its own."""
    middles, end = [], 0
    for name in names:
        end = max(end, heading.find(name, end)) + len(name)
        middles.append(end - len(name) / 2)
    cells = [""] * len(names)
    for word in re.finditer(r"\S+", line):
        distances = [abs(middle - sum(word.span()) / 2) for middle in middles]
        index = distances.index(min(distances))
        cells[index] = f"{cells[index]} {word[0]}".strip()
    return cells
