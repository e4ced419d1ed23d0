"""The files in which NOMAD and Dakota list a run's simulations: the history, the statistics and the tabular file."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from gopt_cli.problem.problem import Problem
from gopt_cli.settings.protocol_settings import DAKOTA, NOMAD
from gopt_cli.settings.values import Settings
from gopt_cli.store.appender import Appender
from gopt_cli.system.files import set_aside, writing
from gopt_cli.tools.dakota.tabular import TabularLines
from gopt_cli.tools.nomad.records import history_line, stats_line
from gopt_cli.trials.events import Observer
from gopt_cli.trials.summary import Summary
from gopt_cli.trials.trial import Evaluation


class _Log(NamedTuple):
    path: Path
    lines: Callable[[Evaluation], Iterable[str]]
    heading: str = ""


def log_names(settings: Settings) -> dict[tuple[str, str], str]:
    """Those that are asked for, by section and parameter."""
    names = {
        (NOMAD, "History File"): settings.nomad.history_file,
        (NOMAD, "Stats File"): settings.nomad.stats_file,
        (DAKOTA, "Tabular File"): settings.dakota.tabular_file,
    }
    return {key: name for key, name in names.items() if name and key[0] == settings.evaluator.protocol}


class TrialLogs(Observer):
    """Appends to each of them. A new run begins them anew, if it `may_replace` them: one that others share may not."""

    def __init__(self, home: Path, problem: Problem, settings: Settings, may_replace: bool) -> None:
        self._problem, self._own, self._may_replace = problem, settings.nomad, may_replace
        self._count, self._least_f = 0, math.inf
        self._logs = []
        for (_, parameter), name in log_names(settings).items():
            if parameter == "Tabular File":
                table = TabularLines(problem, settings)
                self._logs.append(_Log(home / name, table.rows, table.heading()))
            else:
                self._logs.append(_Log(home / name, self._history if parameter == "History File" else self._stats))
        # With no lock, which would leave a file beside each: a lost line here loses no result.
        self._files = [Appender(log.path, is_locked=False) for log in self._logs]

    def started(self, summary: Summary) -> None:
        self._count = summary.evaluations
        if summary.best and summary.best.feasible:
            self._least_f = self._problem.goal.sign * summary.best.f
        for log in self._logs if self._may_replace and not self._count else ():
            set_aside(log.path)
            with writing(log.path):
                log.path.write_bytes(b"")
        self._files = [Appender(log.path, log.heading, is_locked=False) for log in self._logs]

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        for evaluation in (one for one in evaluations if not one.stored):
            self._count += 1
            for log, file in zip(self._logs, self._files):
                if text := "".join(log.lines(evaluation)):
                    file.append(text)

    def _history(self, evaluation: Evaluation) -> list[str]:
        return [history_line(self._problem, evaluation)]

    def _stats(self, evaluation: Evaluation) -> list[str]:
        outcome = evaluation.outcome
        is_better = outcome.ok and not outcome.violation and outcome.f < self._least_f
        if is_better:
            self._least_f = outcome.f
        is_shown = is_better or (outcome.ok and self._own.stats_of_all)
        return [stats_line(self._problem, self._own.stats_columns, evaluation, self._count)] if is_shown else []
