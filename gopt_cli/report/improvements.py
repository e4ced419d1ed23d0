"""The console's table of improvements: a short row for each new best point."""

from gopt_cli.problem.problem import Problem
from gopt_cli.report.wording import breach_text, digits, value_text
from gopt_cli.trials.summary import Best

_MOST_VARIABLES = 6  # With more, the rows show none.
_NUMBER_WIDTH = 12


class ImprovementTable:
    """Makes the table's lines. A gain that does not show in its six digits gets no row."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._variables = problem.free if len(problem.free) <= _MOST_VARIABLES else []
        goal = problem.goal
        columns = [
            [goal.objective_names[0]],
            *(
                [["violation", *(f"1.23e+45 ({one})" for one in problem.stated_formulas.limits)]]
                if goal.constraints
                else []
            ),
        ]
        columns += [[problem.names[i], *problem.choices.get(i, ())] for i in self._variables]
        self._headings = [column[0] for column in columns]
        self._widths = [max(_NUMBER_WIDTH, *map(len, column)) for column in columns]
        self._last: list[str] = []

    def lines(self, best: Best, evaluations: int) -> list[str]:
        scores = [digits(best.f)]
        if best.violation is not None:
            scores.append("none" if best.feasible else breach_text(self._problem, best.outcome))
        is_first, is_news, self._last = not self._last, scores != self._last, scores
        values = list(self._problem.by_name(best.x).values())
        cells = [value_text(values[i]) for i in self._variables]
        heading = ["", self._row("evaluation", self._headings)] if is_first else []
        return [*heading, self._row(str(evaluations), [*scores, *cells])] if is_news else []

    def _row(self, first: str, cells: list[str]) -> str:
        return " ".join([f"{first:>10}", *(cell.rjust(width) for cell, width in zip(cells, self._widths))])
