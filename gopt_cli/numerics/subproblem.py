"""The trust-region subproblem: the lowest point of a quadratic model in the unit ball, within linear constraints.

Bounds and linear constraints come as faces, `normals @ z <= room`, with unit normals. z = 0 meets them.
"""

import math
from typing import NamedTuple

import numpy as np

from gopt_cli.numerics.arrays import Array, null_space
from gopt_cli.numerics.quadratics import Quadratic

# In the ball alone.
_MOST_NEWTON_STEPS = 40
_LENGTH_TOLERANCE = 1e-6
_LEAST_SHIFT = 1e-15  # Keeps the shifted Hessian regular.
_NEGATIVE_CURVATURE, _CLEARLY_INSIDE = -1e-12, 1e-3

# With faces.
_ON_FACE, _PARALLEL = 1e-9, 1e-12
_ON_SPHERE = 0.999  # Of |z|².
_LEAST_CHANGES, _CHANGES_PER_VARIABLE, _CHANGES_TIMES_VARIABLES = 6, 3, 600  # Limits on changes of the active set.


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
