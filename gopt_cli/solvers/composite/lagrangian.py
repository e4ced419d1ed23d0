"""Nonlinear constraints for a method that knows only an objective, with no penalty for the user to choose.

Stage after stage it minimises the augmented Lagrangian, ever more precisely. In units of how much f and each constraint
were seen to vary, that is f + Σ ρ/2 · (c − λ/ρ)², where an inequality counts only while c < λ/ρ. After a stage,
λ ← λ − ρc, and ρ grows if the violation has not halved. A stage repeats earlier trials, which the cache answers.

While ρ is small, a stage may end where no step lessens the violation: x·y ≥ 4 has such a corner at (0, 0). No weight
helps there, so the next stage starts again, with long steps, from the best point known or else from a random one.
"""

import math
import random
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace

from gopt_cli.model.goal import Goal
from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.summary import State
from gopt_cli.model.trial import Outcome, Point, Trial
from gopt_cli.solvers.abilities import Reporting, Speculating
from gopt_cli.solvers.base import Method, Solver, Traits
from gopt_cli.solvers.composite.delegate import Delegate, started_at
from gopt_cli.solvers.cube import compress_huge

_FIRST_WEIGHT, _WEIGHT_GROWTH, _LAST_WEIGHT = 1.0, 3.0, 1e12
_FIRST_TOLERANCE, _LAST_TOLERANCE = 0.1, 1e-13  # Shares of the initial step.
_RESOLUTION = 20  # How far the scaled constraints may be off, for each share of tolerance, by imprecision alone.
_NO_NEARER = 0.9
_MOST_ESCAPES = 10
_FIRST_ITERATIONS, _ITERATION_GROWTH = 6, 1.4


class AugmentedLagrangian(Solver, Reporting, Speculating):
    def __init__(self, problem: Problem, settings: Settings, method: Method) -> None:
        super().__init__(problem, settings)
        self._method, self._goal = method, problem.goal
        self._multipliers = [0.0] * self._goal.constraints
        self._weight = _FIRST_WEIGHT
        self._scales: list[float] = []  # Of f, then of each constraint.
        self._sample: list[Trial] = []  # The first successes, which set the scales.
        self._stage = 0  # Sets the precision. It goes back after an escape.
        self._incumbent: Trial | None = None  # The best trial of all: feasible, or else the least infeasible.
        self._outcomes: list[Outcome] = []  # Of this stage.
        self._escapes = 0
        self._random = random.Random(settings.solver.seed)
        self._last_misfit = math.inf
        self._feasible: list[Point] = []  # Of this stage.
        self._x = problem.start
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
            if trial.outcome.ok and not (self._incumbent and self._incumbent.outcome.rank <= trial.outcome.rank):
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
        multipliers = " ".join(show(m * self._scales[0] / s) for m, s in zip(self._multipliers, self._scales[1:]))
        return ["Augmented Lagrangian", f"  stage = {self._stage} multipliers = [{multipliers} ]"]

    @property
    def _tolerance(self) -> float:
        return self.settings.solver.initial_step * _FIRST_TOLERANCE * 0.5 ** max(0, self._stage - 1)

    def _next_search(self) -> Delegate:
        options, tolerance = self.settings.solver, self._tolerance
        iterations = min(round(_FIRST_ITERATIONS * _ITERATION_GROWTH**self._stage), options.maximum_iterations or 10**9)
        changes: dict[str, object] = {
            "step_tolerance": tolerance,
            "initial_step": options.initial_step if self._stage < 2 else 2 * tolerance,
            "minimum_step": 2 * tolerance,
            "sufficient_decrease_factor": 0.0,
            "maximum_iterations": None if options.method == "APPS" else iterations,
        }
        for name in ("epsilon_max", "bounds_tolerance", "cache_comparison_tolerance"):
            changes[name] = getattr(options, name) * tolerance / options.step_tolerance
        problem, settings = started_at(replace(self.problem, goal=Goal()), self.settings, self._x, **changes)
        solver = self._method.make(problem, replace(settings, direct=replace(settings.direct, finish_iteration=False)))
        self._feasible, self._outcomes = [], []
        return Delegate(solver, rescore=self._merit if self._scales else lambda o: Outcome.of([o.violation]))

    def _shortfalls(self, outcome: Outcome) -> list[float]:
        """c − λ/ρ for each constraint; 0 for an inequality with slack to spare."""
        terms = zip(self._goal.slacks(outcome.values), self._scales[1:], self._multipliers)
        shifted = [compress_huge(c / scale) - multiplier / self._weight for c, scale, multiplier in terms]
        return [min(c, 0.0) if i < self._goal.inequalities else c for i, c in enumerate(shifted)]

    def _merit(self, outcome: Outcome) -> Outcome:
        penalty = self._weight / 2 * sum(c * c for c in self._shortfalls(outcome))
        return Outcome.of([compress_huge(outcome.f / self._scales[0]) + penalty])

    def _end_stage(self) -> None:
        best, inner = self._search.best, self._search.state
        if best and not self._scales:
            columns = zip(*((trial.outcome.f, *self._goal.slacks(trial.outcome.values)) for trial in self._sample))
            self._scales = [_spread([compress_huge(value) for value in column]) for column in columns]
        elif best and self._is_trapped(best):
            self._escape(best)
            return
        elif best:
            before, self._multipliers = self._multipliers, [-self._weight * c for c in self._shortfalls(best.outcome)]
            misfit = max(abs(a - b) for a, b in zip(before, self._multipliers)) / self._weight
            resolution = _RESOLUTION * self._tolerance / self.settings.solver.initial_step
            if best.outcome.violation and misfit > max(self._last_misfit / 2, resolution):
                self._weight = min(self._weight * _WEIGHT_GROWTH, _LAST_WEIGHT)
            self._last_misfit = misfit
            if self._is_last_stage(best, inner):
                self.state = inner
        self._x = best.x if best else self._x
        if self._tolerance < _LAST_TOLERANCE * self.settings.solver.initial_step:
            self.state = State.ROUND_OFF
        self._stage += 1

    def _is_trapped(self, best: Trial) -> bool:
        """A local search has ended at a broken constraint, and none of its trials came much nearer to meeting that."""
        if not (self._method.is_local and best.outcome.violation and self._escapes < _MOST_ESCAPES):
            return False
        goal = self._goal
        columns = zip(*(goal.slacks(outcome.values) for outcome in self._outcomes))
        return any(
            breach > goal.tolerance and all(value / slack > _NO_NEARER for value in column)
            for breach, slack, column in zip(
                goal.breaches(best.outcome.values), goal.slacks(best.outcome.values), columns
            )
        )

    def _escape(self, trap: Trial) -> None:
        """The weight rises until the trap is higher than the point to go on from, or the search would slide back."""
        incumbent = self._incumbent
        assert incumbent
        self._escapes += 1
        self._multipliers = [0.0] * self._goal.constraints
        self._weight = min(self._weight * _WEIGHT_GROWTH, _LAST_WEIGHT)
        if incumbent.outcome.violation < trap.outcome.violation / 2:
            self._x = incumbent.x
            while self._merit(trap.outcome).f < self._merit(incumbent.outcome).f and self._weight < _LAST_WEIGHT:
                self._weight *= _WEIGHT_GROWTH
        else:
            self._x = self.problem.random_point(self._random.uniform)
        self._stage, self._last_misfit = 1, math.inf

    def _is_last_stage(self, best: Trial, inner: State) -> bool:
        if inner is State.ITERATIONS_EXHAUSTED:
            return self._search.solver.iterations == self.settings.solver.maximum_iterations
        if inner is State.STEP_CONVERGED and self._tolerance > self.settings.solver.step_tolerance:
            return False
        reach = [4 * self._tolerance * scale for scale in self.problem.scaling]
        return any(all(abs(a - b) <= most for a, b, most in zip(x, best.x, reach)) for x in self._feasible)


def _spread(values: list[float]) -> float:
    middle = statistics.median(values)
    return statistics.median([abs(value - middle) for value in values if value != middle] or [abs(middle) or 1.0])
