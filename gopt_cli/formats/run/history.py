"""The text of history.csv and pareto.csv."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from gopt_cli.formats.text import printable
from gopt_cli.problem.domains import Point
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.governing import by_case, worst_of_limits
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Limit
from gopt_cli.settings.named import CASE, WORST
from gopt_cli.trials.summary import Best
from gopt_cli.trials.trial import Evaluation

_BOOKKEEPING = ("message", "source", "member", "worker", "started", "seconds")


class History:
    """A formatter of one problem's history.csv and pareto.csv. The evaluations must have been judged and gathered.

    With cases, a row has one simulation's responses. The row that ends a design has that design's objectives too.
    """

    def __init__(self, problem: Problem) -> None:
        formulas = problem.stated_formulas
        self._problem, self._goal = problem, problem.goal
        self._of_case = problem.simulated.names[problem.size :]
        self._responses = [
            one.name
            for one in formulas.responses
            if (one.has_column or self._of_case) and not (one.is_series or one.is_hidden)
        ]
        self._users_names = {*self._responses, *problem.simulated.names}
        # A lone objective is always called f. Of several, only those that are no response's column come first.
        names = self._goal.objective_names if self._goal.objectives > 1 else ("f",)
        if problem.cases:
            names = tuple(map(partial(self._over_cases, formulas), names, self._goal.objective_names))
        listed = {one.name for one in formulas.objectives if one.has_column} if self._goal.objectives > 1 else set()
        has_misfit = bool(formulas.fitted)
        self._first = [i for i, name in enumerate(names) if name not in listed or (has_misfit and not i)]
        self._first = self._first if self._goal.is_sought else []
        derived = [*(names[i] for i in self._first), *(["violation"] if self._goal.constraints else [])]
        self.value_headings = [*map(self._own_heading, derived), *self._responses]
        # Each limit, by the heading of its worst value. A response that is a number has one for both of its limits.
        worst = {_worst_heading(limit, formulas, bool(problem.cases)): limit for limit in formulas.limits}
        self._worst_of_series = {
            name: limit for name, limit in worst.items() if formulas.named[limit.response].is_series
        }
        self._worst_on_front = {name: limit for name, limit in worst.items() if name not in self._goal.objective_names}

    @property
    def result_columns(self) -> int:
        """How many columns, from the first, say what a trial was and gave: its tag, values, variables and message."""
        return 1 + len(self.value_headings) + self._problem.size + 1

    @property
    def headings(self) -> list[str]:
        tag, *rest = map(self._own_heading, ("tag", *_BOOKKEEPING))
        return [tag, *self.value_headings, *self._problem.names, *rest, *self._worst_of_series, *self._of_case]

    def header(self) -> str:
        return ",".join(map(_heading, self.headings)) + "\n"

    def row(self, evaluation: Evaluation) -> str:
        outcome = evaluation.outcome
        values = ",".join("" if value is None else repr(value) for value in self._values(evaluation))
        last = self._last_cells(evaluation) if self._worst_of_series or self._of_case else ""
        message = outcome.message if outcome.ok else text_cell(outcome.message)
        member = text_cell(evaluation.member) if evaluation.member else ""
        who = f"{_source(evaluation)},{member},{evaluation.worker}"
        timing = f"{max(0.0, evaluation.ended - evaluation.seconds):.3f},{evaluation.seconds:.6f}"
        variables = self._variables(evaluation.x[: self._problem.size])
        return f"{evaluation.tag},{values}{',' * bool(self.value_headings)}{variables},{message},{who},{timing}{last}\n"

    def pareto(self, points: Iterable[Best]) -> str:
        headings = [*self._goal.objective_names, *self._problem.names, self._own_heading("tag"), *self._worst_on_front]
        rows = [",".join(map(_heading, headings))]
        for point in points:
            objectives = self._goal.stated(point.outcome.costs)
            worst = worst_of_limits(self._problem, point.outcome.worst)
            last = _numbers([point.tag, *(worst[limit][0] for limit in self._worst_on_front.values())])
            rows.append(f"{_numbers(objectives)},{self._variables(point.x)},{last}")
        return "\n".join([*rows, ""])

    def _variables(self, x: Point) -> str:
        if not self._problem.choices:
            return _numbers(self._problem.shown(x))
        return ",".join(map(_value_cell, self._problem.by_name(x).values()))

    def _values(self, evaluation: Evaluation) -> list[Any]:
        """Returns None for each value that the evaluation lacks."""
        goal, design = self._goal, evaluation.design if self._of_case else evaluation
        if not evaluation.outcome.ok:
            return [None] * len(self.value_headings)
        values: list[Any] = [None] * (len(self.value_headings) - len(self._responses))
        responses = evaluation.responses
        if design and design.outcome.ok:
            values = [goal.signs[i] * design.outcome.costs[i] for i in self._first]
            values += [goal.violation(design.outcome.slacks)] if goal.constraints else []
            if self._of_case:
                responses = by_case(self._problem, design.responses)[evaluation.choices[CASE]]
        return values + list(map(responses.get, self._responses))

    def _last_cells(self, evaluation: Evaluation) -> str:
        simulated, x = self._problem.simulated, evaluation.x
        worst = dict(zip(simulated.formulas_at(x).limits, evaluation.outcome.worst)) if evaluation.outcome.ok else {}
        cells = [repr(worst[limit]) if limit in worst else "" for limit in self._worst_of_series.values()]
        cells += map(_value_cell, list(simulated.by_name(x).values())[self._problem.size :])
        return "".join(f",{cell}" for cell in cells)

    def _over_cases(self, stated: Formulas, heading: str, name: str) -> str:
        """An objective's heading says what it is of all cases, where a response has the column of that name."""
        if heading not in self._responses or name not in stated.named:
            return heading
        return f"{(stated.named[name].settings.over_cases or WORST).lower()}({name})"

    def _own_heading(self, name: str) -> str:
        """Returns the heading for one of gopt's own columns, with "gopt_" before it if the user has taken the name."""
        while name in self._users_names:
            name = f"gopt_{name}"
        return name


def _worst_heading(limit: Limit, formulas: Formulas, has_cases: bool) -> str:
    response = formulas.named[limit.response]
    if not (response.is_series or (has_cases and (len(response.limits) > 1 or response.sign))):
        return limit.response
    return f"{limit.extreme}({limit.response})"


def _heading(name: str) -> str:
    return name if name.isidentifier() else text_cell(name)


def _source(evaluation: Evaluation) -> str:
    if evaluation.stored:
        return "cache file"
    return "speculation" if evaluation.speculative else "simulator"


def _value_cell(value: float | str) -> str:
    return text_cell(value) if isinstance(value, str) else repr(value)


def _numbers(values: Iterable[float]) -> str:
    return ",".join(map(repr, values))


def text_cell(text: str) -> str:
    """Quotes a text for CSV, with an apostrophe before what a spreadsheet would take for a formula."""
    guard = "'" if text.startswith(("=", "+", "-", "@")) else ""
    return '"' + guard + printable(text).replace('"', '""') + '"'
