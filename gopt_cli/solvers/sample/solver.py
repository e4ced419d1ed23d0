"""Hands out the points of a plan, and ends when all have their results."""

from collections.abc import Sequence

from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import Reporting
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.solvers.sample.plans import plan_of
from gopt_cli.trials.summary import Findings, State
from gopt_cli.trials.trial import COPY, KNOWN, Trial


class Sample(Solver, Reporting):
    """A sample is extended by resuming it with a larger size, since a plan begins with the points of a smaller one."""

    traits = Traits(stops_by_itself=True, tries_starts=False)

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self._stated = problem.parent or problem  # In a team, the problem is in its domains' coordinates.
        self._plan = plan_of(self._stated, settings)
        self._taken: set[Point] = set()  # Also by a partner, or by an earlier session with another plan.
        self._awaited = 0
        self._next = self._following()

    def ask(self, free: int) -> list[Trial]:
        trials: list[Trial] = []
        while self._next and len(trials) < free:
            trials.append(self._trial(self._next))
            self._taken.add(self._next)
            self._next = self._following()
        self._awaited += len(trials)
        return trials

    def tell(self, trials: Sequence[Trial]) -> bool:
        for trial in trials:
            if trial.key is self:
                self._awaited -= 1
            elif trial.member != KNOWN and not self._plan.has_replicates:
                self._taken.add(self._stated.decode(trial.x) if self.problem.parent else trial.x)
        if self._next and (len(self._taken) >= self._plan.size or self._is_done(self._next)):
            self._next = self._following()
        if not (self._next or self._awaited):
            self.state = State.SAMPLE_COMPLETE
        self.iterations += 1
        return False

    def findings(self) -> Findings:
        return Findings(notes=self._plan.notes(self._taken))

    def _following(self) -> Point | None:
        left = (x for x in self._plan.points if not self._is_done(x))
        return next(left, None) if len(self._taken) < self._plan.size else None

    def _is_done(self, x: Point) -> bool:
        return x in self._taken and not self._plan.has_replicates

    def _trial(self, x: Point) -> Trial:
        is_built = self._plan.is_as_built
        return Trial(
            self._stated.encode(x) if self.problem.parent else x,
            key=self,
            member=COPY if is_built and self._plan.size > 1 else "",
            exact=True,
            repeatable=self._plan.has_replicates,
            is_as_built=is_built,
        )
