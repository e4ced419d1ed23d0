"""Several objectives: short local searches, each aimed at an end of the Pareto front or at its widest gap.

Each search minimises one *scalarisation* of the costs f₁ … f_k. With rᵢ the range of fᵢ over the front so far:

- Towards the end where fⱼ is least, it is the weighted sum Σ wᵢfᵢ/rᵢ, with wⱼ = 1 and the other weights small.
- Towards the gap between the points a and b of the front, it is a smooth maximum of tᵢ = (fᵢ − (aᵢ + bᵢ)/2)/rᵢ, namely
  (w/s)·log Σ exp(s·tᵢ/w), where w = ‖(a − b)/r‖ is the gap's width and s the sharpness. Unlike a weighted sum, a
  maximum can reach the parts of a front that are not convex.

The first k searches go to the k ends. The rest come in rounds: one goes from a random point of the front towards an
end, one searches in the widest gap, and each of the others is a single trial between the ends of the widest gap.
Every trial of every search is offered to the front.

A method may also bring a solver that models the objectives. That has the first trials to itself, and then a share.
"""

import math
import random
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from gopt_cli.common.errors import InputError
from gopt_cli.estimates.front import Front
from gopt_cli.problem.domains import Point
from gopt_cli.problem.goal import Goal
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import WarmStarting
from gopt_cli.solvers.base import Method, OnlyPoint, Solver, Traits
from gopt_cli.solvers.composite.delegate import Delegate, started_at
from gopt_cli.solvers.cube import compress_huge
from gopt_cli.trials.trial import Trial

Costs = tuple[float, ...]  # The objectives of one point, all to be minimised.
Scalarisation = Callable[[Costs], float]

_SHARPNESS = 4.0  # Of the smooth maximum that pulls a search into its gap.
_OTHERS_WEIGHT = 1e-3  # At an end of the front, so that the point found is not dominated.
_REMEMBERED = 1000  # The latest trials, from which a method that can do so starts warm.

_MOST_MODELLED_VARIABLES = 100
_MODELLED_FIRST, _MODELLED_SHARE = 200, 0.3  # Trials; and of the later ones.

_ROUND = 8  # Searches.
_ROAMING_TURN, _GAP_TURN = 0, 4  # Their places in a round.

# First steps.
_ROAMING_STEPS = (0.1, 0.6)  # A random share of "Initial Step", between these.
_GAP_STEP = 1 / 4  # Of the distance between the gap's ends.
_SHORTEST_STEP = 1e-9

# A search need not be precise, so its tolerances are shares of its first step.
_SHARES_OF_STEP = {
    "initial_step": 1,
    "minimum_step": 1 / 8,
    "step_tolerance": 1 / 16,
    "bounds_tolerance": 1 / 64,
    "cache_comparison_tolerance": 1 / 64,
    "epsilon_max": 1 / 64,
}

# For a method that takes no constraints, an infeasible point scores FLOOR + SLOPE × violation, behind feasible ones.
_INFEASIBLE_FLOOR, _INFEASIBLE_SLOPE = 1e150, 1e200


class _Budget(NamedTuple):
    """The evaluations that one search may spend."""

    per_variable: int
    more: int


_END_BUDGET, _ROAMING_BUDGET, _GAP_BUDGET = _Budget(10, 20), _Budget(4, 10), _Budget(3, 6)


class Frontier(Solver):
    """Approximates the Pareto front, with methods that minimise one objective."""

    def __init__(self, problem: Problem, settings: Settings, methods: Sequence[Method]) -> None:
        """The methods take turns, a round each. The last is the one that the user chose."""
        super().__init__(problem, settings)
        method = methods[-1]
        if not method.is_local or (problem.goal.equalities and not method.takes_constraints):
            kind = "several objectives with nonlinear equalities" if method.is_local else "several objectives"
            able = "Auto" if problem.goal.equalities else "Auto or APPS"
            where = settings.where("Problem", "Number Objectives")
            raise InputError(f"{settings.solver.method} cannot take {kind}", f"Use the method {able}.", where)
        self._methods, self._goal = methods, problem.goal
        self._front: Front[Point] = Front()
        self._random = random.Random(settings.solver.seed)
        self._searches: list[Delegate] = []
        self._search_count = 0
        self._tries: Counter[tuple[Costs, Costs]] = Counter()  # How often each gap was chosen.
        self._recent: deque[Trial] = deque(maxlen=_REMEMBERED)
        self._asked = self._modelled = 0
        self._modeller: Delegate | None = None
        # A model would never hit an equality.
        if method.make_front_modeller and not problem.goal.equalities and len(problem.free) <= _MOST_MODELLED_VARIABLES:
            self._modeller = Delegate(method.make_front_modeller(problem, settings), "front model")
        self.traits = Traits(learns_from_cache=method.make_front_modeller is not None)

    def ask(self, free: int) -> list[Trial]:
        trials: list[Trial] = []
        if modeller := self._modeller:
            due = _MODELLED_FIRST + _MODELLED_SHARE * max(0, self._asked + free - _MODELLED_FIRST)
            trials += modeller.ask(max(0, min(free, int(due - self._modelled))))
            self._modelled += len(trials)
        trials += self._ask_searches(free - len(trials))
        self._asked += len(trials)
        return trials

    def _ask_searches(self, free: int) -> list[Trial]:
        trials: list[Trial] = []
        for search in self._searches:
            trials += search.ask(max(0, free - len(trials)))
        self._searches = [search for search in self._searches if not search.finished]
        # Until the front has a gap, more searches would only repeat each other.
        while len(trials) < free and (len(self._front.points) > 1 or len(self._searches) < self._goal.objectives):
            self._searches.append(self._next_search())
            trials += self._searches[-1].ask(free - len(trials))
        return trials

    def tell(self, trials: Sequence[Trial]) -> bool:
        for trial in trials:
            if trial.outcome.ok and not trial.cached:
                self._recent.append(replace(trial, key=None))
            self._front.add(trial.x, trial.outcome)
        for search in filter(None, (self._modeller, *self._searches)):
            search.tell(trials)
        self._count_iteration()
        return False

    def _next_search(self) -> Delegate:
        turn, objectives = self._search_count, self._goal.objectives
        self._search_count += 1
        if turn < objectives:
            return self._search_end(turn)
        round_number, turn_in_round = divmod(turn, _ROUND)
        if len(self._front.points) < 2 or turn_in_round == _ROAMING_TURN:
            return self._roam(round_number % objectives)
        a, b = self._choose_gap()
        ends = self._front.points[a], self._front.points[b]
        share = 0.5 if self._tries[a, b] == 1 else self._random.random()  # The midpoint is new only once.
        x = self.problem.clip(tuple(u + share * (v - u) for u, v in zip(*ends)))
        if turn_in_round != _GAP_TURN:
            return Delegate(OnlyPoint(*started_at(self.problem, self.settings, x)), "midpoint")
        distance = max(abs(u - v) / scale for u, v, scale in zip(*ends, self.problem.scaling))
        step = max(_GAP_STEP * distance, _SHORTEST_STEP)
        return self._search(x, _towards_gap(a, b, self._ranges()), step, _GAP_BUDGET)

    def _search_end(self, objective: int) -> Delegate:
        points = self._front.points
        x = points[min(points, key=lambda costs: costs[objective])] if points else self.problem.start
        return self._search(x, _towards_end(objective, self._ranges()), None, _END_BUDGET)

    def _roam(self, objective: int) -> Delegate:
        x = self._random.choice(list(self._front.points.values()) or [self.problem.start])
        step = self.settings.solver.initial_step * self._random.uniform(*_ROAMING_STEPS)
        return self._search(x, _towards_end(objective, self._ranges()), step, _ROAMING_BUDGET)

    def _search(self, x: Point, scalarise: Scalarisation, step: float | None, budget: _Budget) -> Delegate:
        """With no `step`, the user's steps and tolerances hold."""
        round_number = (self._search_count - 1) // _ROUND
        method = self._methods[round_number % len(self._methods)]
        goal = self._goal
        constrained = Goal(inequalities=goal.inequalities, equalities=goal.equalities, tolerance=goal.tolerance)
        inner_goal = constrained if method.takes_constraints else Goal()

        def rescore(outcome: Outcome) -> Outcome:
            value = scalarise(tuple(map(compress_huge, outcome.costs)))
            if method.takes_constraints:
                return inner_goal.outcome((value,), outcome.slacks)
            if outcome.violation:
                return Outcome.of(_INFEASIBLE_SLOPE * compress_huge(outcome.violation) + _INFEASIBLE_FLOOR)
            return Outcome.of(value)

        changes: dict[str, object] = {"maximum_iterations": None, "sufficient_decrease_factor": 0.0}
        if step:
            changes |= {name: share * step for name, share in _SHARES_OF_STEP.items()}
        solver = method.make(*started_at(replace(self.problem, goal=inner_goal), self.settings, x, **changes))
        if isinstance(solver, WarmStarting):
            solver.warm_start([replace(trial, outcome=rescore(trial.outcome)) for trial in self._recent])
        evaluations = budget.per_variable * len(self.problem.free) + budget.more
        return Delegate(solver, "pattern search", evaluations, rescore=rescore, hears_others=False)

    def _ranges(self) -> list[float]:
        """Of each cost over the front; 1 for a cost that does not vary yet."""
        if len(self._front.points) < 2:
            return [1.0] * self._goal.objectives
        return [compress_huge(max(column)) - compress_huge(min(column)) or 1.0 for column in zip(*self._front.points)]

    def _choose_gap(self) -> tuple[Costs, Costs]:
        """The widest between neighbours in some objective. One that stays open, as in a broken front, counts less."""
        ranges = self._ranges()

        def discounted_width(gap: tuple[Costs, Costs]) -> float:
            return _width(*gap, ranges) / (1 + self._tries[gap]) ** 2

        orders = (sorted(self._front.points, key=lambda costs: costs[i]) for i in range(self._goal.objectives))
        gaps = ((min(pair), max(pair)) for order in orders for pair in pairwise(order))
        widest = max(gaps, key=discounted_width)
        self._tries[widest] += 1
        return widest


def _width(a: Costs, b: Costs, ranges: Sequence[float]) -> float:
    return math.hypot(*((compress_huge(u) - compress_huge(v)) / extent for u, v, extent in zip(a, b, ranges)))


def _towards_end(objective: int, ranges: Sequence[float]) -> Scalarisation:
    weights = [(1.0 if i == objective else _OTHERS_WEIGHT) / extent for i, extent in enumerate(ranges)]
    return lambda costs: sum(weight * cost for weight, cost in zip(weights, costs))


def _towards_gap(a: Costs, b: Costs, ranges: Sequence[float]) -> Scalarisation:
    width = _width(a, b, ranges) or 1.0
    middle = [(compress_huge(u) + compress_huge(v)) / 2 for u, v in zip(a, b)]

    def smooth_maximum(costs: Costs) -> float:
        terms = [(cost - centre) / extent for cost, centre, extent in zip(costs, middle, ranges)]
        top = max(terms)  # Taken out of the sum, so that no exponential overflows.
        total = sum(math.exp(_SHARPNESS * (term - top) / width) for term in terms)
        return top + width / _SHARPNESS * math.log(total)

    return smooth_maximum
