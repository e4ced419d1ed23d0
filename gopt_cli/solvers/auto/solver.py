"""Auto as ask and tell. It tries the start, chooses the coordinates, and leaves the rest to the portfolio.

What it learns may change how all trials so far should be seen: in other coordinates, or some as failures. It then
makes a new portfolio, which is told those trials again.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gopt_cli.common.errors import InputError, listed
from gopt_cli.common.limits import MAX_MATRIX_VARIABLES, MAX_MODEL_NUMBERS
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import Estimating, Reporting, WarmStarting
from gopt_cli.solvers.auto import scales
from gopt_cli.solvers.auto.history import REMEMBERED_TRIALS
from gopt_cli.solvers.auto.logarithms import LogarithmChoice
from gopt_cli.solvers.auto.penalties import Penalties
from gopt_cli.solvers.auto.portfolio import Assignment, Portfolio
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.small_algebra import small_algebra
from gopt_cli.solvers.auto.space import Space
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.solvers.cube import HUGE
from gopt_cli.trials.summary import Estimate, Findings
from gopt_cli.trials.trial import Trial

_START = "start"  # The member of the first trial, and of the probes beside it.
_PENALISED = Outcome.failure("Penalty")


class _Probe(NamedTuple):
    """The key of the start, and of a trial that moves one variable away from it."""

    variable: int | None


class _Assigned(NamedTuple):
    """The key of all other trials."""

    portfolio: Portfolio
    assignment: Assignment


class Auto(Solver, Reporting, WarmStarting, Estimating):
    """The default method: a portfolio of searches that share every trial."""

    traits = Traits(learns_from_cache=True)

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        size = len(problem.free)
        if size > MAX_MATRIX_VARIABLES or size * size * problem.goal.constraints > MAX_MODEL_NUMBERS:
            limits = f"{MAX_MATRIX_VARIABLES} variables, and constraints × variables² of {MAX_MODEL_NUMBERS}"
            raise InputError(f"Auto's models allow at most {limits}", "Use APPS.", settings.where("Solver", "Method"))
        self._rng = np.random.default_rng(settings.solver.seed)
        self._penalties = Penalties()
        self._trials: deque[Trial] = deque(maxlen=REMEMBERED_TRIALS)
        self._best: Trial | None = None
        self._has_heard_others = False  # Others have been searching, so the start is no longer the place to begin.
        self._warm: Sequence[Trial] = ()

        self._scales = scales.first_scales(problem, settings)
        self._logarithms = LogarithmChoice(problem)

        probes = scales.probes(problem, settings)
        self._unasked = deque(
            Trial(x, _Probe(i), member=_START, repeatable=settings.problem.noisy)
            for i, x in [(None, problem.start), *probes.items()]
        )
        self._probe_count = len(self._unasked)
        self._probed: dict[int | None, Outcome] = {}
        self._portfolio: Portfolio | None = None

    def warm_start(self, trials: Sequence[Trial]) -> None:
        self._warm = trials

    def ask(self, free: int) -> list[Trial]:
        trials = [self._unasked.popleft() for _ in range(min(free, len(self._unasked)))]
        is_probing = 1 < self._probe_count > len(self._probed)
        if len(trials) < free and not is_probing:
            with small_algebra():
                if not self._portfolio or self._has_changed_scales():
                    self._portfolio = self._new_portfolio()
                trials += [self._assigned_trial(self._portfolio) for _ in range(free - len(trials))]
        return trials

    def tell(self, trials: Sequence[Trial]) -> bool:
        if sum(trial.key is None for trial in trials) > max(len(self._trials), len(self.problem.free)):
            self._portfolio = None  # As when another release's run is resumed: what it was doing is out of date.
        with small_algebra():
            for trial in trials:
                self._learn(trial)
        self._count_iteration()
        return False

    def estimate(self) -> Estimate | None:
        found = self._portfolio and self._portfolio.estimate()
        return Estimate(found.sample.x, found.f, found.error) if found and abs(found.f) < HUGE else None

    def findings(self) -> Findings:
        notes = []
        if names := [self.problem.names[i] for i in np.flatnonzero(self._scales.is_logarithmic)]:
            shown = listed(names)
            notes.append(f"Auto searched in the logarithm of {shown}, whose bounds span decades.")
        if self._penalties.values:
            shown = listed([f"{value:g}" for value in sorted(self._penalties.values)])
            notes.append(
                f"Auto took the value {shown} as a penalty, and those trials as failed. "
                "To have them counted so, let the simulator write DNE or a message instead."
            )
        return Findings(notes=notes)

    def _assigned_trial(self, portfolio: Portfolio) -> Trial:
        assignment = portfolio.assign()
        x = portfolio.space.to_x(assignment.proposal.y)
        is_noisy = self.settings.problem.noisy
        return Trial(x, _Assigned(portfolio, assignment), member=assignment.member.name, repeatable=is_noisy)

    def _learn(self, trial: Trial) -> None:
        key = trial.key
        self._has_heard_others |= key is None
        if not trial.cached or isinstance(key, _Probe):
            self._trials.append(trial)
            if self._penalties.add(trial.outcome):
                self._portfolio = None
        if not self._best or self._outcome(trial).rank < self._outcome(self._best).rank:
            self._best = trial
        if isinstance(key, _Probe):
            self._probed[key.variable] = self._outcome(trial)
            if len(self._probed) == self._probe_count > 1:
                probed = {i: outcome for i, outcome in self._probed.items() if i is not None}
                lengths = scales.probed_lengths(self.problem, self._probed[None], probed)
                self._scales = self._scales._replace(lengths=lengths)
        if portfolio := self._portfolio:
            sample = self._sample(portfolio.space, trial)
            if isinstance(key, _Probe):
                portfolio.learn_start(sample)
            else:
                assignment = key.assignment if isinstance(key, _Assigned) and key.portfolio is portfolio else None
                portfolio.learn(sample, assignment, trial.cached)

    def _new_portfolio(self) -> Portfolio:
        space = Space(self.problem, self._scales)
        portfolio = Portfolio(space, self.problem.goal, self.settings.problem.noisy, self._rng)
        for trial in self._warm:
            portfolio.history.add(self._sample(space, trial))
        earlier = list(self._trials)
        if self._best and not any(trial is self._best for trial in earlier):
            earlier.append(self._best)
        start = next((trial for trial in earlier if trial.key == _Probe(None)), None)
        if not self._has_heard_others and len(earlier) <= self._probe_count:
            step = self.settings.solver.initial_step
            portfolio.open_at(space.to_y(self.problem.start), step if step < 1 else space.first_steps())
        for trial in earlier:
            if trial is start:
                portfolio.learn_start(self._sample(space, trial))
            else:
                portfolio.learn(self._sample(space, trial), None, is_cached=False)
        return portfolio

    def _has_changed_scales(self) -> bool:
        results = ((trial.x, self._outcome(trial)) for trial in self._trials)
        better = self._logarithms.better_scales(self._scales, len(self._trials), results)
        self._scales = better or self._scales
        return better is not None

    def _outcome(self, trial: Trial) -> Outcome:
        return _PENALISED if self._penalties.is_penalised(trial.outcome) else trial.outcome

    def _sample(self, space: Space, trial: Trial) -> Sample:
        return Sample.of(trial.x, space.to_y(trial.x), self._outcome(trial), self.problem.goal)
