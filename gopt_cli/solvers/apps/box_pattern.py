"""Search directions and feasible steps when the only constraints are bounds."""

from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.trial import Point

Axis = tuple[int, int]  # A variable and a sign.


class BoxPattern:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        solver = settings.solver
        self._problem = problem
        self._integers = set(problem.integers)
        self._free = problem.free
        self._snap_distance = solver.bounds_tolerance if solver.snap_to_boundary else 0.0
        self._no_room = settings.bounds.machine_epsilon if solver.snap_to_boundary else solver.bounds_tolerance
        self._normals, self._compass = solver.add_projected_normals, solver.add_projected_compass
        self._snapped: tuple[Point, Point] = ((), ())

    def directions(self, x: Point, epsilon: float) -> list[Axis]:
        """Those that keep clear of the bounds within `epsilon`, then those that lead to them."""
        axes = [(i, sign) for i in self._free for sign in (1, -1)]
        if self._compass:
            return axes
        near = [axis for axis in axes if self._room(x, axis) <= epsilon]
        return [axis for axis in axes if axis not in near] + (near if self._normals else [])

    def move(self, x: Point, axis: Axis, step: float) -> Point | None:
        """The point a step away, or as far as the bound allows. None if there is no room."""
        if self._room(x, axis) <= self._no_room:
            return None
        if self._snapped[0] is not x:
            self._snapped = (x, tuple(self._snap(i, value) for i, value in enumerate(x)))
        (i, sign), problem, base = axis, self._problem, self._snapped[1]
        length = step * problem.scaling[i]
        if i in self._integers and length < 1e300:
            length = max(1, round(length))
        value = min(max(x[i] + sign * length, problem.lower[i]), problem.upper[i])
        return (*base[:i], self._snap(i, value), *base[i + 1 :]) if value - value == 0 else None

    def retreats(self, axis: Axis) -> bool:
        return False  # APPSPACK's order is kept, for the sake of old cache files.

    def finest(self, axis: Axis) -> float:
        """The step that changes an integer by one; 0 for a continuous variable."""
        return 1 / self._problem.scaling[axis[0]] if axis[0] in self._integers else 0.0

    def vector(self, axis: Axis) -> Point:
        return tuple(axis[1] * scale if i == axis[0] else 0.0 for i, scale in enumerate(self._problem.scaling))

    def _room(self, x: Point, axis: Axis) -> float:
        i, sign = axis
        problem = self._problem
        return (problem.upper[i] - x[i] if sign > 0 else x[i] - problem.lower[i]) / problem.scaling[i]

    def _snap(self, i: int, value: float) -> float:
        low, high = self._problem.lower[i], self._problem.upper[i]
        bound = low if value - low < high - value else high
        near = abs(value - bound) < self._snap_distance * self._problem.scaling[i]
        return bound if near and i not in self._integers else value
