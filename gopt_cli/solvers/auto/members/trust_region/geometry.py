"""A point whose purpose is to improve the models, not to be low."""

from collections.abc import Callable

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.solvers.auto.space import Space

_LENGTHS = (0.85, 1)  # Radii. The length is random, so that no point is proposed twice.
_LEAST_MOVE = 0.02  # Radii. If there is less room on both sides, the point is of no use.
_EQUAL_ROOM = 0.7  # The sides are equally good if the shorter move is this share of the longer.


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
    move = direction * rng.uniform(*_LENGTHS)
    sides = [space.snap(centre + frame @ kept_safe(sign * move)) for sign in (1, -1)]
    steps = [np.linalg.solve(frame, y - centre) for y in sides]
    room = [abs(float(z @ direction)) for z in steps]
    if max(room) < _LEAST_MOVE:
        return None
    if min(room) <= _EQUAL_ROOM * max(room):
        return np.asarray(steps[int(np.argmax(room))])
    return np.asarray(min(steps, key=objective) if objective else steps[rng.integers(len(steps))])
