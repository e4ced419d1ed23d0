"""Writes the lines of HOPSPACK's cache files. One file may mix them with APPSPACK's, whose reader takes both."""

from gopt_cli.formats.appspack.cache_lines import listed
from gopt_cli.problem.goal import Goal
from gopt_cli.trials.trial import Point


def write_line(goal: Goal, x: Point, values: tuple[float, ...], decimals: int) -> str:
    slacks = goal.slacks(values)
    fields = {"x": x, "f": goal.terms(values), "c_e": slacks[goal.inequalities :], "c_i": slacks[: goal.inequalities]}
    return " ".join(f"{name}=[ {listed(numbers, decimals) or '(empty) '}]" for name, numbers in fields.items()) + "\n"
