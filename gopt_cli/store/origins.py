"""Finds the evaluations in a run's folder, a history, a cache file or a table, and what is known of how they were made.

A history and a cache file have only numbers. But each has a journal beside it, which has the whole results by name and
says which problem and simulator gave them. Lines that no journal accounts for are read as today's problem would write
them.
"""

import contextlib
import csv
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from gopt_cli.common.errors import listed
from gopt_cli.common.limits import MAX_CACHE_BYTES, MAX_TABLE_BYTES
from gopt_cli.common.notes import Warn
from gopt_cli.formats.appspack.cache_lines import CacheRecord
from gopt_cli.formats.run.history import History
from gopt_cli.formats.run.journal_lines import Session
from gopt_cli.formats.run.known_points import read_known_points
from gopt_cli.formats.text import read_lines
from gopt_cli.problem.problem import Problem
from gopt_cli.store.archive import problem_of, sessions_of
from gopt_cli.store.cache_file import cache_records, digest_of_line, holds_a_table, journals_folder
from gopt_cli.store.journal import all_evaluations, recorded_evaluations, recorded_sessions
from gopt_cli.store.run_folder import folder_at
from gopt_cli.system.locks import SharedLock
from gopt_cli.trials.gate import Gate, judged_afterwards
from gopt_cli.trials.lengths import TOO_FEW
from gopt_cli.trials.trial import Evaluation

_SPREADSHEET_ROUNDING = 1e-8


class Origin(NamedTuple):
    """Evaluations that one problem and one simulator have made."""

    read: Callable[[], Iterable[Evaluation]]
    session: Session | None = None  # None if they are only numbers.
    journal: Path = Path()
    # The journal's other evaluations. They are not taken over, but still show how long a series should be.
    read_others: Callable[[], Iterable[Evaluation]] = tuple


@contextlib.contextmanager
def origins_in(path: Path, problem: Problem, warn: Warn) -> Iterator[list[Origin]]:
    """Gives the origins of the evaluations at `path`. They can be read any number of times inside the block."""
    if path.is_dir() or path.name == "journal.jsonl":
        folder = folder_at(path if path.is_dir() else path.parent)
        yield [Origin(partial(all_evaluations, folder.journal), sessions_of(folder)[-1], folder.journal)]
    elif origin := _behind_history(path, warn):
        yield [origin]
    elif holds_a_table(path, problem):  # No run appends to a table, and a lock would leave a file beside the user's.
        yield [Origin(lambda: _whole(path, _rows(path, problem, warn), warn))]
    else:
        with SharedLock(path).if_possible():
            yield _in_cache_file(path, problem, warn)


def _behind_history(path: Path, warn: Warn) -> Origin | None:
    """Returns the journal's evaluations that the history has rows for; None unless each row says what gopt wrote."""
    folder = folder_at(path.parent)
    if path.name != folder.history.name or not (sessions := recorded_sessions(folder.journal)):
        return None
    problem, _ = problem_of(sessions[-1], folder.journal)
    table = History(problem)
    unmatched: defaultdict[str, list[list[str]]] = defaultdict(list)  # The rows, by their tags.
    try:
        for row in filter(any, islice(csv.reader(read_lines(path, MAX_CACHE_BYTES)), 1, None)):
            unmatched[row[0]].append(row[: table.result_columns])
    except csv.Error:
        return None
    # A killed run's history may have the verdict that a trial had at first.
    gate, places = Gate(problem), set()
    for place, evaluation in enumerate(judged_afterwards(problem, partial(recorded_evaluations, folder.journal))):
        outcome = evaluation.outcome
        is_revised = outcome.message == TOO_FEW and outcome.costs
        for verdict in (outcome, gate.as_if_whole(outcome)) if is_revised else [outcome]:
            written = next(csv.reader([table.row(replace(evaluation, outcome=verdict))]))[: table.result_columns]
            rows = unmatched[written[0]]
            if same := next((row for row in rows if _says_the_same(row, written)), None):
                places.add(place)
                rows[:] = [row for row in rows if row != same]
    if any(unmatched.values()):
        warn(f"{path} has been edited, so it is read as a table. Its numbers are taken to be of today's simulator.")
        return None

    def read(with_row: bool) -> Iterator[Evaluation]:
        return (one for place, one in enumerate(recorded_evaluations(folder.journal)) if (place in places) == with_row)

    return Origin(partial(read, True), sessions[-1], folder.journal, partial(read, False))


def _says_the_same(row: list[str], written: list[str]) -> bool:
    """A spreadsheet that saves the file rounds its numbers."""

    def agree(cell: str, original: str) -> bool:
        try:
            return cell == original or math.isclose(float(cell), float(original), rel_tol=_SPREADSHEET_ROUNDING)
        except ValueError:
            return False

    return len(row) == len(written) and all(map(agree, row, written))


def _rows(path: Path, problem: Problem, warn: Warn) -> Iterator[tuple[int, CacheRecord | None]]:
    return read_known_points(list(read_lines(path, MAX_TABLE_BYTES)), problem, str(path), warn)


def _in_cache_file(path: Path, problem: Problem, warn: Warn) -> list[Origin]:
    journals = sorted(journals_folder(path).glob("*.jsonl"))
    present = set(map(digest_of_line, read_lines(path, MAX_CACHE_BYTES))) if journals else set()
    accounted: set[str] = set()

    def of_journal(journal: Path) -> Iterator[Evaluation]:
        for evaluation in recorded_evaluations(journal):
            if evaluation.line_digest in present:  # A line that the user has removed is forgotten.
                accounted.add(evaluation.line_digest)
                yield evaluation

    def without_line(journal: Path) -> Iterator[Evaluation]:
        return (one for one in recorded_evaluations(journal) if one.line_digest not in present)

    def of_other_lines() -> Iterator[Evaluation]:
        for evaluation in _whole(path, cache_records(path, problem, accounted), warn, len(accounted)):
            if problem.choices:
                warn(f"{path} has choices only as their places in a list. They are taken to be in today's order.")
            yield evaluation

    sessions = ((journal, recorded_sessions(journal)) for journal in journals)
    origins = [
        Origin(partial(of_journal, journal), own[0], journal, partial(without_line, journal))
        for journal, own in sessions
        if own
    ]
    return [*origins, Origin(of_other_lines)]  # Last, when it is known which lines the journals account for.


def _whole(
    path: Path, records: Iterable[tuple[int, CacheRecord | None]], warn: Warn, whole: int = 0
) -> Iterator[Evaluation]:
    """Yields an evaluation for each undamaged record, and warns of the rest. `whole` others have been read already."""
    damaged = []
    for number, record in records:
        if record:
            whole += 1
            yield Evaluation(0, 0, *record)
        else:
            damaged.append(number)
    if damaged and not whole:
        warn(f"{path} is not used: it has no line like f=[ 1.5 ] x=[ 0.2 0.3 ], nor headings like history.csv.")
    elif damaged:
        more = f" and {len(damaged) - 1} more" if len(damaged) > 1 else ""
        others = f" The others are on lines {listed(list(map(str, damaged[1:])))}." * (len(damaged) > 1)
        warn(f"{path}:{damaged[0]}: a damaged record{more} skipped; {whole} whole ones are used.{others}")
