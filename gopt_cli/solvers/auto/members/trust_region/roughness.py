"""Tells values that are rough, as from remeshing, from those that a model has merely not yet got right.

After several steps in a row have fallen short, one trial goes a tiny share of the last. The models' errors shrink with
it at a kink or a bend, but not if the values are rough. If they do not, a second trial goes half as far, which cancels
any error of the slope. Moré and Wild's "Estimating computational noise" rests on the same differences.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.numerics.models import Models
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Roughness


class _Test(NamedTuple):
    centre: Sample
    models: Models
    to_z: Array
    first_errors: Array | None = None


class RoughnessTest:
    """Watches one search's steps."""

    def __init__(self) -> None:
        self.is_rough = False
        # The model's errors in the latest steps, if these have all fallen short.
        self._errors: deque[Array] = deque(maxlen=Roughness.MISSES)
        self._move = np.empty(0)  # The last of them, in the space's coordinates.
        self._tested_at = math.inf
        self._test: _Test | None = None
        self._is_waiting = False

    @property
    def is_due(self) -> bool:
        """Is there a trial to make?"""
        has_missed = (
            len(self._errors) == Roughness.MISSES
            and Roughness.RETEST_FACTOR * np.linalg.norm(self._move) <= self._tested_at
        )
        return not self._is_waiting and bool(self._test or has_missed)

    def add_step(self, move: Array, errors: Array, changes: Array, fell_short: bool) -> None:
        """`changes` says how much each function changes in such a step; it is infinite for one that does not matter."""
        if self._test:
            return
        self._move = move
        self._errors.append(np.where(np.abs(errors) > Roughness.MATTERS * changes, np.abs(errors), 0))
        if not fell_short:
            self._errors.clear()

    def probe(self, centre: Sample, models: Models, frame: Array) -> Array:
        """Returns the point to try. The second trial of a test keeps the centre and the models of the first."""
        self._tested_at, self._is_waiting = float(np.linalg.norm(self._move)), True
        self._test = test = self._test or _Test(centre, models, np.linalg.inv(frame))
        return np.asarray(
            test.centre.y + Roughness.SHARE_OF_STEP * self._move / (1 if test.first_errors is None else 2)
        )

    def take_result(self, sample: Sample) -> None:
        assert self._test
        test, self._test, self._is_waiting = self._test, None, False
        functions, centre = test.models.functions, test.centre
        predicted = functions.at(test.to_z @ (sample.y - centre.y)) - functions.at(0 * centre.y)
        errors, usual = predicted - (sample.values - centre.values), np.median(self._errors, axis=0)
        remaining = np.abs(errors if test.first_errors is None else 2 * errors - test.first_errors)
        if np.any((usual > 0) & (remaining > Roughness.SHARE_OF_ERROR * usual)):
            self.is_rough = test.first_errors is not None
            self._test = None if self.is_rough else test._replace(first_errors=errors)
