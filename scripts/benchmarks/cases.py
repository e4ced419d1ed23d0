"""What Auto saves by running only the load cases that govern, on structures with eight."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

from benchmarks.page import table
from gopt_cli import minimize

CASES, SIZE = 8, 10
TARGETS = (0.1, 0.01, 0.001)  # Shares of the least mass.

_BUDGET = 30 * SIZE * CASES
_FEASIBLE = 1e-6
_SCALINGS = 30


class _Structure(NamedTuple):
    mass: Callable[[Any], float]
    usages: Callable[[Any], Any]  # A row for each case: how much of each allowed stress is used, and of the movement.
    start: Any
    box: Any


def _mast(rng: np.random.Generator) -> _Structure:
    """A cantilever of five rectangular segments. Each case has a force across it at every joint, in any direction."""
    count = SIZE // 2
    lengths = rng.uniform(0.6, 1.4, count)
    tips = np.cumsum(lengths)
    forces = rng.normal(size=(2, CASES, count)) * rng.uniform(0, 1, (2, CASES, 1)) ** 2 * rng.uniform(0.2, 1, count)
    moments = forces @ np.triu(tips[None, :] - (tips - lengths)[:, None]).T  # At each segment's root.

    def usages(x: Any) -> Any:
        b, h = x[:count], x[count:]
        stresses = np.abs(moments[0]) / (b * h * h) + np.abs(moments[1]) / (h * b * b)
        bending = [
            own / inertia @ (lengths * (tips[-1] - tips + lengths / 2))
            for own, inertia in zip(moments, (b * h**3, h * b**3))
        ]
        return np.column_stack([stresses, np.hypot(*bending) * 0.35])

    return _Structure(lambda x: lengths @ (x[:count] * x[count:]), usages, np.full(SIZE, 7.0), [(1.0, 10.0)] * SIZE)


def _truss(rng: np.random.Generator) -> _Structure:
    """Two bays of five bars, fixed at a wall, with a force at every free node."""
    nodes = np.array(list(product(range(3), range(2)))) + rng.uniform(-0.15, 0.15, (6, 2))
    bars = [(2 * i + a, 2 * i + b) for i in range(2) for a, b in ((0, 2), (1, 3), (2, 3), (0, 3), (1, 2))]
    spans = np.array([nodes[b] - nodes[a] for a, b in bars])
    lengths, stretching = np.linalg.norm(spans, axis=1), np.zeros((SIZE, len(nodes), 2))
    for bar, (a, b) in enumerate(bars):
        stretching[bar, b], stretching[bar, a] = spans[bar] / lengths[bar], -spans[bar] / lengths[bar]
    free, loads = stretching[:, 2:].reshape(SIZE, -1), rng.normal(size=(8, CASES))

    def usages(areas: Any) -> Any:
        moves = np.linalg.solve(free.T * (areas / lengths) @ free, loads)
        return np.column_stack([np.abs(free @ moves / lengths[:, None]).T, np.hypot(*moves[-2:]) / allowed])

    allowed = rng.uniform(5, 8)
    return _Structure(lambda areas: lengths @ areas, usages, np.full(SIZE, 25.0), [(0.5, 40.0)] * SIZE)


STRUCTURES = {"mast": _mast, "truss": _truss}


@cache
def _posed(name: str, governing: int, instance: int) -> tuple[_Structure, Any, float]:
    """Scales the loads until so many cases reach a limit at the optimum, and the others 40 to 95 % of one.

    Returns the structure, each case's factor, and the least mass.
    """
    rng = np.random.default_rng([governing, instance, len(name)])
    structure = STRUCTURES[name](rng)
    start, governs = structure.start, rng.permutation(CASES) < governing
    factors = governs * rng.uniform(0.4, 0.7, CASES) / structure.usages(start).max(axis=1)
    for left in reversed(range(_SCALINGS)):
        limit = {"type": "ineq", "fun": lambda u, own=factors: 1 - (own[:, None] * structure.usages(u * start)).ravel()}
        found = optimize.minimize(
            lambda u: structure.mass(u * start) / structure.mass(start),
            np.ones(SIZE),
            bounds=structure.box / start[:, None],
            constraints=limit,
            options={"ftol": 1e-12, "maxiter": 300},
        )
        largest = structure.usages(found.x * start).max(axis=1)
        if not (left and (is_idle := governs & (factors * largest < 1 - _FEASIBLE)).any()):
            break
        factors = np.where(is_idle, 1.02 / largest, factors)
    return (
        structure,
        np.where(governs, factors, rng.uniform(0.4, 0.95, CASES) / largest),
        structure.mass(found.x * start),
    )


def simulations_needed(name: str, governing: int, instance: int, run_all: bool, gives_all: bool = True) -> list[float]:
    """For each target, the simulations until a design within it has been shown to meet its limits in every case.

    Unless it `gives_all`, the simulator gives only the largest stress.
    """
    structure, factors, optimum = _posed(name, governing, instance)
    met: Counter[bytes] = Counter()
    counts, needed = Counter[str](), [math.inf] * len(TARGETS)

    def simulate(x: Any, load: int) -> dict[str, Any]:
        *stresses, movement = used = factors[load] * structure.usages(x)[load]
        counts["simulations"] += 1
        met[x.tobytes()] += used.max() <= 1 + _FEASIBLE
        for i, target in enumerate(TARGETS):
            if met[x.tobytes()] == CASES and structure.mass(x) <= (1 + target) * optimum:
                needed[i] = min(needed[i], counts["simulations"])
        return {"mass": structure.mass(x), "stress": stresses if gives_all else max(stresses), "movement": movement}

    options: dict[str, dict[str, object]] = {
        "Condition load": {"Values": range(CASES)},
        "Cases": {"Run All": run_all},
        "Response mass": {"Goal": "Minimize"},
        "Response stress": {"Take": "Maximum", "Upper": 1},
        "Response movement": {"Upper": 1},
        "Solver": {"Seed": instance, "Objective Target": (1 + TARGETS[-1]) * optimum},
    }
    with threadpool_limits(1):
        result = minimize(simulate, structure.box, structure.start, max_evaluations=_BUDGET, options=options)
    assert not result.success or (factors[:, None] * structure.usages(result.x)).max() <= 1 + _FEASIBLE
    return needed


def row(
    pool: ProcessPoolExecutor, name: str, counts: tuple[int, ...], instances: range, gives_all: bool = True
) -> list[object]:
    """A run that misses a target counts with the whole budget."""
    problems = [(name, counts[instance % len(counts)], instance) for instance in instances]
    runs = (
        [pool.submit(simulations_needed, *one, run_all, gives_all) for one in problems] for run_all in (False, True)
    )
    chosen, every = (np.minimum([run.result() for run in own], _BUDGET) for own in list(runs))
    means = [np.exp(np.log(own).mean(axis=0)) for own in (chosen, every)]
    cells = [f"{a:.0f} / {b:.0f} = {a / b:.2f}" for a, b in zip(*means)]
    solved = " and ".join(str(np.sum(own[:, -1] < _BUDGET)) for own in (chosen, every))
    return [name, " or ".join(map(str, counts)), *cells, f"{solved} of {len(problems)}"]


def measure(quick: bool) -> Iterator[str]:
    with ProcessPoolExecutor() as pool:
        rows = [
            row(pool, name, counts, range(1, 3 if quick else 21))
            for counts in ((2, 3), (CASES,))
            for name in STRUCTURES
        ]
    yield table(["Structure", "Cases that govern", *(f"Within {100 * one:g} %" for one in TARGETS), "Solved"], rows)
