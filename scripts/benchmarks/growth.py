"""Whether a trial costs more in a long run than in a short one."""

import itertools
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from benchmarks.memory import in_fresh_process
from benchmarks.page import table
from benchmarks.programs import run, write_problem
from gopt_cli import minimize

METHODS = ("APPS", "DIRECT", "MAGS")
SIZE = 10
# The drift, for APPS alone, makes each call a little lower than the last, so that it never converges.
ENDLESS = """import itertools, random
calls, chance = itertools.count(), random.Random(1)
def f(x):
    return float((x - 0.3) @ (x - 0.3)) + 0.1 * chance.random() - next(calls) * {drift}
"""
OPTIONS: dict[str, dict[str, object]] = {"Solver": {"Step Tolerance": 1e-12}, "DIRECT": {"Epsilon": 1e-3}}


def _source(method: str) -> str:
    return ENDLESS.format(drift=0.01 * (method == "APPS"))


def _own_cost(method: str, count: int, size: int = SIZE) -> list[float]:
    """Microseconds and bytes a trial, through `minimize`, less the function's own time."""
    model: dict[str, Any] = {}
    exec(_source(method), model)
    minimize(model["f"], [(-2, 2)] * size, None, method, 50)  # So that imports do not count.
    process, calls, peak = psutil.Process(), itertools.count(1), 0
    before = process.memory_info().rss

    def watched(x: object) -> object:
        nonlocal peak
        if next(calls) == count:
            peak = process.memory_info().rss
        return model["f"](x)

    result = minimize(watched, [(-2, 2)] * size, None, method, count, options=OPTIONS)
    if result.nfev != count:
        raise SystemExit(f"{method} stopped before {count} trials")
    return [1e6 * result.seconds * (1 - result.utilization) / count, (peak - before) / count]


def _resume_seconds(method: str, count: int) -> float:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.py").write_text(_source(method))
        write_problem(folder, '"Python Function" string "model:f"\n"Isolate" bool false', SIZE)
        settings = [f"--set={section}.{key}={value}" for section in OPTIONS for key, value in OPTIONS[section].items()]

        def timed_resume(budget: int) -> float:
            arguments = ("-m", method, "--max-evaluations", str(budget), *settings)
            run(folder, *arguments)
            started = time.perf_counter()
            if run(folder, *arguments, "--resume")["evaluations"] != budget:
                raise SystemExit(f"{method} stopped before {budget} trials")
            return time.perf_counter() - started

        return timed_resume(count) - timed_resume(1)


def measure(quick: bool) -> Iterator[str]:
    counts = (2_000, 20_000) if quick else (10_000, 100_000)
    rows = []
    for method in METHODS:
        costs = [[*in_fresh_process(_own_cost, method, count), _resume_seconds(method, count)] for count in counts]
        pairs = zip(zip(*costs), (".0f", ".0f", ".2f"))
        rows.append([method, *(f"{short:{form}} → {long:{form}}" for (short, long), form in pairs)])
    yield table([f"{counts[0]} → {counts[1]} trials", "Own µs a trial", "Bytes a trial", "Seconds to resume"], rows)
    rows = []
    for size, short in ((10, 1000), (50, 500), (150, 400))[: 1 if quick else None]:
        both = [
            in_fresh_process(_own_cost, "Auto", count, size) for count in (short, short * (10 if size < 150 else 2))
        ]
        times = (f"{float(cost[0]) / 1000:.1f}" for cost in both)  # type: ignore[arg-type]
        rows.append(
            [
                f"n = {size}, {short} → {short * (10 if size < 150 else 2)} trials",
                " → ".join(times),
                f"{both[0][1]:.0f} → {both[1][1]:.0f}",
            ]
        )
    yield table(["Auto", "Own ms a trial", "Bytes a trial"], rows)
