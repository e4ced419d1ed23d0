"""The trials of a fit from which its standard errors are worked out."""

import heapq

from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.summary import Best, Uncertainty

_KEPT_TRIALS = 1000


class FitTrials:
    """Keeps the best trials, which are those near the result, however long the run."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._trials: list[tuple[Point, Outcome]] = []

    def add(self, x: Point, outcome: Outcome) -> None:
        self._trials.append((x, outcome))
        if len(self._trials) > 2 * _KEPT_TRIALS:
            self._trials = heapq.nsmallest(_KEPT_TRIALS, self._trials, key=lambda trial: trial[1].f)

    def uncertainty(self, best: Best) -> Uncertainty:
        from gopt_cli.analysis.standard_errors import uncertainty_of  # Only now is scipy worth its start-up.

        return uncertainty_of(self._problem, (best.x, best.outcome.terms), [(x, one.terms) for x, one in self._trials])
