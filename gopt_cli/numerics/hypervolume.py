"""The expected gain in hypervolume, for independent normal objectives (Emmerich's EHVI).

A point y gains the volume of all r ≥ y that lie below a reference point and that the front does not yet dominate. So
the expected gain is the integral of Π P(yⱼ ≤ rⱼ) over that free region. On a box [l, u] it is Π (Ψⱼ(uⱼ) − Ψⱼ(lⱼ)),
where Ψ(t) = σ·(z·Φ(z) + φ(z)) and z = (t − μ)/σ.
"""

import math

import numpy as np
from scipy.special import ndtr

from gopt_cli.numerics.arrays import Array

_MOST_BOXES = 300  # The smallest are dropped.
_FAR_BELOW = -10.0  # Stands for −∞, in units in which the front spans 0 to 1.
_NEAR_BELOW = -0.1  # Boxes are compared by their volume above this.
_SURE = 40.0  # Standard deviations.


class FreeRegion:
    """What the points of a front leave undominated below `reference`, as disjoint boxes."""

    def __init__(self, front: Array, reference: Array) -> None:
        self._lows, self._highs = np.full((1, len(reference)), _FAR_BELOW), reference[None].copy()
        front = front[np.argsort(front[:, 0], kind="stable")]
        if len(reference) == 2:  # A staircase, which needs no loop over what may be thousands of points.
            edges = np.minimum(np.concatenate([[_FAR_BELOW], front[:, 0], reference[:1]]), reference[0])
            heights = np.minimum.accumulate(np.concatenate([reference[1:], front[:, 1]]))
            self._lows = np.column_stack([edges[:-1], np.full(len(heights), _FAR_BELOW)])
            self._highs = np.column_stack([edges[1:], heights])
            self._drop_smallest()
            return
        for point in front[:: len(front) // _MOST_BOXES + 1]:
            self._cut_out(point)
            self._drop_smallest()

    def expected_gains(self, means: Array, deviations: Array) -> Array:
        """For candidates, a row each."""
        volumes = np.ones((len(means), len(self._lows)))
        for j in range(means.shape[1]):
            edges, places = np.unique([self._lows[:, j], self._highs[:, j]], return_inverse=True)
            gaps, deviation = edges - means[:, j, None], deviations[:, j, None]
            z = np.clip(gaps / deviation, -_SURE, _SURE)
            integrals = gaps * ndtr(z) + deviation * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
            low, high = places.reshape(2, -1)
            volumes *= np.maximum(integrals[:, high] - integrals[:, low], 0)
        return np.asarray(volumes.sum(axis=1))

    def _cut_out(self, point: Array) -> None:
        """Each box that reaches into the point's orthant is split into one slab for each objective."""
        is_hit = (self._highs > point).all(axis=1)
        lows, highs = [self._lows[~is_hit]], [self._highs[~is_hit]]
        low, high = self._lows[is_hit], self._highs[is_hit]
        for j, value in enumerate(point):
            has_slab = low[:, j] < value
            lows.append(low[has_slab])
            highs.append(high[has_slab])
            highs[-1][:, j] = value
            low[:, j] = np.maximum(low[:, j], value)
        self._lows, self._highs = np.vstack(lows), np.vstack(highs)

    def _drop_smallest(self) -> None:
        if len(self._lows) > _MOST_BOXES:
            volumes = np.prod(np.maximum(self._highs - np.maximum(self._lows, _NEAR_BELOW), 0), axis=1)
            kept = np.argsort(-volumes, kind="stable")[:_MOST_BOXES]
            self._lows, self._highs = self._lows[kept], self._highs[kept]
