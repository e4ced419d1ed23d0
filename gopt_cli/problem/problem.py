"""The space that is searched, and what is sought in it."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from gopt_cli.problem.appraisal import Appraisal, appraise, partial_values
from gopt_cli.problem.domains import Choices, Domain, Logarithmic, Point
from gopt_cli.problem.expression import Scope
from gopt_cli.problem.formulas import NO_FORMULAS, Formulas
from gopt_cli.problem.goal import Goal
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.responses import Limit, Response
from gopt_cli.problem.results import Results

if TYPE_CHECKING:
    from gopt_cli.problem.known_limits import Projection
    from gopt_cli.problem.polytope import Polytope
    from gopt_cli.problem.simulated import CaseProblem
    from gopt_cli.problem.variations import Variation

_COUNTED_POINTS = 20_000  # A larger grid of integers is taken as infinite.
_ROUNDING = 1e-9  # The relative miss of a linear constraint with which a grid point still counts.
_ROUNDED_SLACK = 1e-12
_ON_BOUND = 1e-7  # A relative distance.


@dataclass(frozen=True)
class Problem:
    """The optimisation problem: variables, bounds, linear constraints, start and formulas.

    If it has a `recoded` problem, that is what the methods are given, so they never meet a list or a step.
    """

    lower: Point  # −inf where there is no bound.
    upper: Point
    scaling: Point
    start: Point  # It meets the bounds, the linear constraints, the types and the known limits.
    names: tuple[str, ...]
    domains: tuple[Domain, ...]
    integers: tuple[int, ...]  # The variables all of whose values are whole.
    polytope: "Polytope | None"
    formulas: Formulas = NO_FORMULAS
    goal: Goal = NO_FORMULAS.goal  # The formulas' goal, or a simpler one that a composite gives its inner solver.
    start_results: Results | None = None  # The results that "Initial F" gives for the start.
    start_outcome: Outcome | None = None
    stated_integers: tuple[int, ...] = ()  # The variables that the user has called integers.
    stated_scales: tuple[int, ...] = ()  # The variables of which no method may choose to take the logarithm.
    recoded: "Problem | None" = None  # This problem in the domains' coordinates, if any differs from its value.
    parent: "Problem | None" = None  # The problem of which this is the recoded one.
    is_forbidden: bool = False  # No point has been found that meets the limits on the variables alone.
    more_starts: tuple[Point, ...] = ()  # The loop tries these before any of the method's trials.
    cases: "CaseProblem | None" = None  # If each design is simulated in several cases, the problem of one simulation.
    variations: "tuple[Variation, ...]" = ()  # How the variables differ in a built copy.

    @property
    def simulated(self) -> "Problem":
        """The problem whose points are simulations, and whose formulas say how a simulator's results are read."""
        return self.cases or self

    @property
    def stated_formulas(self) -> Formulas:
        """The formulas under the user's own names. With cases, `formulas` has them written out for each."""
        return self.cases.stated if self.cases else self.formulas

    @property
    def case_count(self) -> int:
        """How many simulations a design takes."""
        return len(self.cases.all) if self.cases else 1

    @property
    def given_size(self) -> int:
        """How many of a point's numbers a simulator is given that knows them only by their places."""
        return self.size

    @cached_property
    def watched(self) -> list[Response]:
        """The series whose lengths the gate compares, in the order of an outcome's extents."""
        return self.formulas.watched

    @property
    def size(self) -> int:
        return len(self.lower)

    @cached_property
    def free(self) -> list[int]:
        """The variables that their bounds do not fix."""
        return [i for i in range(self.size) if self.lower[i] < self.upper[i]]

    @cached_property
    def choices(self) -> dict[int, tuple[str, ...]]:
        """The words of each variable that has unordered choices."""
        return {i: domain.words for i, domain in enumerate(self.domains) if isinstance(domain, Choices)}

    @property
    def has_names(self) -> bool:
        """Has the user named the variables?"""
        return self.names != numbered_names(self.size)

    @property
    def unordered(self) -> list[int]:
        """The free variables that have unordered choices."""
        return [i for i in self.choices if self.lower[i] < self.upper[i]]

    @property
    def scope(self) -> Scope:
        """The variables, as expressions know them."""
        numbers = [name for i, name in enumerate(self.names) if i not in self.choices]
        return Scope(numbers, {self.names[i]: words for i, words in self.choices.items()})

    @property
    def for_workers(self) -> "Problem":
        """A copy of the problem without the linear constraints, so that a worker needs no scipy."""
        return replace(self, polytope=None, recoded=None, more_starts=())

    @property
    def is_a_point(self) -> bool:
        return not self.free or (self.polytope is not None and not self.polytope.basis.shape[1])

    @cached_property
    def point_count(self) -> float:
        """How many points may be tried. Infinite unless all variables are discrete, and the points few."""
        count = math.prod(self.domains[i].count(self.lower[i], self.upper[i]) for i in self.free)
        if count > _COUNTED_POINTS:
            return math.inf
        if not (self.polytope or self.formulas.known):
            return count
        points = itertools.product(*map(self._values_of, range(self.size)))
        return sum((not self.polytope or self.polytope.holds(x, _ROUNDING)) and self.allows(x) for x in points)

    def _values_of(self, index: int) -> list[float]:
        domain, low = self.domains[index], self.lower[index]
        if low == self.upper[index]:
            return [low]
        grid = domain.grid if isinstance(domain, Logarithmic) else domain
        return [grid.decode(grid.encode(low) + step) for step in range(int(grid.count(low, self.upper[index])))]

    @cached_property
    def searched(self) -> "Problem":
        """The problem that methods are given: this one, or the same in its domains' coordinates."""
        if not self.recoded:
            return self
        start, outcome = self.encode(self.start), self.start_outcome
        return replace(
            self.recoded,
            start=start,
            start_outcome=outcome,
            formulas=self.formulas,
            goal=self.goal,
            parent=self,
            cases=self.cases,
        )

    def with_fixed(self, values: Mapping[int, float]) -> "Problem":
        """The same problem, with the variables at these indices held at these values."""
        if not values:
            return self
        lower, upper, start = (
            tuple(values.get(i, value) for i, value in enumerate(x)) for x in (self.lower, self.upper, self.start)
        )
        polytope = self.polytope and self.polytope.within((lower, upper))
        return replace(self, lower=lower, upper=upper, start=start, polytope=polytope)

    def clip(self, x: Point) -> Point:
        return tuple(map(min, map(max, x, self.lower), self.upper))

    def random_point(self, uniform: Callable[[float, float], float]) -> Point:
        """Draws a point within the bounds, and within one Scaling of the start where a bound is missing."""
        sides = zip(self.lower, self.upper, self.start, self.scaling)
        ranges = [
            (x - scale if math.isinf(low) else low, x + scale if math.isinf(high) else high)
            for low, high, x, scale in sides
        ]
        return self.clip(tuple(uniform(low, high) for low, high in ranges))

    def nearest(self, x: Point) -> Point | None:
        """The nearest point that the simulator may be given; None if there is none."""
        if self.recoded:
            return self._nearest_by_coordinates(x, self.recoded)
        if self.integers:
            values = list(x)
            for i in self.integers:
                values[i] = float(round(values[i]))
            x = tuple(values)
        return self.polytope.admit(self.clip(x), self.integers) if self.polytope else self.clip(x)

    def _nearest_by_coordinates(self, x: Point, recoded: "Problem") -> Point | None:
        """Finds the nearest point by way of the recoded problem. A value that need not move gets no rounding error."""
        x = self.clip(tuple(domain.nearest(value) for domain, value in zip(self.domains, self.clip(x))))
        if not recoded.polytope:
            return x
        before = self.encode(x)
        after = recoded.nearest(before)
        return after and tuple(old if a == b else new for old, new, a, b in zip(x, self.decode(after), before, after))

    def encode(self, x: Point) -> Point:
        """Returns x in the coordinates of the recoded problem."""
        return tuple(domain.encode(value) for domain, value in zip(self.domains, x))

    def decode(self, coordinates: Point) -> Point:
        return self.clip(tuple(domain.decode(value) for domain, value in zip(self.domains, coordinates)))

    def admit(self, x: Point) -> Point:
        """Moves x onto the allowed values, the linear constraints and the known limits.

        Every trial passes through here.
        """
        if self.integers or self.polytope or self.recoded:
            x = self.nearest(x) or self.start
        return x if self.allows(x) else self.nearest_allowed(x) or self.start

    def fault_of(self, x: Point) -> str:
        """Says why x may not be tried, to end the sentence "The point ..."; or nothing."""
        for name, value, low, high, domain in zip(self.names, x, self.lower, self.upper, self.domains):
            if low == high != value:
                return f"has {name} = {value:.12g}, which is fixed at {low:.12g}"
            if not low <= value <= high:
                return f"has {name} = {value:.12g}, which is not between {low:.12g} and {high:.12g}"
            if abs(domain.nearest(value) - value) > _ROUNDING * abs(value):
                return f"has {name} = {value:.12g}, which is not among its values"
        if self.polytope and not self.polytope.holds(x, _ROUNDING):
            return "breaks a linear constraint"
        return f"breaks the limit {limit}" if (limit := self._broken_known_limit(x)) else ""

    def known_slacks(self, x: Point, is_relaxed: bool = False) -> list[float]:
        """Returns the slacks of `formulas.known`, NaN where a formula has no value.

        A relaxed x may lie between steps.
        """
        assert self.formulas.known
        stated = self.parent or self
        if self.parent:
            x = tuple(one.relaxed(value) for one, value in zip(stated.domains, x)) if is_relaxed else stated.decode(x)
        variables: dict[str, float | str] = {**dict(zip(self.names, x)), **stated.words(x)}
        return partial_values(self.formulas.known, variables, {})

    def allows(self, x: Point) -> bool:
        """Does x meet the limits that are formulas of the variables alone? An inequality may miss by rounding only."""
        return self._broken_known_limit(x) is None

    def _broken_known_limit(self, x: Point) -> Limit | None:
        if not (known := self.formulas.known):
            return None
        least, most = sorted((known.tolerance, _ROUNDED_SLACK))
        for limit, slack in zip(known.limits, self.known_slacks(x), strict=True):
            if not (abs(slack) <= most if limit.relation == "=" else slack >= -least):
                return limit
        return None

    def nearest_allowed(self, x: Point) -> Point | None:
        """Returns a point near x that meets the known limits too, or None if the search for one fails."""
        if self.recoded:
            found = self.searched.nearest_allowed(self.encode(x))
            return found and self.decode(found)
        return self._projection.nearest(x)

    @cached_property
    def _projection(self) -> "Projection":
        from gopt_cli.problem.known_limits import Projection  # Only now is scipy worth its start-up.

        return Projection(self)

    def shown(self, x: Point) -> Point:
        """Returns x with its integer variables as Python's integers, which print without a decimal point.

        In a built copy they need not be whole.
        """
        whole = set(self.integers)
        return tuple(int(one) if i in whole and not one % 1 else one for i, one in enumerate(x)) if whole else x

    def given(self, x: Point) -> Point:
        """Returns x as a program gets it."""
        return self.shown(x)[: self.given_size]

    def by_name(self, x: Point) -> dict[str, float | str]:
        """Returns the variables' values by name, with each choice as its word."""
        values = enumerate(self.shown(x))
        return {self.names[i]: self.choices[i][int(value)] if i in self.choices else value for i, value in values}

    def stated_variables(self, x: Point) -> dict[str, float | str]:
        """Returns the variables as the user's formulas know them, even if x is in a recoded problem's coordinates."""
        return self.parent.by_name(self.parent.decode(x)) if self.parent else self.by_name(x)

    def words(self, x: Point) -> dict[str, str]:
        """The word of each choice, by its variable's name."""
        return {self.names[i]: words[int(x[i])] for i, words in self.choices.items()}

    def formulas_at(self, x: Point) -> Formulas:
        """The formulas that apply to the results at x."""
        return self.formulas

    def appraise(self, x: Point, results: Results) -> Appraisal:
        return appraise(self.formulas, lambda: self.by_name(x), results)

    def bound_at(self, x: Point, index: int) -> str:
        """Returns "lower" or "upper" if the variable is on that bound, and else an empty string."""
        size = min(self.upper[index] - self.lower[index], abs(self.start[index]))
        for side, bound in (("lower", self.lower[index]), ("upper", self.upper[index])):
            is_near = abs(x[index] - bound) <= _ON_BOUND * (abs(bound) + _ON_BOUND * size) < math.inf
            if is_near and index not in self.choices:
                return side
        return ""

    def is_continuous(self, index: int) -> bool:
        domain = self.domains[index]
        return (
            index not in self.integers and not (domain.grid if isinstance(domain, Logarithmic) else domain).is_discrete
        )

    def is_logarithmic(self, index: int) -> bool:
        return isinstance(self.domains[index], Logarithmic)

    def tolerances(self, share: float) -> list[float]:
        """How near two points must be to count as one, at this share of Scaling."""
        return [domain.tolerance(share, scale) for domain, scale in zip(self.domains, self.scaling)]

    def called(self, index: int) -> str:
        return called(self.names, index)


def numbered_names(size: int) -> tuple[str, ...]:
    return tuple(f"x{i + 1}" for i in range(size))


def called(names: tuple[str, ...], index: int) -> str:
    """Returns how a message refers to a variable: by its number, and by its name if the user gave one."""
    return f"variable {index + 1}" + ("" if names[index] == f"x{index + 1}" else f" ({names[index]})")
