"""Search directions and feasible steps under linear constraints (Griffin, Kolda and Lewis).

In the polytope's coordinates y, the equalities are gone and the feasible region is aⱼ·y ≤ bⱼ, with unit normals aⱼ. A
face is *near* if its slack bⱼ − aⱼ·y is at most ε. The directions generate the ε-tangent cone

    {d : aⱼ·d ≤ 0 for each near face j},

so a step of up to ε along any of them is feasible. "Add Projected Normals" adds the near aⱼ themselves, and
"Add Projected Compass" the user's axes, projected into these coordinates. A step is cut short at the first face that
it meets: it is at most the least slackⱼ / (aⱼ·d) over the faces with aⱼ·d > 0.
"""

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.problem.domains import Point
from gopt_cli.problem.polytope import Polytope
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.apps.cone import generators

Direction = tuple[float, ...]  # A unit vector in y, rounded so that one found twice is known again.

_DIRECTION_DIGITS = 9
_ZERO = 1e-9  # A component of a direction that is no larger counts as none.
_LEAST_ROOM = 1e-11  # Less is the rounding error of a point on a face, however small "Machine Epsilon" is.

# Snapping to faces.
_RANK_TOLERANCE = 1e-10  # Faces that are parallel to within this count as one.
_SNAP_OVERSHOOT = 1e-12  # How far rounding may leave a snapped point outside a face.
_LONGEST_SNAP = 10  # Bounds Tolerances. Faces at a sharp angle may all be near, yet meet far away.


class ConePattern:
    """The directions along the edges of the cone that the nearby linear constraints and bounds leave."""

    def __init__(self, problem: Problem, polytope: Polytope, settings: Settings) -> None:
        self._problem, self._polytope, self._options = problem, polytope, settings.solver
        self._no_room = max(settings.bounds.machine_epsilon, _LEAST_ROOM)
        self._vectors: dict[Direction, Array] = {}  # Unrounded, as each was first found.
        self._by_near_faces: dict[bytes, list[Direction]] = {}

    def directions(self, x: Point, epsilon: float) -> list[Direction]:
        near = self._slacks(self._polytope.reduce(x)) <= epsilon
        self._near_normals = self._polytope.normals[near]
        faces = near.tobytes()
        if faces not in self._by_near_faces:
            self._by_near_faces[faces] = self._make_directions(self._near_normals)
        return self._by_near_faces[faces]

    def move(self, x: Point, direction: Direction, step: float) -> Point | None:
        polytope, vector = self._polytope, self._vectors[direction]
        y = polytope.reduce(x)
        if self._problem.integers:  # At least far enough to change a whole number.
            step = max(step, self.integer_step(direction))
        slopes, slacks = polytope.normals @ vector, np.maximum(self._slacks(y), 0)
        ahead = slopes > _ZERO
        room = np.min(slacks[ahead] / slopes[ahead], initial=np.inf)
        if room <= self._no_room:
            return None
        y = y + min(step, room) * vector
        if not np.isfinite(y).all():
            return None
        return polytope.expand(self._snap(y) if self._options.snap_to_boundary else y)

    def leaves_boundary(self, direction: Direction) -> bool:
        return bool(np.any(self._near_normals @ self._vectors[direction] < -_ZERO))

    def integer_step(self, direction: Direction) -> float:
        changes = np.abs(self.vector(direction))
        is_integer = np.isin(np.arange(len(changes)), self._problem.integers)
        changes_continuous = changes[~is_integer].max(initial=0) > _ZERO
        return 0.0 if changes_continuous else float(1 / changes.max())

    def vector(self, direction: Direction) -> Point:
        return tuple((self._polytope.scaling * (self._polytope.basis @ self._vectors[direction])).tolist())

    def _slacks(self, y: Array) -> Array:
        return np.asarray(self._polytope.offsets - self._polytope.normals @ y)

    def _make_directions(self, near_normals: Array) -> list[Direction]:
        parts = [generators(near_normals)]
        if self._options.add_projected_normals:
            parts.append(near_normals)
        if self._options.add_projected_compass or self._problem.integers:
            basis = self._polytope.basis  # Row i is the projection of the user's axis i.
            axes = basis[np.linalg.norm(basis, axis=1) > _ZERO]
            parts += [sign * axes / np.linalg.norm(axes, axis=1, keepdims=True) for sign in (1, -1)]
        stacked = np.vstack(parts)
        vectors = dict(zip(map(tuple, np.round(stacked, _DIRECTION_DIGITS).tolist()), stacked))
        self._vectors = vectors | self._vectors
        return list(vectors)

    def _snap(self, y: Array) -> Array:
        """Onto all the faces within Bounds Tolerance, if that is near and feasible."""
        normals, tolerance = self._polytope.normals, self._options.bounds_tolerance
        slacks = self._slacks(y)
        near = slacks < tolerance
        if not near.any():
            return y
        shift = np.linalg.lstsq(normals[near], slacks[near], rcond=_RANK_TOLERANCE)[0]
        is_feasible = np.all(normals @ shift <= slacks + _SNAP_OVERSHOOT)
        return y + shift if is_feasible and np.linalg.norm(shift) <= _LONGEST_SNAP * tolerance else y
