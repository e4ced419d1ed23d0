"""A table of observations, as users save it. A cell that is neither a number nor a gap is refused, with its line."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from gopt_cli.common.errors import InputError, Unreadable, listed, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.formats.extraction.cells import SPACES, CellKind, Row, kind_of, split
from gopt_cli.formats.extraction.columns import BadCell, Columns
from gopt_cli.formats.extraction.headings import (
    Heading,
    find_column,
    find_headings,
    has_width,
    is_filler,
    may_be_another,
)
from gopt_cli.formats.extraction.tables import Table
from gopt_cli.formats.responses.observed_cases import case_columns, cases_of_rows
from gopt_cli.problem.axes import LOCAL, ZONED, has_dates, places_on
from gopt_cli.problem.cases import Case
from gopt_cli.problem.dates import FROM_1970, TimeUnits
from gopt_cli.problem.observations import as_line_ranges
from gopt_cli.problem.units import without_unit
from gopt_cli.settings.named import ResponseSettings
from gopt_cli.settings.parameters import NumbersOrText, VectorWithDne

_OPEN_CELL, _MOST_LINES_OF_CELL = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*$'), 10
_LINES_ABOVE = 3  # A row of headings may stand so far above the first row.
# The headings of columns that tell series apart even where those have no place in common, and of those that never do.
_OF_SERIES = re.compile(
    r"(?:site|station|sensor|location|well|gauge|variable|parameter|series)(?:[_ ]?(?:id|no|name))?", re.I
)
_OF_REPLICATES = re.compile(r"rep(?:licate|eat|etition)?s?(?:[_ ]?(?:id|no))?", re.I)


def with_observations(
    name: str, own: ResponseSettings, lines: Sequence[str], file: str, warn: Warn, cases: Sequence[Case] = ()
) -> ResponseSettings:
    """Returns the response's settings, with the table's columns in place of the file's name and their headings."""
    try:
        return _ObservedTable(name, own, _with_cells_joined(lines), file, warn, cases).settings()
    except InputError as error:
        error.where = error.where or file
        raise
    except Unreadable as fault:
        if fault.message.startswith("CSV Column Is Empty"):
            raise InputError("the file has no rows of numbers", "Save the observations in it.", file) from None
        raise InputError(f"the table cannot be read: {fault.message}", fault.remedy, file) from None


def _with_cells_joined(lines: Sequence[str]) -> list[str]:
    """Joins the lines of a quoted cell that spans several, adding blank lines to keep the numbering."""
    joined = list(lines)
    for first in (number for number, line in enumerate(joined) if line.count('"') % 2 and _OPEN_CELL.search(line)):
        following = range(first + 1, min(first + _MOST_LINES_OF_CELL, len(joined)))
        if last := next((number for number in following if joined[number].count('"') % 2), None):
            joined[first : last + 1] = [" ".join(joined[first : last + 1]), *[""] * (last - first)]
    return joined


class _ObservedTable:
    """Reads one response's observations from a table, with their sigmas, weights and axis."""

    def __init__(
        self, name: str, own: ResponseSettings, lines: Sequence[str], file: str, warn: Warn, cases: Sequence[Case]
    ) -> None:
        self._cases = cases
        self._name, self._own, self._lines, self._file, self._warn = name, own, lines, file, warn
        self._axis_name = own.observed_along if isinstance(own.observed_along, str) else own.along
        if isinstance(own.observed_along, tuple):
            self._axis_name = None
        self._heading = self._find_table()
        table = Table(lines, self._heading, len(lines), lambda text: warn(f"{file}: {text}"), has_gaps=True)
        columns = table.columns()
        if not columns.rows:
            raise Unreadable("CSV Column Is Empty")
        for row in columns.rows:
            self._check_width(row)
        self._conditions = self._conditions_on(self._heading)
        self._table = columns.where(self._conditions)
        self._used = {self._heading.column}

    def settings(self) -> ResponseSettings:
        own, column = replace(self._own, observed_case=self._keep_rows_of_cases()), self._heading.column
        values = self._numbers(column, own.missing)
        own = replace(own, observed=values, observed_unit=own.observed_unit or self._table.unit(column) or None)
        own = replace(own, observed_lines=as_line_ranges(self._file, [row.number + 1 for row in self._table.rows]))
        own = replace(own, sigma=self._spread(own.sigma, values), weight=self._spread(own.weight, values))
        return self._with_axis(own, values) if own.along and self._axis_name else own

    def _keep_rows_of_cases(self) -> tuple[str, ...] | None:
        """If the table tells cases apart, leaves out the rows of others, and returns the case of each that is left."""
        if not (columns := case_columns(self._heading.names, self._own, self._cases)):
            return self._own.observed_case if self._cases else None
        self._used.update(columns.values())
        rows, cases = self._table.rows, cases_of_rows(self._table, columns, self._cases)
        if others := [row for row, case in zip(rows, cases) if not case]:
            cause = f"{len(others)} of {len(rows)} rows are of no case, such as this one"
            remedy = f"The cases are {listed([case.name for case in self._cases])}."
            if len(others) == len(rows):
                raise InputError(cause, remedy, self._at(others[0]))
            self._warn(f"{self._at(others[0])}: {cause}, and are left out. {remedy}")
        self._table = replace(self._table, rows=[row for row, case in zip(rows, cases) if case])
        return tuple(filter(None, cases))

    def _conditions_on(self, heading: Heading) -> list[str]:
        """Those of "Where" hold here too, as far as the table has their columns."""
        names = {without_unit(name).casefold() for name in heading.names}
        shared = [one for one in self._own.where or () if one.partition("=")[0].strip().casefold() in names]
        return list(self._own.observed_where or shared)

    def _find_table(self) -> Heading:
        """Finds the table's column of observations: by its heading, or else as the only one with no other use."""
        own = self._own
        key = own.json_key and own.json_key.rpartition(".")[2]
        simulated = None if (own.csv_column or "").isdigit() else own.csv_column
        for column in [own.observed_column] if own.observed_column else filter(None, (self._name, simulated, key)):
            try:
                heading = self._only(find_headings(self._lines, column))
            except Unreadable as fault:
                if not fault.message.startswith("CSV Column Not Found"):
                    raise
                continue
            if not may_be_another(found := heading.names[heading.column], column):
                return heading
            if without_unit(found) != self._axis_name:
                self._note_stand_in(column, found)
                return heading
        heading = self._any_table()
        labels = (condition.partition("=")[0].strip() for condition in self._conditions_on(heading))
        others = (self._axis_name, own.sigma, own.weight, *labels)
        taken = {self._column(heading, other) for other in others if isinstance(other, str)}
        taken.update(case_columns(heading.names, own, self._cases).values())
        free = [index for index in range(len(heading.names)) if index not in taken]
        if len(free) != 1 or own.observed_column:
            cause = f"the table has no column {quoted(own.observed_column or self._name)}"
            raise InputError(cause, f'{self._columns(heading)} Name one in "Observed Column".', self._file)
        if found := heading.names[free[0]]:
            self._note_stand_in(self._name, found)
        return heading._replace(column=free[0])

    def _note_stand_in(self, wanted: str, found: str) -> None:
        remedy = 'If another is meant, name it in "Observed Column".'
        self._warn(f"{self._file} has no column {quoted(wanted)}, so {quoted(found)} is read. {remedy}")

    def _only(self, headings: list[Heading]) -> Heading:
        if len(headings) > 1:
            where = f"{self._file}:{headings[1].line + 1}"
            raise InputError("a second table has the same column", "Keep one table in the file.", where)
        return headings[0] if any(headings[0].names) else self._named(headings[0])

    def _any_table(self) -> Heading:
        try:
            return self._only(find_headings(self._lines, self._axis_name or "1"))
        except Unreadable:
            return self._only(find_headings(self._lines, "1"))

    def _named(self, heading: Heading) -> Heading:
        """Gives a table that was found by position its headings: the topmost row of text that has the table's width."""
        for number in range(max(0, heading.line + 1 - _LINES_ABOVE), heading.line + 1):
            names = split(self._lines[number], heading.delimiter)
            is_whole = has_width(names, len(heading.names)) and all(names[: len(heading.names)])
            if is_whole and not is_filler(self._lines[number]):
                return heading._replace(line=number, names=tuple(names[: len(heading.names)]))
        return heading

    def _column(self, heading: Heading, column: str) -> int:
        if not any(heading.names) and column == self._own.along and not column.isdigit():
            return 0
        try:
            return find_column(heading.names, column)
        except Unreadable as fault:
            if column.isascii() and column.isdigit() and 0 < int(column[:9]) <= len(heading.names):
                return int(column) - 1
            advice = ' If the axis has another heading there, set "Observed Along".' * (column == self._axis_name)
            cause = f"the table has no single column {quoted(column)}"
            raise InputError(cause, fault.remedy or self._columns(heading) + advice, self._file) from None

    def _columns(self, heading: Heading) -> str:
        if any(heading.names):
            return f"It has {listed([quoted(name) for name in heading.names])}."
        return f"It has {len(heading.names)} with no headings, numbered from 1."

    def _at(self, row: Row) -> str:
        return f"{self._file}:{row.number + 1}"

    def _check_width(self, row: Row) -> None:
        """Refuses a row that is too long.

        A short one is padded with gaps, since spreadsheets leave out the last empty cells; but where spaces part the
        cells, any may be the missing one, and it is refused too.
        """
        width = len(self._heading.names)
        is_short = len(row.cells) < width
        if any(row.cells[width:]) or (is_short and self._heading.delimiter == SPACES):
            remedy = "Mark a gap with NaN." if is_short else "If numbers have decimal commas, part cells by semicolons."
            raise InputError(f"the row has {len(row.cells)} cells, and the table {width}", remedy, self._at(row))
        if is_short:
            self._warn(f"{self._at(row)}: the row is short, and its last cells count as gaps.")
            row.cells.extend([""] * (width - len(row.cells)))

    def _numbers(self, column: int, missing: NumbersOrText | None) -> VectorWithDne:
        self._used.add(column)
        try:
            read = self._table.numbers(column, missing, True, lambda text: self._warn(f"{self._file}: {text}"))
        except BadCell as fault:
            is_doubtful = fault.message.startswith("Decimal Mark Or")
            cause = "may have a decimal mark or a thousands separator" if is_doubtful else "is not a number"
            remedy = (
                "Save numbers with a decimal point, and with no unit, flag or separator. "
                'Leave a gap empty, or name its mark in "Missing".'
            )
            raise InputError(f"{quoted(fault.cell)} {cause}", remedy, self._at(fault.row)) from None
        for row, value in zip(read.rows, read.values):
            if math.isinf(value) and kind_of(row.cells[column]) is CellKind.NUMBER:
                raise InputError(f"{quoted(row.cells[column])} is too large", where=self._at(row))
        return tuple(value if math.isfinite(value) else None for value in read.values)

    def _spread(self, given: NumbersOrText | None, values: VectorWithDne) -> NumbersOrText | None:
        """Reads the column of sigmas or weights that `given` names, if it is a heading. Every observation needs one."""
        if not isinstance(given, str):
            return given
        word = self._own.missing if isinstance(self._own.missing, str) else "none"  # A large sigma is no fill value.
        numbers = self._numbers(self._column(self._heading, given), word)
        may_be_zero = given == self._own.weight
        for row, value, number in zip(self._table.rows, values, numbers):
            if value is not None and (number is None or number < 0 or not (number or may_be_zero)):
                cause = f"the observation's {quoted(given)} must be {'0 or more' if may_be_zero else 'above 0'}"
                raise InputError(cause, "Mend it, or leave the observation empty.", self._at(row))
        return tuple(None if value is None else number for value, number in zip(values, numbers))

    def _with_axis(self, own: ResponseSettings, values: VectorWithDne) -> ResponseSettings:
        assert self._axis_name
        column = self._column(self._heading, self._axis_name)
        if column == self._heading.column:
            remedy = 'Name the observations in "Observed Column".'
            raise InputError("one column would be both the axis and the observations", remedy, self._file)
        table = replace(self._table, rows=[row for row, value in zip(self._table.rows, values) if value is not None])
        if not table.rows:
            return replace(own, observed_along=values)
        cells, unit = table.axis_cells(column, own), table.unit(column)
        own = replace(own, time_units=own.time_units or (unit if TimeUnits.fits(unit) else None))
        try:
            if are_dates := has_dates(cells) and not TimeUnits.fits(unit):
                own = replace(own, time_units=own.time_units or FROM_1970)
            axis = table.axis(column, own)
            if are_dates:
                own = replace(own, observed_along_unit=ZONED if axis.has_zone or unit == ZONED else LOCAL)
                axis = axis._replace(has_zone=own.observed_along_unit == ZONED)
            elif own.observed_along_unit:
                axis = axis._replace(units=own.observed_along_unit if own.time_units else "")
            elif not own.time_units:
                own = replace(own, observed_along_unit=axis.units or None)
            places = places_on(axis, own, f"The axis in {self._file}", self._warn)
        except Unreadable as fault:
            at_fault = (row for row, cell in zip(table.rows, cells) if not cell or quoted(cell) in fault.message)
            where = next(map(self._at, at_fault), self._file)
            remedy = fault.remedy or "Each observation needs a number, a date or a time like 01:30:00 there."
            raise InputError(
                f"the axis {quoted(self._axis_name)} cannot be read: {fault.message}", remedy, where
            ) from None
        untimed = [row for row, cell in zip(table.rows, cells) if ":" not in cell]
        if are_dates and 0 < len(untimed) < len(cells):
            self._warn(f"{self._at(untimed[0])}: a date with no time of day counts as midnight.")
        if not own.observed_case:
            self._note_several_series(table, places, {column, *self._used})
        left = iter(places)
        return replace(own, observed_along=tuple(None if value is None else next(left) for value in values))

    def _note_several_series(self, table: Columns, places: Sequence[float], used: set[int]) -> None:
        """Rows at one place may be replicates, so they are all kept."""
        others = [index for index in range(len(table.names)) if index not in used]
        named = (index for index in others if _OF_SERIES.fullmatch(table.names[index]))
        label = next((index for index in named if len(set(table.cells(index))) > 1), None)
        label = table.label_of_series(places, used) if label is None else label
        if label is not None and not _OF_REPLICATES.fullmatch(table.names[label]):
            self._warn(
                f"{self._file} seems to hold several series, and all their rows are taken as observations of "
                f'{self._name}. To fit one, set "Observed Where" to a condition such as "{table.condition_on(label)}".'
            )
