"""How near each case is to governing a design that has been simulated in all of them."""

from collections.abc import Collection, Iterator

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.problem.appraisal import Appraisal
from gopt_cli.problem.case_formulas import OverCases
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Results
from gopt_cli.settings.named import WORST
from gopt_cli.solvers.auto.tuning import Cases


class CaseMargins:
    """A table with a row for each limit or worst-case goal, and a column for each case.

    A limit's margins are its slacks. A goal's are how much better each case is than the worst, as a share of that.
    """

    def __init__(self, problem: Problem, whole: Appraisal, results: Results) -> None:
        assert problem.cases
        self._names, self._tolerance = problem.cases.case_names, problem.goal.tolerance
        self._rows = np.vstack([np.empty((0, len(self._names))), *_rows(problem, whole, results)])

    def beyond(self, followed: Collection[str]) -> set[str]:
        """The other cases that make the design worse than the followed ones have shown it to be."""
        shown = np.minimum(self._rows[:, self._columns(followed)].min(axis=1), 0) - self._tolerance
        least = self._rows.min(axis=1)
        return {self._names[i] for i in self._rows[least < shown].argmin(axis=1)}

    def governing(self, given: Collection[str]) -> set[str]:
        """The given cases, with the worst for each row and those nearly as bad. Of equal ones, one is enough."""
        chosen = self._columns(given)
        for row in sorted(self._rows, key=lambda row: int(np.sum(row == row.min()))):
            if given and row.min() > Cases.FAR:
                continue
            for i in np.flatnonzero(row <= row.min() + Cases.NEAR * abs(1 - row.min())):
                chosen += [] if row[i] in row[chosen] else [int(i)]
        return {self._names[i] for i in chosen or [0]}

    def not_far(self, followed: Collection[str]) -> set[str]:
        """Those of the followed cases that are within reach of being the worst in some row."""
        least = self._rows.min(axis=1, keepdims=True)
        is_near = (self._rows <= least + Cases.FAR * np.abs(1 - least)) & (
            np.ptp(self._rows, axis=1, keepdims=True) > 0
        )
        return {name for name, near in zip(self._names, is_near.any(axis=0)) if near and name in followed}

    def _columns(self, cases: Collection[str]) -> list[int]:
        return [i for i, name in enumerate(self._names) if name in cases]


def _rows(problem: Problem, whole: Appraisal, results: Results) -> Iterator[Array]:
    formulas, by_limit = problem.formulas, dict[object, list[float]]()
    for limit, slack in zip(formulas.limits, whole.outcome.slacks):
        response = formulas.named[limit.response]
        if response.case in formulas.cases_under[response.name]:
            by_limit.setdefault((response.stated_name, limit.relation), []).append(slack)
    yield from (np.array(row) for row in by_limit.values() if len(row) == problem.case_count)
    for goal in formulas.objectives:
        if isinstance(goal.formula, OverCases) and goal.formula.how == WORST:
            costs = goal.sign * np.array([whole.responses[name] for name in goal.formula.names])
            yield (
                (costs.max() - costs) / (max(abs(costs.max()), np.ptp(costs)) or 1.0)
                - 2 * problem.goal.tolerance
                - 1e-12
            )
