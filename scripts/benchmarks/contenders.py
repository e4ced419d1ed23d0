"""gopt's methods and their peers behind one call. Local methods start again at random until the budget is spent."""

import contextlib
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

from gopt_cli import minimize

Function = Callable[[Any], Any]
Contender = Callable[[Function, Any, Any, int], object]  # Function, start, bounds as rows, budget.


class _Over(BaseException):
    pass


def _gopt(method: str, function: Function, start: Any, box: Any, budget: int, **options: dict[str, object]) -> None:
    options = {**options, "Solver": {"Step Tolerance": 1e-9, "Maximum Initial Failures": budget}}
    minimize(function, box, start, method, budget, options=options)


def bobyqa(function: Function, start: Any, box: Any) -> None:
    """Runs until it converges or the function raises."""
    import nlopt

    over: list[BaseException] = []

    def objective(x: Any, _gradient: Any) -> float:
        try:
            return float(function(x))
        except BaseException as end:  # NLopt cannot pass it on.
            over.append(end)
            solver.force_stop()
            return 0.0

    solver = nlopt.opt(nlopt.LN_BOBYQA, len(start))
    solver.set_lower_bounds(box[:, 0])
    solver.set_upper_bounds(box[:, 1])
    solver.set_min_objective(objective)
    solver.set_xtol_rel(1e-10)
    with contextlib.suppress(nlopt.RoundoffLimited, nlopt.ForcedStop):
        solver.optimize(start)
    if over:
        raise over[0]


def _lq_cma(function: Function, start: Any, box: Any, budget: int) -> None:
    import cma

    low, width = box[:, 0], box[:, 1] - box[:, 0]
    options = {"bounds": [0, 1], "verbose": -9, "seed": 1, "maxfevals": budget, "tolx": 1e-13}
    cma.fmin_lq_surr2(lambda u: function(low + width * np.asarray(u)), (start - low) / width, 0.2, options, restarts=9)


def _dfo_ls(function: Function, start: Any, box: Any, budget: int) -> None:
    import dfols

    dfols.solve(function, start, bounds=(box[:, 0], box[:, 1]), maxfun=budget, do_logging=False)


CONTENDERS: dict[str, Contender] = {
    **{f"gopt {method}": partial(_gopt, method) for method in ("Auto", "APPS", "DIRECT", "MAGS")},
    "gopt Auto, given the residuals": partial(_gopt, "Auto", Evaluator={"Combiner": "Sum of Squares"}),
    "lq-CMA-ES (`cma`)": _lq_cma,
    "BOBYQA (NLopt)": lambda function, start, box, _: bobyqa(function, start, box),
    "DIRECT-L (scipy)": lambda function, _, box, budget: optimize.direct(function, box.tolist(), maxfun=budget),
    "DFO-LS, given the residuals": _dfo_ls,
}


def best_values(
    name: str, function: Function, start: Any, box: Any, budget: int, enough: float, seen: Function | None = None
) -> Any:
    """The lowest true value after each evaluation. `seen` turns a true value into what the contender is shown."""
    values: list[float] = []

    def counted(x: Any) -> Any:
        value = function(np.asarray(x, dtype=float))
        values.append(float(value @ value) if np.ndim(value) else value)
        if len(values) >= budget or values[-1] <= enough:
            raise _Over
        return seen(value) if seen else value

    chance = np.random.default_rng(1)
    with contextlib.suppress(_Over), warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        while True:
            CONTENDERS[name](counted, np.array(start, dtype=float), box, budget)
            start = chance.uniform(box[:, 0], box[:, 1])
    return np.fmin.accumulate(values + [np.inf] * (budget - len(values)))
