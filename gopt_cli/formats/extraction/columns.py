"""What the data rows of a table mean, column by column: their numbers, units and axis, and which series each is of.

Observations, simulators' outputs and known points are all read through this, so that all are understood alike.
"""

import math
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gopt_cli.common.errors import Unreadable, listed, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.formats.extraction.cells import CellKind, DecimalNotation, Row, kind_of, word_among
from gopt_cli.formats.extraction.fill_values import without_fill_values
from gopt_cli.formats.extraction.headings import find_column
from gopt_cli.problem.axes import axis_in, has_dates
from gopt_cli.problem.dates import TimeUnits, looks_like_clock_time, looks_like_date
from gopt_cli.problem.results import Axis
from gopt_cli.problem.units import time_unit_in, unit_in, without_unit
from gopt_cli.settings.named import ResponseSettings
from gopt_cli.settings.parameters import NumbersOrText

_CALENDAR = [
    re.compile(pattern, re.I)
    for pattern in ("y{2,4}|yr|year", "mm?|mo|mn|mon|mnth|month", "dd?|dy|day", "hh?|hr|hour", "mm|mn|min|minute")
]
_DOTTED_CLOCK = re.compile(r"\A([01]?[0-9]|2[0-4])\.([0-5][0-9])\.([0-5][0-9])\Z")
_SHARE_REPEATED = 0.5  # Of the rows. A series with jumps repeats fewer of its places.
_TELLS_APART = 1.5  # A label must make so many times more rows distinct than the places alone do.


class BadCell(Unreadable):
    """A cell that is neither a number nor a gap."""

    def __init__(self, fault: Unreadable, row: Row, cell: str) -> None:
        super().__init__(fault.message, fault.remedy)
        self.row, self.cell = row, cell

    def of_response(self, name: str) -> Unreadable:
        return Unreadable(self.message, self.remedy).of_response(name)


class Column(NamedTuple):
    """Values of a table, and the rows that they stand in."""

    values: Sequence[float]  # NaN stands for a gap.
    rows: list[Row]
    gap: str  # What to say of the last gap; empty if there is none.
    unit: str = ""


@dataclass(frozen=True)
class Columns:
    """Some or all of one table's data rows. A column is given by its index."""

    names: tuple[str, ...]  # Empty strings where the table has no headings.
    units: Sequence[str]  # The row of units below the headings, if there is one.
    rows: list[Row]
    notation: DecimalNotation

    def index_of(self, column: str) -> int:
        """Finds a column by its heading, or by its number from 1."""
        numbers = [str(number) for number in range(1, len(self.names) + 1)]
        is_number = column in numbers and column not in self.names
        return numbers.index(column) if is_number else find_column(self.names, column)

    def cells(self, column: int) -> list[str]:
        return ["".join(row.cells[column : column + 1]) for row in self.rows]

    def unit(self, column: int) -> str:
        """Brackets may hold an index or a serial number, as in a logger's `Temp, °C (S/N: 1091)`."""
        name, below = self.names[column], "".join(self.units[column : column + 1])
        bracketed, after_comma = unit_in(name), without_unit(name).partition(", ")[2]
        is_remark = ":" in bracketed and not TimeUnits.fits(bracketed)
        own = after_comma if is_remark or bracketed.isdigit() or not bracketed else bracketed
        return own or unit_in(below) or below.strip("- ")

    def where(self, conditions: Collection[str]) -> "Columns":
        """Keeps the rows that meet conditions such as `site = A`."""
        selected = self
        for heading, _, wanted in (condition.partition("=") for condition in conditions):
            try:
                cells = selected.cells(self.index_of(heading.strip()))
            except Unreadable as fault:
                remedy = 'Mend "Where". If only the observed file has that column, write "Observed Where".'
                raise Unreadable(fault.message, remedy) from None
            labels = list(dict.fromkeys(cells))
            if (label := word_among(wanted.strip().strip("'"), labels)) is None:
                has = listed(list(map(quoted, labels)))
                raise Unreadable(f"No Row Where {heading.strip()} = {wanted.strip()}", f"That column has {has}.")
            selected = replace(selected, rows=[row for row, cell in zip(selected.rows, cells) if cell == label])
        return selected

    def numbers(self, column: int, missing: NumbersOrText | None, are_measured: bool, note: Warn) -> Column:
        """Raises BadCell. `missing` is the user's own mark of a gap; with none, fill values are sought."""
        values, gap = [], ""
        for row, cell in zip(self.rows, self.cells(column)):
            try:
                value = None if cell == missing else self.notation.number(cell)
                gap = "DNE" if value is None else "NaN" if math.isnan(value) else gap
            except Unreadable as fault:
                if kind_of(cell) is not CellKind.GAP:
                    raise BadCell(fault, row, cell) from None
                name = without_unit(self.names[column]) or column + 1
                value, gap = None, fault.message if cell else f"CSV Column Has An Empty Cell: {name}"
            values.append(math.nan if value is None else value)
        kept = without_fill_values(values, missing, are_measured, note)
        return Column(kept, self.rows, gap if kept is values else gap or "Fill Value", self.unit(column))

    def axis_cells(self, column: int, own: ResponseSettings) -> list[str]:
        """Returns a column's cells, joined with their neighbours where a date and its time stand in several."""
        cells = self.cells(column)
        matches = [pattern.fullmatch(without_unit(name)) for pattern, name in zip(_CALENDAR, self.names[column:])]
        if (count := [*matches, None].index(None)) > 1:
            return [_moment(*row.cells[column : column + count]) for row in self.rows]
        if ":" not in cells[0] and has_dates(cells):
            times = self.cells(column + 1)
            if not all(map(looks_like_date, times)):  # 18.00.00 is a time, but 10.03.24 may be a second date.
                times = [_DOTTED_CLOCK.sub(r"\1:\2:\3", time) for time in times]
            if any(times) and all(looks_like_clock_time(time) for time in times if time):
                return [f"{date} {time}".strip() for date, time in zip(cells, times)]
            return cells
        if column and all(map(looks_like_clock_time, cells)):
            dates = self.cells(column - 1)
            # The times of a single day may be meant as durations.
            if ":" not in dates[0] and has_dates(dates) and (own.time_units or len(set(dates)) > 1):
                return list(map(" ".join, zip(dates, cells)))
        return cells

    def axis(self, column: int, own: ResponseSettings) -> Axis:
        axis = axis_in(self.axis_cells(column, own), self.notation.number, own)
        if axis.units:
            return axis
        unit = self.unit(column) or time_unit_in(self.names[column])
        if TimeUnits.fits(unit):  # The origin in a heading counts only where the observations have dates.
            return axis._replace(units=unit if own.time_units else unit.split()[0].lower())
        return axis._replace(units="" if " since " in unit else unit)

    def label_of_series(self, places: Sequence[float], others: Collection[int]) -> int | None:
        """Returns the column that tells rows with the same place apart, if the table has several series.

        The `others` are the columns that have another use.
        """
        counts = Counter(places)
        if sum(count for count in counts.values() if count > 1) < _SHARE_REPEATED * len(places):
            return None
        columns = ((index, self.cells(index)) for index in range(len(self.names)) if index not in others)
        distinct = {
            index: len(set(zip(places, cells)))
            for index, cells in columns
            if len(set(cells)) <= min(2 * max(counts.values()), max(2, len(places) // 2))
        }
        best = max(distinct, key=distinct.__getitem__, default=None)
        return best if best is not None and distinct[best] >= _TELLS_APART * len(counts) else None

    def condition_on(self, column: int) -> str:
        """Returns a condition for "Where" that the first row meets, to serve as an example."""
        return f"{without_unit(self.names[column]) or column + 1} = {self.cells(column)[0]}"


def _moment(year: str = "", month: str = "", day: str = "1", hour: str = "0", minute: str = "0") -> str:
    """Writes a moment in a form that has one reading, whatever the year's digits."""
    return f"{year}-{month}-{day} {hour}:{minute:0>2}" if len(year) > 2 else f"{day}.{month}.{year} {hour}:{minute:0>2}"
