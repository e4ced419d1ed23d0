"""scipy's bounds, constraints and integrality, as entries of the one table. They are known by their attributes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gopt_cli.common.errors import InputError
from gopt_cli.settings.parameters import Entry

_UPPER_OF_TYPE = {"ineq": np.inf, "eq": 0.0}  # A dictionary's function is at least 0, and at most this.


class Nonlinear(NamedTuple):
    """lower ≤ function(x, *args) ≤ upper, from either of scipy's forms."""

    function: Callable[..., object]
    lower: Any
    upper: Any
    args: tuple[object, ...] = ()
    keep_feasible: Any = False


def bound_entries(bounds: Any, x0: ArrayLike | None) -> list[Entry]:
    if bounds is None:
        return []
    try:
        pairs = list(np.broadcast(bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds)
        if len(pairs) == 1 and x0 is not None:  # scipy lets one pair stand for every variable.
            pairs *= np.size(x0)
        lower, upper = zip(*pairs, strict=True)
    except (TypeError, ValueError):
        raise InputError("give one (lower, upper) pair for each variable", where="bounds") from None
    return [Entry("Bounds", "Lower", lower, "bounds", False), Entry("Bounds", "Upper", upper, "bounds", False)]


def sort_constraints(constraints: Any) -> tuple[list[Any], list[Nonlinear]]:
    """The linear ones, and the nonlinear ones."""
    if constraints is None:
        return [], []
    every = constraints if isinstance(constraints, list | tuple) else [constraints]
    linear = [one for one in every if hasattr(one, "A") and hasattr(one, "lb")]
    return linear, [_nonlinear(one) for one in every if not any(one is other for other in linear)]


def _nonlinear(given: Any) -> Nonlinear:
    if hasattr(given, "fun") and hasattr(given, "lb"):
        return Nonlinear(given.fun, given.lb, given.ub, keep_feasible=getattr(given, "keep_feasible", False))
    if isinstance(given, Mapping) and callable(given.get("fun")) and str(given.get("type")).lower() in _UPPER_OF_TYPE:
        return Nonlinear(given["fun"], 0.0, _UPPER_OF_TYPE[given["type"].lower()], tuple(given.get("args", ())))
    cause = "each must be scipy's LinearConstraint or NonlinearConstraint, or a dictionary"
    raise InputError(cause, 'A dictionary has a "fun", and a "type" of "ineq" or "eq".', "constraints")


def linear_entries(constraints: Sequence[Any]) -> list[Entry]:
    """A row whose sides are equal is an equality."""
    rows = []
    for constraint in constraints:
        matrix = np.atleast_2d(constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A)
        sides = (np.broadcast_to(side, len(matrix)) for side in (constraint.lb, constraint.ub))
        rows += [row for row in zip(matrix, *sides) if np.isfinite(row[1:]).any()]
    names = ("Inequality Matrix", "Inequality Lower", "Inequality Upper")
    return [Entry("Bounds", name, column, "constraints", False) for name, column in zip(names, zip(*rows))]


def type_entry(integrality: ArrayLike, size: int) -> Entry:
    flags = np.ravel(integrality)
    types = "".join("I" if flag else "C" for flag in flags)
    if len(flags) == 1:  # scipy lets one flag stand for every variable.
        types *= size
    return Entry("Problem", "Variable Types", types, "integrality", False)
