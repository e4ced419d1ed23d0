"""The trust-region step: the lowest point of a model in the unit ball, within the constraints."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from gopt_cli.model.polytope import null_space
from gopt_cli.solvers.auto.space import Array


class Quadratic(NamedTuple):
    gradient: Array
    hessian: Array

    def at(self, z: Array) -> float:
        return float(z @ (self.gradient + self.hessian @ z / 2))

    def slope(self, z: Array) -> Array:
        return np.asarray(self.gradient + self.hessian @ z)

    def restricted(self, base: Array, basis: Array) -> "Quadratic":
        return Quadratic(self.slope(base) @ basis, basis.T @ self.hessian @ basis)


class Constraints(NamedTuple):
    """Models of the nonlinear constraints, one a row, scaled to gradients of about length 1."""

    values: Array
    gradients: Array
    hessians: Array
    inequalities: int

    def at(self, z: Array) -> Array:
        return np.asarray(self.values + (self.gradients + self.hessians @ z / 2) @ z)

    def slopes(self, z: Array) -> Array:
        return np.asarray(self.gradients + self.hessians @ z)

    def shortfalls(self, values: Array) -> Array:
        return np.concatenate([np.minimum(values[: self.inequalities], 0), values[self.inequalities :]])

    def restricted(self, base: Array, basis: Array) -> "Constraints":
        return Constraints(self.at(base), self.slopes(base) @ basis, basis.T @ self.hessians @ basis, self.inequalities)


def ball_step(model: Quadratic, radius: float) -> Array:
    """Moré and Sorensen's iteration, in the Hessian's eigenvectors."""
    size = max(np.abs(model.gradient).max(initial=0), np.abs(model.hessian).max(initial=0))
    if not size or radius <= 0:
        return np.zeros(len(model.gradient))
    curvatures, axes = np.linalg.eigh(model.hessian / size)
    slopes = model.gradient / size @ axes
    shift = max(0.0, -curvatures[0]) + 1e-15
    shift = max(shift, float(np.max(np.abs(slopes) / radius - curvatures)))
    for _ in range(40):
        step = -slopes / (curvatures + shift)
        length = math.sqrt(step @ step)
        if length <= radius * (1 + 1e-6):
            break
        shift += (length / radius - 1) * length**2 / float(step @ (step / (curvatures + shift)))
    if curvatures[0] < -1e-12 and length < radius * (1 - 1e-3):  # The hard case: go on down the negative curvature.
        step[0] = math.copysign(math.sqrt(radius**2 - length**2 + step[0] ** 2), step[0])
    return np.asarray(axes @ step)


def linear_step(model: Quadratic, normals: Array, room: Array) -> Array:
    """An active-set method for `normals @ z <= room`, where z = 0 is feasible."""
    size = len(model.gradient)
    point: Array = np.zeros(size)
    best = point
    active = list(np.flatnonzero((room < 1e-9) & (normals @ model.gradient < 0)))
    for _ in range(max(6, min(3 * size, 600 // size))):
        if active:
            basis = null_space(normals[active])
            base = point - basis @ (point @ basis)
            target = base + basis @ ball_step(
                model.restricted(base, basis), math.sqrt(max(0.0, 1 - float(base @ base)))
            )
        else:
            target = ball_step(model, 1.0)
        rates = normals @ (target - point)
        shares = np.where(rates > 1e-12, np.maximum(room - normals @ point, 0) / np.maximum(rates, 1e-12), np.inf)
        share = float(shares.min(initial=1.0))
        point = point + share * (target - point)
        best = min(best, point, key=model.at)
        if share < 1:
            active += list(np.flatnonzero(shares <= share + 1e-9))
            continue
        if not active:
            break
        supports = np.vstack([normals[active], point * (point @ point > 0.999)])
        multipliers = np.linalg.lstsq(supports.T, -model.slope(point), rcond=None)[0][:-1]
        if multipliers.min() >= -1e-9 * np.abs(multipliers).max():
            break
        del active[int(multipliers.argmin())]
    return best


def constrained_step(model: Quadratic, constraints: Constraints, normals: Array, room: Array) -> Array:
    """First as near to feasible as most of the ball allows; then the lowest point that is no less feasible."""

    def solve(objective: Any, start: Array, radius: float, *more: dict[str, Any]) -> Array:
        ball = {"type": "ineq", "fun": lambda z: radius**2 - z @ z, "jac": lambda z: -2 * z}
        faces = [{"type": "ineq", "fun": lambda z: room - normals @ z, "jac": lambda z: -normals}] * bool(len(room))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            options = {"maxiter": 30, "ftol": 1e-12}
            z = minimize(
                objective, start, jac=True, method="SLSQP", constraints=[ball, *faces, *more], options=options
            ).x
        inside = np.isfinite(z).all() and z @ z < 1.1 * radius**2 and np.all(normals @ z <= room + 1e-6)
        return np.asarray(z) if inside else start

    def misfit(z: Array) -> tuple[float, Array]:
        shortfalls = constraints.shortfalls(constraints.at(z)) / unit
        return float(shortfalls @ shortfalls), 2 * shortfalls @ constraints.slopes(z) / unit

    start, count = np.zeros(len(model.gradient)), constraints.inequalities
    if unit := float(np.linalg.norm(constraints.shortfalls(constraints.values))):
        start = min(start, solve(misfit, start, 0.8), key=lambda z: misfit(z)[0])
    allowed = constraints.shortfalls(constraints.at(start))
    reached = np.linalg.norm(allowed) <= 1e-3 * unit
    aim = 0 * allowed if reached else allowed
    kinds = (("ineq", slice(count)), ("eq", slice(count, None)))
    kept = [
        {
            "type": kind,
            "fun": lambda z, s=rows: (constraints.at(z) - aim)[s],
            "jac": lambda z, s=rows: constraints.slopes(z)[s],
        }
        for kind, rows in kinds
        if len(aim[rows])
    ]
    size = float(np.linalg.norm(model.gradient) + np.linalg.norm(model.hessian)) or 1.0
    step = solve(lambda z: (model.at(z) / size, model.slope(z) / size), start, 1.0, *kept)
    missed = np.linalg.norm(constraints.shortfalls(constraints.at(step)))
    return step if missed <= 1.01 * np.linalg.norm(allowed) + 1e-7 else start
