"""Directions that generate a cone {d : normals @ d <= 0}, degenerate ones too.

This is the double description method. A cone is kept as *lines*, along which it extends both ways, and *rays*. It
begins as the whole space, which is all lines, and is cut by one half-space a·d ≤ 0 at a time:

- If some line crosses the plane a·d = 0, one line gives way to a ray that points into the half-space. The other lines
  and the old rays are moved into the plane.
- Otherwise the rays outside are dropped. Each adjacent pair, p outside and q inside, gives the ray (a·p)q − (a·q)p,
  which lies in the plane.
"""

import numpy as np

from gopt_cli.common.errors import RunError
from gopt_cli.numerics.arrays import Array, null_space

_ZERO = 1e-9  # Unit vectors whose product is no larger count as perpendicular.
_MOST_RAYS = 5000


def generators(normals: Array) -> Array:
    """Unit rows: the extreme rays, then both ways along the lines that the cone contains."""
    lines, rays = np.eye(normals.shape[1]), np.empty((0, normals.shape[1]))
    for count, normal in enumerate(normals):
        slopes = lines @ normal
        steepest = np.linalg.norm(slopes)
        if steepest > _ZERO:
            inward = -slopes @ lines / steepest
            rays_in_plane = rays - np.outer(rays @ normal / (inward @ normal), inward)
            rays = np.vstack([rays_in_plane, inward])
            lines = null_space(slopes[None, :] / steepest).T @ lines
        else:
            rays = _cut(rays, normals[:count], normal)
        rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    return np.vstack([rays, lines, -lines])


def _cut(rays: Array, earlier: Array, normal: Array) -> Array:
    """The rays after a cut that no line crosses. `earlier` are the normals of the cuts before it."""
    heights = rays @ normal
    on_plane = np.abs(rays @ earlier.T) <= _ZERO  # By ray and earlier cut.
    kept = list(rays[heights <= _ZERO])
    for outside in np.flatnonzero(heights > _ZERO):
        for inside in np.flatnonzero(heights < -_ZERO):
            shared_planes = on_plane[outside] & on_plane[inside]
            rays_on_them = np.count_nonzero(on_plane[:, shared_planes].all(axis=1))
            if rays_on_them == 2:  # No third ray, so the two are adjacent.
                kept.append(heights[outside] * rays[inside] - heights[inside] * rays[outside])
        if len(kept) > _MOST_RAYS:
            raise RunError(
                f"the linear constraints meet in a corner with over {_MOST_RAYS} edges", "Use the method Auto."
            )
    return np.array(kept).reshape(-1, rays.shape[1])
