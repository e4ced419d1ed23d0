"""Several objectives for a local method that knows only one: short runs of it, each with an aim of solvers/aims.py."""

from collections.abc import Sequence
from dataclasses import replace

from gopt_cli.common.errors import InputError
from gopt_cli.common.huge import compress_huge
from gopt_cli.estimates.front import Front
from gopt_cli.problem.domains import Point
from gopt_cli.problem.goal import Goal
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.aims import Aim, Aims
from gopt_cli.solvers.base import Method, OnlyPoint, Solver
from gopt_cli.solvers.composite.delegate import Delegate, started_at
from gopt_cli.trials.trial import Trial

# A search need not be precise, so its tolerances are shares of its first step.
_SHARES_OF_STEP = {
    "initial_step": 1,
    "minimum_step": 1 / 8,
    "step_tolerance": 1 / 16,
    "bounds_tolerance": 1 / 64,
    "cache_comparison_tolerance": 1 / 64,
    "epsilon_max": 1 / 64,
}

# An infeasible point scores FLOOR + SLOPE × violation, behind feasible ones.
_INFEASIBLE_FLOOR, _INFEASIBLE_SLOPE = 1e150, 1e200


class Frontier(Solver):
    """Approximates the Pareto front. Every trial of every search is offered to it."""

    def __init__(self, problem: Problem, settings: Settings, method: Method) -> None:
        super().__init__(problem, settings)
        if not method.is_local or problem.goal.equalities:
            kind = "several objectives with nonlinear equalities" if method.is_local else "several objectives"
            able = "Auto" if problem.goal.equalities else "Auto or APPS"
            where = settings.where("Problem", "Number Objectives")
            raise InputError(f"{settings.solver.method} cannot take {kind}", f"Use the method {able}.", where)
        self._method = method
        self._front: Front[Point] = Front()
        self._aims = Aims(problem, settings.solver.initial_step, settings.solver.seed)
        self._searches: list[Delegate] = []

    def ask(self, free: int) -> list[Trial]:
        trials: list[Trial] = []
        for search in self._searches:
            trials += search.ask(max(0, free - len(trials)))
        self._searches = [search for search in self._searches if not search.finished]
        # Until the front has a gap, more searches would only repeat each other.
        while len(trials) < free and (
            len(self._front.points) > 1 or len(self._searches) < self.problem.goal.objectives
        ):
            self._searches.append(self._search(self._aims.next(self._front.points)))
            trials += self._searches[-1].ask(free - len(trials))
        return trials

    def tell(self, trials: Sequence[Trial]) -> bool:
        for trial in trials:
            self._front.add(trial.x, trial.outcome)
        for search in self._searches:
            search.tell(trials)
        self._count_iteration()
        return False

    def _search(self, aim: Aim) -> Delegate:
        if not (scalarise := aim.scalarisation):
            return Delegate(OnlyPoint(*started_at(self.problem, self.settings, aim.x)), "midpoint")

        def rescore(outcome: Outcome) -> Outcome:
            if outcome.violation:
                return Outcome.of(_INFEASIBLE_SLOPE * compress_huge(outcome.violation) + _INFEASIBLE_FLOOR)
            return Outcome.of(scalarise(tuple(map(compress_huge, outcome.costs))))

        changes: dict[str, object] = {"maximum_iterations": None, "sufficient_decrease_factor": 0.0}
        if aim.step:
            changes |= {name: share * aim.step for name, share in _SHARES_OF_STEP.items()}
        solver = self._method.make(*started_at(replace(self.problem, goal=Goal()), self.settings, aim.x, **changes))
        return Delegate(solver, "pattern search", aim.budget, rescore=rescore, hears_others=False)
