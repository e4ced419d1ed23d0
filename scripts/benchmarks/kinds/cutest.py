"""CUTEst's problems of 3 to 10 variables, in Gratton and Toint's S2MPJ translation, from optiprofiler."""

import contextlib
import io
from functools import cache
from typing import Any

import numpy as np
from optiprofiler.problem_libs.s2mpj import s2mpj_load, s2mpj_select
from scipy import optimize

from benchmarks.kinds.case import FEASIBLE, Case

_SHARES_OF_GAIN = 10.0 ** -np.arange(1, 7)
_MOST_CONSTRAINTS = 12
_SLOW = ("PALMER", "DEVGLA", "DGOSPEC", "MAXLIKA", "WEEDS", "FBRAIN", "SPECAN")


@cache
def _names(kind: str) -> list[str]:
    """With constraints, Hock and Schittkowski's. With bounds alone, all but the fits to long data sets."""
    names = sorted(s2mpj_select({"ptype": kind, "mindim": 3, "maxdim": 10, "maxcon": _MOST_CONSTRAINTS}))
    if kind == "n":
        return [name for name in names if name.startswith("HS")]
    return [name for name in names if not name.startswith(_SLOW)]


def numbers(kind: str) -> range:
    return range(len(_names(kind)))


def bounded(index: int, instance: int) -> Case:
    return _case(_names("b")[index])


def constrained(index: int, instance: int) -> Case:
    return _case(_names("n")[index])


def _case(name: str) -> Case:
    """All constraints are hidden in the function. The optimum is what SLSQP finds with exact gradients."""
    with contextlib.redirect_stdout(io.StringIO()):
        problem = s2mpj_load(name)
    start, box = np.clip(problem.x0, problem.xl, problem.xu), np.column_stack([problem.xl, problem.xu])

    def inequalities(x: Any) -> Any:
        return np.concatenate([problem.bub - problem.aub @ x, -problem.cub(x)])

    def equalities(x: Any) -> Any:
        return np.concatenate([problem.aeq @ x - problem.beq, problem.ceq(x)])

    def function(x: Any) -> Any:
        return np.concatenate([[problem.fun(x)], inequalities(x), equalities(x)])

    counts = len(inequalities(start)), len(equalities(start))
    kinds = zip(("ineq", "eq"), (inequalities, equalities), counts)
    unit = max(1.0, abs(problem.fun(start)))
    solution = optimize.minimize(
        lambda x: problem.fun(x) / unit,
        start,
        jac=lambda x: problem.grad(x) / unit,
        method="SLSQP",
        bounds=box,
        constraints=[{"type": kind, "fun": values} for kind, values, count in kinds if count],
        options={"ftol": 1e-14, "maxiter": 200},
    ).x
    optimum = problem.fun(solution if problem.maxcv(solution) <= FEASIBLE else start)
    gain = max(abs(problem.fun(start) - optimum), 1e-2 * abs(optimum), 1e-6)
    budget = 50 * (len(start) + 1)
    return Case(function, start, box, budget, optimum, gain * _SHARES_OF_GAIN, counts[0], equalities=counts[1])
