"""How near each case is to governing a design that has been simulated in all of them."""

import math
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.problem.appraisal import Appraisal, appraise
from gopt_cli.problem.case_formulas import OverCases
from gopt_cli.problem.domains import Point
from gopt_cli.problem.expression_trees import in_case
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import ALL
from gopt_cli.problem.results import Reading, Results
from gopt_cli.problem.simulated import CaseProblem
from gopt_cli.settings.named import WORST
from gopt_cli.solvers.auto.tuning import Following

_TIE = 1e-9  # Margins that differ by less are those of one quantity, such as a mass, that every case gives.


class CaseMargins:
    """A table with a row for each limit and each worst-case goal, and a column for each case.

    A limit's margins are its slacks. A goal's are how much better each case is than the worst, as a share of that,
    or of twice their spread if that is less: a goal's zero may mean nothing, as in decibels.
    """

    def __init__(self, problem: Problem, x: Point, readings: Mapping[str, Reading]) -> None:
        assert problem.cases
        whole = appraise(problem.formulas, lambda: problem.stated_variables(x), Results(readings))
        self._names, self._tolerance = problem.cases.case_names, max(_TIE, problem.goal.tolerance)
        limits, goals = list(_of_limits(problem, whole)), list(_of_goals(problem, whole))
        self._rows = np.array([*limits, *goals]).reshape(-1, len(self._names))
        self._enough = np.array([0.0] * len(limits) + [math.inf] * len(goals))  # More than this does not matter.
        self._worst_somewhere = set(_worst_somewhere(problem.cases, readings))

    def in_order(self) -> list[str]:
        """All cases, those with the least margin first."""
        return [self._names[i] for i in np.argsort(self._differing().min(axis=0, initial=math.inf), kind="stable")]

    def missed_by(self, followed: Collection[str]) -> set[str]:
        """The cases that make the design worse than the followed ones have shown it to be: the worst for each row."""
        shown = np.minimum(self._rows[:, self._columns(followed)].min(axis=1), self._enough)
        worse = self._rows[self._rows.min(axis=1) < shown - self._tolerance]
        return {self._names[i] for i in worse.argmin(axis=1)}

    def nearly_worst(self, share: float) -> set[str]:
        """The cases within this share of the worst in some row, or that are the worst in some value of a series."""
        rows = self._differing()
        least = rows.min(axis=1, keepdims=True)
        return self._named(rows <= least + share * np.abs(1 - least)) | self._worst_somewhere

    def within(self, margin: float) -> set[str]:
        """The cases that have no more than this margin in some row, or are the worst in some value of a series."""
        return self._named(self._differing() <= margin) | self._worst_somewhere

    def _differing(self) -> Array:
        return np.asarray(self._rows[np.ptp(self._rows, axis=1) > _TIE])

    def _named(self, is_chosen: Array) -> set[str]:
        return {self._names[i] for i in np.flatnonzero(is_chosen.any(axis=0))}

    def _columns(self, cases: Collection[str]) -> list[int]:
        return [i for i, name in enumerate(self._names) if name in cases]


def _of_limits(problem: Problem, whole: Appraisal) -> Iterator[list[float]]:
    """A limit that is a formula of the variables and the conditions alone needs no simulation, and gets no row."""
    formulas, by_limit = problem.formulas, dict[object, list[float]]()
    for limit, slack in zip(formulas.limits, whole.outcome.slacks):
        response = formulas.named[limit.response]
        if response.case in formulas.cases_under[response.name]:
            by_limit.setdefault((response.stated_name, limit.relation), []).append(slack)
    return (row for row in by_limit.values() if len(row) == problem.case_count)


def _of_goals(problem: Problem, whole: Appraisal) -> Iterator[Array]:
    for goal in problem.formulas.objectives:
        if isinstance(goal.formula, OverCases) and goal.formula.how == WORST:
            costs = goal.sign * np.array([whole.responses[name] for name in goal.formula.names])
            size, spread = abs(costs.max()), np.ptp(costs)
            if spread > _TIE * size:
                yield (costs.max() - costs) / max(spread, min(size, 2 * spread))


def _worst_somewhere(cases: CaseProblem, readings: Mapping[str, Reading]) -> Iterator[str]:
    """Yields the worst case for each value of a limited series, such as each member's stress.

    Sizing tends to bring every member to its limit, so these are likely to govern in the end.
    """
    for limit in cases.stated.limits:
        response = cases.stated.named[limit.response]
        if response.formula or response.take not in (ALL, "Maximum" if limit.relation == "≤" else "Minimum"):
            continue
        series = [readings[in_case(response.name, case)].values[:] for case in cases.case_names]
        if len(set(map(len, series))) == 1 and len(series[0]) > 1:
            used = 1 - np.array([list(map(limit.slack, own)) for own in series])
            matters = (used.max(axis=0) > Following.LEAST_USE * used.max()) & (np.ptp(used, axis=0) > _TIE)
            yield from (cases.case_names[i] for i in used[:, matters].argmax(axis=0))
