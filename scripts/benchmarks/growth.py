"""Whether a trial costs more in a long run than in a short one."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.page import table
from benchmarks.programs import run, write_problem

METHODS = ("APPS", "DIRECT", "MAGS")
SIZE = 10
# Each call is lower than the last, a little; so no method converges, and APPS keeps finding new points.
ENDLESS = """import itertools, random
calls, chance = itertools.count(), random.Random(1)
def f(x):
    return float(x @ x) + 0.1 * chance.random() - next(calls) * 0.01
"""
SETTINGS = ("--set", "Solver.Step Tolerance=1e-12", "--set", "DIRECT.Epsilon=1e-3", "--set", "Evaluator.Isolate=false")


def _resume_seconds(method: str, count: int) -> float:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.py").write_text(ENDLESS)
        write_problem(folder, '"Python Function" string "model:f"', SIZE)

        def timed_resume(budget: int) -> float:
            arguments = ("-m", method, "--max-evaluations", str(budget), *SETTINGS)
            run(folder, *arguments)
            started = time.perf_counter()
            if run(folder, *arguments, "--resume")["evaluations"] != budget:
                raise SystemExit(f"{method} stopped before {budget} trials")
            return time.perf_counter() - started

        return timed_resume(count) - timed_resume(1)


def measure(quick: bool) -> Iterator[str]:
    short = 2_000 if quick else 10_000
    rows = []
    for method in METHODS:
        times = [_resume_seconds(method, count) for count in (short, 10 * short)]
        rows.append((method, *(f"{seconds:.2f}" for seconds in times), f"{times[1] / times[0]:.1f}"))
    yield table(["Seconds to resume, start-up aside", f"{short} trials", f"{10 * short} trials", "ratio"], rows)
