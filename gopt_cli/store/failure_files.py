"""Keeps what failed trials leave, in `failed/<tag>/`, up to a cap."""

import itertools
import os
import shutil
from collections.abc import Sequence

from gopt_cli.store.run_folder import RunFolder
from gopt_cli.system.files import writing
from gopt_cli.trials.trial import Evaluation, Evidence


class FailureFiles:
    """Writes the evidence of the first `most` failed trials into the run's folder, and discards that of the rest."""

    def __init__(self, folder: RunFolder, most: int) -> None:
        self._folder = folder.failed
        self._most = most
        self._full = False

    def keep(self, evaluations: Sequence[Evaluation]) -> None:
        for evaluation in evaluations:
            if evidence := evaluation.evidence:
                with writing(self._folder):
                    self._full = self._full or self._count() >= self._most
                    if not self._full:
                        self._write(evaluation, evidence)
                    elif evidence.folder:
                        shutil.rmtree(evidence.folder, ignore_errors=True)

    def _count(self) -> int:
        return len(os.listdir(self._folder)) if self._folder.is_dir() else 0

    def _write(self, evaluation: Evaluation, evidence: Evidence) -> None:
        names = (f"{evaluation.tag}-{again}" if again > 1 else str(evaluation.tag) for again in itertools.count(1))
        target = next(path for name in names if not (path := self._folder / name).exists())
        self._folder.mkdir(exist_ok=True)
        if evidence.folder and os.path.isdir(evidence.folder):
            shutil.move(evidence.folder, target)
        target.mkdir(exist_ok=True)
        words = "".join(f"{name}: {word}\n" for name, word in evaluation.choices.items())
        said = f"it said: {evaluation.said}\n" * bool(evaluation.said)
        why = f"message: {evaluation.outcome.message}\n{said}x: {list(evaluation.x)}\n{words}{evidence.summary}\n"
        for name, content in {
            **evidence.sent,
            **evidence.received,
            "failure.txt": why.encode(errors="replace"),
        }.items():
            if not os.path.lexists(target / name):  # The trial's own folder has the whole file.
                (target / name).write_bytes(content)
