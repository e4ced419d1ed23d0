"""A study's linear constraints."""

from collections.abc import Callable, Sequence

from gopt_cli.tools.dakota.grammar import Statement, bounds_of
from gopt_cli.tools.entry_builder import EntryBuilder


def translate_linear_constraints(
    get: Callable[[str], Statement | None], columns: Sequence[int], size: int, out: EntryBuilder
) -> None:
    """`columns` has the place, among all `size` variables, of each column of the matrices."""
    matrix, lower, upper = (
        get(f"linear_inequality_{part}") for part in ("constraint_matrix", "lower_bounds", "upper_bounds")
    )
    _require_matrix(matrix, lower or upper)
    if matrix:
        rows = matrix.rows(columns, [0.0] * size)
        constraints = zip(rows, bounds_of(lower, len(rows), None), bounds_of(upper, len(rows), 0.0))
        bounded = [(row, low, high) for row, low, high in constraints if (low, high) != (None, None)]
        for name, values in zip(("Matrix", "Lower", "Upper"), zip(*bounded)):
            out.set("Bounds", f"Inequality {name}", values, matrix.where)
        if lower and not upper:
            out.warn(f"{lower.where}: with no linear_inequality_upper_bounds, each upper bound is 0, as in Dakota.")
    matrix, targets = get("linear_equality_constraint_matrix"), get("linear_equality_targets")
    _require_matrix(matrix, targets)
    if matrix:
        rows = matrix.rows(columns, [0.0] * size)
        out.set("Bounds", "Equality Matrix", tuple(rows), matrix.where)
        out.set("Bounds", "Equality Bound", tuple(bounds_of(targets, len(rows), 0.0)), matrix.where)


def _require_matrix(matrix: Statement | None, side: Statement | None) -> None:
    if side and not matrix:
        raise side.refuse("has no constraint matrix beside it")
