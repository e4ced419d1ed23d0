"""Keeps the best trial's files in the run folder's best/."""

import contextlib
import json
import math
import os
import shutil
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from gopt_cli.problem.problem import Problem
from gopt_cli.store.best_cases import CaseFiles, folder_of
from gopt_cli.store.run_folder import RunFolder
from gopt_cli.system.files import writing
from gopt_cli.trials.events import Describe, Observer
from gopt_cli.trials.summary import Best, Summary
from gopt_cli.trials.trial import Evaluation, InputWriter, KeptFile, TrialFiles

LABEL = "gopt-trial.json"  # Says whose files they are, and which are missing.

_PAUSE_SECONDS = 1.0  # The pause between writes, for trials that are quicker than this:
_QUICK_SECONDS = 0.05
_MOST_TIES = 8  # Equally good trials whose files are held, since the first to arrive need not win.
_INPUTS_ONLY = "Only the inputs are here: this trial's own files were not at hand when it became the result."
_SOME_INPUTS_ONLY = "Some cases have only their inputs here, since they were simulated by another start of gopt."


class BestFiles(Observer):
    """Writes the files that come with a new best trial.

    Some results come with none: one from a cache file, or a noisy run's, which is not its luckiest trial. Then best/
    gets that point's inputs from `inputs`, so that it never holds another design than the result.
    """

    def __init__(self, folder: RunFolder, problem: Problem, inputs: InputWriter) -> None:
        self._path, self._problem, self._inputs = folder.best, problem, inputs
        self._held: list[tuple[Evaluation, TrialFiles]] = []  # The best first.
        self._cases = CaseFiles(problem.cases) if problem.cases else None
        self._written_at = -math.inf

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        for evaluation in evaluations:
            files, evaluation.files = evaluation.files, None
            files, design = (
                (self._cases.add(evaluation, files), evaluation.design) if self._cases else (files, evaluation)
            )
            if files and design and design.outcome.ok:
                self._held.append((replace(design, seconds=evaluation.seconds), files))
                least = min(one.outcome.order for one, _ in self._held)
                self._held = [pair for pair in self._held if pair[0].outcome.order == least][:_MOST_TIES]

    def heard(self, evaluations: Sequence[Evaluation]) -> None:
        self.evaluated(evaluations)

    def revised(self) -> None:
        self._held = []

    def improved(self, best: Best, messages: Mapping[str, int]) -> None:
        is_slow = any(evaluation.seconds > _QUICK_SECONDS for evaluation, _ in self._held)
        if is_slow or time.monotonic() > self._written_at + _PAUSE_SECONDS:
            self._write_held(best)

    def progressed(self, summarise: Callable[[], Summary]) -> None:
        if self._held and (best := summarise().best):
            self._write_held(best)

    def finished(self, summary: Summary, describe: Describe) -> None:
        if not (best := summary.best):
            if label_of(self._path) and not (self._path.parent / "members").is_dir():  # That trial has been struck out.
                shutil.rmtree(self._path, ignore_errors=True)
            return
        self._write_held(best)
        is_missing = label_of(self._path).get("x") != list(best.x) and not self._is_beaten(best)
        if is_missing and (inputs := self._inputs_of(best)).kept:
            self._write(best, inputs, _INPUTS_ONLY)

    def _inputs_of(self, best: Best, without: Collection[str] = ()) -> TrialFiles:
        """Makes the input files of the point's simulations anew, but for those in the folders `without`."""
        x, cases, files = tuple(map(float, best.x)), self._problem.cases, TrialFiles({}, [])
        simulations = {"": (x, best.tag)}
        if cases and best.case_tags:
            simulations = {
                f"{folder_of(case)}/": (x + cases.endings[case], tag) for case, tag in best.case_tags.items()
            }
        for folder in simulations.keys() - set(without):
            inputs = self._inputs(*simulations[folder])
            for name, content in inputs.items() if isinstance(inputs, dict) else ():
                files.kept[folder + (os.path.basename(name) if os.path.isabs(name) or ".." in name else name)] = (
                    KeptFile(content)
                )
        return files

    def _write_held(self, best: Best) -> None:
        for index, (evaluation, files) in enumerate(self._held):
            if (evaluation.tag, evaluation.x) == (best.tag, best.x):
                del self._held[index]
                if not self._is_beaten(best):
                    folders = {name.partition("/")[0] + "/" for name in files.kept}
                    inputs = self._inputs_of(best, without=folders).kept if self._cases else {}
                    self._write(best, files._replace(kept=inputs | files.kept), _SOME_INPUTS_ONLY if inputs else "")
                return

    def _is_beaten(self, best: Best) -> bool:
        """Has a process that shares the run put a better trial there, of which this one has not heard yet?"""
        label = label_of(self._path)
        f, is_joined = label.get("f"), (self._path.parent / "members").is_dir()
        if not (is_joined and isinstance(f, float) and label.get("feasible")) or best.error is not None:
            return False
        return not best.feasible or self._problem.goal.sign * (f - best.f) < 0

    def _write(self, best: Best, files: TrialFiles, remark: str = "") -> None:
        """Writes the files into a new folder, which then takes the old one's place, so best/ never mixes two trials."""
        label = {"tag": best.tag, "f": best.f, "feasible": best.feasible, "x": best.x}
        label |= {"variables": self._problem.by_name(best.x), "left_out": files.left_out, "remark": remark}
        label |= {"case_tags": best.case_tags} if best.case_tags else {}
        new, old = (self._path.with_name(f"best.{os.urandom(4).hex()}.tmp") for _ in range(2))
        try:
            with writing(self._path):
                for name, file in {**files.kept, LABEL: KeptFile(json.dumps(label).encode() + b"\n")}.items():
                    _put(new / name, file)
            with contextlib.suppress(OSError):
                self._path.rename(old)
            with contextlib.suppress(OSError):  # A process that shares the run has been quicker.
                new.rename(self._path)
        finally:
            for folder in (new, old):
                shutil.rmtree(folder, ignore_errors=True)
        self._written_at = time.monotonic()


def label_of(best: Path) -> dict[str, object]:
    with contextlib.suppress(OSError, ValueError, TypeError):
        return dict(json.loads((best / LABEL).read_text(encoding="utf-8")))
    return {}


def _put(path: Path, file: KeptFile) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(file.content)
    if file.is_executable:
        path.chmod(path.stat().st_mode | 0o111)
