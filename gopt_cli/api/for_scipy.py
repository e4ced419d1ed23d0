"""`scipy_method`: gopt as a method of `scipy.optimize.minimize`."""

import dataclasses
import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gopt_cli.api.minimizing import minimize
from gopt_cli.api.result import Result
from gopt_cli.problem.appraisal import ONLY_FIRST_IS_USED
from gopt_cli.trials.summary import State

_PARAMETERS = {"maxiter": "Maximum Iterations", "seed": "Seed"}  # scipy's options, as those of the section Solver.
_OWN_ARGUMENTS = frozenset(inspect.signature(minimize).parameters)
_SUCCESS, _NO_VALID_POINT, _STOPPED_BY_CALLBACK = 0, 1, 99  # As the result's status. The last is scipy's own.


def scipy_method(
    fun: Callable[..., object], x0: ArrayLike, callback: Callable[..., object] | None = None, **given: Any
) -> Any:
    """For `scipy.optimize.minimize(fun, x0, method=scipy_method, options={"maxfev": 100})`. Returns an OptimizeResult.

    Its options are `maxfev`, `maxiter`, `seed`, and the arguments of `minimize`, such as `method`, `workers` or
    `run_dir`. Any other gets an OptimizeWarning, as with scipy's own methods.
    """
    from scipy.optimize import OptimizeWarning

    arguments = {name: given.pop(name) for name in _OWN_ARGUMENTS & given.keys()}
    arguments.setdefault("max_evaluations", given.pop("maxfev", None))
    sections = dict(arguments.get("options") or {})
    solver = {parameter: given.pop(name) for name, parameter in _PARAMETERS.items() if given.get(name) is not None}
    arguments["options"] = sections | {"Solver": {**sections.get("Solver", {}), **solver}}
    if unused := sorted(name for name, value in given.items() if value is not None and value is not False):
        warnings.warn(f"gopt does not use {', '.join(unused)}", OptimizeWarning, stacklevel=3)
    result = minimize(fun, x0=x0, callback=callback and _as_scipy_calls(callback, x0), **arguments)
    for note in (note for note in result.notes if ONLY_FIRST_IS_USED in note):  # scipy's own methods refuse that.
        warnings.warn(note, OptimizeWarning, stacklevel=3)
    return _scipys_result(result)


def _as_scipy_calls(callback: Callable[..., object], x0: ArrayLike) -> Callable[[Result], None]:
    """With the best point; or with the whole result, if its one parameter is called intermediate_result."""
    wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}

    def call(result: Result) -> None:
        if np.isnan(result.x).any():  # No trial has succeeded yet.
            result = dataclasses.replace(result, x=np.array(x0, dtype=float))
        if wants_result:
            callback(intermediate_result=_scipys_result(result))
        else:
            callback(result.x)

    return call


def _scipys_result(result: Result) -> Any:
    from scipy.optimize import OptimizeResult

    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    present = {name: value for name, value in fields.items() if not (isinstance(value, dict | list) and not value)}
    status = _SUCCESS if result.success else _NO_VALID_POINT
    status = _STOPPED_BY_CALLBACK if result.message == State.CALLBACK.text else status
    return OptimizeResult(present, status=status, success=status == _SUCCESS, maxcv=result.violation)
