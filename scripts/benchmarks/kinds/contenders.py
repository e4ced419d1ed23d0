"""Auto and its peers, as `case.Contender`s."""

import contextlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from benchmarks.clock import simulate
from benchmarks.contenders import bobyqa
from benchmarks.kinds.case import Case, Contender, Spent, finite_box

Function = Callable[[Any], Any]


def auto(case: Case, function: Function, start: Any, seed: int) -> Any:
    types = "I" * case.integers + "C" * (len(start) - case.integers)
    problem = {"Number Inequalities": case.inequalities, "Number Equalities": case.equalities, "Variable Types": types}
    solver = {"Method": "Auto", "Initial X": start, "Seed": seed, "Maximum Evaluations": case.budget}
    options = {
        "Problem": problem | ({"Noisy": True} if case.is_noisy else {}),
        "Solver": solver | {"Maximum Initial Failures": case.budget},
    }
    best = simulate(function, case.box.tolist(), options, case.workers, warn=lambda _: None).best
    return best.x if best else start


def _cobyla(case: Case, function: Function, start: Any, seed: int) -> Any:
    low, high = finite_box(case).T
    width = high - low
    known: dict[bytes, Any] = {}

    def values(u: Any) -> Any:
        if u.tobytes() not in known:
            known[u.tobytes()] = np.atleast_1d(function(np.clip(low + width * u, *case.box.T)))
        return known[u.tobytes()]

    optimize.minimize(
        lambda u: values(u)[0],
        (start - low) / width,
        method="COBYLA",
        bounds=(case.box - low[:, None]) / width[:, None],
        constraints=[
            {"type": "ineq", "fun": lambda u: values(u)[1 : 1 + case.inequalities]},
            {"type": "eq", "fun": lambda u: values(u)[1 + case.inequalities :]},
        ],
        options={"rhobeg": 0.2, "tol": 1e-10, "maxiter": case.budget},
    )


def _bobyqa(case: Case, function: Function, start: Any, seed: int) -> Any:
    bobyqa(lambda x: np.ravel(function(x))[0], start, case.box)


def _cma_options(case: Case, seed: int) -> dict[str, Any]:
    options = {"bounds": case.box.T.tolist(), "CMA_stds": case.box[:, 1] - case.box[:, 0], "tolx": 1e-13}
    return options | {"verbose": -9, "seed": 1 + seed, "integer_variables": list(range(case.integers))}


def _cma_es(case: Case, function: Function, start: Any, seed: int) -> Any:
    """It hands over its mean, as is usual with noise. A generation fills the workers."""
    import cma

    population = {"popsize": case.workers} if case.workers > 1 else {}
    strategy = cma.CMAEvolutionStrategy(start, 0.2, _cma_options(case, seed) | population)
    with contextlib.suppress(Spent):
        while not strategy.stop():
            points = strategy.ask()
            strategy.tell(points, [function(x) for x in points])
    return strategy.result.xfavorite


def _lq_cma_es(case: Case, function: Function, start: Any, seed: int) -> Any:
    """A failure is shown to it as a little worse than the worst value so far."""
    import cma

    values: list[float] = []

    def finite(x: Any) -> float:
        value = float(function(x))
        if math.isnan(value):
            return max(values, default=0.0) + 1
        values.append(value)
        return value

    cma.fmin_lq_surr2(finite, start, 0.2, _cma_options(case, seed), restarts=9)


CONTENDERS: dict[str, Contender] = {
    "Auto": auto,
    "COBYLA (scipy)": _cobyla,
    "BOBYQA (NLopt)": _bobyqa,
    "CMA-ES (`cma`)": _cma_es,
    "lq-CMA-ES (`cma`)": _lq_cma_es,
}
