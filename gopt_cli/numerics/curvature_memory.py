"""The Hessians that one fit hands to the next, so that curvature accumulates over the iterations."""

import numpy as np

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.quadratics import Quadratics

_NEAR = 3  # Radii. Farther samples say little about either model.
_DOUBT_RATE = 0.25  # The doubt is a moving average of log(own error / rival's error), which moves so fast,
_MOST_EVIDENCE = 2  # and to which one sample adds no more than this.
_LOSING = 0.5


class Doubts:
    """For each of several models, whether a rival has lately predicted new samples better."""

    def __init__(self, count: int) -> None:
        self._doubts = np.zeros(count)

    @property
    def are_losing(self) -> Array:
        return self._doubts > _LOSING

    def compare(self, z: Array, own: Array, rivals: Array, values: Array) -> None:
        """Takes the predictions for a new sample at z, and its values. One that it lacks is NaN, and says nothing."""
        if z @ z <= _NEAR**2:
            ratios = (np.abs(own - values) + TINY) / (np.abs(rivals - values) + TINY)
            evidence = np.clip(np.log(ratios), -_MOST_EVIDENCE, _MOST_EVIDENCE)
            self._doubts += _DOUBT_RATE * np.nan_to_num(evidence - self._doubts)

    def forget(self, which: Array) -> None:
        self._doubts[which] = 0


class CurvatureMemory:
    """A Hessian for each of `count` functions, in the space's coordinates.

    One that was learned on a steep wall can spoil the models long after the search has left that wall. So each new
    sample is also predicted by a model that was fitted with no memory. A Hessian that keeps losing is forgotten.
    """

    def __init__(self, count: int, size: int) -> None:
        self._hessians = np.zeros((count, size, size))
        self._doubts = Doubts(count)
        self._rivals: tuple[Quadratics, Quadratics] | None = None

    def recall(self, frame: Array) -> Array:
        """The Hessians in z, where the space's coordinates change by frame @ z."""
        self._hessians[self._doubts.are_losing] = 0
        self._doubts.forget(self._doubts.are_losing)
        return np.asarray(frame.T @ self._hessians @ frame)

    def keep(self, with_memory: Quadratics, without: Quadratics, inverse_frame: Array) -> None:
        self._hessians = inverse_frame.T @ with_memory.hessians @ inverse_frame
        self._rivals = with_memory, without

    def compare(self, z: Array, values: Array) -> None:
        """Take a new sample, in the coordinates of the last fit."""
        if self._rivals:
            self._doubts.compare(z, self._rivals[0].at(z), self._rivals[1].at(z), values)
