"""`scipy_method`: gopt as a method of `scipy.optimize.minimize`."""

import dataclasses
import inspect
import warnings
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from gopt_cli.api.minimizing import minimize
from gopt_cli.api.result import Result

_PARAMETERS = {"maxiter": "Maximum Iterations", "seed": "Seed"}  # scipy's options, as those of the section Solver.
_OWN_ARGUMENTS = frozenset(inspect.signature(minimize).parameters)
_SUCCESS, _NO_VALID_POINT = 0, 1  # As the result's status.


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
    return _scipys_result(minimize(fun, x0=x0, callback=callback and _as_scipy_calls(callback), **arguments))


def _as_scipy_calls(callback: Callable[..., object]) -> Callable[[Result], None]:
    """With the best point; or with the whole result, if its one parameter is called intermediate_result."""
    wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}

    def call(result: Result) -> None:
        if wants_result:
            callback(intermediate_result=_scipys_result(result))
        else:
            callback(result.x)

    return call


def _scipys_result(result: Result) -> Any:
    from scipy.optimize import OptimizeResult

    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    present = {name: value for name, value in fields.items() if not (isinstance(value, dict | list) and not value)}
    return OptimizeResult(present, status=_SUCCESS if result.success else _NO_VALID_POINT, maxcv=result.violation)
