"""What can be said of a design of which only some cases have been simulated."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from gopt_cli.problem.appraisal import appraise
from gopt_cli.problem.case_formulas import restricted
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import UNKNOWN, Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Reading, Results

_REMEMBERED_SETS = 256


class FewerCases:
    """Poses a problem for some of its cases. A worst value, a sum of squares and a breach can only grow with more."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._posed: dict[frozenset[str], Problem | None] = {}

    def problem(self, cases: Iterable[str]) -> Problem | None:
        """Returns the problem as if it had only these cases; or None if a goal needs another."""
        if (key := frozenset(cases)) not in self._posed:
            if len(self._posed) >= _REMEMBERED_SETS:
                self._posed.clear()
            formulas = restricted(self._problem.formulas, key)
            self._posed[key] = (
                replace(self._problem, formulas=formulas, goal=formulas.goal, cases=None) if formulas else None
            )
        return self._posed[key]

    def outcome(self, x: Point, readings: Mapping[str, Reading], cases: Iterable[str]) -> Outcome:
        """Returns the design's outcome in that problem."""
        if not (problem := self.problem(cases)):
            return UNKNOWN
        return appraise(problem.formulas, lambda: problem.stated_variables(x), Results(readings)).outcome
