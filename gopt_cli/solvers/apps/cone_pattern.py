"""Search directions and feasible steps under linear constraints (Griffin, Kolda and Lewis)."""

import numpy as np

from gopt_cli.model.polytope import Array, Polytope
from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.trial import Point
from gopt_cli.solvers.apps.cone import generators


class ConePattern:
    """A direction is a unit vector in the polytope's coordinates, rounded, so that one found twice is known again."""

    def __init__(self, problem: Problem, polytope: Polytope, settings: Settings) -> None:
        self._problem, self._polytope, self._options = problem, polytope, settings.solver
        self._no_room = max(settings.bounds.machine_epsilon, 1e-11)
        self._vectors: dict[Point, Array] = {}
        self._by_faces: dict[bytes, list[Point]] = {}

    def directions(self, x: Point, epsilon: float) -> list[Point]:
        polytope = self._polytope
        near = polytope.offsets - polytope.normals @ polytope.reduce(x) <= epsilon
        self._near_normals = polytope.normals[near]
        if near.tobytes() not in self._by_faces:
            parts = [generators(polytope.normals[near])]
            if self._options.add_projected_normals:
                parts.append(polytope.normals[near])
            if self._options.add_projected_compass or self._problem.integers:
                axes = polytope.basis[np.linalg.norm(polytope.basis, axis=1) > 1e-9]
                parts += [sign * axes / np.linalg.norm(axes, axis=1, keepdims=True) for sign in (1, -1)]
            vectors = {tuple(np.round(vector, 9).tolist()): vector for vector in np.vstack(parts)}
            self._vectors = vectors | self._vectors
            self._by_faces[near.tobytes()] = list(vectors)
        return self._by_faces[near.tobytes()]

    def move(self, x: Point, direction: Point, step: float) -> Point | None:
        polytope, vector = self._polytope, self._vectors[direction]
        y = polytope.reduce(x)
        if self._problem.integers:  # At least far enough to change a whole number.
            step = max(step, self.finest(direction))
        slopes, slacks = polytope.normals @ vector, np.maximum(polytope.offsets - polytope.normals @ y, 0)
        room = np.min(slacks[slopes > 1e-9] / slopes[slopes > 1e-9], initial=np.inf)
        if room <= self._no_room:
            return None
        y = y + min(step, room) * vector
        return polytope.expand(self._snap(y) if self._options.snap_to_boundary else y) if np.isfinite(y).all() else None

    def retreats(self, direction: Point) -> bool:
        return bool(np.any(self._near_normals @ self._vectors[direction] < -1e-9))

    def finest(self, direction: Point) -> float:
        """The step that changes an integer by one; 0 if the direction changes continuous variables too."""
        changes = np.abs(self.vector(direction))
        whole = np.isin(np.arange(len(changes)), self._problem.integers)
        return 0.0 if changes[~whole].max(initial=0) > 1e-9 else float(1 / changes.max())

    def vector(self, direction: Point) -> Point:
        return tuple((self._polytope.scaling * (self._polytope.basis @ self._vectors[direction])).tolist())

    def _snap(self, y: Array) -> Array:
        """Onto all the faces within Bounds Tolerance, if that is near and feasible."""
        polytope, reach = self._polytope, self._options.bounds_tolerance
        slacks = polytope.offsets - polytope.normals @ y
        near = slacks < reach
        if not near.any():
            return y
        shift = np.linalg.lstsq(polytope.normals[near], slacks[near], rcond=1e-10)[0]
        feasible = np.all(polytope.normals @ shift <= slacks + 1e-12)
        return y + shift if feasible and np.linalg.norm(shift) <= 10 * reach else y
