"""Where the short local searches for a Pareto front go: to its ends, and into its widest gaps.

Each search minimises one *scalarisation* of the costs f₁ … f_k. With rᵢ the range of fᵢ over the front so far:

- Towards the end where fⱼ is least, it is the weighted sum Σ wᵢfᵢ/rᵢ, with wⱼ = 1 and the other weights small.
- Towards the gap between the points a and b of the front, it is a smooth maximum of tᵢ = (fᵢ − (aᵢ + bᵢ)/2)/rᵢ, namely
  (w/s)·log Σ exp(s·tᵢ/w), where w = ‖(a − b)/r‖ is the gap's width and s the sharpness. Unlike a weighted sum, a
  maximum can reach the parts of a front that are not convex.

The first k searches go to the k ends. The rest come in rounds: one goes from a random point of the front towards an
end, one searches in the widest gap, and each of the others is a single trial between the ends of the widest gap.
"""

import math
import random
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from gopt_cli.common.huge import compress_huge
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem

Costs = tuple[float, ...]  # The objectives of one point, all to be minimised.

_SHARPNESS = 4.0  # Of the smooth maximum that pulls a search into its gap.
_OTHERS_WEIGHT = 1e-3  # At an end of the front, so that the point found is not dominated.

_ROUND = 8  # Searches.
_ROAMING_TURN, _GAP_TURN = 0, 4  # Their places in a round.

# First steps.
_ROAMING_STEPS = (0.1, 0.6)  # A random share of "Initial Step", between these.
_GAP_STEP = 1 / 4  # Of the distance between the gap's ends.
_SHORTEST_STEP = 1e-9

# A search may spend so many evaluations for each variable, and so many more.
_END_BUDGET, _ROAMING_BUDGET, _GAP_BUDGET = (10, 20), (4, 10), (3, 6)


class WeightedSum(NamedTuple):
    """The scalarisation for an end of the front."""

    weights: Sequence[float]

    def __call__(self, costs: Costs) -> float:
        return sum(weight * cost for weight, cost in zip(self.weights, costs))


class SmoothMaximum(NamedTuple):
    """The scalarisation for a gap."""

    middle: Sequence[float]
    ranges: Sequence[float]
    width: float

    def __call__(self, costs: Costs) -> float:
        terms = [(cost - centre) / extent for cost, centre, extent in zip(costs, self.middle, self.ranges)]
        top = max(terms)  # Taken out of the sum, so that no exponential overflows.
        total = sum(math.exp(_SHARPNESS * (term - top) / self.width) for term in terms)
        return top + self.width / _SHARPNESS * math.log(total)


class Aim(NamedTuple):
    """One search from x; or with no scalarisation, one trial there."""

    x: Point
    scalarisation: WeightedSum | SmoothMaximum | None = None
    step: float | None = None  # The first, as a share of Scaling. None leaves it to the user's settings.
    budget: int = 1


class Aims:
    """Chooses one aim after another, for the front as it stands."""

    def __init__(self, problem: Problem, initial_step: float, seed: int) -> None:
        self._problem, self._initial_step, self._random = problem, initial_step, random.Random(seed)
        self._count = 0
        self._tries: Counter[tuple[Costs, Costs]] = Counter()  # How often each gap was chosen.

    def next(self, front: Mapping[Costs, Point]) -> Aim:
        turn, problem, objectives = self._count, self._problem, self._problem.goal.objectives
        self._count += 1
        ranges = _ranges(front, objectives)
        if turn < objectives:
            x = front[min(front, key=lambda costs: costs[turn])] if front else problem.start
            return Aim(x, _towards_end(turn, ranges), None, self._budget(_END_BUDGET))
        round_number, turn_in_round = divmod(turn, _ROUND)
        if len(front) < 2 or turn_in_round == _ROAMING_TURN:
            x = self._random.choice(list(front.values()) or [problem.start])
            step = self._initial_step * self._random.uniform(*_ROAMING_STEPS)
            return Aim(x, _towards_end(round_number % objectives, ranges), step, self._budget(_ROAMING_BUDGET))
        a, b = self._choose_gap(front, ranges)
        ends, choices = (front[a], front[b]), problem.choices
        share = 0.5 if self._tries[a, b] == 1 else self._random.random()  # The midpoint is new only once.
        shares = (round(share) if i in choices else share for i in range(problem.size))
        x = problem.clip(tuple(u + own * (v - u) for u, v, own in zip(*ends, shares)))
        if turn_in_round != _GAP_TURN:
            return Aim(x)
        distance = max(
            abs(u - v) / scale * (i not in choices) for i, (u, v, scale) in enumerate(zip(*ends, problem.scaling))
        )
        middle = [(compress_huge(u) + compress_huge(v)) / 2 for u, v in zip(a, b)]
        towards_gap = SmoothMaximum(middle, ranges, _width(a, b, ranges) or 1.0)
        return Aim(x, towards_gap, max(_GAP_STEP * distance, _SHORTEST_STEP), self._budget(_GAP_BUDGET))

    def _budget(self, budget: tuple[int, int]) -> int:
        per_variable, more = budget
        return per_variable * len(self._problem.free) + more

    def _choose_gap(self, front: Mapping[Costs, Point], ranges: Sequence[float]) -> tuple[Costs, Costs]:
        """The widest between neighbours in some objective. One that stays open, as in a broken front, counts less."""

        def discounted_width(gap: tuple[Costs, Costs]) -> float:
            return _width(*gap, ranges) / (1 + self._tries[gap]) ** 2

        orders = (sorted(front, key=lambda costs: costs[i]) for i in range(len(ranges)))
        gaps = ((min(pair), max(pair)) for order in orders for pair in pairwise(order))
        widest = max(gaps, key=discounted_width)
        self._tries[widest] += 1
        return widest


def _ranges(front: Mapping[Costs, Point], objectives: int) -> list[float]:
    """Returns the range of each cost over the front, or 1 for a cost that does not vary yet."""
    if len(front) < 2:
        return [1.0] * objectives
    return [compress_huge(max(column)) - compress_huge(min(column)) or 1.0 for column in zip(*front)]


def _width(a: Costs, b: Costs, ranges: Sequence[float]) -> float:
    return math.hypot(*((compress_huge(u) - compress_huge(v)) / extent for u, v, extent in zip(a, b, ranges)))


def _towards_end(objective: int, ranges: Sequence[float]) -> WeightedSum:
    return WeightedSum([(1.0 if i == objective else _OTHERS_WEIGHT) / extent for i, extent in enumerate(ranges)])
