"""Trials until Auto finds the global minimiser of a GKLS function."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.gkls import CLASSES, class_names, mean_of
from benchmarks.gkls_functions import first_hits, generate
from benchmarks.page import table
from gopt_cli import minimize

CAP = 200_000


def trials(method: str, size: int, hard: bool, number: int) -> int | None:
    solve = partial(minimize, bounds=[(-1, 1)] * size, method=method, max_evaluations=CAP)
    return first_hits(generate(size, hard, number), solve, CAP).box


def measure(quick: bool) -> Iterator[str]:
    numbers = range(1, 4 if quick else 11)
    with ProcessPoolExecutor() as pool:
        rows = [
            [method, *(mean_of(list(pool.map(partial(trials, method, *one), numbers)), CAP) for one in CLASSES)]
            for method in ("Auto", "MAGS")
        ]
    yield table([f"Mean trials by the box, first {len(numbers)} functions", *class_names(CLASSES)], rows)
