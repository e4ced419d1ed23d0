"""Keeps the files in which another tool lists a run's simulations, such as a history or a tabular file."""

import math
from collections.abc import Sequence
from pathlib import Path

from gopt_cli.store.appender import Appender
from gopt_cli.system.files import set_aside, writing
from gopt_cli.tools.base import Log
from gopt_cli.trials.events import Observer
from gopt_cli.trials.summary import Summary
from gopt_cli.trials.trial import Evaluation


class TrialLogs(Observer):
    """Appends each simulation to a tool's logs.

    A new run empties them if it `may_replace` them, as a shared run may not.
    """

    def __init__(self, home: Path, logs: Sequence[Log], may_replace: bool) -> None:
        self._home, self._logs, self._may_replace = home, logs, may_replace
        self._count, self._least_f = 0, math.inf
        # With no lock, which would leave a file beside each: a lost line here loses no result.
        self._files = [Appender(home / log.name, is_locked=False) for log in logs]

    def started(self, summary: Summary) -> None:
        self._count = summary.evaluations
        if summary.best and summary.best.feasible:
            self._least_f = summary.problem.goal.sign * summary.best.f
        for path in (self._home / log.name for log in self._logs if self._may_replace and not self._count):
            set_aside(path)
            with writing(path):
                path.write_bytes(b"")
        self._files = [Appender(self._home / log.name, log.heading, is_locked=False) for log in self._logs]

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        for evaluation in (one for one in evaluations if not one.stored):
            self._count += 1
            is_best = not evaluation.outcome.violation and evaluation.outcome.f < self._least_f
            if is_best:
                self._least_f = evaluation.outcome.f
            for log, file in zip(self._logs, self._files):
                if text := log.text(evaluation, self._count, is_best):
                    file.append(text)
