"""A table of points and their values: gopt's own history.csv, or a user's with the same headings."""

import math
import re
from collections.abc import Iterator, Sequence

from gopt_cli.common.errors import InputError, Unreadable, listed, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.formats.appspack.cache_lines import CACHED_FAILURE, CacheRecord
from gopt_cli.formats.extraction.cells import CellKind, DecimalNotation, kind_of
from gopt_cli.formats.extraction.headings import find_column, find_headings, has_width
from gopt_cli.formats.extraction.tables import Row, Table
from gopt_cli.formats.run.history import History
from gopt_cli.problem.appraisal import part_taken
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import LAST, Response
from gopt_cli.problem.results import Numbers, Results

_CACHE_LINE = re.compile(r"\b[fx]\s*=", re.I)
_LISTED_COLUMNS = 20


def is_table(first_lines: Sequence[str], problem: Problem) -> bool:
    """Do these lines name the objective or the first variable, other than as a cache file's lines do?"""
    names = "|".join(map(re.escape, (History(problem).value_headings[0], problem.names[0])))
    heading = re.compile(rf"(?<![^\s,;|\"])(?:{names})(?![^\s,;|\"(\[])", re.I)
    lines = [line for line in first_lines if not line.lstrip().startswith("#")]
    return any(map(heading.search, lines)) and not any(map(_CACHE_LINE.search, lines[:2]))


def read_known_points(
    lines: Sequence[str], problem: Problem, file_name: str, warn: Warn
) -> Iterator[tuple[int, CacheRecord | None]]:
    """Yields each row's line number with its point and results, or with None if the row is damaged."""
    formulas = problem.formulas
    measured = formulas.shown if formulas.is_positional else formulas.read
    if formulas.is_positional and any(response.take != LAST for response in measured):
        remedy = "Start from the run's folder."
        raise InputError('a table has the objective, but not the values that the "Combiner" takes', remedy, file_name)
    if any(response.is_series for response in formulas.responses):
        raise InputError("a table cannot hold a response that is a series", "Start from a run's folder.", file_name)
    wanted = [*problem.names, *(response.name for response in measured)]
    try:
        heading = find_headings(lines, wanted[0])[0]
        columns = [find_column(heading.names, name) for name in wanted]
        table = Table(lines, heading, len(lines), lambda text: warn(f"{file_name}: {text}"))
        rows = list(table.data_rows(every=True))
    except Unreadable as fault:
        remedy = f"The table needs the columns {', '.join(wanted[:_LISTED_COLUMNS])}."
        raise InputError(fault.message, remedy, file_name) from None
    notation = table.notation(rows)
    _note_other_columns(heading.names, columns, rows, problem, lambda text: warn(f"{file_name}: {text}"))
    for row in rows:
        record = None
        if has_width(row.cells, len(heading.names)):
            record = _record([row.cells[column] for column in columns], problem, measured, notation)
        yield row.number + 1, record


def _note_other_columns(names: Sequence[str], used: list[int], rows: list[Row], problem: Problem, warn: Warn) -> None:
    """Warns of unused columns whose numbers vary, since each may be a variable that the problem no longer has."""
    own = {name.removeprefix("gopt_") for name in History(problem).headings} | {"violation"}

    def varies(column: int) -> bool:
        cells = {row.cells[column] for row in rows if row.kinds[column : column + 1] == [CellKind.NUMBER]}
        return len(cells) > 1

    others = [
        name
        for i, name in enumerate(names)
        if name and i not in used and name.removeprefix("gopt_") not in own and varies(i)
    ]
    if others:
        warn(
            f"The problem has nothing called {listed([quoted(name) for name in others])}. "
            "If that was a variable, the table's values do not hold without it."
        )


def _record(
    cells: list[str], problem: Problem, measured: list[Response], notation: DecimalNotation
) -> CacheRecord | None:
    size = problem.size
    for i, words in problem.choices.items():  # The word, perhaps as history.csv guards it; else the index.
        word = next((word for word in (cells[i], cells[i].removeprefix("'")) if word in words), None)
        cells[i] = cells[i] if word is None else str(words.index(word))
    try:
        numbers = [None if kind_of(cell) is CellKind.GAP else notation.number(cell) for cell in cells]
    except Unreadable:
        return None
    x = tuple(value for value in numbers[:size] if value is not None and math.isfinite(value))
    if len(x) < size or not all(x[i] in range(len(words)) for i, words in problem.choices.items()):
        return None
    given = Numbers.of(numbers[size:])
    if measured and given.fault:
        return x, CACHED_FAILURE
    if problem.formulas.is_positional:
        return x, Results.of_row(given.values)
    return x, Results({one.name: part_taken(one, value) for one, value in zip(measured, given.values)})
