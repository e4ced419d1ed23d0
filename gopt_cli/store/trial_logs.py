"""Keeps the files in which another tool lists a run's simulations, such as a history or a tabular file."""

import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from gopt_cli.store.appender import Appender
from gopt_cli.system.files import set_aside, writing
from gopt_cli.tools.base import Log
from gopt_cli.trials.events import Describe, Observer
from gopt_cli.trials.summary import Summary
from gopt_cli.trials.trial import Evaluation


class TrialLogs(Observer):
    """Appends each simulation to a tool's logs.

    Each session writes them anew from the run's `earlier` results, since another run may have replaced them. A shared
    run has none to give, and only appends.
    """

    def __init__(self, home: Path, logs: Sequence[Log], earlier: Callable[[], Iterable[Evaluation]] | None) -> None:
        self._home, self._logs, self._earlier = home, logs, earlier
        self._count, self._least_f = 0, math.inf
        # With no lock, which would leave a file beside each: a lost line here loses no result.
        self._files = [Appender(home / log.name, is_locked=False) for log in logs]

    def started(self, summary: Summary) -> None:
        if not self._earlier:
            self._count = summary.evaluations
            if summary.best and summary.best.feasible:
                self._least_f = summary.problem.goal.sign * summary.best.f
        for path in (self._home / log.name for log in self._logs if self._earlier):
            if not summary.evaluations:  # Else the file is gopt's own.
                set_aside(path)
            with writing(path):
                path.write_bytes(b"")
        self._files = [Appender(self._home / log.name, log.heading, is_locked=False) for log in self._logs]
        self._append(self._earlier() if self._earlier else ())

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        self._append(evaluations)

    def finished(self, summary: Summary, describe: Describe) -> None:
        for log, file in zip(self._logs, self._files):
            if log.at_end:
                file.append(log.at_end(summary))

    def _append(self, evaluations: Iterable[Evaluation]) -> None:
        texts: list[list[str]] = [[] for _ in self._logs]
        for evaluation in (one for one in evaluations if not one.stored):
            self._count += 1
            is_best = not evaluation.outcome.violation and evaluation.outcome.f < self._least_f
            if is_best:
                self._least_f = evaluation.outcome.f
            for log, own in zip(self._logs, texts):
                own.append(log.text(evaluation, self._count, is_best))
        for file, own in zip(self._files, texts):
            if any(own):
                file.append("".join(own))
