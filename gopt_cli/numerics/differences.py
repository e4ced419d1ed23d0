"""The slope of a vector function along a line, from whatever points lie on it, with the error of that slope.

A polynomial is fitted to the centre and two or three points, with one coefficient fewer than there are values. What it
leaves over is rounding, noise or a higher derivative, and gives the error. So nothing need be known of how many digits
the values have; Moré and Wild (2011) estimate noise from higher differences in the same way.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gopt_cli.numerics.arrays import Array


class Difference(NamedTuple):
    """Both arrays have an item for each point of the line, and are multiplied by its changes from the centre."""

    weights: Array  # They give the slope.
    check: Array  # And these its error.
    relative_error: float  # Infinite if nothing changes.


def difference(offsets: Array, changes: Array, used: Sequence[int]) -> Difference:
    """Uses two or three of the points."""
    reach = np.abs(offsets[used]).max()
    powers = np.vander(np.append(0.0, offsets[used] / reach), len(used), increasing=True)
    slope = np.linalg.pinv(powers)[1] / reach
    left_over = np.linalg.svd(powers)[0][:, -1]
    weights, check = np.zeros((2, len(offsets)))
    weights[used], check[used] = slope[1:], left_over[1:] * np.linalg.norm(slope)
    size, error = np.linalg.norm(weights @ changes), np.linalg.norm(check @ changes)
    return Difference(weights, check, float(error / size) if size > 0 and np.isfinite(size + error) else math.inf)


def best_difference(offsets: Array, changes: Array) -> Difference | None:
    """Returns the most accurate of those from points at like distances; None if the line has fewer than two."""
    order = np.argsort(np.abs(offsets), kind="stable").tolist()
    count = min(3, len(order))
    windows = [order[start : start + count] for start in range(len(order) - count + 1)] if count > 1 else []
    return min(
        (difference(offsets, changes, one) for one in windows[::-1]), key=lambda one: one.relative_error, default=None
    )
