"""What long series and many responses cost."""

import resource
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.memory import in_fresh_process
from benchmarks.page import table
from gopt_cli import Optimizer, minimize

LENGTH, RESPONSES = 10_000, 2_000
_TIMES = np.linspace(0, 10, LENGTH)


def _wave(x: Any) -> dict[str, Any]:
    return {"t": _TIMES, "wave": np.sin(x[0] * _TIMES) * (x[1] - 0.3) + (x[0] - 2) ** 2}


def _run(folder: Path, take: str, budget: int, solver: dict[str, object]) -> list[float]:
    """Seconds, and the megabytes by which the process has grown at its peak."""
    response = {"Take": take, "Along": "t", "Goal": "Minimize"}
    options: dict[str, Any] = {"Response wave": response, "Solver": solver}
    before, started = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    result = minimize(_wave, [(0, 5), (0, 1)], None, "MAGS", budget, options=options, run_dir=folder, resume=True)
    if result.nfev != budget or not result.success:
        raise SystemExit(f"the run stopped before {budget} trials")
    return [time.perf_counter() - started, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1e3]


def _loading() -> float:
    """A third are read, a third are limited series, and a third are expressions of those."""
    options: dict[str, Any] = {"Response cost": {"Goal": "Minimize"}}
    for i in range(1, RESPONSES):
        computed = {"Expression": f"max(r{i - 1}) / r{i - 2}", "Upper": 2}
        options[f"Response r{i}"] = [computed, {"Upper": 2}, {"Take": "All", "Upper": 2}][i % 3]
    started = time.perf_counter()
    Optimizer([(0, 1)], method="DIRECT", options=options).close()
    return time.perf_counter() - started


def measure(quick: bool) -> Iterator[str]:
    rows = []
    for count in (100, 1_000) if quick else (1_000, 10_000):
        with tempfile.TemporaryDirectory() as name:
            old, new = Path(name, "old"), Path(name, "new")
            run, resumed = (in_fresh_process(_run, old, "Maximum", count, {}) for _ in range(2))
            reused = in_fresh_process(_run, new, "Mean", 0, {"Start From": old})
            on_disk = sum(path.stat().st_size for path in old.iterdir()) / 1e6
        costs = (f"{seconds:.1f} s, {megabytes:.0f} MB" for seconds, megabytes in (run, resumed, reused))
        rows.append([f"{count:,}", *costs, f"{on_disk:.0f} MB"])
    yield table(["Trials", "The run", "Resuming it", "`Start From` it, with another `Take`", "On the disk"], rows)
    yield f"Loading a problem of {RESPONSES:,} responses takes {_loading():.2f} s."
