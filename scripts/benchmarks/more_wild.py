"""How many of Moré and Wild's least-squares problems are solved within a small budget."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from optimagic.benchmarking.more_wild import MORE_WILD_PROBLEMS

from benchmarks.contenders import best_values
from benchmarks.page import table

CONTENDERS = (
    *("gopt Auto", "BOBYQA (NLopt)", "lq-CMA-ES (`cma`)", "gopt APPS"),
    *("gopt Auto, given the residuals", "DFO-LS, given the residuals"),
)
PROBLEMS = [name for name, problem in MORE_WILD_PROBLEMS.items() if len(problem["start_x"]) <= 12]


def solved(contender: str, name: str) -> tuple[bool, bool]:
    problem: Any = MORE_WILD_PROBLEMS[name]
    start = np.array(problem["start_x"], dtype=float)
    solution = start if problem["solution_x"] is None else np.array(problem["solution_x"], dtype=float)
    reach = np.fmax(10 * np.maximum(1, np.abs(start)), 1.5 * np.abs(solution - start))

    def residuals(x: Any) -> Any:
        return np.clip(np.nan_to_num(problem["fun"](x), nan=1e100), -1e100, 1e100)

    def total(x: Any) -> float:
        return float(np.sum(residuals(x) ** 2))

    goal = problem["solution_criterion"] + 1e-5 * (total(start) - problem["solution_criterion"])
    function = residuals if "residuals" in contender else total
    best = best_values(
        contender, function, start, np.column_stack([start - reach, start + reach]), 50 * (len(start) + 1), goal
    )
    return bool(best[10 * (len(start) + 1) - 1] <= goal), bool(best[-1] <= goal)


def measure(quick: bool) -> Iterator[str]:
    names = PROBLEMS[:: 6 if quick else 1]
    with ProcessPoolExecutor() as pool:
        rows = [[one, *map(sum, zip(*pool.map(partial(solved, one), names)))] for one in CONTENDERS]
    yield table([f"Solved, of {len(names)}", "within 10(n+1)", "within 50(n+1)"], rows)
