"""Keeps a run's folder: the journal first, then history.csv, result.json and the files of failed trials."""

import contextlib
import itertools
from collections.abc import Callable, Sequence

from gopt_cli.common.errors import GoptError
from gopt_cli.formats.run.history import History
from gopt_cli.formats.run.journal_lines import Session, write_ask
from gopt_cli.formats.run.residuals import residual_lines
from gopt_cli.formats.run.result_json import write_result
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.store.failure_files import FailureFiles
from gopt_cli.store.journal import ChangedArguments, Journal, recorded_evaluations
from gopt_cli.store.run_folder import RunFolder
from gopt_cli.system.files import replace, writing
from gopt_cli.trials.events import Describe, Observer
from gopt_cli.trials.gate import judged_afterwards
from gopt_cli.trials.summary import Summary
from gopt_cli.trials.trial import Ask, Evaluation


def rewrite_history(folder: RunFolder, problem: Problem) -> None:
    table = History(problem)
    evaluations = judged_afterwards(problem, lambda: recorded_evaluations(folder.journal))
    replace(folder.history, itertools.chain([table.header()], map(table.row, evaluations)))


def save_result(folder: RunFolder, table: History, summary: Summary) -> None:
    """Writes result.json, and the tables that belong to it."""
    if summary.pareto is not None:
        replace(folder.path / "pareto.csv", table.pareto(summary.pareto))
    if summary.verdict:
        replace(folder.residuals, residual_lines(summary.verdict))
    elif summary.problem.formulas.has_observations:  # Those of an earlier session would soon be out of date.
        with writing(folder.residuals):
            folder.residuals.unlink(missing_ok=True)
    replace(folder.result, write_result(summary, folder.shown))


class Recorder(Observer):
    """Writes the folder of a run that this process owns.

    It touches no file until `begin`, so a run that is refused or cannot start leaves the folder as it was.
    """

    def __init__(self, folder: RunFolder, problem: Problem, keep_failures: int, changed: ChangedArguments) -> None:
        self._folder, self._problem, self._changed_arguments = folder, problem, changed
        self._has_simulated = False
        self._journal: Journal | None = None
        self._failures = FailureFiles(folder, keep_failures)
        self._table = History(problem)
        self._saved_count = 0
        self._own_results = 0  # How many results this session has recorded.
        self._unlisted: list[Evaluation] = []  # They enter history.csv once the journal has them on the disk.

    def begin(self, session: Session) -> None:
        self._journal = Journal(self._folder.journal, session)
        self.revised()

    def revised(self) -> None:
        self._unlisted = []
        rewrite_history(self._folder, self._problem)

    def started(self, summary: Summary) -> None:
        self._save(summary)

    def asked(self, count: int, points: Sequence[Point] = ()) -> None:
        assert self._journal
        self._journal.write(write_ask(Ask(self._own_results, count, points)))

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        assert self._journal
        synced = self._journal.append(evaluations)
        if not self._has_simulated and not all(one.stored for one in evaluations):
            self._has_simulated = True
            self._journal.note_calls(self._changed_arguments())  # A killed run would never get to its end.
        self._own_results += len(evaluations)
        self._unlisted += evaluations
        self._failures.keep(evaluations)
        if synced:
            self._write_rows()

    def heard(self, evaluations: Sequence[Evaluation]) -> None:
        self.evaluated(evaluations)

    def progressed(self, summarise: Callable[[], Summary]) -> None:
        summary = summarise()
        if summary.evaluations + summary.cached != self._saved_count:
            self._save(summary)

    def finished(self, summary: Summary, describe: Describe) -> None:
        self._save(summary)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._folder.trials.rmdir()
        if self._journal:
            with contextlib.suppress(GoptError):  # The run may be ending for that very error.
                self._journal.note_calls(self._changed_arguments())
            self._journal.close()

    def _save(self, summary: Summary) -> None:
        assert self._journal
        self._journal.sync()
        self._write_rows()
        self._saved_count = summary.evaluations + summary.cached
        save_result(self._folder, self._table, summary)

    def _write_rows(self) -> None:
        rows, self._unlisted = map(self._table.row, self._unlisted), []
        with writing(self._folder.history), self._folder.history.open("a", encoding="utf-8") as history:
            history.writelines(rows)
