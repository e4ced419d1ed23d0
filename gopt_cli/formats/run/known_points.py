"""A table of points and their values: gopt's own history.csv, or a user's with the same headings."""

import math
import re
from collections.abc import Iterator, Sequence

from gopt_cli.common.errors import InputError, Unreadable, listed, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.formats.appspack.cache_lines import CACHED_FAILURE, CacheRecord
from gopt_cli.formats.extraction.cells import CellKind, Row, kind_of, word_among
from gopt_cli.formats.extraction.columns import Columns
from gopt_cli.formats.extraction.fill_values import without_fill_values
from gopt_cli.formats.extraction.headings import Heading, find_column, find_headings, has_width, may_be_another
from gopt_cli.formats.extraction.tables import Table
from gopt_cli.formats.run.history import History
from gopt_cli.problem.appraisal import part_taken
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import LAST, Response
from gopt_cli.problem.results import Numbers, Results
from gopt_cli.problem.simulated import CaseProblem
from gopt_cli.problem.units import without_unit

_CACHE_LINE = re.compile(r"\b[fx]\s*=", re.I)
_LISTED_COLUMNS = 20


def is_table(first_lines: Sequence[str], problem: Problem) -> bool:
    """Do these lines name the objective or the first variable, other than as a cache file's lines do?"""
    names = "|".join(map(re.escape, (*History(problem).value_headings[:1], problem.names[0])))
    heading = re.compile(rf"(?<![^\s,;|\"])(?:{names})(?![^\s,;|\"(\[])", re.I)
    lines = [line for line in first_lines if not line.lstrip().startswith("#")]
    return any(map(heading.search, lines)) and not any(map(_CACHE_LINE.search, lines[:2]))


def read_known_points(
    lines: Sequence[str], problem: Problem, file_name: str, warn: Warn
) -> Iterator[tuple[int, CacheRecord | None]]:
    """Yields each row's line number with its point and results, or with None if the row is damaged."""
    history, cases, problem = History(problem), problem.cases, problem.simulated
    formulas = problem.formulas
    measured = formulas.shown if formulas.is_positional else formulas.read
    if formulas.is_positional and any(response.take != LAST for response in measured):
        remedy = "Start from the run's folder."
        raise InputError('a table has the objective, but not the values that the "Combiner" takes', remedy, file_name)
    if any(response.is_series for response in formulas.responses):
        raise InputError("a table cannot hold a response that is a series", "Start from a run's folder.", file_name)
    wanted = [*problem.names, *(response.name for response in measured)]

    def note(text: str) -> None:
        warn(f"{file_name}: {text}")

    try:
        heading = find_headings(lines, wanted[0])[0]
        # A case is known by its name or by its conditions, so the table need not have both.
        present = {without_unit(name).casefold() for name in heading.names}
        of_case = problem.names[cases.design_size :] if cases else ()
        absent = {name for name in of_case if name.casefold() not in present}
        absent = absent if len(absent) < len(of_case) else set()
        places = [i for i, name in enumerate(wanted) if name not in absent]
        indices = _columns_of([wanted[i] for i in places], heading.names, note)
        table = _table(lines, heading, problem, note)
    except Unreadable as fault:
        remedy = f"The table needs the columns {', '.join(wanted[:_LISTED_COLUMNS])}."
        raise InputError(fault.message, remedy, file_name) from None
    _note_other_columns(heading.names, indices, table.rows, history, note)
    columns: list[list[float | None]] = [[math.nan] * len(table.rows) for _ in wanted]
    for i, index in zip(places, indices):
        columns[i] = (
            _choices(table, index, problem.choices[i], note) if i in problem.choices else _numbers(table, index)
        )
    if cases and len(absent) < len(of_case) - 1:  # A renamed case is still known by its conditions.
        columns[problem.size - 1] = [math.nan if case is None else case for case in columns[problem.size - 1]]
    for i, response in enumerate(measured, problem.size):
        columns[i] = _without_fill_values(columns[i], response, note)
    for row, numbers in zip(table.rows, zip(*columns)):
        is_whole = has_width(row.cells, len(heading.names)) and None not in numbers
        yield row.number + 1, _record(numbers, problem, measured) if is_whole else None


def table_of_variables(
    lines: Sequence[str], problem: Problem, variables: Sequence[int], note: Warn
) -> tuple[Columns, list[int]]:
    """Returns the table that has a column for each of these variables, and those columns. Raises Unreadable."""
    names = [problem.names[i] for i in variables]
    heading = find_headings(lines, names[0])[0]
    return _table(lines, heading, problem, note, has_only_words=True), _columns_of(names, heading.names, note)


def _table(
    lines: Sequence[str], heading: Heading, problem: Problem, note: Warn, has_only_words: bool = False
) -> Columns:
    """Choices count as numbers where a row of them would else be taken for a remark, as oak would among 304s."""
    mixed = (own for own in problem.choices.values() if has_only_words or CellKind.NUMBER in map(kind_of, own))
    return Table(lines, heading, len(lines), note, words={word.casefold() for own in mixed for word in own}).columns()


def _columns_of(wanted: Sequence[str], names: Sequence[str], note: Warn) -> list[int]:
    """Finds each name's column. One column cannot stand for two names, such as t and T."""
    indices = [find_column(names, name) for name in wanted]
    for name, index in zip(wanted, indices):
        if indices.count(index) > 1 and not names[index].startswith(name):
            raise Unreadable(f"CSV Column Not Found: {name}")
        if may_be_another(names[index], name):
            note(f"The table has no column {quoted(name)}, so {quoted(names[index])} is read.")
    return indices


def _numbers(table: Columns, column: int) -> list[float | None]:
    """Returns NaN for a gap, and None for a cell that cannot be read."""

    def number(cell: str) -> float | None:
        try:
            return math.nan if kind_of(cell) is CellKind.GAP else table.notation.number(cell)
        except Unreadable:
            return None

    return list(map(number, table.cells(column)))


def _choices(table: Columns, column: int, words: Sequence[str], note: Warn) -> list[float | None]:
    """Returns the index of each row's word, which may be guarded as in history.csv. A column may have the indices."""
    cells, name = table.cells(column), quoted(table.names[column])
    found = {cell: word_among(cell, words) or word_among(cell.removeprefix("'"), words) for cell in set(cells)}
    by_word = [None if (word := found[cell]) is None else float(words.index(word)) for cell in cells]
    by_index = [number if number in range(len(words)) else None for number in _numbers(table, column)]
    if None not in by_word:
        return by_word
    if not any(word is not None and index is not None for word, index in zip(by_word, by_index)):
        numbers = [index if word is None else word for word, index in zip(by_word, by_index)]
    elif None not in by_index:
        note(f"The column {name} is read as places among the choices, from 0, since not all of its cells are choices.")
        return by_index
    else:
        numbers = by_word
    if unknown := sorted({quoted(cell) for cell, number in zip(cells, numbers) if number is None}):
        note(f"The column {name} has {listed(unknown)}, and the problem no such choice.")
    return numbers


def _without_fill_values(numbers: list[float | None], response: Response, note: Warn) -> list[float | None]:
    values = [math.nan if number is None else number for number in numbers]
    kept = without_fill_values(
        values, response.settings.missing, False, lambda text: note(f"For {response.name}, {text}")
    )
    return [None if number is None else value for number, value in zip(numbers, kept)]


def _note_other_columns(names: Sequence[str], used: list[int], rows: list[Row], history: History, warn: Warn) -> None:
    """Warns of unused columns whose numbers vary, since each may be a variable that the problem no longer has."""
    own = {name.removeprefix("gopt_") for name in history.headings} | {"violation"}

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


def _record(numbers: Sequence[float], problem: Problem, measured: list[Response]) -> CacheRecord | None:
    size = problem.size
    x = tuple(numbers[:size])
    if not all(map(math.isfinite, problem.design_of(x) if isinstance(problem, CaseProblem) else x)):
        return None
    given = Numbers.of(numbers[size:])
    if measured and given.fault:
        return x, CACHED_FAILURE
    if problem.formulas.is_positional:
        return x, Results.of_row(given.values)
    return x, Results({one.name: part_taken(one, value) for one, value in zip(measured, given.values)})
