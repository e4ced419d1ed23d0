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


def along_last_change(near: Difference, changes: Array) -> Difference:
    """Returns a slope with the direction of the last change, and the size that `near` gives from the others.

    If those are all 0, the least part of the last change stands for a last digit, and the slope is one that it hides.
    """
    far, gain = changes[-1], np.linalg.norm(near.weights)
    if not (length := np.linalg.norm(far)):
        return near._replace(relative_error=math.inf)
    last_digit = np.abs(far[far != 0]).min()
    noise = np.linalg.norm(near.check @ changes[:-1]) / gain or last_digit * math.sqrt(len(far) / 12)
    along = near.weights @ changes[:-1] @ far / length
    size = np.copysign(max(abs(along), noise * gain / math.sqrt(len(far))), along)
    weights, error = np.append(0 * near.weights, size / length), float(math.sqrt(2) * noise / length)
    return Difference(weights, error * weights, error)
