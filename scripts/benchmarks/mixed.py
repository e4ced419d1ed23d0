"""Problems with unordered choices: Auto beside Optuna's TPE, and Auto with the choices listed in other orders."""

import math
import random
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import mean, stdev
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.page import table
from gopt_cli import minimize

Function = Callable[[Any, Sequence[int]], Sequence[float]]

BUDGET = 100
_TARGETS = np.logspace(-0.25, -4, 16)  # Shares of the distance from the optimum to a typical value.


class Mixed(NamedTuple):
    """`function` takes the numbers and the choices' indices. It returns f, then constraints that are met up to 0."""

    function: Function
    box: Sequence[tuple[float, float]]
    counts: Sequence[int]
    optimum: float


def _three_functions(x: Any, c: Sequence[int]) -> list[float]:
    """Each choice adds one of three classic functions, after Func-2C and Func-3C of Ru and others (CoCaBO)."""
    a, b = x
    rosenbrock = (100 * (b - a * a) ** 2 + (a - 1) ** 2) / 300
    camel = ((4 - 2.1 * a * a + a**4 / 3) * a * a + a * b + (4 * b * b - 4) * b * b) / 10
    beale = ((1.5 - a + a * b) ** 2 + (2.25 - a + a * b * b) ** 2 + (2.625 - a + a * b**3) ** 2) / 50
    terms = [(rosenbrock, camel, beale), (rosenbrock, camel, beale, beale, beale)]
    terms.append((2 * rosenbrock, 5 * camel, 2 * beale, 3 * beale))
    return [sum(options[i] for options, i in zip(terms, c))]


def _ackley(x: Any, c: Sequence[int]) -> list[float]:
    z = np.array([*x, *((i - 3) / 3 for i in c)])
    return [20 + math.e - 20 * math.exp(-0.2 * math.sqrt(np.mean(z * z))) - math.exp(np.mean(np.cos(2 * math.pi * z)))]


def _bowls(x: Any, c: Sequence[int]) -> list[float]:
    """Each of six choices has its minimum in another place, and the narrowest is the lowest."""
    rng = np.random.default_rng(c[0])
    mixing = rng.normal(size=(4, 4)) + 2 * np.eye(4)
    return [0.3 * c[0] + (6 - c[0]) / 6 * float(np.sum((mixing @ (x - rng.uniform(-0.7, 0.7, 4))) ** 2))]


def _coupled(x: Any, c: Sequence[int]) -> list[float]:
    """Each of five choices has a price, and moves the best value of one number."""
    rng = np.random.default_rng(7)
    shifts, prices = rng.uniform(-0.6, 0.6, (5, 4)), np.array([rng.permutation([0, 0.2, 0.5, 0.9]) for _ in range(5)])
    z = x - shifts[range(5), c]
    return [float(z @ z + 0.5 * z.sum() ** 2 + prices[range(5), c].sum())]


def _tube(x: Any, c: Sequence[int]) -> list[float]:
    """The cost of a cantilever of one of five materials and three sections, with limits on stress and deflection."""
    modulus, density, strength, price = (
        *((210e3, 7.85, 355, 1), (70e3, 2.7, 240, 4), (114e3, 4.43, 830, 30), (35e3, 1.9, 300, 7), (45e3, 1.8, 160, 6)),
    )[c[0]]
    size, wall = x
    inner = size - 2 * wall
    area_factor, inertia_factor, labour = ((math.pi / 4, math.pi / 64, 1.0), (1, 1 / 12, 1.1), (0.866, 0.0601, 1.3))[
        c[1]
    ]
    area, inertia = area_factor * (size**2 - inner**2), inertia_factor * (size**4 - inner**4)
    stress, deflection = 3e6 * size / 2 / inertia, 2000 * 1500**3 / (3 * modulus * inertia)
    return [
        (labour * price + 12) * density * area * 1.5e-3,
        2 * stress / strength - 1,
        deflection / 20 - 1,
        size / wall / 40 - 1,
    ]


def _wall(x: Any, c: Sequence[int]) -> list[float]:
    """The cost of three layers of insulation. Each material has a price, a conductivity and a highest temperature."""
    materials = np.array([(1.0, 1.2, 1600), (2.5, 0.3, 1250), (4.0, 0.12, 950), (1.5, 0.05, 550)])[list(c)]
    resistances = x / materials[:, 1]
    flux = 1370 / (resistances.sum() + 0.1)
    hot_faces = 1400 - flux * np.concatenate([[0], np.cumsum(resistances[:-1])])
    return [float(materials[:, 0] @ x) + flux / 1000, *(hot_faces / materials[:, 2] - 1)]


def _branin(x: Any, c: Sequence[int]) -> list[float]:
    """Two choices scale, shift and turn over Branin's function and a constraint, after Pelamatti and others."""
    a, b = 15 * x[0] - 5, 15 * x[1]
    value = (b - 5.1 / (4 * math.pi**2) * a * a + 5 / math.pi * a - 6) ** 2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(a)
    h = (value - 44.81) / 51.95
    scale, shift, factor, least = (((1, 0, 1, 0.4), (0.4, 0, 1.5, 0.4)), ((-0.75, 3, 1.5, 0.2), (-0.5, 1.4, 1.2, 0.3)))[
        c[0]
    ][c[1]]
    return [scale * h + shift, least - factor * x[0] * x[1]]


# The optima are from SLSQP from several starts in every combination.
PROBLEMS = {
    "two sums of classics": Mixed(_three_functions, [(-2, 2)] * 2, (3, 5), -0.206325691),
    "three sums of classics": Mixed(_three_functions, [(-2, 2)] * 2, (3, 5, 4), -0.722139917),
    "Ackley": Mixed(_ackley, [(-1, 1.3)] * 2, (7, 7, 7), 0),
    "six bowls": Mixed(_bowls, [(-1, 1)] * 4, (6,), 0),
    "coupled shifts": Mixed(_coupled, [(-1, 1)] * 5, (4,) * 5, 0),
    "tube": Mixed(_tube, [(40, 160), (1, 12)], (5, 3), 61.6667671),
    "furnace wall": Mixed(_wall, [(0.02, 0.6)] * 3, (4, 4, 4), 1.71760869),
    "Branin with a constraint": Mixed(_branin, [(0, 1)] * 2, (2, 2), -0.844746684),
}


def _auto(problem: Mixed, function: Function, start: Sequence[int], seed: int, budget: int) -> None:
    size, count = len(problem.box), len(problem.function(np.mean(problem.box, axis=1), [0] * len(problem.counts)))
    options: dict[str, dict[str, object]] = {"Solver": {"Seed": seed}, "Response f": {"Goal": "Minimize"}}
    options |= {f"Variable x{i}": {"Lower": low, "Upper": high} for i, (low, high) in enumerate(problem.box)}
    options |= {
        f"Variable c{i}": {"Choices": [f"w{k}" for k in range(n)], "Start": f"w{start[i]}"}
        for i, n in enumerate(problem.counts)
    }
    options |= {f"Response g{i}": {"Upper": 0} for i in range(1, count)}
    minimize(lambda x: function(x[:size], [int(i) for i in x[size:]]), None, max_evaluations=budget, options=options)


def _tpe(problem: Mixed, function: Function, start: Sequence[int], seed: int, budget: int) -> None:
    import optuna

    def objective(trial: Any) -> float:
        x = np.array([trial.suggest_float(f"x{i}", *side) for i, side in enumerate(problem.box)])
        f, *breaches = function(x, [trial.suggest_categorical(f"c{i}", range(n)) for i, n in enumerate(problem.counts)])
        trial.set_user_attr("breaches", breaches or [0.0])
        return f

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=seed, constraints_func=lambda trial: trial.user_attrs["breaches"])
    study = optuna.create_study(sampler=sampler)
    study.enqueue_trial({f"c{i}": choice for i, choice in enumerate(start)})
    study.optimize(objective, budget)


def _typical_value(problem: Mixed) -> float:
    """The median of random feasible points."""
    rng = np.random.default_rng(0)
    rows = (
        problem.function(rng.uniform(*np.transpose(problem.box)), rng.integers(problem.counts).tolist())
        for _ in range(2000)
    )
    return float(np.median([f for f, *breaches in rows if max(breaches, default=0) <= 0]))


def score(contender: str, name: str, seed: int, budget: int = BUDGET) -> float:
    """The share of the targets that are reached. "shuffled" lists each variable's choices in a random order."""
    problem, chance, values = PROBLEMS[name], random.Random(seed), [math.inf]
    start = [chance.randrange(n) for n in problem.counts]  # The same for all, wherever it is listed.
    orders = [chance.sample(range(n), n) if contender == "shuffled" else list(range(n)) for n in problem.counts]

    def function(x: Any, listed: Sequence[int]) -> Sequence[float]:
        f, *breaches = problem.function(x, [order[i] for order, i in zip(orders, listed)])
        if max(breaches, default=0) <= 1e-6:
            values.append(f)
        return [float(value) for value in (f, *breaches)]

    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        (_tpe if contender == "TPE" else _auto)(
            problem, function, [order.index(i) for order, i in zip(orders, start)], seed, budget
        )
    return float(np.mean(min(values) - problem.optimum <= _TARGETS * (_typical_value(problem) - problem.optimum)))


def measure(quick: bool) -> Iterator[str]:
    seeds, rows = range(2 if quick else 24), []
    with ProcessPoolExecutor() as pool:
        for name in PROBLEMS:
            scores = (list(pool.map(partial(score, one, name), seeds)) for one in ("Auto", "shuffled", "TPE"))
            rows.append([name, *(f"{mean(own):.2f} ± {stdev(own) / len(own) ** 0.5:.2f}" for own in scores)])
    yield table([f"Targets reached in {BUDGET} trials", "Auto", "Auto, choices shuffled", "TPE"], rows)
