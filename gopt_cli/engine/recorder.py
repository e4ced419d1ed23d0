"""Keeps a run's folder: the journal first, then history.csv, result.json and the files of failed trials."""

import contextlib
import itertools
import os
import shutil
from collections.abc import Callable, Sequence

from gopt_cli.engine.journal import Journal
from gopt_cli.engine.run_folder import RunFolder
from gopt_cli.formats.history import write_header, write_row
from gopt_cli.formats.journal_lines import Session
from gopt_cli.formats.result_json import write_result
from gopt_cli.model.events import Describe, Observer
from gopt_cli.model.summary import Summary
from gopt_cli.model.trial import Evaluation, Evidence
from gopt_cli.system.files import remove, replace, writing


class Recorder(Observer):
    """Touches none of an earlier start's files until `started`, so a refused `--resume` leaves them as they were."""

    def __init__(self, folder: RunFolder, size: int, keep_failures: int) -> None:
        self._folder = folder
        self._journal: Journal | None = None
        self._rows: list[str] = []  # They enter history.csv once the journal has them on the disk.
        self._draft = folder.history.with_suffix(".csv.new")
        with writing(folder.history):
            self._failures_left = keep_failures - (len(os.listdir(folder.failed)) if folder.failed.is_dir() else 0)
            self._history = self._draft.open("w", encoding="utf-8")
            self._history.write(write_header(size))
            self._history.flush()

    def begin(self, session: Session) -> None:
        self._journal = Journal(self._folder.journal, session)
        with writing(self._folder.history):
            self._history.flush()
            os.replace(self._draft, self._folder.history)

    def replayed(self, evaluations: Sequence[Evaluation]) -> None:
        with writing(self._folder.history):
            self._history.writelines(map(write_row, evaluations))

    def started(self, summary: Summary) -> None:
        self._save(summary)

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        assert self._journal
        synced = self._journal.append(evaluations)
        for evaluation in evaluations:
            self._rows.append(write_row(evaluation))
            if evaluation.evidence:
                self._keep(evaluation, evaluation.evidence)
        if synced:
            self._write_rows()

    def progressed(self, summarise: Callable[[], Summary]) -> None:
        self._save(summarise())

    def finished(self, summary: Summary, describe: Describe) -> None:
        self._save(summary)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._history.close()
        remove(str(self._draft))
        with contextlib.suppress(OSError):
            self._folder.trials.rmdir()
        if self._journal:
            self._journal.close()

    def _save(self, summary: Summary) -> None:
        assert self._journal
        self._journal.sync()
        self._write_rows()
        replace(self._folder.result, write_result(summary, self._folder.shown))

    def _write_rows(self) -> None:
        rows, self._rows = self._rows, []
        with writing(self._folder.history):
            self._history.writelines(rows)
            self._history.flush()

    def _keep(self, evaluation: Evaluation, evidence: Evidence) -> None:
        if self._failures_left > 0:
            self._failures_left -= 1
            names = (f"{evaluation.tag}-{again}" if again > 1 else str(evaluation.tag) for again in itertools.count(1))
            target = next(path for name in names if not (path := self._folder.failed / name).exists())
            with writing(target):
                self._folder.failed.mkdir(exist_ok=True)
                if evidence.folder and os.path.isdir(evidence.folder):
                    shutil.move(evidence.folder, target)
                target.mkdir(exist_ok=True)
                why = f"message: {evaluation.outcome.message}\nx: {list(evaluation.x)}\n{evidence.summary}\n"
                for name, content in {**evidence.files, "failure.txt": why.encode(errors="replace")}.items():
                    (target / name).write_bytes(content)
        elif evidence.folder:
            shutil.rmtree(evidence.folder, ignore_errors=True)
