"""Writes the lines of HOPSPACK's cache files. One file may mix them with APPSPACK's, whose reader takes both."""

from collections.abc import Sequence

from gopt_cli.formats.appspack.cache_lines import listed
from gopt_cli.problem.domains import Point
from gopt_cli.problem.goal import Goal


def write_line(goal: Goal, x: Point, row: Sequence[float], decimals: int) -> str:
    first = max(0, len(row) - goal.constraints)
    slacks = row[first:]
    fields = {"x": x, "f": row[:first], "c_e": slacks[goal.inequalities :], "c_i": slacks[: goal.inequalities]}
    return " ".join(f"{name}=[ {listed(numbers, decimals) or '(empty) '}]" for name, numbers in fields.items()) + "\n"
