"""Where responses are found: in the texts that a program writes, or in what a Python function returns."""

import contextlib
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

from gopt_cli.common.errors import Unreadable, listed, quoted
from gopt_cli.common.limits import MAX_OUTPUT_BYTES, MAX_UNUSED_VALUES
from gopt_cli.formats.extraction import without_colours
from gopt_cli.formats.extraction.columns import Columns
from gopt_cli.formats.extraction.json_keys import items_at_key, last_document
from gopt_cli.formats.extraction.patterns import matches_of, values_in
from gopt_cli.formats.extraction.tables import Tables
from gopt_cli.formats.extraction.unreadable import number_in
from gopt_cli.formats.numbers import is_number
from gopt_cli.formats.text import decode
from gopt_cli.problem.axes import SEVERAL_SERIES, axis_in
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.outcome import as_message
from gopt_cli.problem.responses import LAST, Response
from gopt_cli.problem.results import ROW, SURPLUS, Axis, Numbers, Reading, compact
from gopt_cli.settings.named import ResponseSettings

_SHOWN_CHARACTERS = 100


class Source(ABC):
    """What one simulation gave. Responses that it has no name or place for share its bare numbers, in order."""

    def __init__(self) -> None:
        self.notes: list[str] = []

    @abstractmethod
    def is_bare(self, response: Response) -> bool: ...

    @abstractmethod
    def numbers(self, file: str | None) -> Numbers:
        """Returns the bare numbers of an "Output File", or of the usual output if `file` is None."""

    @abstractmethod
    def find(self, response: Response) -> Reading:
        """All the values of a response that is not bare. Raises Unreadable."""

    @abstractmethod
    def axis(self, response: Response, along: str, own: ResponseSettings) -> Axis:
        """The column or key of this name beside the response's values. `own` says how to read dates."""

    def unnamed(self, formulas: Formulas) -> dict[str, Reading]:
        """Returns the readings that the simulator has named and no response asks for, since a later problem may."""
        return {}

    @abstractmethod
    def origin(self, response: Response, index: int) -> str:
        """Says where the response's value at `index` came from, once `find` has read it."""

    @abstractmethod
    def origin_of_number(self, file: str | None, index: int) -> str: ...


def _no_axis(along: str) -> Unreadable:
    return Unreadable(f"Axis Not Found: {along}", f'Add a response called {along}, whose "Take" is "All".')


def _axis_of(columns: Columns, values: int, along: str, own: ResponseSettings) -> Axis:
    """Reads the axis of the column `values`. If the table has several series, that is the axis's fault."""
    index = columns.index_of(along)
    if not columns.rows or any(len(row.cells) <= index for row in columns.rows):
        raise Unreadable("Gap In The Axis")
    axis = columns.axis(index, own)
    if (label := columns.label_of_series(axis.places, (index, values))) is None:
        return axis
    return axis._replace(fault=as_message(f"{SEVERAL_SERIES}, Such As That Where {columns.condition_on(label)}"))


def _reading_of(numbers: Numbers) -> Reading:
    if numbers.failure:
        raise Unreadable(numbers.failure)
    return Reading(numbers.values, gap=numbers.gap)


def _unheard(note: str) -> None:
    """Discards a note about values that the problem does not use, and that are read only to be stored."""


class Texts(Source):
    """The files that a program has written. `usual` is its standard output, or its exchange file."""

    def __init__(
        self, contents: Mapping[str | None, bytes], usual: str | None, read_numbers: Callable[[bytes], Numbers]
    ) -> None:
        super().__init__()
        self._contents, self._usual, self._read_numbers = contents, usual, read_numbers
        self._texts: dict[str | None, str] = {}
        self._documents: dict[str | None, Any] = {}
        self._tables: dict[str | None, Tables] = {}
        self._axes: dict[object, Axis] = {}  # Columns of one table share theirs.
        self._origins: dict[str, Callable[[int], str]] = {}

    def is_bare(self, response: Response) -> bool:
        return not response.is_located

    def numbers(self, file: str | None) -> Numbers:
        content = self._contents.get(file or self._usual)
        return Numbers.failed("No Output File") if content is None else self._read_numbers(content)

    def find(self, response: Response) -> Reading:
        own = response.settings
        file = own.output_file or self._usual
        if file not in self._contents:
            raise Unreadable("No Output File")
        if own.pattern:
            return self._by_pattern(response, file, own.pattern)
        if own.csv_column:
            return self._by_column(response, file, own.csv_column)
        key = own.json_key or ""
        items = items_at_key(self._document(file), key)
        self._origins[response.name] = lambda index: self._line_of_key(file, key, items[index])
        return _reading_of(Numbers.of([None if item is None else number_in(item) for item in items]))

    def axis(self, response: Response, along: str, own: ResponseSettings) -> Axis:
        file, column = response.settings.output_file or self._usual, response.settings.csv_column
        if response.settings.json_key:
            return axis_in([item or "" for item in items_at_key(self._document(file), along)], number_in, own)
        if not column:
            raise _no_axis(along)
        tables = self._tables[file].with_column(column, True, _unheard)
        parts = [table.columns().where(response.settings.where or ()) for table in tables]
        rows = ((part.rows[0].number, len(part.rows)) for part in parts if part.rows)
        key = file, along, own.time_units, own.date_order, response.settings.where, *rows
        if key not in self._axes:
            axes = [_axis_of(part, table.index, along, own) for table, part in zip(tables, parts)]
            self._axes[key] = axes[0]._replace(places=compact([place for axis in axes for place in axis.places]))
        return self._axes[key]

    def origin(self, response: Response, index: int) -> str:
        return self._origins[response.name](index)

    def _by_pattern(self, response: Response, file: str | None, pattern: str) -> Reading:
        """Reads a pattern's matches.

        Under "Last", an earlier match that is no number, as a log may have, does no harm.
        """
        text, needs_all = self._text(file), response.take != LAST or bool(response.count)
        matches = matches_of(text, pattern, needs_all, self.notes.append)
        found, is_whole = values_in(matches if needs_all else matches[-1:]), needs_all or len(matches) == 1
        if len(self._contents[file]) > MAX_OUTPUT_BYTES // 2:  # The start of so long an output may have been let go.
            is_whole = needs_all
        elif not is_whole and len(matches) <= MAX_UNUSED_VALUES:
            with contextlib.suppress(Unreadable):
                found, is_whole = values_in(matches), True
        found = found if is_whole else found[-1:]
        self._origins[response.name] = lambda index: self._line(file, text.count("\n", 0, found[index][1]))
        return _reading_of(Numbers.of([value for value, _ in found]))._replace(taken="" if is_whole else LAST)

    def _by_column(self, response: Response, file: str | None, heading: str) -> Reading:
        """Reads a column. Under "Last", only the last row must be readable, and it may be a total below the table."""
        tables, own = self._tables.setdefault(file, Tables(self._text(file))), response.settings
        needs_all, takes_last = response.take != LAST or bool(response.count), response.take == LAST
        every = tables.column(heading, True, self.notes.append, own) if needs_all else None
        last = tables.column(heading, False, self.notes.append, own) if takes_last else None
        with contextlib.suppress(Unreadable):
            every = every or tables.column(heading, True, _unheard, own)
            last = last or tables.column(heading, False, _unheard, own)
        is_whole = every and (needs_all or len(every.values) <= MAX_UNUSED_VALUES)
        column = every if is_whole else last
        assert column
        rows = last.rows * len(column.rows) if last and takes_last else column.rows
        self._origins[response.name] = lambda index: self._line(file, rows[index].number)
        reading = Reading(
            compact(column.values), gap=column.gap or "NaN", taken="" if is_whole else LAST, unit=column.unit
        )
        if last and last.rows[0].number != column.rows[-1].number:
            reading = reading._replace(last=last.values[0], gap=last.gap or reading.gap)
        if len(column.values) > 1 and (first := tables.with_column(heading, True, _unheard)[0].first_heading):
            with contextlib.suppress(Unreadable):  # The first column is the axis, unless "Along" names another.
                return reading._replace(axes={first: self.axis(response, first, own)})
        return reading

    def _text(self, file: str | None) -> str:
        if file not in self._texts:
            self._texts[file] = without_colours(decode(self._contents[file]))
        return self._texts[file]

    def _document(self, file: str | None) -> Any:
        if file not in self._documents:
            self._documents[file] = last_document(self._text(file))
        return self._documents[file]

    def _line(self, file: str | None, number: int, start: int = 0) -> str:
        line = self._text(file).split("\n")[number][start:].strip()
        return f"{file or 'standard output'}:{number + 1}: {line[:_SHOWN_CHARACTERS]}"

    def _line_of_key(self, file: str | None, key: str, item: str | None) -> str:
        """Finds a JSON value's line by searching for its key and its text, since the decoder keeps no positions."""
        text, name = self._text(file), next(part for part in reversed([key, *key.split(".")]) if not part.isdigit())
        starts = [match.start() for match in re.finditer(rf'{re.escape(name)}"\s*:', text)]
        exact = (
            start
            for start in reversed(starts)
            if text[start:].partition(":")[2].lstrip(' \n"').startswith(item or "null")
        )
        position = next(exact, starts[-1] if starts else 0)
        column = position - text.rfind("\n", 0, position) - 1
        return self._line(file, text.count("\n", 0, position), 0 if column < _SHOWN_CHARACTERS / 2 else column - 1)

    def origin_of_number(self, file: str | None, index: int) -> str:
        total, file = len(self.numbers(file).values), file or self._usual
        lines = self._text(file).split("\n")
        numbered = [number for number, line in enumerate(lines) for word in line.split() if is_number(word)]
        if len(numbered) < total:  # Some were words, or the sums of several files.
            return f"value {index + 1} of {file or 'standard output'}"
        has_count = len(numbered) > total and lines[numbered[0]].strip() == str(total)  # As in HOPSPACK's protocol.
        return self._line(file, numbered[index + has_count])


class Returned(Source):
    """What a Python function has returned: a dictionary with a key for each response, or bare numbers."""

    def __init__(self, returned: Any, read_numbers: Callable[[object], Numbers], may_have_keys: bool) -> None:
        """Without `may_have_keys`, what was returned is read as bare numbers, even if it is a pandas Series."""
        super().__init__()
        self._returned, self._read_numbers = returned, read_numbers
        self._is_keyed = may_have_keys and _is_keyed(returned)

    def is_bare(self, response: Response) -> bool:
        return not self._is_keyed

    def numbers(self, file: str | None) -> Numbers:
        return self._read_numbers(self._returned)

    def find(self, response: Response) -> Reading:
        return _reading_of(self._read_numbers(self._item(response.settings.json_key or response.name)))

    def axis(self, response: Response, along: str, own: ResponseSettings) -> Axis:
        items = self._item(along) if self._is_keyed else ()
        if not hasattr(items, "__len__") or not len(items):
            raise _no_axis(along)
        if isinstance(next(iter(items)), float):  # Floats are no dates, and need not go through text.
            return Axis(_reading_of(self._read_numbers(items)).values)
        return axis_in(list(map(str, items)), number_in, own)

    def unnamed(self, formulas: Formulas) -> dict[str, Reading]:
        asked = {SURPLUS, ROW, *formulas.named, *(one.settings.json_key for one in formulas.read)}
        readings, room = {}, MAX_UNUSED_VALUES
        for key in (key for key in list(self._returned.keys()) if isinstance(key, str) and key not in asked):
            item = self._returned[key]
            size = len(item) if isinstance(item, list | tuple) else getattr(item, "size", 1)
            is_numeric = isinstance(item, float | int | list | tuple) or hasattr(item, "dtype")
            with contextlib.suppress(Unreadable, TypeError, ValueError, OverflowError, RuntimeError):
                if (
                    is_numeric
                    and size <= room
                    and len((reading := _reading_of(self._read_numbers(item))).values) <= room
                ):
                    readings[key], room = reading, room - len(reading.values)
        return readings

    def origin(self, response: Response, index: int) -> str:
        return f"the returned key {quoted(response.settings.json_key or response.name)}"

    def origin_of_number(self, file: str | None, index: int) -> str:
        return f"returned value {index + 1}"

    def _item(self, key: str) -> Any:
        item: Any = self._returned
        for part in [key] if key in item else key.split("."):
            if not (_is_keyed(item) and part in item):
                keys = listed([quoted(one) for one in list(item.keys())]) if _is_keyed(item) else "none"
                raise Unreadable(f"Key Not Returned: {key}", f"The function's keys are {keys}.")
            item = item[part]
        return item


def _is_keyed(value: object) -> bool:
    """Does the value have keys, as a dictionary or a data frame does?"""
    return hasattr(value, "keys")
