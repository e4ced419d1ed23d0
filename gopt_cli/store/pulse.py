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
from gopt_cli.system.flights import FlightWatch
from gopt_cli.system.locks import SharedLock
from gopt_cli.trials.events import Describe
from gopt_cli.trials.records import Activity, InFlight
from gopt_cli.trials.summary import Summary
from gopt_cli.trials.trial import Evaluation, Job

_SUFFIX = ".pulse"  # The file lies beside its process's lock.
_LEAST_PAUSE_SECONDS, _PAUSE_SHARE, _MOST_PAUSE_SECONDS = 0.2, 0.1, 10.0


class Pulse(FlightWatch):
    """Keeps the pulse of the process that holds the lock on `guarded`, and removes it when that ends in order."""

    def __init__(self, folder: RunFolder, guarded: Path, tag_offset: int) -> None:
        super().__init__()
        self._folder, self._path, self._tag_offset = folder, guarded.with_suffix(_SUFFIX), tag_offset
        self._began = self._written = 0.0

    def started(self, summary: Summary) -> None:
        for path in _pulses(self._folder):
            if path != self._path and not _is_beating(path):
                remove(str(path))
        self._began = time.time() - summary.seconds
        self._write()
        self._written = 0.0  # The first trials are written at once.

    def dispatched(self, jobs: Sequence[Job]) -> None:
        super().dispatched(jobs)
        if time.time() > self._written + _LEAST_PAUSE_SECONDS:  # A function in this process leaves no later chance.
            self._write()

    def progressed(self, summarise: Callable[[], Summary]) -> None:
        oldest = next(self.in_flight(), None)  # The longer that the simulations take, the less often it writes.
        if time.time() > self._written + min(_PAUSE_SHARE * (oldest.seconds if oldest else 0), _MOST_PAUSE_SECONDS):
            self._write()

    def finished(self, summary: Summary, describe: Describe) -> None:
        remove(str(self._path))

    def _write(self) -> None:
        self._written, draft = time.time(), f"{self._path}.tmp"
        pulse = {"began": self._began, "written": self._written, "flights": list(self.in_flight(self._tag_offset))}
        with contextlib.suppress(OSError):
            Path(draft).write_text(json.dumps(pulse), encoding="utf-8")
            os.replace(draft, self._path)


def read_activity(folder: RunFolder, alive: bool, problem: Problem, finished: Sequence[Evaluation]) -> Activity | None:
    """Returns what a live run is doing now, or what a killed one was doing at its last sign of life."""
    now, flights, began, written = time.time(), [], math.inf, 0.0
    ends = {(one.tag, one.x): one.ended for one in finished}
    for path in (path for path in _pulses(folder) if not alive or _is_beating(path)):
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError, OverflowError, RecursionError):
            pulse = json.loads(path.read_text(encoding="utf-8"))
            own_start, last = float(pulse["began"]), float(pulse["written"])
            if not 0 < own_start <= last < 2 * now:
                continue
            began, written, silence = min(began, own_start), max(written, last), max(0.0, now - last) * alive
            for tag, x, seconds, awaited in pulse["flights"]:
                one = InFlight(int(tag), tuple(map(float, x)), float(seconds) + silence, float(awaited))
                has_ended = ends.get((one.tag, one.x), -math.inf) >= last - seconds - own_start  # The journal is ahead.
                flights += [one] * (len(one.x) == problem.size and not has_ended)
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
