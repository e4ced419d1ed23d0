"""Where responses are found: in the texts that a program writes, or in what a Python function returns."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from gopt_cli.common.errors import listed, quoted
from gopt_cli.formats.extraction import without_colours
from gopt_cli.formats.extraction.json_keys import items_at_key, last_document
from gopt_cli.formats.extraction.patterns import found_by_pattern
from gopt_cli.formats.extraction.tables import tables_with_column
from gopt_cli.formats.extraction.unreadable import Unreadable, number_in
from gopt_cli.formats.numbers import is_number
from gopt_cli.formats.responses.axes import places_in
from gopt_cli.formats.text import decode
from gopt_cli.problem.goal import AS_CONSTRAINTS, CONSTRAINT_VIOLATION
from gopt_cli.problem.responses import Response
from gopt_cli.trials.trial import Outcome

_SHOWN_CHARACTERS = 100


class Found(NamedTuple):
    """A response's values, before "Take" chooses among them. None stands for DNE."""

    values: Sequence[float | None]
    origin: Callable[[int], str]  # Says where the value at an index came from.


class Source(ABC):
    """What one trial gave. Responses that do not say where they are share its bare numbers, in order."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._numbers: dict[str | None, tuple[Sequence[float], int]] = {}  # By file, with how many have been taken.

    @abstractmethod
    def find(self, response: Response) -> Found: ...

    def axis(self, response: Response, fitted: Response) -> list[float]:
        """The places of the values of `response`, along the axis that `fitted` names."""
        raise self._no_axis(fitted)

    def require_all_taken(self, extra_values: str | None) -> None:
        """Unless "Extra Values" says what the others are."""
        for numbers, taken in self._numbers.values():
            if extra_values == AS_CONSTRAINTS and min(numbers[taken:], default=0) < 0:
                raise SimulatorFailed(CONSTRAINT_VIOLATION)
            if taken < len(numbers) and not extra_values:
                remedy = "Give each number a response, in order. One with no goal or limit is only recorded."
                raise Unreadable(f"Wrong Number Of Values: {len(numbers)}, not {taken}", remedy)

    def _next_numbers(self, response: Response, read: Callable[[], Outcome], origin: Callable[[int], str]) -> Found:
        """One; or one for each observed row; or else, for a series, all that are left."""
        file = response.settings.output_file
        if file not in self._numbers:
            outcome = read()
            self.notes += outcome.notes
            if not outcome.ok:
                raise SimulatorFailed(outcome.message)
            self._numbers[file] = outcome.values, 0
        numbers, start = self._numbers[file]
        end = start + 1 if response.take == "Last" else max(len(numbers), start + 1)
        if response.is_series and response.observations and not response.settings.along:
            end = start + response.observations.rows
        if end > len(numbers):
            raise Unreadable(f"Wrong Number Of Values: {len(numbers)}, too few")
        self._numbers[file] = numbers, end
        return Found(numbers[start:end], lambda index: origin(start + index))

    def _no_axis(self, fitted: Response) -> Unreadable:
        along = fitted.settings.along
        return Unreadable(f"Axis Not Found: {along}", f'Add a response called {along}, whose "Take" is "All".')


class SimulatorFailed(Exception):
    """The simulator has given a message in place of its numbers."""


class Texts(Source):
    """The files that a program has written. `usual` is its standard output, or its exchange file."""

    def __init__(
        self, contents: Mapping[str | None, bytes], usual: str | None, read_numbers: Callable[[bytes], Outcome]
    ) -> None:
        super().__init__()
        self._contents, self._usual, self._read_numbers = contents, usual, read_numbers
        self._texts: dict[str | None, str] = {}
        self._documents: dict[str | None, Any] = {}

    def find(self, response: Response) -> Found:
        own, every = response.settings, response.take != "Last"
        file = own.output_file or self._usual
        if own.pattern:
            values, positions = zip(*found_by_pattern(self._text(file), own.pattern, every, self.notes.append))
            return Found(values, lambda index: self._line(file, self._text(file).count("\n", 0, positions[index])))
        if own.json_key:
            items, key = items_at_key(self._document(file), own.json_key), own.json_key
            values = tuple(None if item is None else number_in(item) for item in items)
            return Found(values, lambda index: self._line_of_key(file, key, items[index]))
        if own.csv_column:
            tables = tables_with_column(self._text(file), own.csv_column, every, self.notes.append)
            columns = [table.column(own.csv_column, every) for table in tables]
            rows = [row for column in columns for row in column.rows]
            values = tuple(value for column in columns for value in column.values)
            return Found(values, lambda index: self._line(file, rows[index].number))
        content = self._contents[file]
        return self._next_numbers(
            response, lambda: self._read_numbers(content), lambda i: self._line_of_number(file, i)
        )

    def axis(self, response: Response, fitted: Response) -> list[float]:
        own, along = response.settings, fitted.settings.along or ""
        file = own.output_file or self._usual
        if own.json_key:
            cells = [item or "" for item in items_at_key(self._document(file), along)]
            return places_in(cells, number_in, fitted.settings)
        if not own.csv_column:
            raise self._no_axis(fitted)
        places = []
        for table in tables_with_column(self._text(file), own.csv_column, True, lambda _: None):
            rows = list(table.data_rows(every=True))
            index = table.index_of(along)
            places += places_in([row.cells[index] for row in rows], table.notation(rows).number, fitted.settings)
        return places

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
        """The decoder keeps no positions, so this looks for the key's last name before the value's own text."""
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

    def _line_of_number(self, file: str | None, index: int) -> str:
        total = len(self._numbers.get(file, self._numbers.get(None, ((), 0)))[0])
        lines = self._text(file).split("\n")
        numbered = [number for number, line in enumerate(lines) for word in line.split() if is_number(word)]
        if len(numbered) < total:  # Some were words, or the sums of several files.
            return f"value {index + 1} of {file or 'standard output'}"
        has_count = len(numbered) > total and lines[numbered[0]].strip() == str(total)  # As in HOPSPACK's protocol.
        return self._line(file, numbered[index + has_count])


class Returned(Source):
    """What a Python function has returned: a dictionary with a key for each response, or bare numbers."""

    def __init__(self, returned: object, read_numbers: Callable[[object], Outcome]) -> None:
        super().__init__()
        self._returned, self._read_numbers = returned, read_numbers

    def find(self, response: Response) -> Found:
        if not _is_keyed(self._returned):
            whole = self._returned
            return self._next_numbers(response, lambda: self._read_numbers(whole), lambda i: f"returned value {i + 1}")
        key = response.settings.json_key or response.name
        outcome = self._read_numbers(self._item(key))
        if not outcome.ok:
            raise Unreadable(outcome.message)
        return Found(outcome.values, lambda _: f"the returned key {quoted(key)}")

    def axis(self, response: Response, fitted: Response) -> list[float]:
        if not _is_keyed(self._returned):
            raise self._no_axis(fitted)
        items = self._item(fitted.settings.along or "")
        if not hasattr(items, "__len__") or not len(items):
            raise self._no_axis(fitted)
        return places_in(list(map(str, items)), number_in, fitted.settings)

    def _item(self, key: str) -> Any:
        item: Any = self._returned
        for part in [key] if key in item else key.split("."):
            if not (_is_keyed(item) and part in item):
                keys = listed([quoted(one) for one in list(item.keys())]) if _is_keyed(item) else "none"
                raise Unreadable(f"Key Not Returned: {key}", f"The function's keys are {keys}.")
            item = item[part]
        return item


class Given(Source):
    """The values of each response, by name, as in a row of a user's table."""

    def __init__(self, values: Mapping[str, Sequence[float]], origin: str) -> None:
        super().__init__()
        self._values, self._origin = values, origin

    def find(self, response: Response) -> Found:
        return Found(self._values[response.name], lambda _: self._origin)


def _is_keyed(value: object) -> bool:
    """A dictionary, or a data frame."""
    return hasattr(value, "keys")
