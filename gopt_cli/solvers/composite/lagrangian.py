"""Nonlinear constraints for a method that knows only an objective, with no penalty for the user to choose.

The constraints are cᵢ ≥ 0 or cᵢ = 0. Stage 0 minimises their violation, and its trials show how much f and each cᵢ
vary; from then on, each is divided by that *scale*. Every later stage minimises the augmented Lagrangian

    L = f + ρ/2 · Σ sᵢ²,   where sᵢ = cᵢ − λᵢ/ρ for an equality, and min(cᵢ − λᵢ/ρ, 0) for an inequality,

more precisely than the stage before. Then, at the stage's best point:

1. λᵢ ← −ρsᵢ. That is λᵢ − ρcᵢ, but never below 0 for an inequality.
2. The *residual* is max |change in λᵢ| / ρ, which is 0 only if the point is feasible and every inequality with slack
   had λᵢ = 0. The penalty ρ grows if the point is infeasible and the residual has not halved.

A stage repeats earlier trials, which the cache answers.

While ρ is small, a stage may end in a *trap*, where no step lessens the violation: x·y ≥ 4 has one at (0, 0). No
penalty helps there, so the next stage starts again, with long steps, from the best point known or else a random one.
"""

import math
import random
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace

from gopt_cli.common.huge import compress_huge
from gopt_cli.problem.domains import Point
from gopt_cli.problem.goal import Goal
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import Reporting, Speculating
from gopt_cli.solvers.base import Method, Solver, Traits
from gopt_cli.solvers.composite.delegate import Delegate, started_at
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import Trial

_FIRST_PENALTY, _PENALTY_GROWTH, _LAST_PENALTY = 1.0, 3.0, 1e12
_ENOUGH_PROGRESS = 0.5  # A residual or a violation has to fall to this share of another to count as better.

# The precision of a stage: a step tolerance for APPS, and a number of iterations for other methods.
_FIRST_TOLERANCE, _LAST_TOLERANCE = 0.1, 1e-13  # Shares of the initial step.
_TOLERANCE_SHRINK = 0.5
_FIRST_ITERATIONS, _ITERATION_GROWTH, _MOST_ITERATIONS = 6, 1.4, 10**9
_RESOLUTION = 20  # How far the scaled constraints may be off, for each share of tolerance, by imprecision alone.
_FEASIBLE_WITHIN = 4  # Tolerances. A converged stage is the last only if a feasible trial is this near its best point.

# Traps.
_NO_NEARER = 0.9  # A trial that keeps more than this share of a constraint's violation is no nearer to meeting it.
_MOST_ESCAPES = 10


class AugmentedLagrangian(Solver, Reporting, Speculating):
    """Solves a constrained problem as a sequence of unconstrained ones, with a new run of `method` for each."""

    def __init__(self, problem: Problem, settings: Settings, method: Method) -> None:
        super().__init__(problem, settings)
        self._method, self._goal = method, problem.goal
        self._multipliers = [0.0] * self._goal.constraints  # λ
        self._penalty = _FIRST_PENALTY  # ρ
        self._scales: list[float] = []  # Of f, then of each constraint.
        self._sample: list[Trial] = []  # The first successes, which set the scales.
        self._stage = 0  # Sets the precision. It goes back after an escape.
        self._incumbent: Trial | None = None  # The best trial of all: feasible, or else the least infeasible.
        self._outcomes: list[Outcome] = []  # Of this stage.
        self._escapes = 0
        self._random = random.Random(settings.solver.seed)
        self._last_residual = math.inf
        self._feasible: list[Point] = []  # Of this stage.
        self._start = problem.start  # Of the next stage.
        self._search = self._next_search()
        inner = self._search.solver.traits
        self.traits = Traits(inner.stops_by_itself, cache_tolerance=min(inner.cache_tolerance, _LAST_TOLERANCE))

    def ask(self, free: int) -> list[Trial]:
        while not (trials := self._search.ask(free)) and self._search.finished:
            self._end_stage()
            if self.state is not State.RUNNING:
                break
            self._search = self._next_search()
        return trials

    def guess(self, free: int) -> list[Trial]:
        return self._search.guess(free)

    def tell(self, trials: Sequence[Trial]) -> bool:
        self._search.tell(trials)
        self._feasible += [trial.x for trial in trials if not trial.outcome.violation]
        for trial in trials:
            if trial.outcome.ok and (not self._incumbent or trial.outcome.rank < self._incumbent.outcome.rank):
                self._incumbent = trial
        self._outcomes += [trial.outcome for trial in trials if trial.outcome.ok]
        if not self._scales:
            self._sample += [trial for trial in trials if trial.outcome.ok and not trial.speculative]
        if self._method.is_local:
            self._count_iteration()
        else:
            self.iterations = max(self.iterations, self._search.solver.iterations)
        return False

    def describe(self, show: Callable[[float], str]) -> list[str]:
        unscaled = (value * self._scales[0] / scale for value, scale in zip(self._multipliers, self._scales[1:]))
        multipliers = " ".join(map(show, unscaled))
        return ["Augmented Lagrangian", f"  stage = {self._stage} multipliers = [{multipliers} ]"]

    @property
    def _tolerance(self) -> float:
        return self.settings.solver.initial_step * _FIRST_TOLERANCE * _TOLERANCE_SHRINK ** max(0, self._stage - 1)

    def _next_search(self) -> Delegate:
        unconstrained = replace(self.problem, goal=Goal())
        problem, settings = started_at(unconstrained, self.settings, self._start, **self._stage_options())
        settings = replace(settings, direct=replace(settings.direct, finish_iteration=False))
        solver = self._method.make(problem, settings)
        self._feasible, self._outcomes = [], []
        return Delegate(solver, rescore=self._lagrangian if self._scales else _violation)

    def _stage_options(self) -> dict[str, object]:
        """How the inner solver's settings differ from the user's."""
        options, tolerance = self.settings.solver, self._tolerance
        iterations = round(_FIRST_ITERATIONS * _ITERATION_GROWTH**self._stage)
        iterations = min(iterations, options.maximum_iterations or _MOST_ITERATIONS)
        last_tolerance = 2 * tolerance  # The stage before ended at about this step.
        changes: dict[str, object] = {
            "step_tolerance": tolerance,
            "initial_step": options.initial_step if self._stage < 2 else last_tolerance,
            "minimum_step": last_tolerance,
            "sufficient_decrease_factor": 0.0,
            "maximum_iterations": None if options.method == "APPS" else iterations,
        }
        for name in ("epsilon_max", "bounds_tolerance", "cache_comparison_tolerance"):
            changes[name] = getattr(options, name) * tolerance / options.step_tolerance
        return changes

    def _shifted_constraints(self, outcome: Outcome) -> list[float]:
        """sᵢ for each constraint."""
        terms = zip(outcome.slacks, self._scales[1:], self._multipliers)
        shifted = [compress_huge(c / scale) - multiplier / self._penalty for c, scale, multiplier in terms]
        return [min(s, 0.0) if i < self._goal.inequalities else s for i, s in enumerate(shifted)]

    def _lagrangian(self, outcome: Outcome) -> Outcome:
        penalty_term = self._penalty / 2 * sum(s * s for s in self._shifted_constraints(outcome))
        return Outcome.of(compress_huge(outcome.f / self._scales[0]) + penalty_term)

    def _end_stage(self) -> None:
        best, inner = self._search.best, self._search.state
        if best and not self._scales:
            self._measure_scales()
        elif best and self._is_trapped(best):
            self._escape(best)
            return
        elif best:
            self._update_multipliers_and_penalty(best.outcome)
            if self._is_last_stage(best, inner):
                self.state = inner
        if best:
            self._start = best.x
        if self._tolerance < _LAST_TOLERANCE * self.settings.solver.initial_step:
            self.state = State.ROUND_OFF
        self._stage += 1

    def _measure_scales(self) -> None:
        rows = ((trial.outcome.f, *trial.outcome.slacks) for trial in self._sample)
        self._scales = [_spread([compress_huge(value) for value in column]) for column in zip(*rows)]

    def _update_multipliers_and_penalty(self, best: Outcome) -> None:
        before = self._multipliers
        self._multipliers = [-self._penalty * s for s in self._shifted_constraints(best)]
        residual = max(abs(old - new) for old, new in zip(before, self._multipliers)) / self._penalty
        resolution = _RESOLUTION * self._tolerance / self.settings.solver.initial_step
        if best.violation and residual > max(_ENOUGH_PROGRESS * self._last_residual, resolution):
            self._penalty = min(self._penalty * _PENALTY_GROWTH, _LAST_PENALTY)
        self._last_residual = residual

    def _is_trapped(self, best: Trial) -> bool:
        """A local search has ended at a broken constraint, and none of its trials came much nearer to meeting that."""
        if not (self._method.is_local and best.outcome.violation and self._escapes < _MOST_ESCAPES):
            return False
        goal, slacks = self._goal, best.outcome.slacks
        tried_by_constraint = zip(*(outcome.slacks for outcome in self._outcomes))
        for breach, at_best, tried in zip(goal.breaches(slacks), slacks, tried_by_constraint):
            if breach > goal.tolerance and all(c / at_best > _NO_NEARER for c in tried):
                return True
        return False

    def _escape(self, trap: Trial) -> None:
        """The penalty rises until the trap is higher than the point to go on from, or the search would slide back."""
        incumbent = self._incumbent
        assert incumbent
        self._escapes += 1
        self._multipliers = [0.0] * self._goal.constraints
        self._penalty = min(self._penalty * _PENALTY_GROWTH, _LAST_PENALTY)
        if incumbent.outcome.violation < _ENOUGH_PROGRESS * trap.outcome.violation:
            self._start = incumbent.x
            while self._is_lower(trap, incumbent) and self._penalty < _LAST_PENALTY:
                self._penalty *= _PENALTY_GROWTH
        else:
            self._start = self.problem.random_point(self._random.uniform)
        self._stage, self._last_residual = 1, math.inf

    def _is_lower(self, trial: Trial, other: Trial) -> bool:
        return self._lagrangian(trial.outcome).f < self._lagrangian(other.outcome).f

    def _is_last_stage(self, best: Trial, inner: State) -> bool:
        """The inner search must have stopped by the user's own limit, not by the looser one of its stage."""
        if inner is State.ITERATIONS_EXHAUSTED:
            return self._search.solver.iterations == self.settings.solver.maximum_iterations
        if inner is State.STEP_CONVERGED and self._tolerance > self.settings.solver.step_tolerance:
            return False
        reach = [_FEASIBLE_WITHIN * self._tolerance * scale for scale in self.problem.scaling]
        return any(all(abs(a - b) <= most for a, b, most in zip(x, best.x, reach)) for x in self._feasible)


def _violation(outcome: Outcome) -> Outcome:
    return Outcome.of(outcome.violation)


def _spread(values: list[float]) -> float:
    """The median of the deviations from the median that are not 0. With none, the values' size, or else 1."""
    middle = statistics.median(values)
    deviations = [abs(value - middle) for value in values if value != middle]
    return statistics.median(deviations) if deviations else abs(middle) or 1.0
