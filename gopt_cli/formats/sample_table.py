"""The "Points" of a sample: a table with a row for each point, and a column for each variable."""

import contextlib
import math
from collections.abc import Sequence

from gopt_cli.common.errors import InputError, Unreadable, listed, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.formats.extraction.cells import word_among
from gopt_cli.formats.extraction.columns import BadCell, Columns
from gopt_cli.formats.extraction.headings import find_column, has_width, may_be_another
from gopt_cli.formats.run.known_points import table_of_variables
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem


def read_sample_points(lines: Sequence[str], problem: Problem, file: str, warn: Warn) -> tuple[Point, ...]:
    """A fixed variable needs no column. A row that is no point of the problem is refused, with its line."""
    free = problem.free or [0]
    try:
        table, columns = table_of_variables(lines, problem, free, lambda text: warn(f"{file}: {text}"))
    except Unreadable as fault:
        remedy = f"The table needs the columns {listed([problem.names[i] for i in free])}, and a row below them."
        raise InputError(fault.message, remedy, file) from None
    for row in table.rows:
        if not has_width(row.cells, len(table.names)):
            cause = f"the table has {len(table.names)} columns, and this row {len(row.cells)}"
            raise InputError(cause, "Give each variable one value.", f"{file}:{row.number + 1}")
    given = dict(zip(free, columns))
    for i in set(range(problem.size)) - set(free):  # A value for a fixed variable must not be passed over.
        with contextlib.suppress(Unreadable):
            column = find_column(table.names, problem.names[i])
            if column not in columns and not may_be_another(table.names[column], problem.names[i]):
                given[i] = column
    values = {i: _values(table, column, problem.choices.get(i), file) for i, column in given.items()}
    points = []
    for number, row in enumerate(table.rows):
        x = tuple(values[i][number] if i in values else start for i, start in enumerate(problem.start))
        gaps = [name for name, value in zip(problem.names, x) if not math.isfinite(value)]
        if fault_text := f"has no value for {listed(gaps)}" if gaps else problem.fault_of(x):
            raise InputError(f"the point {fault_text}", "Mend it, or the problem.", f"{file}:{row.number + 1}")
        points.append(x)
    if repeats := len(points) - len(set(points)):
        warn(f"{file}: each point is simulated once, so {repeats} of the {len(points)} rows add nothing.")
    return tuple(points)


def _values(table: Columns, column: int, words: Sequence[str] | None, file: str) -> Sequence[float]:
    if not words:
        try:
            return table.numbers(column, "none", are_measured=False, note=lambda _: None).values
        except BadCell as fault:
            where = f"{file}:{fault.row.number + 1}"
            raise InputError(f"{quoted(fault.cell)} is not a number", "Write it with no unit.", where) from None
    indices = []
    for row, cell in zip(table.rows, table.cells(column)):
        if (word := word_among(cell, words) or word_among(cell.removeprefix("'"), words)) is None:
            raise InputError(
                f"{quoted(cell)} is no choice", f"Write one of {listed(words)}.", f"{file}:{row.number + 1}"
            )
        indices.append(float(words.index(word)))
    return indices
