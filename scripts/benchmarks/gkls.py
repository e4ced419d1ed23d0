"""Trials until MAGS finds the global minimiser of a GKLS function."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.gkls_functions import Hits, first_hits, generate
from benchmarks.page import table
from gopt_cli import minimize

CLASSES = ((4, False), (4, True), (5, False), (5, True))
CAP = 1_000_000
PAPER = {1: (11953, 25263, 15920, "> 148342"), 8: (1393, 2874, 3773, 51868), 240: (42, 103, 97, 381)}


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
    with ProcessPoolExecutor() as pool:

        def rows(classes: Sequence[tuple[int, bool]], batch: int, tuned: bool) -> Iterator[list[object]]:
            hits = [list(pool.map(partial(_run, size, hard, batch, tuned), numbers)) for size, hard in classes]
            for i, name in enumerate(Hits._fields):
                yield [f"gopt, by the {name}", *(mean_of([hit[i] for hit in one], CAP, batch) for one in hits)]

        tuned = [[p, *row] for p in PAPER for row in (["the paper, by the ball", *PAPER[p]], *rows(CLASSES, p, True))]
        yield table(["p", "Mean iterations, the paper's Reliability", *class_names(CLASSES)], tuned)
        every = [(size, hard) for size in (2, 3, 4, 5) for hard in (False, True)]
        yield table(["Mean trials, default settings", *class_names(every)], rows(every, 1, False))


def class_names(classes: Sequence[tuple[int, bool]]) -> list[str]:
    return [f"{size} {'hard' if hard else 'simple'}" for size, hard in classes]
