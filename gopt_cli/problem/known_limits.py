"""Finds points that meet the *known* limits: those that are formulas of the variables alone.

Such a limit is often why a mesher crashes, so no point that breaks one is simulated. As with a linear constraint, a
method's trial is moved to the nearest point that meets it, and so every method can reach an optimum on the limit.
"""

import random
import warnings
from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.optimize import minimize

from gopt_cli.numerics.arrays import Array, small_algebra
from gopt_cli.problem.domains import Point
from gopt_cli.problem.responses import Limit

if TYPE_CHECKING:
    from gopt_cli.problem.problem import Problem

_MARGIN = 1e-10  # A moved point has this much slack, so that the user's own arithmetic agrees that it is allowed.
_UNDEFINED = -1e3  # The slack where a formula has no value.
_SLSQP_OPTIONS = {"maxiter": 30, "ftol": 1e-12}
_BISECTIONS = 20
_REMEMBERED_POINTS = 10_000
_RANDOM_POINTS, _RANDOM_SEARCHES = 2000, 20  # That are tried before a problem counts as forbidden everywhere.


class Projection:
    """Moves points onto the known limits of a problem that is not recoded."""

    def __init__(self, problem: "Problem") -> None:
        assert problem.formulas.known
        self._problem, self._inequalities = problem, problem.formulas.known.goal.inequalities
        self._ordered = [i for i in problem.free if i not in problem.choices]
        self._continuous = [i for i in self._ordered if i not in problem.integers]
        self._moved: dict[Point, Point | None] = {}

    def nearest(self, x: Point) -> Point | None:
        if x not in self._moved:  # Methods ask for the same few points again and again.
            if len(self._moved) >= _REMEMBERED_POINTS:
                self._moved.clear()
            with small_algebra(), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self._moved[x] = next(filter(None, map(self._if_allowed, self._candidates(x))), None)
        return self._moved[x]

    def _if_allowed(self, x: Point | None) -> Point | None:
        x = x and self._problem.nearest(x)
        return x if x and self._problem.allows(x) else None

    def _candidates(self, x: Point) -> Iterator[Point | None]:
        """The nearest point with steps ignored; that rounded in two ways; and a point on the way to the start."""
        relaxed = self._solved(x, self._ordered)
        yield relaxed
        onwards = tuple(
            float(np.floor(new) if new < old else np.ceil(new)) if i in self._problem.integers else new
            for i, (old, new) in enumerate(zip(x, relaxed))
        )
        for rounded in filter(None, map(self._problem.nearest, dict.fromkeys((relaxed, onwards)))):
            yield self._solved(rounded, self._continuous)
        yield self._towards_start(x)

    def _solved(self, x: Point, moving: list[int]) -> Point:
        """Minimises the distance from x, in units of Scaling, by moving only these variables."""
        if not moving:
            return x
        problem, origin, count = self._problem, np.array(x), self._inequalities
        basis = np.diag(problem.scaling)[:, moving]

        def point(u: Array) -> Point:
            return problem.clip(tuple((origin + basis @ u).tolist()))

        @cache
        def slacks(u: Point) -> Array:
            return np.asarray(np.nan_to_num(problem.known_slacks(point(np.array(u)), is_relaxed=True), nan=_UNDEFINED))

        limits: list[Any] = problem.polytope.scaled_constraints(origin, basis) if problem.polytope else []
        limits.append({"type": "ineq", "fun": lambda u: slacks(tuple(u))[:count] - _MARGIN})
        limits.append({"type": "eq", "fun": lambda u: slacks(tuple(u))[count:]})
        bounds = ((np.array([problem.lower, problem.upper]) - origin) / problem.scaling).T[moving]
        u = minimize(
            lambda u: (u @ u / 2, u),
            np.zeros(len(moving)),
            jac=True,
            method="SLSQP",
            bounds=bounds,
            constraints=limits,
            options=_SLSQP_OPTIONS,
        ).x
        return point(u) if np.isfinite(u).all() else x

    def _towards_start(self, x: Point) -> Point | None:
        """Bisects between x and the start, with the choices of x. That needs no slopes, and so copes with jumps."""
        outside = np.array(x)
        inside = outside.copy()
        inside[self._ordered] = np.array(self._problem.start)[self._ordered]
        found = self._if_allowed(tuple(inside.tolist()))
        for _ in range(_BISECTIONS if found else 0):
            middle = (inside + outside) / 2
            if allowed := self._if_allowed(tuple(middle.tolist())):
                found, inside = allowed, middle
            else:
                outside = middle
        return found


def any_allowed_point(problem: "Problem") -> Point | None:
    """Searches from the start, and then from the random points that break the limits least."""
    if found := problem.nearest_allowed(problem.start):
        return found
    assert problem.formulas.known
    searched, goal, chance = problem.searched, problem.formulas.known.goal, random.Random(0)
    drawn = (searched.nearest(searched.random_point(chance.uniform)) for _ in range(_RANDOM_POINTS))
    points = [problem.decode(x) if problem.recoded else x for x in dict.fromkeys(drawn) if x]
    points.sort(key=lambda x: goal.violation(np.nan_to_num(problem.known_slacks(x), nan=-np.inf).tolist()))
    moved = (x if problem.allows(x) else problem.nearest_allowed(x) for x in points[:_RANDOM_SEARCHES])
    return next(filter(None, moved), None)


def broken_limit(problem: "Problem") -> Limit:
    """Returns the known limit that the start breaks most."""
    known = problem.formulas.known
    assert known
    slacks = np.nan_to_num(problem.known_slacks(problem.start), nan=-np.inf).tolist()
    return known.limits[int(np.argmax(known.goal.breaches(slacks)))]
