"""The share of BBOB's targets that are reached in 100n evaluations."""

import math
import random
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import cocoex
import numpy as np

from benchmarks.contenders import best_values
from benchmarks.page import table
from benchmarks.plots import write_curves

TARGETS = 10 ** np.linspace(2, -8, 51)
CONTENDERS = ("gopt Auto", "lq-CMA-ES (`cma`)", "BOBYQA (NLopt)", "DIRECT-L (scipy)", "gopt APPS", "gopt DIRECT")
GROUPS = {
    "separable": (1, 5),
    "moderate": (6, 9),
    "ill-conditioned": (10, 14),
    "multimodal": (15, 19),
    "irregular": (20, 24),
}
FUNCTIONS = range(1, 25)


def _shares(name: str, trouble: str, case: tuple[int, int, int]) -> Any:
    """After n, 2n, ... 100n evaluations."""
    size, number, instance = case
    problem = cocoex.BareProblem("bbob", number, size, instance)
    optimum, chance = problem.best_value(), random.Random(str(case))

    def function(x: Any) -> float:
        fails = trouble == "failing" and random.Random(x.tobytes()).random() < 0.2
        return math.nan if fails else float(problem(x))

    def noisy(value: float) -> float:
        return float(optimum + (value - optimum) * (1 + 0.01 * chance.gauss(0, 1)))

    box = np.array([(-5.0, 5.0)] * size)
    best = best_values(
        name, function, np.zeros(size), box, 100 * size, optimum + 1e-8, noisy if trouble == "noisy" else None
    )
    return (best[size - 1 :: size, None] - optimum <= TARGETS).mean(axis=1)


def score_of(name: str, size: int, number: int, instance: int) -> float:
    return float(_shares(name, "", (size, number, instance))[-1])


def _run(
    pool: Executor,
    name: str,
    sizes: Sequence[int],
    instances: Sequence[int],
    trouble: str = "",
    functions: Sequence[int] = FUNCTIONS,
) -> Any:
    """By size, function and time."""
    shares = list(pool.map(partial(_shares, name, trouble), product(sizes, functions, instances)))
    return np.reshape(shares, (len(sizes), len(functions), len(instances), -1)).mean(axis=2)


def measure(quick: bool) -> Iterator[str]:
    sizes, instances = ((2,), (1,)) if quick else ((2, 5, 10), (1, 2))
    with ProcessPoolExecutor() as pool:
        runs = {name: _run(pool, name, sizes, instances) for name in CONTENDERS}
        rows = []
        for name, shares in runs.items():
            last = shares[..., -1]
            scores = [last.mean(), *last.mean(axis=1), *(last[:, a - 1 : b].mean() for a, b in GROUPS.values())]
            rows.append([name, *(f"{score:.3f}" for score in scores)])
        yield table(["BBOB", "all", *(f"n = {size}" for size in sizes), *GROUPS], rows)
        if not quick:
            yield write_curves("bbob", {name: shares.mean(axis=(0, 1)) for name, shares in runs.items()})
        more, group = range(1, 2 if quick else 9), range(15, 20)
        by_function = {name: _run(pool, name, sizes, more, "", group)[..., -1].mean(axis=0) for name in CONTENDERS[:2]}
        rows = [[name, *(f"{score:.3f}" for score in (own.mean(), *own))] for name, own in by_function.items()]
        yield table([f"Multimodal group, {len(more)} instances", "all", *(f"f{number}" for number in group)], rows)
        names = ("gopt Auto", "gopt APPS", "gopt DIRECT")
        rows = [
            [
                name,
                *(f"{_run(pool, name, sizes, (1,), trouble)[..., -1].mean():.3f}" for trouble in ("failing", "noisy")),
            ]
            for name in names
        ]
        yield table(["BBOB, instance 1", "a fifth of the points fail", "1 % noise"], rows)
