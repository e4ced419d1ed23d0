"""A table of points and their values: gopt's own history.csv, or a user's with the same headings."""

import math
import re
from collections.abc import Iterator, Sequence

from gopt_cli.common.errors import InputError
from gopt_cli.common.notes import Warn
from gopt_cli.formats.appspack.cache_lines import CACHED_FAILURE
from gopt_cli.formats.extraction.cells import CellKind, DecimalNotation, kind_of
from gopt_cli.formats.extraction.headings import find_column, find_headings, has_width
from gopt_cli.formats.extraction.tables import Table
from gopt_cli.formats.extraction.unreadable import Unreadable
from gopt_cli.formats.responses.reader import reader_of
from gopt_cli.formats.responses.sources import Given
from gopt_cli.formats.run.history import value_headings
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import ResponseGoal
from gopt_cli.trials.trial import Outcome, Point

_CACHE_LINE = re.compile(r"\b[fx]\s*=", re.I)
_LISTED_COLUMNS = 20


def is_table(first_lines: Sequence[str], problem: Problem) -> bool:
    """Do these lines name the objective or the first variable, other than as a cache file's lines do?"""
    names = "|".join(map(re.escape, (value_headings(problem.goal)[0], problem.names[0])))
    heading = re.compile(rf"(?<![^\s,;|\"])(?:{names})(?![^\s,;|\"(\[])", re.I)
    lines = [line for line in first_lines if not line.lstrip().startswith("#")]
    return any(map(heading.search, lines)) and not any(map(_CACHE_LINE.search, lines[:2]))


def read_known_points(
    lines: Sequence[str], problem: Problem, file_name: str, warn: Warn
) -> Iterator[tuple[int, tuple[Point, Outcome] | None]]:
    """Each row's line number, with its point and outcome, or None if it is damaged."""
    if problem.goal.combiner and not isinstance(problem.goal, ResponseGoal):
        remedy = 'Use a file that "Cache Output File" has written, or --resume.'
        raise InputError('a table has the objective, but not the values that the "Combiner" takes', remedy, file_name)
    reader = reader_of(problem)
    if reader and any(response.is_series for response in reader.responses):
        raise InputError("a table cannot hold a response that is a series", "Start from a run's folder.", file_name)
    measured = [one.name for one in reader.responses if not one.expression] if reader else value_headings(problem.goal)
    wanted = [*problem.names, *(name for name in measured if reader or name != "violation")]
    try:
        heading = find_headings(lines, wanted[0])[0]
        columns = [find_column(heading.names, name) for name in wanted]
        table = Table(lines, heading, len(lines), lambda text: warn(f"{file_name}: {text}"))
        rows = list(table.data_rows(every=True))
    except Unreadable as fault:
        remedy = f"The table needs the columns {', '.join(wanted[:_LISTED_COLUMNS])}."
        raise InputError(fault.message, remedy, file_name) from None
    notation = table.notation(rows)
    for row in rows:
        record = None
        if has_width(row.cells, len(heading.names)):
            record = _record([row.cells[column] for column in columns], problem, notation)
        if record and reader and record[1].ok:
            record = (
                record[0],
                reader.read(
                    Given({name: [value] for name, value in zip(measured, record[1].values)}, "the table"), record[0]
                ),
            )
        yield row.number + 1, record


def _record(cells: list[str], problem: Problem, notation: DecimalNotation) -> tuple[Point, Outcome] | None:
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
    outcome = Outcome.of(numbers[size:])
    return x, outcome if outcome.ok else CACHED_FAILURE
