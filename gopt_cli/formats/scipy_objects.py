"""scipy's bounds, constraints and integrality, as entries of the one table. They are known by their attributes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gopt_cli.model.errors import InputError
from gopt_cli.model.parameters import Entry


def bound_entries(bounds: Any, x0: ArrayLike | None) -> list[Entry]:
    if bounds is None:
        return []
    try:
        if hasattr(bounds, "lb"):  # scipy lets one number stand for every variable.
            bounds = zip(*np.broadcast_arrays(bounds.lb, bounds.ub, 0 if x0 is None else x0)[:2])
        lower, upper = zip(*bounds, strict=True)
    except (TypeError, ValueError):
        raise InputError("give one (lower, upper) pair for each variable", where="bounds") from None
    return [Entry("Bounds", "Lower", lower, "bounds", False), Entry("Bounds", "Upper", upper, "bounds", False)]


def sort_constraints(constraints: Any) -> tuple[list[Any], list[Any]]:
    """The linear ones, and the nonlinear ones."""
    if constraints is None:
        return [], []
    every = constraints if isinstance(constraints, list | tuple) else [constraints]
    if not all(hasattr(one, "lb") and (hasattr(one, "A") or hasattr(one, "fun")) for one in every):
        raise InputError("each must be scipy's LinearConstraint or NonlinearConstraint", where="constraints")
    return [one for one in every if hasattr(one, "A")], [one for one in every if not hasattr(one, "A")]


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
