"""Several objectives: short local searches, each aimed at an end of the Pareto front or at its widest gap."""

import math
import random
from collections import Counter, deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

from gopt_cli.model.errors import InputError
from gopt_cli.model.front import Front
from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.trial import Outcome, Point, Trial
from gopt_cli.solvers.abilities import WarmStarting
from gopt_cli.solvers.base import Method, OnlyPoint, Solver
from gopt_cli.solvers.composite.delegate import Delegate, started_at
from gopt_cli.solvers.cube import compress_huge

Costs = tuple[float, ...]

_SHARPNESS = 4.0  # Of the smooth maximum that pulls a search into its gap.
_OTHERS_WEIGHT = 1e-3  # At an end of the front, so that the point found is not dominated.
_ROUND = 8  # Searches: one ranges widely, one refines a gap, and the others just try a gap's midpoint.
_REMEMBERED = 1000


class Frontier(Solver):
    def __init__(self, problem: Problem, settings: Settings, methods: Sequence[Method]) -> None:
        """The methods take turns, a round each. The last is the one that the user chose."""
        super().__init__(problem, settings)
        method = methods[-1]
        if not method.is_local or (problem.goal.equalities and not method.takes_constraints):
            kind = "several objectives" + " with nonlinear equalities" * method.is_local
            able = "Auto" if problem.goal.equalities else "Auto or APPS"
            where = settings.where("Problem", "Number Objectives")
            raise InputError(f"{settings.solver.method} cannot take {kind}", f"Use the method {able}.", where)
        self._methods, self._goal = methods, problem.goal
        self._front = Front(problem.goal)
        self._chance = random.Random(settings.solver.seed)
        self._searches: list[Delegate] = []
        self._count = 0
        self._tries: Counter[tuple[Costs, Costs]] = Counter()
        self._recent: deque[Trial] = deque(maxlen=_REMEMBERED)

    def ask(self, free: int) -> list[Trial]:
        trials: list[Trial] = []
        for search in self._searches:
            trials += search.ask(free - len(trials) if len(trials) < free else 0)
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
        for search in self._searches:
            search.tell(trials)
        self._count_iteration()
        return False

    def _next_search(self) -> Delegate:
        turn, size, objectives = self._count, len(self.problem.free), self._goal.objectives
        self._count += 1
        if turn < objectives:
            x = self._front.points[min(self._front.points, key=lambda c: c[turn])] if self._front.points else None
            return self._search(x or self.problem.start, self._towards_end(turn), None, 10 * size + 20)
        if len(self._front.points) < 2 or turn % _ROUND == 0:
            x = self._chance.choice(list(self._front.points.values()) or [self.problem.start])
            step = self.settings.solver.initial_step * self._chance.uniform(0.1, 0.6)
            return self._search(x, self._towards_end(turn // _ROUND % objectives), step, 4 * size + 10)
        a, b = self._widest_gap()
        ends = self._front.points[a], self._front.points[b]
        share = 0.5 if self._tries[a, b] == 1 else self._chance.random()
        x = self.problem.clip(tuple(u + share * (v - u) for u, v in zip(*ends)))
        step = max(max(abs(u - v) / scale for u, v, scale in zip(*ends, self.problem.scaling)) / 4, 1e-9)
        if turn % _ROUND != _ROUND // 2:
            return self._midpoint(x)
        return self._search(x, self._towards_gap(a, b), step, 3 * size + 6)

    def _midpoint(self, x: Point) -> Delegate:
        return Delegate(OnlyPoint(*started_at(self.problem, self.settings, x)), "midpoint")

    def _search(self, x: Point, scalar: Callable[[Costs], float], step: float | None, budget: int) -> Delegate:
        method = self._methods[(self._count - 1) // _ROUND % len(self._methods)]
        goal, native = self._goal, method.takes_constraints
        single = replace(goal, objectives=1, sign=1.0) if native else type(goal)()

        def rescore(outcome: Outcome) -> Outcome:
            value = scalar(tuple(map(compress_huge, goal.costs(outcome.values))))
            if native:
                return single.judge(Outcome.of([value, *goal.slacks(outcome.values)]))
            return Outcome.of([1e200 * compress_huge(outcome.violation) + 1e150 if outcome.violation else value])

        changes: dict[str, object] = {"maximum_iterations": None, "sufficient_decrease_factor": 0.0}
        if step:
            changes |= {"initial_step": step, "minimum_step": step / 8, "step_tolerance": step / 16}
            changes |= dict.fromkeys(("bounds_tolerance", "cache_comparison_tolerance", "epsilon_max"), step / 64)
        solver = method.make(*started_at(replace(self.problem, goal=single), self.settings, x, **changes))
        if isinstance(solver, WarmStarting):
            solver.warm_start([replace(trial, outcome=rescore(trial.outcome)) for trial in self._recent])
        return Delegate(solver, "pattern search", budget, rescore=rescore, hears_others=False)

    def _ranges(self) -> list[float]:
        columns = zip(*(self._front.points if len(self._front.points) > 1 else [(0.0,) * self._goal.objectives]))
        return [compress_huge(max(column)) - compress_huge(min(column)) or 1.0 for column in columns]

    def _towards_end(self, objective: int) -> Callable[[Costs], float]:
        weights = [(1.0 if i == objective else _OTHERS_WEIGHT) / extent for i, extent in enumerate(self._ranges())]
        return lambda costs: sum(weight * cost for weight, cost in zip(weights, costs))

    def _towards_gap(self, a: Costs, b: Costs) -> Callable[[Costs], float]:
        ranges = self._ranges()
        width = (
            math.hypot(*((compress_huge(u) - compress_huge(v)) / extent for u, v, extent in zip(a, b, ranges))) or 1.0
        )

        def excess(costs: Costs) -> float:
            terms = [
                (c - (compress_huge(u) + compress_huge(v)) / 2) / extent for c, u, v, extent in zip(costs, a, b, ranges)
            ]
            top = max(terms)
            return top + width / _SHARPNESS * math.log(sum(math.exp(_SHARPNESS * (t - top) / width) for t in terms))

        return excess

    def _widest_gap(self) -> tuple[Costs, Costs]:
        """Between neighbours in some objective. A gap that stays open, as in a broken front, is tried ever less."""
        ranges, objectives = self._ranges(), range(self._goal.objectives)

        def width(pair: tuple[Costs, Costs]) -> float:
            distance = math.hypot(
                *((compress_huge(u) - compress_huge(v)) / extent for u, v, extent in zip(*pair, ranges))
            )
            return distance / (1 + self._tries[pair]) ** 2

        orders = (sorted(self._front.points, key=lambda costs: costs[i]) for i in objectives)
        gap = max(((min(pair), max(pair)) for order in orders for pair in pairwise(order)), key=width)
        self._tries[gap] += 1
        return gap
