"""The text of history.csv and pareto.csv."""

from collections.abc import Iterable
from typing import Any

from gopt_cli.formats.text import printable
from gopt_cli.problem.domains import Point
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Limit
from gopt_cli.trials.summary import Best
from gopt_cli.trials.trial import Evaluation

_BOOKKEEPING = ("message", "source", "member", "worker", "started", "seconds")


class History:
    """A formatter of one problem's history.csv and pareto.csv. The evaluations must have been judged."""

    def __init__(self, problem: Problem) -> None:
        formulas = problem.formulas
        self._problem, self._goal = problem, problem.goal
        self._responses = [one.name for one in formulas.responses if one.has_column and not one.is_series]
        self._users_names = {*self._responses, *problem.names}
        # A lone objective is always called f. Of several, only those that are no response's column come first.
        names = self._goal.objective_names if self._goal.objectives > 1 else ("f",)
        listed = {one.name for one in formulas.objectives if one.has_column} if self._goal.objectives > 1 else set()
        has_misfit = bool(formulas.observed)
        self._first = [i for i, name in enumerate(names) if name not in listed or (has_misfit and not i)]
        derived = [*(names[i] for i in self._first), *(["violation"] if self._goal.constraints else [])]
        self.value_headings = [*map(self._own_heading, derived), *self._responses]
        # Each limit's worst value, by its heading. A response that is a number has one for both of its limits.
        worst = {_worst_heading(limit, formulas): index for index, limit in enumerate(formulas.limits)}
        self._worst_of_series = {name: index for name, index in worst.items() if name not in formulas.named}
        self._worst_on_front = {name: index for name, index in worst.items() if name not in self._goal.objective_names}

    @property
    def result_columns(self) -> int:
        """How many columns, from the first, say what a trial was and gave: its tag, values, variables and message."""
        return 1 + len(self.value_headings) + self._problem.size + 1

    @property
    def headings(self) -> list[str]:
        tag, *rest = map(self._own_heading, ("tag", *_BOOKKEEPING))
        return [tag, *self.value_headings, *self._problem.names, *rest, *self._worst_of_series]

    def header(self) -> str:
        return ",".join(map(_heading, self.headings)) + "\n"

    def row(self, evaluation: Evaluation) -> str:
        outcome = evaluation.outcome
        values = _numbers(self._values(evaluation)) if outcome.ok else "," * (len(self.value_headings) - 1)
        worst = "".join(f",{outcome.worst[i]!r}" if outcome.ok else "," for i in self._worst_of_series.values())
        message = outcome.message if outcome.ok else _cell(outcome.message)
        member = _cell(evaluation.member) if evaluation.member else ""
        who = f"{_source(evaluation)},{member},{evaluation.worker}"
        timing = f"{max(0.0, evaluation.ended - evaluation.seconds):.3f},{evaluation.seconds:.6f}"
        return f"{evaluation.tag},{values},{self._variables(evaluation.x)},{message},{who},{timing}{worst}\n"

    def pareto(self, points: Iterable[Best]) -> str:
        headings = [*self._goal.objective_names, *self._problem.names, self._own_heading("tag"), *self._worst_on_front]
        rows = [",".join(map(_heading, headings))]
        for point in points:
            objectives, worst = self._goal.stated(point.outcome.costs), point.outcome.worst
            last = _numbers([point.tag, *(worst[index] for index in self._worst_on_front.values())])
            rows.append(f"{_numbers(objectives)},{self._variables(point.x)},{last}")
        return "\n".join([*rows, ""])

    def _variables(self, x: Point) -> str:
        if not self._problem.choices:
            return _numbers(self._problem.shown(x))
        return ",".join(_cell(one) if isinstance(one, str) else repr(one) for one in self._problem.by_name(x).values())

    def _values(self, evaluation: Evaluation) -> list[Any]:
        goal, outcome = self._goal, evaluation.outcome
        values: list[Any] = [goal.signs[i] * outcome.costs[i] for i in self._first]
        if goal.constraints:
            values.append(goal.violation(outcome.slacks))
        return values + [evaluation.responses[name] for name in self._responses]

    def _own_heading(self, name: str) -> str:
        """Returns the heading for one of gopt's own columns, with "gopt_" before it if the user has taken the name."""
        while name in self._users_names:
            name = f"gopt_{name}"
        return name


def _worst_heading(limit: Limit, formulas: Formulas) -> str:
    if not formulas.named[limit.response].is_series:
        return limit.response
    return f"{'max' if limit.relation == '≤' else 'min'}({limit.response})"


def _heading(name: str) -> str:
    return name if name.isidentifier() else _cell(name)


def _source(evaluation: Evaluation) -> str:
    if evaluation.stored:
        return "cache file"
    return "speculation" if evaluation.speculative else "simulator"


def _numbers(values: Iterable[float]) -> str:
    return ",".join(map(repr, values))


def _cell(text: str) -> str:
    """Quotes a text for CSV, with an apostrophe before what a spreadsheet would take for a formula."""
    guard = "'" if text.startswith(("=", "+", "-", "@")) else ""
    return '"' + guard + printable(text).replace('"', '""') + '"'
