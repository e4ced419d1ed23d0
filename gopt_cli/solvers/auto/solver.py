"""Auto as ask and tell: it translates between trials and the portfolio's samples."""

import contextlib
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from gopt_cli.model.errors import InputError
from gopt_cli.model.limits import MAX_MATRIX_VARIABLES, MAX_MODEL_NUMBERS
from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.trial import Trial
from gopt_cli.solvers.abilities import WarmStarting
from gopt_cli.solvers.auto.portfolio import Assignment, Portfolio
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Space
from gopt_cli.solvers.base import Solver

_START = "start"  # The first trial's key, and the name of its member.


class Auto(Solver, WarmStarting):
    """Tries the start, and from then on whatever the portfolio proposes. It always has a trial for a free worker."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        size = len(problem.free)
        if size > MAX_MATRIX_VARIABLES or size * size * problem.goal.constraints > MAX_MODEL_NUMBERS:
            limits = f"{MAX_MATRIX_VARIABLES} variables, and constraints × variables² of {MAX_MODEL_NUMBERS}"
            raise InputError(f"Auto's models allow at most {limits}", "Use APPS.", settings.where("Solver", "Method"))
        self._space = Space(problem)
        self._portfolio = Portfolio(self._space, problem.goal, np.random.default_rng(settings.solver.seed))
        self._has_asked_start = False
        self._has_heard_others = False  # Others have been searching, so the start is no longer the place to begin.

    def warm_start(self, trials: Sequence[Trial]) -> None:
        self._portfolio.history.recent.extend(map(self._sample, trials))

    def ask(self, free: int) -> list[Trial]:
        with _small_algebra():
            return [self._next_trial() for _ in range(free)]

    def tell(self, trials: Sequence[Trial]) -> bool:
        with _small_algebra():
            for trial in trials:
                self._learn(trial)
        self._count_iteration()
        return False

    def _next_trial(self) -> Trial:
        if not self._has_asked_start:
            self._has_asked_start = True
            return Trial(self.problem.start, _START, member=_START)
        assignment = self._portfolio.assign()
        return Trial(self._space.to_x(assignment.proposal.y), assignment, member=assignment.member.name)

    def _learn(self, trial: Trial) -> None:
        sample = self._sample(trial)
        self._has_heard_others |= trial.key is None
        self._portfolio.learn(sample, trial.key if isinstance(trial.key, Assignment) else None, is_repeat=trial.cached)
        if trial.key is _START and sample.ok and not self._has_heard_others:
            step = self.settings.solver.initial_step
            self._portfolio.search_from_start(sample, step if step < 1 else self._space.first_steps())

    def _sample(self, trial: Trial) -> Sample:
        return Sample.of(self._space.to_y(trial.x), trial.outcome, self.problem.goal)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def _small_algebra() -> Iterator[None]:
    """Threads only slow matrices this small, take the simulators' cores, and could make a replay round otherwise."""
    with _blas().limit(limits=1), np.errstate(all="ignore"):
        yield
