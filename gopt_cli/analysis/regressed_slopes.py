"""The slopes at a fit's best point from whatever trials lie near it, for a run that has no stencil.

They are those of the quadratic models that Auto uses too. Those models also say how well they know the Jacobian J:
E‖δJ·v‖² = vᵀEv for a direction v. Neighbourhoods of several sizes are ranked by that error.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from gopt_cli.common.huge import HUGE
from gopt_cli.estimates.face import Face
from gopt_cli.estimates.fit_trials import FitTrial
from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.quadratic_fit import Kernel, QuadraticFit

_TRIALS_PER_PARAMETER = 2  # At the least, in the whole run.
_SPARE_TRIALS = 2  # Beyond those that a linear model needs, to show its error.
_MOST_TRIALS, _GROWTH = 120, 1.5  # Of a neighbourhood; and from one to the next.
_KERNELS = [Kernel(cubic=1e-2, noise=noise) for noise in (0, 1e-8, 1e-6, 1e-4, 1e-2, 1, 100)]
_RESCALINGS = 3
_CAUTION = 2.0  # The model is chosen for its small error, so that error is taken to be so many times larger.
_ROUNDING = 1e-7  # A share of the largest effect of any parameter.
_NO_EFFECT = 1e-4  # Over all its tried values, such a parameter changes the terms by less than this share of them.
_LARGE_ERROR = 0.05  # Of a slope, where that along each parameter is 1.


@dataclass(frozen=True)
class RegressedSlopes:
    """The model of one neighbourhood. It has the methods of a Stencil."""

    face: Face
    centre: FitTrial
    parameters: list[int]
    trials: list[FitTrial]
    fit: QuadraticFit
    units: Array  # The length of each parameter in the model's coordinates.

    def gradients(self, changes: Array) -> Array:
        return np.asarray(self.fit.coefficients(_with_centre(changes)).gradients / self.units[:, None])

    def errors(self, changes: Array) -> Array:
        covariance = _CAUTION**2 * self.fit.gradient_covariance() * self.fit.variance(_with_centre(changes))
        variances, axes = np.linalg.eigh(np.nan_to_num(covariance))
        return np.asarray((axes * np.abs(variances)) @ axes.T / np.outer(self.units, self.units))

    def drifted(self, x: Sequence[float]) -> list[int]:
        return []


def _with_centre(changes: Array) -> Array:
    return np.vstack([np.zeros(changes.shape[1]), changes])


def regressed_slopes(face: Face, best: FitTrial, trials: Sequence[FitTrial]) -> list[RegressedSlopes]:
    """Returns the models of several neighbourhoods, the most accurate first. They omit parameters with no effect."""
    terms = np.array(best.outcome.terms)
    near = [one for one in trials if one.x != best.x and len(one.outcome.terms) == len(terms) and face.holds(one.x)]
    if len(near) <= _TRIALS_PER_PARAMETER * len(face.independent):
        return []
    points, parameters = np.array([one.x for one in near], dtype=float), face.independent
    is_logarithmic = np.array([face.problem.is_logarithmic(i) for i in range(len(best.x))])
    offsets = np.where(is_logarithmic, face.centre * np.log(points / face.centre), points - face.centre)
    changes = np.clip(np.array([one.outcome.terms for one in near]) - terms, -HUGE, HUGE)
    # However many the terms are, as many columns as trials keep all their inner products.
    changes = np.asarray(np.linalg.qr(changes.T, mode="r")).T
    if not offsets[:, parameters].any(axis=0).all():
        return []
    ranked, units = _Neighbourhoods(face, best, parameters, near, offsets, changes).ranked()
    effects = np.abs(offsets[:, parameters]).max(axis=0) / units
    has_effect = effects >= max(_NO_EFFECT * np.linalg.norm(terms), _ROUNDING * effects.max())
    if ranked and has_effect.any() and not has_effect.all():  # Rounding errors would pass for the others' slopes.
        parameters = np.array(parameters)[has_effect].tolist()
        ranked, _ = _Neighbourhoods(face, best, parameters, near, offsets, changes).ranked()
    return ranked


@dataclass(frozen=True)
class _Neighbourhoods:
    face: Face
    best: FitTrial
    parameters: list[int]
    trials: list[FitTrial]
    all_offsets: Array
    changes: Array

    def ranked(self) -> tuple[list[RegressedSlopes], Array]:
        """Also returns the lengths that each change the terms by 1.

        Which trials are near depends on those, and they on the slopes. So the two are found by turns.
        """
        offsets = self.all_offsets[:, self.parameters]
        units, ranked = np.array([np.median(np.abs(column[column != 0])) for column in offsets.T]), []
        for _ in range(_RESCALINGS):
            if judged := sorted(self._judged(offsets, units), key=lambda one: one[0]):
                ranked, units = [slopes for _, slopes, _ in judged], judged[0][2]
        return ranked, units

    def _judged(self, offsets: Array, units: Array) -> Iterator[tuple[float, RegressedSlopes, Array]]:
        """Yields each model with its doubt: the relative errors of its principal directions, and the absolute ones."""
        ranges = np.abs(offsets).max(axis=0)
        for slopes, near in self._models(offsets / units, units):
            gradients, errors = slopes.gradients(self.changes[near]), slopes.errors(self.changes[near])
            sizes = np.linalg.norm(gradients, axis=1)
            sizes = np.maximum(sizes, _ROUNDING * np.max(sizes * ranges) / ranges + TINY)
            normal, errors = (part / np.outer(sizes, sizes) for part in (gradients @ gradients.T, errors))
            if gradients.any() and np.isfinite(normal).all() and np.isfinite(errors).all():
                try:
                    shares = eigh(errors, normal + errors + _ROUNDING**2 * np.eye(len(normal)), eigvals_only=True)
                except np.linalg.LinAlgError:
                    continue
                yield float(shares.sum() + np.trace(errors) / _LARGE_ERROR**2), slopes, 1 / sizes

    def _models(self, offsets: Array, units: Array) -> Iterator[tuple[RegressedSlopes, Array]]:
        size, distances = offsets.shape[1], np.linalg.norm(offsets, axis=1)
        order, count = np.argsort(distances, kind="stable"), size + _SPARE_TRIALS
        while True:
            near = order[:count]
            radius = distances[near[-1]] or 1.0
            points, values = _with_centre(offsets[near] / radius), _with_centre(self.changes[near])
            fits = (QuadraticFit(points, np.eye(size), kernel) for kernel in _KERNELS)
            fit, trials = min(fits, key=lambda one: one.deviance(values)), [self.trials[k] for k in near]
            yield RegressedSlopes(self.face, self.best, self.parameters, trials, fit, units * radius), near
            if count >= min(len(order), max(_MOST_TRIALS, 3 * size)):
                return
            count = math.ceil(_GROWTH * count)
