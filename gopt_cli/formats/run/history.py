"""The text of history.csv and pareto.csv."""

from collections.abc import Iterable

from gopt_cli.formats.text import printable
from gopt_cli.model.goal import Goal
from gopt_cli.model.problem import Problem
from gopt_cli.model.trial import Evaluation, Point


def value_headings(goal: Goal) -> list[str]:
    objectives = ["f"] if goal.objectives == 1 else [f"f{i + 1}" for i in range(goal.objectives)]
    constraints = [f"c{i + 1}" for i in range(goal.constraints)]
    return [*objectives, "violation", *constraints] if constraints else objectives


class History:
    """A formatter of one problem's history.csv and pareto.csv. The evaluations must have been judged by its goal."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._goal = problem, problem.goal
        self._values = value_headings(self._goal)
        self._objectives = self._values[: self._goal.objectives]
        self._names = [name if name.isidentifier() else _cell(name) for name in problem.names]

    def header(self) -> str:
        return ",".join(("tag", *self._values, *self._names, "message,source,member,worker,started,seconds\n"))

    def row(self, evaluation: Evaluation) -> str:
        outcome = evaluation.outcome
        values = _numbers(self._numbers_of(outcome.values)) if outcome.ok else "," * (len(self._values) - 1)
        message = outcome.message if outcome.ok else _cell(outcome.message)
        source = _source(evaluation)
        member = _cell(evaluation.member) if evaluation.member else ""
        who = f"{source},{member},{evaluation.worker}"
        timing = f"{max(0.0, evaluation.ended - evaluation.seconds):.3f},{evaluation.seconds:.6f}"
        return f"{evaluation.tag},{values},{_numbers(self._problem.shown(evaluation.x))},{message},{who},{timing}\n"

    def pareto(self, points: Iterable[tuple[tuple[float, ...], Point]]) -> str:
        return "\n".join([",".join(self._objectives + self._names), *(_numbers(f + x) for f, x in points), ""])

    def _numbers_of(self, values: tuple[float, ...]) -> Iterable[float]:
        goal = self._goal
        if goal.is_plain:
            return values[:1]
        objectives = [goal.sign * cost for cost in goal.costs(values)]
        return [*objectives, goal.violation(values), *goal.slacks(values)] if goal.constraints else objectives


def _source(evaluation: Evaluation) -> str:
    if evaluation.stored:
        return "cache file"
    return "speculation" if evaluation.speculative else "simulator"


def _numbers(values: Iterable[float]) -> str:
    return ",".join(map(repr, values))


def _cell(text: str) -> str:
    """Quoted, with an apostrophe before what a spreadsheet would take for a formula."""
    guard = "'" if text.startswith(("=", "+", "-", "@")) else ""
    return '"' + guard + printable(text).replace('"', '""') + '"'
