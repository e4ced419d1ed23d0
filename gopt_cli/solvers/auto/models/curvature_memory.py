"""The Hessians that one fit hands to the next, so that curvature accumulates over the iterations."""

from typing import NamedTuple

import numpy as np

from gopt_cli.solvers.auto.space import TINY, Array

_NEAR = 3  # Radii. Farther samples say little about either model.
_DOUBT_RATE = 0.25  # The doubt is a moving average of log(error with memory / error without), which moves so fast,
_MOST_EVIDENCE = 2  # and to which one sample adds no more than this.
_FORGET_AT = 0.5


class Prediction(NamedTuple):
    """Quadratic models of several functions, one a row."""

    values: Array  # At z = 0.
    gradients: Array
    hessians: Array

    def at(self, z: Array) -> Array:
        return np.asarray(self.values + (self.gradients + self.hessians @ z / 2) @ z)


class CurvatureMemory:
    """A Hessian for each of `count` functions, in the space's coordinates.

    One that was learned on a steep wall can spoil the models long after the search has left that wall. So each new
    sample is also predicted by a model that was fitted with no memory. A Hessian that keeps losing is forgotten.
    """

    def __init__(self, count: int, size: int) -> None:
        self._hessians = np.zeros((count, size, size))
        self._doubts = np.zeros(count)
        self._rivals: tuple[Prediction, Prediction] | None = None

    def recall(self, frame: Array) -> Array:
        """The Hessians in z, where the space's coordinates change by frame @ z."""
        is_stale = self._doubts > _FORGET_AT
        self._hessians[is_stale], self._doubts[is_stale] = 0, 0
        return np.asarray(frame.T @ self._hessians @ frame)

    def keep(self, with_memory: Prediction, without: Prediction, inverse_frame: Array) -> None:
        self._hessians = inverse_frame.T @ with_memory.hessians @ inverse_frame
        self._rivals = with_memory, without

    def compare(self, z: Array, values: Array) -> None:
        """Take a new sample, in the coordinates of the last fit."""
        if self._rivals and z @ z <= _NEAR**2:
            with_memory, without = (np.abs(model.at(z) - values) + TINY for model in self._rivals)
            evidence = np.clip(np.nan_to_num(np.log(with_memory / without)), -_MOST_EVIDENCE, _MOST_EVIDENCE)
            self._doubts += _DOUBT_RATE * (evidence - self._doubts)
