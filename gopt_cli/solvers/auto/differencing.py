"""Auto on a fit: once the misfit has settled, a few trials measure the slopes that the standard errors need.

When that happens depends on the trials alone, and not on the budget, so a resumed run takes the same path.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from gopt_cli.estimates.fit_trials import FitTrial, FitTrials
from gopt_cli.estimates.stencil import Stencil
from gopt_cli.numerics.arrays import small_algebra
from gopt_cli.problem.domains import Point
from gopt_cli.solvers.abilities import Reporting, findings_of
from gopt_cli.solvers.auto.tuning import Settling
from gopt_cli.solvers.base import Solver
from gopt_cli.trials.summary import Findings
from gopt_cli.trials.trial import Trial

SLOPES = "standard errors"  # The member of a stencil's trials.


class Differencing(Solver, Reporting):
    """Passes every call on to the search, and puts a stencil's trials (estimates/stencil.py) before its own."""

    def __init__(self, search: Solver) -> None:
        super().__init__(search.problem, search.settings)
        self.traits, self._search = search.traits, search
        self._trials = FitTrials(self.problem)
        self._centre: FitTrial | None = None  # Of the stencil that is under way.
        self._judged: FitTrial | None = None  # The latest best point that has been looked at for a stencil.
        self._wanted: list[Point] = []
        self._asked: set[Point] = set()
        self._under_way = self._workers = 0
        self._count = self._count_at_gain = 0  # Of the search's trials: now, and at its last gain that mattered.
        self._f_at_gain = math.inf

    def ask(self, free: int) -> list[Trial]:
        self._workers = max(self._workers, free)
        if free and not (self._wanted or self._under_way):
            with small_algebra():
                self._plan()
        points, self._wanted = self._wanted[:free], self._wanted[free:]
        self._asked.update(points)
        self._under_way += len(points)
        own = [Trial(x, self, member=SLOPES, exact=True) for x in points]
        return own + self._search.ask(free - len(own))

    def tell(self, trials: Sequence[Trial]) -> bool:
        with small_algebra():
            for trial in trials:
                self._learn(trial)
        self._search.tell([replace(trial, key=None) if trial.key is self else trial for trial in trials])
        self.state, self.iterations = self._search.state, self._search.iterations
        return False

    def findings(self) -> Findings:
        return findings_of(self._search)

    def _learn(self, trial: Trial) -> None:
        self._trials.add(trial.x, trial.outcome, {})
        self._under_way -= trial.key is self
        self._count += trial.key is not self
        best = self._trials.best
        if best and not best.outcome.violation and self._f_at_gain - best.outcome.f > _least_gain(best):
            self._f_at_gain, self._count_at_gain = best.outcome.f, self._count

    @property
    def _has_settled(self) -> bool:
        per_variable, more = Settling.PATIENCE
        patience = max(per_variable * len(self.problem.free) + more, Settling.ROUNDS * self._workers)
        return self._f_at_gain < math.inf and self._count - self._count_at_gain >= patience

    def _plan(self) -> None:
        """Goes on with the stencil that is under way, or begins one if the best point needs it."""
        best, may_spend = self._trials.best, len(self._asked) <= Settling.MOST_SHARE * self._count
        if best and not self._centre and best is not self._judged and self._has_settled and may_spend:
            self._judged, known = best, self._trials.stencil_near(best)
            self._centre = known.centre if known and not known.is_stale_at(best) else best
        if self._centre:
            stencil = Stencil(self.problem, self._centre, self._trials.trials)
            self._wanted = [x for x in stencil.wanted() if x not in self._asked]
            if not self._wanted:
                self._centre, self._wanted = None, self._last_step(stencil)

    def _last_step(self, stencil: Stencil) -> list[Point]:
        """With few printed digits, the search may have stopped short of the minimum that these slopes show."""
        goal = self.problem.goal
        if not goal.is_least_squares or goal.constraints or stencil.face.dependent:
            return []
        x = stencil.gauss_newton_point(_least_gain(stencil.centre))
        return [x] if x and x not in self._trials.trials else []


def _least_gain(best: FitTrial) -> float:
    return Settling.LEAST_GAIN * best.mean_loss
