"""Trials until MAGS finds the global minimiser of a GKLS function."""

import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.gkls_functions import Hits, first_hits, generate
from benchmarks.page import table
from gopt_cli import minimize

CLASSES = ((4, False), (4, True), (5, False), (5, True))
CAP = 1_000_000


def _run(size: int, hard: bool, batch: int, tuned: bool, number: int) -> Hits:
    options: dict[str, dict[str, object]] = {"Solver": {"Synchronous": True}, "Evaluator": {"Bin Size": batch}}
    if tuned:
        options["MAGS"] = {"Reliability": 5.6 if hard else 4.5}
    solve = partial(minimize, bounds=[(-1, 1)] * size, method="MAGS", max_evaluations=CAP, options=options)
    return first_hits(generate(size, hard, number), solve, CAP)


def mean_of(counts: list[int | None], cap: int, batch: int = 1) -> str:
    mean = sum(math.ceil((count or cap) / batch) for count in counts) / len(counts)
    return f"> {mean:.0f} ({counts.count(None)} unsolved)" if None in counts else f"{mean:.0f}"


def measure(quick: bool) -> Iterator[str]:
    numbers = range(1, 6 if quick else 101)
    rows = []
    with ProcessPoolExecutor() as pool:
        for batch in (1,):
            hits = [list(pool.map(partial(_run, size, hard, batch, True), numbers)) for size, hard in CLASSES]
            for i, measure_name in enumerate(Hits._fields):
                means = (mean_of([hit[i] for hit in one_class], CAP, batch) for one_class in hits)
                rows.append([f"gopt, by the {measure_name}", batch, *means])
    yield table(["Iterations", "p", "4 simple", "4 hard", "5 simple", "5 hard"], rows)
