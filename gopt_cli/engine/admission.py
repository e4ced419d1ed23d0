"""Moves a method's trials to points that the simulator may be given."""

from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.cache import NearCache
from gopt_cli.trials.trial import Trial

_PROJECTION_ROUNDING = 1e-14  # Relative to a variable's size.


class Admission:
    """Applies `Problem.admit` to each trial.

    Many points project onto one vertex of the constraints, each with a rounding error of its own. They are all given
    the first of these projections, so that the cache sees one point and the vertex is simulated once.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._projections: NearCache[Point] | None = None
        if problem.polytope or problem.formulas.known:
            pairs = zip(problem.tolerances(_PROJECTION_ROUNDING), problem.start)
            self._projections = NearCache([least + _PROJECTION_ROUNDING * abs(start) for least, start in pairs])

    def __call__(self, trials: list[Trial]) -> list[Trial]:
        for trial in trials:
            if trial.is_as_built:
                continue
            asked, trial.x = trial.x, self._problem.admit(trial.x)
            if self._projections and trial.x != asked:
                cell = self._projections.cell(trial.x)
                trial.x = cell.value = cell.value or trial.x
        return trials
