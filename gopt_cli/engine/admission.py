"""Moves a method's trials to points that the simulator may be given."""

from collections.abc import Sequence

from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.cache import NearCache
from gopt_cli.trials.trial import Trial

_PROJECTION_ROUNDING = 1e-14  # Relative to a variable's size.


class Admission:
    """Applies `Problem.admit` to each trial.

    Many points project onto one vertex of the constraints, each with a rounding error of its own. With linear ones, a
    method's own coordinates add such errors to any trial. Trials that differ by no more are all given the first one's
    point, so that it is simulated once.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._points: NearCache[Point] | None = None
        if problem.polytope or problem.formulas.known:
            pairs = zip(problem.tolerances(_PROJECTION_ROUNDING), problem.start)
            self._points = NearCache([least + _PROJECTION_ROUNDING * abs(start) for least, start in pairs])
            self._first_like(problem.start)

    def admit(self, trials: list[Trial]) -> list[Trial]:
        for trial in trials:
            if trial.is_as_built:
                continue
            asked, trial.x = trial.x, self._problem.admit(trial.x)
            if self._points and not trial.exact and (self._problem.polytope or trial.x != asked):
                trial.x = self._first_like(trial.x)
        return trials

    def remember(self, trials: Sequence[Trial]) -> None:
        """Takes note of results that may have come from elsewhere, such as an earlier run."""
        for trial in trials if self._points else ():
            if not trial.is_as_built:
                self._first_like(trial.x)

    def _first_like(self, x: Point) -> Point:
        assert self._points
        cell = self._points.cell(x)
        cell.value = cell.value or x
        return cell.value
