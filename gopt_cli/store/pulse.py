"""A file in which a process says that it is alive, and which simulations it has in flight and since when.

Only `gopt status` and the report read it. No result depends on it, so it is not synced, and a failed write is ignored.
"""

import contextlib
import json
import math
import os
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from gopt_cli.problem.problem import Problem
from gopt_cli.store.run_folder import RunFolder
from gopt_cli.system.files import remove
from gopt_cli.system.locks import SharedLock
from gopt_cli.trials.events import Describe, Observer
from gopt_cli.trials.records import Activity, InFlight
from gopt_cli.trials.summary import Summary
from gopt_cli.trials.trial import Evaluation, Job

_SUFFIX = ".pulse"  # The file lies beside its process's lock.
_LEAST_PAUSE_SECONDS, _MOST_PAUSE_SECONDS = 0.2, 10.0


class Pulse(Observer):
    """Keeps the pulse of the process that holds the lock on `guarded`, and removes it when that ends in order."""

    def __init__(self, folder: RunFolder, guarded: Path, tag_offset: int) -> None:
        self._folder, self._path, self._tag_offset = folder, guarded.with_suffix(_SUFFIX), tag_offset
        self._flights: dict[int, tuple[Job, float]] = {}
        self._began = self._written = 0.0
        self._is_stale = False

    def started(self, summary: Summary) -> None:
        for path in _pulses(self._folder):
            if path != self._path and not _is_beating(path):
                remove(str(path))
        self._began = time.time() - summary.seconds
        self._write()
        self._written = 0.0  # The first trials are written at once.

    def dispatched(self, jobs: Sequence[Job]) -> None:
        now, self._is_stale = time.time(), True
        for job in jobs:
            self._flights[job.number] = job, now
        if now > self._written + _LEAST_PAUSE_SECONDS:  # A function that runs in this process leaves no later chance.
            self._write()

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        self._is_stale = True
        for evaluation in evaluations:
            self._flights.pop(evaluation.number, None)

    def progressed(self, summarise: Callable[[], Summary]) -> None:
        if self._is_stale or time.time() > self._written + _MOST_PAUSE_SECONDS:
            self._write()

    def finished(self, summary: Summary, describe: Describe) -> None:
        remove(str(self._path))

    def _write(self) -> None:
        self._written, self._is_stale = time.time(), False
        flights = [(job.number + self._tag_offset, job.x, since) for job, since in self._flights.values()]
        draft = f"{self._path}.tmp"
        with contextlib.suppress(OSError):
            with open(draft, "w", encoding="utf-8") as file:
                json.dump({"began": self._began, "written": self._written, "flights": flights}, file)
            os.replace(draft, self._path)


def read_activity(folder: RunFolder, alive: bool, problem: Problem, finished: Sequence[Evaluation]) -> Activity | None:
    """Returns what a live run is doing now, or what a killed one was doing at its last sign of life."""
    now, flights, began, written = time.time(), [], math.inf, 0.0
    ends = {(one.tag, one.x): one.ended for one in finished}
    for path in _pulses(folder):
        if alive and not _is_beating(path):
            continue
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError, OverflowError, RecursionError):
            pulse = json.loads(path.read_text(encoding="utf-8"))
            own_start, last = float(pulse["began"]), float(pulse["written"])
            listed = [(int(tag), tuple(map(float, x)), float(since)) for tag, x, since in pulse["flights"]]
            if not 0 < own_start <= last < 2 * now:
                continue
            began, written = min(began, own_start), max(written, last)
            flights += [
                InFlight(tag, x, max(0.0, (now if alive else last) - since))
                for tag, x, since in listed
                if len(x) == problem.size
                and ends.get((tag, x), -math.inf) < since - own_start  # The journal may be ahead.
            ]
    if not written:
        return None
    flights.sort(key=lambda one: -one.seconds)
    return Activity(flights, (now if alive else written) - began, written, max(0.0, now - written))


def _pulses(folder: RunFolder) -> Iterator[Path]:
    yield from folder.path.glob(f"run{_SUFFIX}")
    yield from folder.path.glob(f"members/*{_SUFFIX}")


def _is_beating(path: Path) -> bool:
    with contextlib.suppress(OSError):  # Someone else's run may be closed to our locks.
        return not SharedLock(path.with_suffix("")).is_free()
    return False
