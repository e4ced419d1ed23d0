"""The text of history.csv and pareto.csv."""

from collections.abc import Iterable

from gopt_cli.formats.text import printable
from gopt_cli.problem.goal import Goal
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import ResponseGoal
from gopt_cli.trials.trial import Evaluation, Point

_BOOKKEEPING = ("message", "source", "member", "worker", "started", "seconds")


def value_headings(goal: Goal) -> list[str]:
    """A response that is a series has no column."""
    if isinstance(goal, ResponseGoal):
        responses = [response.name for response in goal.responses if not response.is_series]
        objective = ["f"] if goal.objectives == 1 else ["misfit"] if goal.observed else []
        derived = [*objective, *(["violation"] if goal.constraints else [])]
        return [*(_own_heading(name, responses) for name in derived), *responses]
    constraints = [f"c{i + 1}" for i in range(goal.constraints)]
    return [*goal.objective_names, "violation", *constraints] if constraints else [*goal.objective_names]


class History:
    """A formatter of one problem's history.csv and pareto.csv. The evaluations must have been judged by its goal."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._goal = problem, problem.goal
        self._values = value_headings(self._goal)
        self._objectives = list(map(_heading, self._goal.objective_names))
        self._names = list(map(_heading, problem.names))

    def header(self) -> str:
        taken = [*self._values, *self._problem.names] if self._problem.domains else self._values
        tag, *rest = (_own_heading(name, taken) for name in ("tag", *_BOOKKEEPING))
        return ",".join((tag, *map(_heading, self._values), *self._names, *rest)) + "\n"

    def row(self, evaluation: Evaluation) -> str:
        outcome = evaluation.outcome
        values = _numbers(self._numbers_of(outcome.values)) if outcome.ok else "," * (len(self._values) - 1)
        message = outcome.message if outcome.ok else _cell(outcome.message)
        source = _source(evaluation)
        member = _cell(evaluation.member) if evaluation.member else ""
        who = f"{source},{member},{evaluation.worker}"
        timing = f"{max(0.0, evaluation.ended - evaluation.seconds):.3f},{evaluation.seconds:.6f}"
        return f"{evaluation.tag},{values},{self._variables(evaluation.x)},{message},{who},{timing}\n"

    def pareto(self, points: Iterable[tuple[tuple[float, ...], Point]]) -> str:
        rows = (f"{_numbers(f)},{self._variables(x)}" for f, x in points)
        return "\n".join([",".join(self._objectives + self._names), *rows, ""])

    def _variables(self, x: Point) -> str:
        if not self._problem.choices:
            return _numbers(self._problem.shown(x))
        return ",".join(_cell(one) if isinstance(one, str) else repr(one) for one in self._problem.by_name(x).values())

    def _numbers_of(self, values: tuple[float, ...]) -> Iterable[float]:
        goal = self._goal
        if goal.is_plain:
            return values[:1]
        objectives = goal.stated(goal.costs(values))
        if isinstance(goal, ResponseGoal):
            first = objectives[:1] if goal.objectives == 1 or goal.observed else ()
            responses = (value for value in goal.by_name(values).values() if not isinstance(value, list))
            return [*first, *([goal.violation(values)] if goal.constraints else []), *responses]
        return [*objectives, goal.violation(values), *goal.slacks(values)] if goal.constraints else objectives


def _own_heading(name: str, taken: Iterable[str]) -> str:
    """gopt's own heading gives way to a user's name."""
    return f"gopt_{name}" if name in taken else name


def _heading(name: str) -> str:
    return name if name.isidentifier() else _cell(name)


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
