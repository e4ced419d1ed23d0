"""The trust-region subproblem: the lowest point of a quadratic model in the unit ball, within the constraints.

Bounds and linear constraints come as faces, `normals @ z <= room`, with unit normals. z = 0 meets them.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from gopt_cli.problem.polytope import null_space
from gopt_cli.solvers.auto.space import Array

_CURVATURE_IN_UNIT = 0.1  # A constraint's unit is |gradient| + this × |Hessian|,
_LEAST_RELATIVE_UNIT, _LEAST_UNIT = 1e-9, 1e-100  # and no less than this share of its value.

# In the ball alone.
_MOST_NEWTON_STEPS = 40
_LENGTH_TOLERANCE = 1e-6
_LEAST_SHIFT = 1e-15  # Keeps the shifted Hessian regular.
_NEGATIVE_CURVATURE, _CLEARLY_INSIDE = -1e-12, 1e-3

# With faces.
_ON_FACE, _PARALLEL = 1e-9, 1e-12
_ON_SPHERE = 0.999  # Of |z|².
_LEAST_CHANGES, _CHANGES_PER_VARIABLE, _CHANGES_TIMES_VARIABLES = 6, 3, 600  # Limits on changes of the active set.

# With nonlinear constraints.
_NORMAL_STEP_RADIUS = 0.8
_RESTORED = 1e-3  # The normal step has met the constraints if this share of the violation remains.
_SLSQP_OPTIONS = {"maxiter": 30, "ftol": 1e-12}
# SLSQP's answer is used if it breaks nothing by more than these.
_BALL_SLACK, _FACE_SLACK, _RELATIVE_SLACK, _ABSOLUTE_SLACK = 1.1, 1e-6, 1.01, 1e-7


class Quadratic(NamedTuple):
    """The function m(z) = gradient·z + ½ z·hessian·z."""

    gradient: Array
    hessian: Array

    def at(self, z: Array) -> float:
        return float(z @ (self.gradient + self.hessian @ z / 2))

    def slope(self, z: Array) -> Array:
        return np.asarray(self.gradient + self.hessian @ z)

    def typical_change(self) -> float:
        """About how much m changes over a distance of 1, in a random direction."""
        size = len(self.gradient)
        return float((np.linalg.norm(self.gradient) + np.linalg.norm(self.hessian) / 2) / math.sqrt(size))

    def restricted(self, base: Array, basis: Array) -> "Quadratic":
        """The same, less a constant, as a function of u where z = base + basis @ u."""
        return Quadratic(self.slope(base) @ basis, basis.T @ self.hessian @ basis)


class Constraints(NamedTuple):
    """Quadratic models of the nonlinear constraints, one a row: inequalities c(z) ≥ 0, then equalities c(z) = 0."""

    values: Array  # At z = 0.
    gradients: Array
    hessians: Array
    inequalities: int

    def at(self, z: Array) -> Array:
        return np.asarray(self.values + (self.gradients + self.hessians @ z / 2) @ z)

    def slopes(self, z: Array) -> Array:
        return np.asarray(self.gradients + self.hessians @ z)

    def shortfalls(self, values: Array) -> Array:
        """The values, with 0 for each inequality that is met."""
        return np.concatenate([np.minimum(values[: self.inequalities], 0), values[self.inequalities :]])

    def violation_at(self, z: Array) -> float:
        return float(np.abs(self.shortfalls(self.at(z))).sum())

    @property
    def is_equality(self) -> Array:
        return np.arange(len(self.values)) >= self.inequalities

    def restricted(self, base: Array, basis: Array) -> "Constraints":
        """The same as functions of u, where z = base + basis @ u."""
        return Constraints(self.at(base), self.slopes(base) @ basis, basis.T @ self.hessians @ basis, self.inequalities)


class Models(NamedTuple):
    """All that a step is chosen by."""

    objective: Quadratic  # Of f's change from the centre.
    constraints: Constraints  # Each divided by its unit.
    units: Array  # About how much each constraint changes within one radius.

    @staticmethod
    def of(values: Array, gradients: Array, hessians: Array, inequalities: int) -> "Models":
        """From a row for the objective, and one for each constraint."""
        units = np.linalg.norm(gradients[1:], axis=1) + _CURVATURE_IN_UNIT * np.linalg.norm(hessians[1:], axis=(1, 2))
        units = np.maximum(units, _LEAST_RELATIVE_UNIT * np.abs(values[1:]) + _LEAST_UNIT)
        scaled = (values[1:] / units, gradients[1:] / units[:, None], hessians[1:] / units[:, None, None])
        return Models(Quadratic(gradients[0], hessians[0]), Constraints(*scaled, inequalities), units)


class Faces(NamedTuple):
    """The half-spaces normals @ z <= room."""

    normals: Array
    room: Array


def ball_step(model: Quadratic, radius: float) -> Array:
    """Moré and Sorensen's method: z = −(H + λI)⁻¹g, with the least λ ≥ 0 that makes H + λI positive and |z| ≤ radius.

    It is Newton's iteration on 1/|z(λ)| = 1/radius, in the Hessian's eigenvectors. scipy has one, but not in public.
    """
    size = max(np.abs(model.gradient).max(initial=0), np.abs(model.hessian).max(initial=0))
    if not size or radius <= 0:
        return np.zeros(len(model.gradient))
    curvatures, axes = np.linalg.eigh(model.hessian / size)
    slopes = model.gradient / size @ axes
    shift = max(0.0, -curvatures[0]) + _LEAST_SHIFT
    shift = max(shift, float(np.max(np.abs(slopes) / radius - curvatures)))  # No component may be longer than all.
    for _ in range(_MOST_NEWTON_STEPS):
        step = -slopes / (curvatures + shift)
        length = math.sqrt(step @ step)
        if length <= radius * (1 + _LENGTH_TOLERANCE):
            break
        shift += (length / radius - 1) * length**2 / float(step @ (step / (curvatures + shift)))
    is_hard_case = curvatures[0] < _NEGATIVE_CURVATURE and length < radius * (1 - _CLEARLY_INSIDE)
    if is_hard_case:  # Go on down the negative curvature, to the sphere.
        step[0] = math.copysign(math.sqrt(radius**2 - length**2 + step[0] ** 2), step[0])
    return np.asarray(axes @ step)


def step_within_faces(model: Quadratic, normals: Array, room: Array) -> Array:
    """An active-set method: minimise on the active faces, add the first face in the way, or drop one that pulls."""
    size = len(model.gradient)
    point: Array = np.zeros(size)
    best = point
    active = list(np.flatnonzero((room < _ON_FACE) & (normals @ model.gradient < 0)))
    for _ in range(max(_LEAST_CHANGES, min(_CHANGES_PER_VARIABLE * size, _CHANGES_TIMES_VARIABLES // size))):
        target = _lowest_on_faces(model, normals[active], point) if active else ball_step(model, 1.0)
        rates = normals @ (target - point)
        room_left = np.maximum(room - normals @ point, 0)
        shares = np.where(rates > _PARALLEL, room_left / np.maximum(rates, _PARALLEL), np.inf)
        share = float(shares.min(initial=1.0))  # Of the way to the target, before a face is met.
        point = point + share * (target - point)
        best = min(best, point, key=model.at)
        if share < 1:
            active += list(np.flatnonzero(shares <= share + _ON_FACE))
            continue
        if not active:
            break
        sphere_normal = point if point @ point > _ON_SPHERE else np.zeros(size)
        supports = np.vstack([normals[active], sphere_normal])
        multipliers = np.linalg.lstsq(supports.T, -model.slope(point), rcond=None)[0][:-1]
        if multipliers.min() >= -_ON_FACE * np.abs(multipliers).max():
            break
        del active[int(multipliers.argmin())]
    return best


def _lowest_on_faces(model: Quadratic, normals: Array, point: Array) -> Array:
    """Where these faces meet, through `point`, the unit ball is a smaller ball around `base`."""
    basis = null_space(normals)
    base = point - basis @ (point @ basis)
    radius = math.sqrt(max(0.0, 1 - float(base @ base)))
    return np.asarray(base + basis @ ball_step(model.restricted(base, basis), radius))


def constrained_step(model: Quadratic, constraints: Constraints, normals: Array, room: Array) -> Array:
    """Byrd and Omojokun's composite step, on quadratic models of the constraints.

    The normal step comes as near to feasible as most of the ball allows. From there, the step goes to the lowest point
    of the whole ball at which no constraint is worse.
    """
    normal_step = np.zeros(len(model.gradient))
    violation = float(np.linalg.norm(constraints.shortfalls(constraints.values)))

    def relative_violation(z: Array) -> tuple[float, Array]:
        shortfalls = constraints.shortfalls(constraints.at(z)) / violation
        return float(shortfalls @ shortfalls), 2 * shortfalls @ constraints.slopes(z) / violation

    if violation:
        found = _slsqp(relative_violation, normal_step, _NORMAL_STEP_RADIUS, normals, room, [])
        normal_step = min(normal_step, found, key=lambda z: relative_violation(z)[0])
    remaining = constraints.shortfalls(constraints.at(normal_step))
    is_restored = np.linalg.norm(remaining) <= _RESTORED * violation
    no_worse = _at_least(constraints, np.zeros(len(remaining)) if is_restored else remaining)
    size = float(np.linalg.norm(model.gradient) + np.linalg.norm(model.hessian)) or 1.0
    step = _slsqp(lambda z: (model.at(z) / size, model.slope(z) / size), normal_step, 1.0, normals, room, no_worse)
    reached = np.linalg.norm(constraints.shortfalls(constraints.at(step)))
    return step if reached <= _RELATIVE_SLACK * np.linalg.norm(remaining) + _ABSOLUTE_SLACK else normal_step


def _at_least(constraints: Constraints, levels: Array) -> list[dict[str, Any]]:
    """In scipy's form: each inequality is at least at its level, and each equality at it."""
    count = constraints.inequalities
    return [
        {
            "type": kind,
            "fun": lambda z, rows=rows: (constraints.at(z) - levels)[rows],
            "jac": lambda z, rows=rows: constraints.slopes(z)[rows],
        }
        for kind, rows in (("ineq", slice(count)), ("eq", slice(count, None)))
        if len(levels[rows])
    ]


def _slsqp(
    value_and_slope: Callable[[Array], tuple[float, Array]],
    start: Array,
    radius: float,
    normals: Array,
    room: Array,
    nonlinear: list[dict[str, Any]],
) -> Array:
    """A local minimum in the ball and within the faces; or `start`, if SLSQP has left them."""
    limits = [{"type": "ineq", "fun": lambda z: radius**2 - z @ z, "jac": lambda z: -2 * z}]
    if len(room):
        limits.append({"type": "ineq", "fun": lambda z: room - normals @ z, "jac": lambda z: -normals})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        z = minimize(
            value_and_slope, start, jac=True, method="SLSQP", constraints=limits + nonlinear, options=_SLSQP_OPTIONS
        ).x
    is_inside = np.isfinite(z).all() and z @ z < _BALL_SLACK * radius**2 and np.all(normals @ z <= room + _FACE_SLACK)
    return np.asarray(z) if is_inside else start
