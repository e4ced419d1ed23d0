"""The trials of a fit from which the slopes at its best point are worked out."""

import heapq
from collections import deque
from typing import TYPE_CHECKING, NamedTuple

from gopt_cli.problem.appraisal import ResponseValues
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem

if TYPE_CHECKING:
    from gopt_cli.estimates.stencil import Stencil

MOST_PARAMETERS = 100  # With more, a fit has no standard errors.
MOST_SERIES_VALUES = 5_000  # A longer series would fill the memory, and has no errors.
_KEPT_TRIALS, _KEPT_PER_PARAMETER = 400, 6
_KEPT_RECORDS = 60
_FAR_BETTER = 2.0


class FitTrial(NamedTuple):
    x: Point
    outcome: Outcome
    responses: ResponseValues

    @property
    def mean_loss(self) -> float:
        """That of one term. Near a minimum, a step of one standard error raises the misfit by about this much."""
        return self.outcome.f / len(self.outcome.terms)


class FitTrials:
    """Keeps the best trials, which are those near the result, and a stencil's, however long the run."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.trials: dict[Point, FitTrial] = {}
        self._records: deque[FitTrial] = deque(maxlen=_KEPT_RECORDS)  # Each was the best when it came.
        self._kept = _KEPT_TRIALS + _KEPT_PER_PARAMETER * min(problem.size, MOST_PARAMETERS)

    @property
    def best(self) -> FitTrial | None:
        return self._records[-1] if self._records else None

    def add(self, x: Point, outcome: Outcome, responses: ResponseValues) -> None:
        kept = {
            name: value
            for name, value in responses.items()
            if isinstance(value, float | int) or len(value) <= MOST_SERIES_VALUES
        }
        self.trials[x] = trial = FitTrial(x, outcome, kept)
        if outcome.ok and not (self.best and self.best.outcome.rank <= outcome.rank):
            self._records.append(trial)
        if len(self.trials) > 3 * self._kept:
            self._forget()

    def rival_of(self, best: Outcome) -> Outcome | None:
        """Returns the trial that fits best once each trial's largest term is left out, if it then beats this by far."""

        def rest(outcome: Outcome) -> float:
            return sum(sorted(term * term for term in outcome.terms)[:-1])

        feasible = (one.outcome for one in self.trials.values() if not one.outcome.violation)
        alike = (outcome for outcome in feasible if len(outcome.terms) == len(best.terms))
        rival = min(alike, key=rest, default=None)
        return rival if rival and _FAR_BETTER * rest(rival) < rest(best) else None

    def stencil_near(self, best: FitTrial) -> "Stencil | None":
        """Returns the latest whole stencil whose slopes hold at this point."""
        from gopt_cli.estimates.stencil import whole_stencil_near  # Only now is scipy worth its start-up.

        centres = [one for one in reversed(self._records) if one.x != best.x]
        return whole_stencil_near(self.problem, best, [best, *centres], self.trials)

    def _forget(self) -> None:
        """The latest trials stay too, since they may be those of an unfinished stencil."""
        every = list(self.trials.values())
        stencil = self.stencil_near(self.best) if self.best and len(self.problem.free) <= MOST_PARAMETERS else None
        least = heapq.nsmallest(self._kept, every, key=lambda one: one.outcome.f)
        self.trials = {one.x: one for one in (*least, *(stencil.trials if stencil else ()), *every[-self._kept :])}
