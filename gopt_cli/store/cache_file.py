"""Cache files for hot restarts, with the journals beside them; and the solution file."""

import hashlib
import os
import shutil
import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

from gopt_cli.common.errors import InputError
from gopt_cli.common.limits import MAX_CACHE_BYTES
from gopt_cli.formats.appspack.cache_lines import CacheRecord, read_line
from gopt_cli.formats.run.journal_lines import Session
from gopt_cli.formats.run.known_points import is_table
from gopt_cli.formats.text import read_lines
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.rows import row_of
from gopt_cli.settings.values import Settings
from gopt_cli.store.appender import Appender
from gopt_cli.store.journal import ChangedArguments, Journal
from gopt_cli.system.files import CACHE_JOURNALS_SUFFIX, set_aside, writing
from gopt_cli.tools import all_tools
from gopt_cli.tools.base import Tool
from gopt_cli.trials.designs import ENDED_EARLY
from gopt_cli.trials.events import Describe, Observer
from gopt_cli.trials.summary import Summary
from gopt_cli.trials.trial import Evaluation

_TOP_LINES = 20
_DIGEST_BYTES = 10


def journals_folder(cache_file: Path) -> Path:
    """Returns the folder that has a cache file's whole results by name.

    Other tools read the file itself, so that has only numbers.
    """
    return cache_file.with_name(f".{cache_file.name}{CACHE_JOURNALS_SUFFIX}")


def digest_of_line(line: str) -> str:
    return hashlib.blake2b(" ".join(line.split()).encode(errors="replace"), digest_size=_DIGEST_BYTES).hexdigest()


def holds_a_table(path: Path, problem: Problem) -> bool:
    top = list(islice(read_lines(path, MAX_CACHE_BYTES), _TOP_LINES)) if path.is_file() else []
    first = next(filter(str.strip, top), "")
    return not any(tool.is_cache_line(first) for tool in all_tools()) and is_table(top, problem)


def cache_records(
    path: Path, problem: Problem, skipped: Collection[str] = ()
) -> Iterator[tuple[int, CacheRecord | None]]:
    """Yields each record, in any tool's form, with its line's number. Lines with `skipped` digests are left out."""
    tools, size = all_tools(), problem.simulated.size
    for number, line in enumerate(read_lines(path, MAX_CACHE_BYTES), 1):
        read = next((tool.read_cache_line for tool in tools if tool.is_cache_line(line)), read_line)
        for record in () if skipped and digest_of_line(line) in skipped else read(line):
            if record and len(record[0]) != size:
                cause = f"this cache file has points of {len(record[0])} variables, and the problem has {size}"
                raise InputError(cause, "Name another cache file.", f"{path}:{number}")
            yield number, record


class CacheWriter(Observer):
    """Appends each new result to the "Cache Output File", and to a journal of this session's own beside it."""

    def __init__(
        self, path: Path, problem: Problem, settings: Settings, tool: Tool, session: Session, changed: ChangedArguments
    ) -> None:
        if holds_a_table(path, problem):
            raise InputError("this is a table, and cache lines would spoil it", "Name another file.", str(path))
        if path.is_file():
            next((record for _, record in cache_records(path, problem) if record), None)  # Refuses another dimension.
        elif not path.exists():  # The user has removed it, and so means to forget its results.
            shutil.rmtree(journals_folder(path), ignore_errors=True)
        self._path, self._problem, self._session = path, problem.simulated, session
        self._changed_arguments = changed
        self._file = Appender(path, tool.cache_heading(settings))
        self._line = partial(tool.cache_line, problem.simulated, settings)
        self._journal: Journal | None = None
        self._longest: dict[int, tuple[float, int]] = {}  # For each watched series, its greatest span and length.
        self._yardsticks: dict[int, Evaluation] = {}  # The results that had those, until the journal has them.

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        """Keeps the earlier results with the longest series. They get no line, but show which new ones are short."""
        for evaluation in (one for one in evaluations if one.stored):
            for index, extent in enumerate(evaluation.outcome.extents):
                if extent and (extent.span, extent.length) > self._longest.get(index, (0.0, 0)):
                    self._longest[index], self._yardsticks[index] = (extent.span, extent.length), evaluation

    def settled(self, evaluations: Sequence[Evaluation]) -> None:
        new = [one for one in evaluations if not one.stored and one.results.failure != ENDED_EARLY.failure]
        lines = [self._line(one.x, self._row(one)) for one in new]
        if new and self._path.is_file():  # It may be a device.
            self._journal = self._journal or self._new_journal()
            with_lines = [replace(one, line_digest=digest_of_line(line)) for one, line in zip(new, lines)]
            self._journal.append([*self._yardsticks.values(), *with_lines])
            self._yardsticks.clear()
        if new:
            self._file.append("".join(lines))

    def finished(self, summary: Summary, describe: Describe) -> None:
        if self._journal:
            self._journal.note_calls(self._changed_arguments())
            self._journal.close()

    def _row(self, evaluation: Evaluation) -> list[float]:
        """Returns the numbers for a cache line.

        A rejected trial keeps them only where they show why it was rejected.
        """
        formulas = self._problem.formulas_at(evaluation.x)
        is_shown = evaluation.outcome.ok or formulas.is_positional
        return row_of(formulas, evaluation.results, evaluation.responses) if is_shown else []

    def _new_journal(self) -> Journal:
        folder = journals_folder(self._path)
        with writing(folder):
            folder.mkdir(exist_ok=True)
        journal = Journal(folder / f"{time.time_ns()}-{os.urandom(4).hex()}.jsonl", self._session)
        journal.note_calls(self._changed_arguments())  # A killed run would never get to its end.
        return journal


class SolutionWriter(Observer):
    """Writes the best point to the "Solution File" when the run ends."""

    def __init__(self, path: Path, problem: Problem, settings: Settings, tool: Tool) -> None:
        self._path, self._tool, self._text = path, tool, partial(tool.solution, problem, settings)
        with writing(path):  # Fail now, and not after the run.
            existed = path.exists()
            path.open("a").close()
            if not existed:
                path.unlink()

    def finished(self, summary: Summary, describe: Describe) -> None:
        if not (summary.best and (text := self._text(summary.best, summary.pareto or []))):
            return
        if self._tool.adds_to_solution_file:
            Appender(self._path).append(text)
            return
        if self._tool.solution_may_be_a_start:
            set_aside(self._path)
        with writing(self._path):
            self._path.write_text(text)
