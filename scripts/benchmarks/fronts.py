"""The hypervolume after 100 trials, beside Sobol points and Optuna's samplers, on published problems."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import mean
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from benchmarks.page import table
from benchmarks.pareto import ZDT
from gopt_cli import minimize

BUDGET = 100
PEERS = ("Sobol", "NSGA-II", "TPE")


class _Problem(NamedTuple):
    function: Callable[[Any], Sequence[float]]  # The objectives, then inequalities that are met at 0 or more.
    box: list[tuple[float, float]]
    reference: tuple[float, ...]


def _branin_currin(u: Any) -> list[float]:
    a, b = 15 * u[0] - 5, 15 * u[1]
    branin = (b - 5.1 / (4 * math.pi**2) * a**2 + 5 / math.pi * a - 6) ** 2 + (10 - 10 / (8 * math.pi)) * math.cos(a)
    ratio = np.polyval([2300, 1900, 2092, 60], u[0]) / np.polyval([100, 500, 4, 20], u[0])
    return [branin + 10, (1 - math.exp(-1 / (2 * max(u[1], 1e-9)))) * float(ratio)]


def _in_a_disc(u: Any) -> list[float]:
    return [*_branin_currin(u), 50 - (15 * u[0] - 7.5) ** 2 - (15 * u[1] - 7.5) ** 2]


def _dtlz2(objectives: int, x: Any) -> list[float]:
    """Its optimum is moved from the middle of the box, where gopt starts."""
    angles, radius = x[: objectives - 1] * math.pi / 2, 1 + np.sum((x[objectives - 1 :] - 0.35) ** 2)
    return list(radius * np.cumprod([1, *np.cos(angles)]) * [*np.sin(angles), 1])


def _disc_brake(x: Any) -> list[float]:
    inner, outer, force, surfaces = x
    area, volume = outer**2 - inner**2 or 1e-9, outer**3 - inner**3 or 1e-9
    stopping_time = 9.82e6 * area / (force * surfaces * volume)
    limits = [outer - inner - 20, 0.4 - force / (3.14 * area), 1 - 2.22e-3 * force * volume / area**2]
    return [4.9e-5 * area * (surfaces - 1), stopping_time, *limits, 2.66e-2 * force * surfaces * volume / area - 900]


def _osyczka(x: Any) -> list[float]:
    a, b, c, d, e, f = x
    first = -(25 * (a - 2) ** 2 + (b - 2) ** 2 + (c - 1) ** 2 + (d - 4) ** 2 + (e - 1) ** 2)
    return [first, x @ x, a + b - 2, 6 - a - b, 2 - b + a, 2 - a + 3 * b, 4 - (c - 3) ** 2 - d, (e - 3) ** 2 + f - 4]


PROBLEMS = {
    "Branin–Currin": _Problem(_branin_currin, [(0, 1)] * 2, (18, 6)),
    "the same, in a disc": _Problem(_in_a_disc, [(0, 1)] * 2, (80, 12)),
    "ZDT1, n = 6": _Problem(ZDT["ZDT1"], [(0, 1)] * 6, (1.1, 2)),
    "ZDT3, n = 6": _Problem(ZDT["ZDT3"], [(0, 1)] * 6, (1.1, 2)),
    "DTLZ2, n = 6": _Problem(partial(_dtlz2, 2), [(0, 1)] * 6, (1.1, 1.1)),
    "DTLZ2, three objectives": _Problem(partial(_dtlz2, 3), [(0, 1)] * 6, (1.1, 1.1, 1.1)),
    "disc brake": _Problem(_disc_brake, [(55, 80), (75, 110), (1000, 3000), (11, 20)], (5.8, 4)),
    "Osyczka and Kundu": _Problem(_osyczka, [(0, 10), (0, 10), (1, 5), (0, 6), (1, 5), (0, 10)], (-75, 75)),
}


def hypervolume(points: Any, reference: Sequence[float]) -> float:
    """By slices along the last objective."""
    points = points[(points < reference).all(axis=1)]
    if points.shape[1] == 1:
        return float(reference[0] - points.min(initial=reference[0]))
    points = points[np.argsort(points[:, -1])]
    depths = np.diff([*points[:, -1], reference[-1]])
    return sum(float(depth) * hypervolume(points[: i + 1, :-1], reference[:-1]) for i, depth in enumerate(depths))


def _optuna(name: str, problem: _Problem, function: Callable[[Any], Sequence[float]], seed: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    objectives = len(problem.reference)
    is_constrained = len(problem.function(np.mean(problem.box, axis=1))) > objectives
    samplers: dict[str, Any] = {"NSGA-II": partial(optuna.samplers.NSGAIISampler, population_size=20)}
    samplers |= {"TPE": optuna.samplers.TPESampler}
    breaches = (lambda trial: trial.user_attrs["breaches"]) if is_constrained else None

    def objective(trial: Any) -> Sequence[float]:
        values = function(np.array([trial.suggest_float(f"x{i}", *side) for i, side in enumerate(problem.box)]))
        trial.set_user_attr("breaches", [-value for value in values[objectives:]])
        return values[:objectives]

    sampler = samplers[name](seed=seed, constraints_func=breaches)
    optuna.create_study(directions=["minimize"] * objectives, sampler=sampler).optimize(objective, BUDGET)


def volume_found(contender: str, name: str, seed: int, budget: int = BUDGET) -> float:
    """The peers always have BUDGET trials."""
    problem, rows = PROBLEMS[name], []
    objectives = len(problem.reference)

    def function(x: Any) -> Sequence[float]:
        rows.append([float(value) for value in problem.function(x)])
        return rows[-1]

    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        if contender == "Auto":
            inequalities = len(problem.function(np.mean(problem.box, axis=1))) - objectives
            goal = {"Number Objectives": objectives, "Number Inequalities": inequalities}
            minimize(function, problem.box, max_evaluations=budget, options={"Problem": goal, "Solver": {"Seed": seed}})
        elif contender == "Sobol":
            for x in qmc.scale(qmc.Sobol(len(problem.box), seed=seed).random(BUDGET), *zip(*problem.box)):
                function(x)
        else:
            _optuna(contender, problem, function, seed)
    values = np.array(rows)
    return hypervolume(values[(values[:, objectives:] >= -1e-6).all(axis=1), :objectives], problem.reference)


def measure(quick: bool) -> Iterator[str]:
    seeds, contenders = range(1 if quick else 3), ("Auto", *PEERS)
    rows = []
    with ProcessPoolExecutor() as pool:
        for name in PROBLEMS:
            volumes = [mean(pool.map(partial(volume_found, one, name), seeds)) for one in contenders]
            rows.append([name, *(f"{volume / (max(volumes[1:]) or volumes[0]):.3f}" for volume in volumes)])
    yield table(["Share of the best peer's hypervolume", *contenders], rows)
