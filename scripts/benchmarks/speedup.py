"""Auto's time to a target on more workers, on the simulated clock."""

import statistics
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import cocoex
import numpy as np

from benchmarks.clock import THREEFOLD, simulate
from benchmarks.page import table
from gopt_cli.trials.summary import State

WORKERS = 16


def ratio(case: tuple[int, int, int]) -> tuple[float, float]:
    """The seconds of one worker, and of many, to the last BBOB target that one worker reaches in 100n evaluations."""
    size, number, instance = case
    problem = cocoex.BareProblem("bbob", number, size, instance)

    def run(workers: int, budget: int, gap: float) -> tuple[float, float]:
        solver = {"Method": "Auto", "Maximum Evaluations": budget, "Objective Target": problem.best_value() + gap}
        summary = simulate(problem, [(-5, 5)] * size, {"Solver": solver}, workers, THREEFOLD)
        assert summary.best
        reached = summary.state is State.FUNCTION_CONVERGED
        return summary.best.f - problem.best_value(), summary.seconds if reached else np.inf

    gap, seconds = run(1, 100 * size, 1e-8)
    target = 10 ** (np.ceil(5 * np.log10(gap)) / 5) if gap > 1e-8 else 1e-8
    seconds = seconds if gap <= 1e-8 else run(1, 100 * size, target)[1]
    return seconds, run(WORKERS, round(WORKERS * seconds / 2) + WORKERS, target)[1]


def measure(quick: bool) -> Iterator[str]:
    rows = []
    with ProcessPoolExecutor() as pool:
        for size in (2,) if quick else (2, 5, 10):
            shares = [many / one for one, many in pool.map(ratio, product([size], range(1, 25), [1]))]
            quarter = sum(share <= 0.25 for share in shares)
            rows.append([f"n = {size}", f"{statistics.median(shares):.2f}", f"{quarter} of {len(shares)}"])
    yield table([f"Time on {WORKERS} workers / time on one", "median", "at most a quarter"], rows)
