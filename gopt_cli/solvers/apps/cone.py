"""Directions that generate a cone {d : normals @ d <= 0}, degenerate ones too."""

import numpy as np

from gopt_cli.model.errors import RunError
from gopt_cli.model.polytope import Array, null_space

_ZERO = 1e-9
_MOST_RAYS = 5000


def generators(normals: Array) -> Array:
    """Unit rows: the extreme rays, then both ways along the lines that the cone contains.

    This is the double description method. It starts from the whole space and cuts by one half-space at a time.
    """
    lines, rays = np.eye(normals.shape[1]), np.empty((0, normals.shape[1]))
    for count, normal in enumerate(normals):
        slopes = lines @ normal
        if np.linalg.norm(slopes) > _ZERO:  # One of the lines becomes a ray.
            inward = -slopes @ lines / np.linalg.norm(slopes)
            rays = np.vstack([rays - np.outer(rays @ normal / (inward @ normal), inward), inward])
            lines = null_space(slopes[None, :] / np.linalg.norm(slopes)).T @ lines
        else:
            rays = _cut(rays, normals[:count], normal)
        rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    return np.vstack([rays, lines, -lines])


def _cut(rays: Array, earlier: Array, normal: Array) -> Array:
    """Rays inside stay. Each pair of neighbours on opposite sides gives a new ray on the cutting plane."""
    heights = rays @ normal
    tight = np.abs(rays @ earlier.T) <= _ZERO
    kept = list(rays[heights <= _ZERO])
    for outside in np.flatnonzero(heights > _ZERO):
        for inside in np.flatnonzero(heights < -_ZERO):
            shared = tight[outside] & tight[inside]
            if np.count_nonzero(tight[:, shared].all(axis=1)) == 2:
                kept.append(heights[outside] * rays[inside] - heights[inside] * rays[outside])
        if len(kept) > _MOST_RAYS:
            raise RunError(
                f"the linear constraints meet in a corner with over {_MOST_RAYS} edges", "Use the method Auto."
            )
    return np.array(kept).reshape(-1, rays.shape[1])
