"""A point whose purpose is to improve the models, not to be low."""

from collections.abc import Callable

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.solvers.auto.space import Space
from gopt_cli.solvers.auto.tuning import Geometry


def geometry_step(
    space: Space,
    centre: Array,
    frame: Array,
    direction: Array,
    objective: Callable[[Array], float] | None,
    kept_safe: Callable[[Array], Array],
    rng: np.random.Generator,
) -> Array | None:
    """A step along ±`direction`: to the side with more room; else where `objective` is lower; else at random."""
    move = direction * rng.uniform(*Geometry.LENGTHS)
    sides = [space.snap(centre + frame @ kept_safe(sign * move)) for sign in (1, -1)]
    steps = [np.linalg.solve(frame, y - centre) for y in sides]
    room = [abs(float(z @ direction)) for z in steps]
    if max(room) < Geometry.LEAST_MOVE:
        return None
    if min(room) <= Geometry.EQUAL_ROOM * max(room):
        return np.asarray(steps[int(np.argmax(room))])
    return np.asarray(min(steps, key=objective) if objective else steps[rng.integers(len(steps))])
