"""How much of the true Pareto front's hypervolume is found, on two problems of Zitzler, Deb and Thiele."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from benchmarks.page import table
from gopt_cli import minimize

SIZE = 30
REFERENCE = (1.1, 1.1)


def _zdt1(x: Sequence[float]) -> tuple[float, float]:
    g = 1 + 9 * sum(x[1:]) / (len(x) - 1)
    return x[0], g - math.sqrt(g * x[0])


def _zdt3(x: Sequence[float]) -> tuple[float, float]:
    return x[0], _zdt1(x)[1] - x[0] * math.sin(10 * math.pi * x[0])


ZDT: dict[str, Callable[[Any], tuple[float, float]]] = {"ZDT1": _zdt1, "ZDT3": _zdt3}


def _hypervolume(points: Iterable[Sequence[float]]) -> float:
    volume, ceiling = 0.0, REFERENCE[1]
    for first, second in sorted(map(tuple, points)):
        if first < REFERENCE[0] and second < ceiling:
            volume, ceiling = volume + (REFERENCE[0] - first) * (ceiling - second), second
    return volume


def covered_share(name: str, points: Iterable[Sequence[float]]) -> float:
    return _hypervolume(points) / _hypervolume(ZDT[name]((i / 20_000, 0.0)) for i in range(20_001))


def measure(quick: bool) -> Iterator[str]:
    budgets = (1000,) if quick else (500, 1000, 3000)
    rows = []
    for name, function in ZDT.items():
        for method in ("Auto", "APPS"):
            options = {"Problem": {"Number Objectives": 2}}
            runs = (minimize(function, [(0, 1)] * SIZE, None, method, budget, options=options) for budget in budgets)
            shares = (covered_share(name, [f.tolist() for f, _ in run.pareto]) for run in runs)
            rows.append([f"{name}, {method}", *(f"{share:.1%}" for share in shares)])
    yield table([f"Share of the hypervolume, n = {SIZE}", *(f"{budget} evaluations" for budget in budgets)], rows)
