"""A table of points and their values: gopt's own history.csv, or a user's with the same headings."""

import math
from collections.abc import Iterable, Iterator

from gopt_cli.formats.cache_lines import CACHED_FAILURE
from gopt_cli.formats.extraction.cells import DELIMITERS, Notation, split
from gopt_cli.formats.extraction.headings import is_filler
from gopt_cli.formats.extraction.unreadable import Unreadable
from gopt_cli.formats.history import value_headings
from gopt_cli.model.errors import InputError
from gopt_cli.model.problem import Problem
from gopt_cli.model.trial import Outcome, Point


def delimiter_of_headings(line: str, problem: Problem) -> str | None:
    """The delimiter, if the line is the headings of such a table."""
    wanted = {"f", "f1", problem.names[0]}
    try:
        return next((mark for mark in DELIMITERS if "=" not in line and wanted & set(split(line, mark))), None)
    except Unreadable:
        return None


def read_known_points(
    lines: Iterable[tuple[int, str]], delimiter: str, problem: Problem, file_name: str
) -> Iterator[tuple[int, tuple[Point, Outcome] | None]]:
    """Each row's line number, with its point and outcome, or None if it is damaged. The first line has the headings."""
    try:
        (top, headings), *rows = ((number, split(line, delimiter)) for number, line in lines if not is_filler(line))
    except Unreadable as fault:
        raise InputError(fault.message, "Save it as CSV again.", file_name) from None
    if problem.goal.combiner:
        remedy = 'Use a file that "Cache Output File" has written, or --resume.'
        raise InputError('a table has the objective, but not the values that the "Combiner" takes', remedy, file_name)
    wanted = [*problem.names, *(name for name in value_headings(problem.goal) if name != "violation")]
    if missing := [name for name in wanted if headings.count(name) != 1]:
        remedy = f"Its headings must include {', '.join(wanted[:20])}."
        raise InputError(f'the table needs one column "{missing[0]}"', remedy, f"{file_name}:{top}")
    columns = [headings.index(name) for name in wanted]
    notation = Notation((cell for _, cells in rows for cell in cells), delimiter)
    for number, cells in rows:
        fits = len(cells) >= len(headings) and not any(cells[len(headings) :])
        yield number, _record([cells[column] for column in columns], problem.size, notation) if fits else None


def _record(cells: list[str], size: int, notation: Notation) -> tuple[Point, Outcome] | None:
    try:
        numbers = [notation.number(cell) if cell else None for cell in cells]
    except Unreadable:
        return None
    x = tuple(value for value in numbers[:size] if value is not None and math.isfinite(value))
    if len(x) < size:
        return None
    outcome = Outcome.of(numbers[size:])
    return x, outcome if outcome.ok else CACHED_FAILURE
