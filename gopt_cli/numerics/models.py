"""Models of an objective and its nonlinear constraints around a centre, and the best step by them in the unit ball."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from scipy.optimize import minimize

from gopt_cli.numerics.arrays import Array
from gopt_cli.numerics.composite import Composite
from gopt_cli.numerics.quadratics import Quadratic, Quadratics
from gopt_cli.numerics.subproblem import Faces, step_within_faces

_CURVATURE_IN_UNIT = 0.1  # A row's unit is |gradient| + this × |Hessian|,
_LEAST_RELATIVE_UNIT, _LEAST_UNIT = 1e-9, 1e-100  # and no less than this share of its value.

_ACTIVE = 1e-6  # A scaled inequality below this is active.
_DEPENDENT = 1e-4  # Gradients of active constraints count as dependent below this relative singular value.

_NORMAL_STEP_RADIUS = 0.8
_RESTORED = 1e-3  # The normal step has met the constraints if this share of the violation remains.
_SLSQP_OPTIONS = {"maxiter": 30, "ftol": 1e-12}
# SLSQP's answer is used if it breaks nothing by more than these.
_BALL_SLACK, _FACE_SLACK, _RELATIVE_SLACK, _ABSOLUTE_SLACK = 1.1, 1e-6, 1.01, 1e-7
_BACKTRACKS = 0.5 ** np.arange(5)  # Shares of a step, of which the best is taken if the formulas mislead SLSQP.


class _Smooth(Protocol):
    """The objective, the constraints, and then any further inequalities, as smooth functions of v = (u, t)."""

    def at(self, v: Array) -> Array: ...

    def slopes(self, v: Array) -> Array: ...

    def lifted(self, u: Array) -> Array: ...


@dataclass(frozen=True)
class Models:
    """All that a step is chosen by.

    The rows of `functions` are f's change from the centre, the inequalities c(z) ≥ 0, and the equalities c(z) = 0. Here
    each constraint is divided by its unit, which is about how much it changes within one radius.
    """

    functions: Quadratics | Composite
    inequalities: int
    units: Array
    margins: Array  # A step keeps each scaled constraint at this, in place of 0.
    is_restoring: bool = False  # The best step is then the shortest that meets the constraints.

    @staticmethod
    def of(functions: Quadratics | Composite, inequalities: int) -> "Models":
        direct = functions.direct if isinstance(functions, Composite) else functions
        curvatures = np.linalg.norm(direct.hessians[1:], axis=(1, 2))
        units = np.linalg.norm(functions.gradients[1:], axis=1) + _CURVATURE_IN_UNIT * curvatures
        units = np.maximum(units, _LEAST_RELATIVE_UNIT * np.abs(direct.values[1:]) + _LEAST_UNIT)
        return Models(functions, inequalities, units, np.zeros(len(units)))

    @property
    def size(self) -> int:
        return int(self.functions.gradients.shape[1])

    @property
    def is_equality(self) -> Array:
        return np.arange(len(self.units)) >= self.inequalities

    def with_margins(self, margins: Array) -> "Models":
        return replace(self, margins=np.where(self.is_equality, 0, margins))

    def change(self, z: Array) -> float:
        return float(z @ z / 2 if self.is_restoring else self.functions.at(z)[0])

    def slacks(self, z: Array | None = None) -> Array:
        """The scaled constraints, less their margins, at z or at the centre."""
        return np.asarray(self.functions.at(np.zeros(self.size) if z is None else z)[1:] / self.units - self.margins)

    def shortfalls(self, slacks: Array) -> Array:
        """The slacks, with 0 for each inequality that is met."""
        return np.concatenate([np.minimum(slacks[: self.inequalities], 0), slacks[self.inequalities :]])

    def violation(self, z: Array | None = None) -> float:
        return float(np.abs(self.shortfalls(self.slacks(z))).sum())

    def largest_multiplier(self, z: Array) -> float:
        """Estimates the Lagrange multipliers by least squares, from ∇f = Σ λᵢ∇cᵢ over the constraints active at z."""
        program = _Program(self, z, np.eye(len(z)))
        v = program.functions.lifted(0 * z)
        (_, *slacks), slopes = program.at(v), program.slopes(v)
        active = np.array(slacks) < _ACTIVE
        active[self.inequalities : len(self.units)] = True
        multipliers = np.linalg.lstsq(slopes[1:][active].T, slopes[0], rcond=_DEPENDENT)[0]
        return float(np.abs(multipliers[: active[: len(self.units)].sum()]).max(initial=0))

    def curvature(self) -> Quadratic:
        """Like the Lagrangian's Hessian, but with the size of each term, so that none cancels another.

        The constraints are in units of their slopes, so |∇f| serves as the multiplier of each one that is within reach.
        """
        values, gradients, hessians = self.functions.expansion()
        units = np.pad(self.units, (0, len(values) - 1 - len(self.units)), constant_values=1)
        is_near = values[1:] < units
        is_near[self.inequalities : len(self.units)] = True
        if not is_near.any():
            return Quadratic(gradients[0], hessians[0])
        curvatures, axes = np.linalg.eigh([hessians[0], *hessians[1:][is_near] / units[is_near, None, None]])
        sizes = (axes * np.abs(curvatures)[:, None, :]) @ axes.transpose(0, 2, 1)
        multiplier = np.linalg.norm(gradients[0]) / np.sqrt(is_near.sum())
        return Quadratic(gradients[0], sizes[0] + multiplier * sizes[1:].sum(axis=0))

    def best_step(self, base: Array, basis: Array, faces: Faces) -> Array:
        """Returns the best u with |u| ≤ 1 and within the faces, where z = base + basis @ u."""
        if isinstance(self.functions, Quadratics) and not len(self.units):
            return step_within_faces(self.functions.row(0).restricted(base, basis), *faces)
        return _Program(self, base, basis).composite_step(faces)


class _Program:
    """The subproblem in the form that SLSQP takes, with the constraints scaled and their margins taken off."""

    def __init__(self, models: Models, base: Array, basis: Array) -> None:
        self.functions: _Smooth = models.functions.smoothed(base, basis)
        self._models, self._base, self._basis = models, base, basis
        self._size, self._count = basis.shape[1], len(models.units)
        self._limits = slice(1, 1 + self._count)
        self._latest: dict[bool, tuple[bytes, Array]] = {}  # SLSQP asks for each group of rows by itself.

    def at(self, v: Array) -> Array:
        return self._cached(v, are_slopes=False)

    def slopes(self, v: Array) -> Array:
        return self._cached(v, are_slopes=True)

    def composite_step(self, faces: Faces) -> Array:
        """Byrd and Omojokun's composite step.

        The normal step comes as near to feasible as most of the ball allows. From there, the step goes to the lowest
        point of the whole ball at which no constraint is worse.
        """
        origin, limits = np.zeros(self._size), self._limits
        normal_step, violation = origin, self._violation(origin)

        def shortfalls(v: Array) -> Array:
            return self._models.shortfalls(self.at(v)[limits]) / violation

        def squares(v: Array) -> float:
            return float(shortfalls(v) @ shortfalls(v))

        def slope(v: Array) -> Array:
            return np.asarray(2 * shortfalls(v) @ self.slopes(v)[limits] / violation)

        if violation:
            found = self._slsqp(squares, slope, origin, _NORMAL_STEP_RADIUS, faces, None)
            normal_step = min(origin, found, key=self._violation)
        remaining = self._models.shortfalls(self._models.slacks(self._z(normal_step)))
        levels = 0 * remaining if np.linalg.norm(remaining) <= _RESTORED * violation else remaining
        if np.linalg.norm(levels) > _ACTIVE and not isinstance(self.functions, Quadratics):
            return normal_step  # "No worse" would let every other value of a series rise to the worst one.
        unit = self._objective_unit()
        step = self._slsqp(
            lambda v: self.at(v)[0] / unit, lambda v: self.slopes(v)[0] / unit, normal_step, 1.0, faces, levels
        )
        allowed = _RELATIVE_SLACK * np.linalg.norm(remaining) + _ABSOLUTE_SLACK
        if isinstance(self.functions, Quadratics):
            return step if self._violation(step) <= allowed else normal_step
        rivals = [*(normal_step + share * (step - normal_step) for share in _BACKTRACKS), normal_step]
        return min((u for u in rivals if self._violation(u) <= allowed), key=lambda u: self._models.change(self._z(u)))

    def _z(self, u: Array) -> Array:
        return np.asarray(self._base + self._basis @ u)

    def _violation(self, u: Array) -> float:
        return float(np.linalg.norm(self._models.shortfalls(self._models.slacks(self._z(u)))))

    def _objective_unit(self) -> float:
        functions = self._models.functions
        if self._models.is_restoring:
            return float(np.linalg.norm(self._basis.T @ self._basis))
        if isinstance(self.functions, Quadratics):
            return (
                float(np.linalg.norm(self.functions.gradients[0]) + np.linalg.norm(self.functions.hessians[0])) or 1.0
            )
        changes = (abs(self._models.change(self._z(sign * np.ones(self._size) / self._size))) for sign in (1, -1))
        return max(float(np.linalg.norm(functions.gradients[0] @ self._basis)), *changes) or 1.0

    def _cached(self, v: Array, are_slopes: bool) -> Array:
        key = v.tobytes()
        if self._latest.get(are_slopes, (None,))[0] != key:
            models, z = self._models, self._z(v[: self._size])
            if are_slopes:
                rows = self.functions.slopes(v)
                rows[self._limits] /= models.units[:, None]
                if models.is_restoring:
                    rows[0] = np.pad(z @ self._basis, (0, len(v) - self._size))
            else:
                rows = self.functions.at(v)
                rows[self._limits] = rows[self._limits] / models.units - models.margins
                if models.is_restoring:
                    rows[0] = models.change(z)
            self._latest[are_slopes] = key, rows
        return self._latest[are_slopes][1]

    def _slsqp(
        self,
        value: Callable[[Array], float],
        slope: Callable[[Array], Array],
        start: Array,
        radius: float,
        faces: Faces,
        levels: Array | None,
    ) -> Array:
        """A local minimum in the ball and within the faces; or `start`, if SLSQP has left them.

        With `levels`, each inequality is at least at its level, and each equality at it.
        """
        size, first = self._size, self.functions.lifted(start)
        in_ball, normals = np.arange(len(first)) < size, np.pad(faces.normals, ((0, 0), (0, len(first) - size)))
        count, rows = self._models.inequalities, np.arange(len(self.at(first)))
        floors = np.zeros(len(rows))
        above, equal = rows[1 + self._count :], rows[:0]
        if levels is not None:
            floors[self._limits] = levels
            above, equal = np.append(rows[1 : 1 + count], above), rows[1 + count : 1 + self._count]

        def room(v: Array) -> Array:
            return np.concatenate(
                [[radius**2 - v[:size] @ v[:size]], faces.room - normals @ v, (self.at(v) - floors)[above]]
            )

        def room_slopes(v: Array) -> Array:
            return np.vstack([-2 * v * in_ball, -normals, self.slopes(v)[above]])

        limits: list[dict[str, Any]] = [{"type": "ineq", "fun": room, "jac": room_slopes}]
        if len(equal):
            limits.append(
                {"type": "eq", "fun": lambda v: (self.at(v) - floors)[equal], "jac": lambda v: self.slopes(v)[equal]}
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            u = minimize(value, first, jac=slope, method="SLSQP", constraints=limits, options=_SLSQP_OPTIONS).x
        u = u[:size]
        is_inside = np.isfinite(u).all() and u @ u < _BALL_SLACK * radius**2
        return np.asarray(u) if is_inside and np.all(faces.normals @ u <= faces.room + _FACE_SLACK) else start
