"""The first points of a local search, which need no model."""

import numpy as np
from scipy.linalg import qr

from gopt_cli.numerics.arrays import Array
from gopt_cli.solvers.auto.members.trust_region.local_model import capacity
from gopt_cli.solvers.auto.tuning import Stencil
from gopt_cli.solvers.auto.view import View

_LENGTH_DIGITS = 6  # Steps whose lengths agree to so many decimals are equally long.


def axis_stencil(view: View, centre: Array, half_axes: Array) -> list[Array]:
    """A point along each axis. For a plain objective, whose curvature matters from the start, then a second one."""
    space = view.space

    def length(y: Array) -> float:
        return round(float(np.linalg.norm((y - centre) / half_axes)), _LENGTH_DIGITS)

    near = [
        (one.y - centre) / half_axes
        for one in view.nearest(centre, capacity(space.size))
        if length(one.y) < Stencil.NEAR
    ]
    if len(near) > space.size:
        return []
    axes = np.diag(half_axes)
    if 2 * len(near) > space.size:  # Only the axes that reach furthest out of their span are needed.
        unknown = np.linalg.svd(near)[2][len(near) - 1 :]
        axes = axes[np.sort(qr(unknown, pivoting=True)[2][: len(unknown)])]
    choices = [
        sorted((space.snap(centre + step * axis) for step in Stencil.STEPS), key=length, reverse=True) for axis in axes
    ]
    per_axis = 2 if view.has_plain_objective and space.size <= Stencil.BOTH_WAYS_UP_TO else 1
    return [points[choice] for choice in range(per_axis) for points in choices]
