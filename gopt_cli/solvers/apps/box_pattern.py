"""Search directions and feasible steps when the only constraints are bounds.

The directions are ±sᵢeᵢ, where s is "Scaling", and a step that would cross a bound ends on it (Gray and Kolda, §2.3 and
§2.4). Steps and distances are in units of s.
"""

import math

from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings

Axis = tuple[int, int]  # A variable and a sign.

_LONGEST_ROUNDED = 1e300  # A longer step is whole already, or is infinite, which `round` refuses.


class BoxPattern:
    """The compass directions: both ways along the axis of each free variable."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        solver = settings.solver
        self._problem = problem
        self._integers = set(problem.integers)
        self._free = problem.free
        self._snap_distance = solver.bounds_tolerance if solver.snap_to_boundary else 0.0
        self._no_room = settings.bounds.machine_epsilon if solver.snap_to_boundary else solver.bounds_tolerance
        self._adds_normals, self._adds_compass = solver.add_projected_normals, solver.add_projected_compass
        # All the steps from one centre start from the same snapped copy of it.
        self._centre: Point = ()
        self._snapped_centre: Point = ()

    def directions(self, x: Point, epsilon: float) -> list[Axis]:
        """Those that keep clear of the bounds within `epsilon`, then those that lead to them."""
        axes = [(i, sign) for i in self._free for sign in (1, -1)]
        if self._adds_compass:
            return axes
        towards_bound = [axis for axis in axes if self._room(x, axis) <= epsilon]
        clear = [axis for axis in axes if axis not in towards_bound]
        return clear + towards_bound if self._adds_normals else clear

    def move(self, x: Point, axis: Axis, step: float) -> Point | None:
        if self._room(x, axis) <= self._no_room:
            return None
        if self._centre is not x:
            self._centre = x
            self._snapped_centre = tuple(self._snap(i, value) for i, value in enumerate(x))
        i, sign = axis
        problem, base = self._problem, self._snapped_centre
        length = step * problem.scaling[i]
        if i in self._integers and length < _LONGEST_ROUNDED:
            length = max(1, round(length))
        value = min(max(x[i] + sign * length, problem.lower[i]), problem.upper[i])
        if not math.isfinite(value):
            return None
        return (*base[:i], self._snap(i, value), *base[i + 1 :])

    def leaves_boundary(self, axis: Axis) -> bool:
        return False  # No step is put off: APPSPACK's order is kept, for the sake of old cache files.

    def integer_step(self, axis: Axis) -> float:
        i, _ = axis
        return 1 / self._problem.scaling[i] if i in self._integers else 0.0

    def vector(self, axis: Axis) -> Point:
        variable, sign = axis
        return tuple(sign * scale if i == variable else 0.0 for i, scale in enumerate(self._problem.scaling))

    def _room(self, x: Point, axis: Axis) -> float:
        """The step that reaches the bound."""
        i, sign = axis
        problem = self._problem
        return (problem.upper[i] - x[i] if sign > 0 else x[i] - problem.lower[i]) / problem.scaling[i]

    def _snap(self, i: int, value: float) -> float:
        """A continuous variable that is near a bound is put on it."""
        low, high = self._problem.lower[i], self._problem.upper[i]
        bound = low if value - low < high - value else high
        near = abs(value - bound) < self._snap_distance * self._problem.scaling[i]
        return bound if near and i not in self._integers else value
