"""The first points of a local search, which need no model."""

import numpy as np
from scipy.linalg import qr

from gopt_cli.numerics.arrays import Array
from gopt_cli.solvers.auto.members.trust_region.local_model import capacity
from gopt_cli.solvers.auto.view import View

STRAGGLERS = 2  # The first step does not wait for the last so many, if it has a linear model.

_NEAR = 3  # Half-axes. With more than n samples this near, no stencil is needed.
_STEPS = (1, -1, 0.5, -0.5)  # In half-axes. Those that the bounds shorten least are used.
_LENGTH_DIGITS = 6  # Steps whose lengths agree to so many decimals are equally long.
_BOTH_WAYS_UP_TO = 60  # Variables. With more, the first step would come too late.


def axis_stencil(view: View, centre: Array, half_axes: Array) -> list[Array]:
    """A point along each axis. For a plain objective, whose curvature matters from the start, then a second one."""
    space = view.space

    def length(y: Array) -> float:
        return round(float(np.linalg.norm((y - centre) / half_axes)), _LENGTH_DIGITS)

    near = [(one.y - centre) / half_axes for one in view.nearest(centre, capacity(space.size)) if length(one.y) < _NEAR]
    if len(near) > space.size:
        return []
    axes = np.diag(half_axes)
    if 2 * len(near) > space.size:  # Only the axes that reach furthest out of their span are needed.
        unknown = np.linalg.svd(near)[2][len(near) - 1 :]
        axes = axes[np.sort(qr(unknown, pivoting=True)[2][: len(unknown)])]
    choices = [sorted((space.snap(centre + step * axis) for step in _STEPS), key=length, reverse=True) for axis in axes]
    per_axis = 2 if view.has_plain_objective and space.size <= _BOTH_WAYS_UP_TO else 1
    return [points[choice] for choice in range(per_axis) for points in choices]
