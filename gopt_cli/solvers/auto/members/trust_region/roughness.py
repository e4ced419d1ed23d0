"""Tells values that are rough, as from remeshing, from those that a model has merely not yet got right.

After several steps in a row have fallen short, one trial goes a tiny share of the last. The models' errors shrink with it
at a kink or a bend, but not if the values are rough. If they do not, a second trial goes half as far, which cancels any
error of the slope. Moré and Wild's "Estimating computational noise" rests on the same differences.
"""

import math
from collections import deque

import numpy as np

from gopt_cli.numerics.arrays import Array

_MISSES = 3
_SHARE_OF_STEP = 0.01
_SHARE_OF_ERROR = 0.25  # A function is rough if this share of its error remains,
_MATTERS = 0.02  # and that error was at least this share of what it changes in a step.
_RETEST_FACTOR = 10  # The next test waits until the steps are so many times shorter.


class RoughnessTest:
    """Watches one search's steps."""

    def __init__(self) -> None:
        self.is_rough = False
        self._errors: deque[Array] = deque(maxlen=_MISSES)  # Of the latest steps, if they have all fallen short.
        self._move = np.empty(0)  # The last of them, in the space's coordinates.
        self._tested_at = math.inf
        self._usual = np.empty(0)  # The median of those errors, during a test.
        self._first: Array | None = None  # The errors at the first trial, while the second is due or under way.
        self._is_waiting = False

    @property
    def is_confirming(self) -> bool:
        return self._first is not None

    def add_step(self, move: Array, errors: Array, changes: Array, fell_short: bool) -> None:
        """`changes` says how much each function changes in such a step; it is infinite for one that does not matter."""
        if self._is_waiting or self._first is not None:
            return
        self._move = move
        self._errors.append(np.where(np.abs(errors) > _MATTERS * changes, np.abs(errors), 0))
        if not fell_short:
            self._errors.clear()

    def probe(self) -> Array | None:
        """Returns the move from the centre to try, if one is due."""
        length = float(np.linalg.norm(self._move))
        is_due = len(self._errors) == _MISSES and _RETEST_FACTOR * length <= self._tested_at
        if self._is_waiting or not (is_due or self._first is not None):
            return None
        self._tested_at, self._is_waiting, self._usual = length, True, np.median(self._errors, axis=0)
        return _SHARE_OF_STEP * self._move / (1 if self._first is None else 2)

    def take_result(self, errors: Array) -> None:
        """`errors` are those of the models as they were when the test began, and NaN for a failure."""
        first, self._first, self._is_waiting = self._first, None, False
        remaining = np.abs(errors if first is None else 2 * errors - first)
        if np.any((self._usual > 0) & (remaining > _SHARE_OF_ERROR * self._usual)):
            self._first = errors if first is None else None
            self.is_rough |= first is not None
