"""Tells values that are rough, as from remeshing, from those that a model has merely not yet got right.

After several steps in a row have missed, one trial goes a tiny share of the last. The models' errors shrink with it at
a kink or a bend, but not if the values are rough (Moré and Wild, "Estimating computational noise", rest on the same).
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
        self._errors: deque[Array] = deque(maxlen=_MISSES)  # Of the latest steps, if they have all missed.
        self._move = np.empty(0)  # The last of them, in the space's coordinates.
        self._tested_at = math.inf

    def add_step(self, move: Array, errors: Array, changes: Array, is_hit: bool) -> None:
        """`changes` says how much each function changes in such a step; it is infinite for one that does not matter."""
        self._move = move
        self._errors.append(np.where(np.abs(errors) > _MATTERS * changes, np.abs(errors), 0))
        if is_hit:
            self._errors.clear()

    def probe(self) -> Array | None:
        """Returns the move to try, if a test is due."""
        length = float(np.linalg.norm(self._move))
        if len(self._errors) < _MISSES or _RETEST_FACTOR * length > self._tested_at:
            return None
        self._tested_at = length
        return _SHARE_OF_STEP * self._move

    def take_result(self, errors: Array) -> None:
        usual = np.median(self._errors, axis=0) if self._errors else 0 * errors
        self.is_rough = bool(np.any((usual > 0) & (np.abs(errors) > _SHARE_OF_ERROR * usual)))
