"""Constrained and mixed-integer problems beside NOMAD, from the middle of the box, in 100(n + 1) evaluations."""

import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from benchmarks.page import table
from benchmarks.published import PUBLISHED, Published
from gopt_cli import minimize

CONTENDERS = ("Auto", "APPS", "DIRECT", "MAGS", "NOMAD")


def _nomad(problem: Published, function: Any, start: list[float], count: int, budget: int, hits: list[bool]) -> None:
    import PyNomad

    def blackbox(point: Any) -> int:
        values = function([point.get_coord(i) for i in range(point.size())])
        point.setBBO(" ".join(map(repr, values)).encode())
        return 1

    types = " ".join("I" if letter == "I" else "R" for letter in problem.types or "C" * len(start))
    settings = [
        f"BB_OUTPUT_TYPE OBJ{' PB' * count}",
        f"BB_INPUT_TYPE ( {types} )",
        f"MAX_BB_EVAL {budget}",
        "DISPLAY_DEGREE 0",
    ]

    def solved(_: object) -> bool:
        return any(hits)

    PyNomad.setCustomMegaIterEndCallback(solved)  # True stops it. It would go on for many minutes.
    PyNomad.optimize(blackbox, start, *map(list, zip(*problem.bounds)), settings)


def evaluations_to_solve(contender: str, name: str) -> int | None:
    """Solved is feasible within 1e-6, and within 0.1 % of the optimum."""
    problem = PUBLISHED[name]
    kinds = zip(problem.bounds, problem.types or "C" * len(problem.bounds))
    start = [float(round((low + high) / 2)) if kind == "I" else (low + high) / 2 for (low, high), kind in kinds]
    count, budget = len(problem.function(start)) - 1, 100 * (len(start) + 1)
    target = problem.optimum + 1e-3 * abs(problem.optimum)
    hits: list[bool] = []

    def function(x: Any) -> list[float]:
        f, *constraints = map(float, problem.function(x))
        hits.append(f <= target and max(constraints, default=-math.inf) <= 1e-6)
        return [f, *constraints]

    if contender == "NOMAD":
        _nomad(problem, function, start, count, budget, hits)
    else:
        options: dict[str, dict[str, object]] = {
            "Problem": {"Number Inequalities": count, "Variable Types": problem.types},
            "Solver": {"Step Tolerance": 1e-6, "Objective Target": target},
        }
        flipped = lambda x: [v if i == 0 else -v for i, v in enumerate(function(x))]  # noqa: E731
        minimize(flipped, problem.bounds, start, contender, budget, options=options)
    return hits.index(True) + 1 if True in hits[:budget] else None


def measure(quick: bool) -> Iterator[str]:
    names = list(PUBLISHED)[2::3] if quick else list(PUBLISHED)
    with ProcessPoolExecutor() as pool:
        runs = {name: [pool.submit(evaluations_to_solve, one, name) for one in CONTENDERS] for name in names}
        counts = {name: [run.result() for run in row] for name, row in runs.items()}
    rows: list[list[object]] = [
        [name + " (integers)" * bool(PUBLISHED[name].types), *(count or "–" for count in row)]
        for name, row in counts.items()
    ]
    rows.append(["**solved**", *(sum(map(bool, column)) for column in zip(*counts.values()))])
    yield table(["Evaluations to solve", *CONTENDERS], rows)
