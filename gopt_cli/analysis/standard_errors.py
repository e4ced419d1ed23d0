"""The standard errors of a fit's parameters, from the trials near its best point.

As in scipy's `curve_fit`, the covariance is s²(JᵀJ)⁻¹, where J is the Jacobian of the m weighted misfits by the n
parameters, and s² = (sum of squares) / (m − n). So sigmas and weights count only relative to each other.

J is the slope of the quadratic models that Auto uses too, fitted to the nearest trials. Those models also say how well
they know it: E‖δJ·v‖² = vᵀEv for a direction v. Of several neighbourhoods, the one with the least such error is used.
A direction in which ‖J·v‖ is not clearly above its error is either *flat*, if both are small, and then the data cannot
tell its parameters apart; or else unknown, and then the trials are too few.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from gopt_cli.common.huge import HUGE
from gopt_cli.numerics.arrays import TINY, Array, small_algebra
from gopt_cli.numerics.quadratic_fit import Kernel, QuadraticFit
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.summary import Uncertainty

_MOST_PARAMETERS = 100
_TRIALS_PER_PARAMETER = 2  # At the least, in the whole run.
_SPARE_TRIALS = 2  # Beyond those that a linear model needs, to show its error.
_MOST_TRIALS, _GROWTH = 120, 1.5  # Of a neighbourhood; and from one to the next.
_KERNELS = [Kernel(cubic=1e-2, noise=noise) for noise in (0, 1e-8, 1e-6, 1e-4, 1e-2, 1, 100)]
_RESCALINGS = 3

_NO_EFFECT = 1e-4  # Over all its tried values, such a parameter changes the misfits by less than this share of them.
_KNOWN_WITHIN = 0.4  # A slope's error, as a share of it. This raises ‖J·v‖ by 8 %.
# Slopes of the misfits along a unit direction, where that along each parameter is 1.
_FLAT, _ROUNDING = 0.05, 1e-7
_TAKES_PART = 0.2  # A parameter's share in a flat direction, beside the largest.
_CORRELATED = (
    0.99  # Parameters are also hard to tell apart if so correlated, and their errors above this share of them:
)
_LARGE_ERROR = 0.5


_Trial = tuple[Point, Sequence[float]]  # With its weighted misfits.


class _Errors(NamedTuple):
    """Each has an item for each parameter."""

    sizes: Array
    is_flat: Array  # It takes part in a flat direction, and its error means nothing.
    is_tied: Array  # It is loose, and correlated with another that is.


class _Slopes(NamedTuple):
    """JᵀJ and the error matrix E, with the parameters measured in `units`."""

    normal: Array
    errors: Array
    units: Array

    def of(self, parameters: list[int]) -> "_Slopes":
        part = np.ix_(parameters, parameters)
        return _Slopes(self.normal[part], self.errors[part], self.units[parameters])

    def normalised(self, ranges: Array) -> "_Slopes":
        """In units that each change the misfits by 1. A slope of 0 counts as rounding, over the tried range."""
        sizes, reaches = np.sqrt(np.diag(self.normal)), ranges / self.units
        sizes = np.maximum(sizes, _ROUNDING * np.max(sizes * reaches) / reaches + TINY)
        scales = np.outer(sizes, sizes)
        return _Slopes(self.normal / scales, self.errors / scales, self.units / sizes)

    @property
    def doubt(self) -> float:
        """How badly J is known: the relative errors of its principal directions, each below 1, and the absolute."""
        shares = eigh(
            self.errors, self.normal + self.errors + _ROUNDING**2 * np.eye(len(self.normal)), eigvals_only=True
        )
        return float(shares.sum() + _FLAT**-2 * np.trace(self.errors))


def uncertainty_of(problem: Problem, best: _Trial, trials: Sequence[_Trial]) -> Uncertainty:
    """A parameter that is discrete, or on a bound, is held, and has no error."""
    x, residuals = best[0], np.array(best[1])
    varied = [i for i in problem.free if problem.is_continuous(i)]
    fitted = [i for i in varied if not problem.bound_at(x, i)]
    errors: list[float | None] = [None] * problem.size
    if reason := _why_none(problem, len(varied), len(fitted), len(residuals)):
        return Uncertainty(errors, missing=reason)
    held = [i for i in range(problem.size) if i not in varied]
    alike = {y: values for y, values in trials if y != x and all(y[i] == x[i] for i in held)}
    terms = {y: own for y, own in alike.items() if len(own) == len(residuals)}
    too_few = Uncertainty(errors, missing="too few trials lie near the best point")
    if len(terms) <= _TRIALS_PER_PARAMETER * len(varied):
        return too_few

    with small_algebra():
        centre, points = np.array(x), np.array(list(terms))
        is_logarithmic = np.array([problem.is_logarithmic(i) for i in range(problem.size)])
        offsets = np.where(is_logarithmic, centre * np.log(points / centre), points - centre)
        changes = np.clip(np.array(list(terms.values())) - residuals, -HUGE, HUGE)
        if not offsets[:, varied].any(axis=0).all() or not (slopes := _best_known_slopes(offsets[:, varied], changes)):
            return too_few
        effects = np.abs(offsets[:, varied]).max(axis=0) / slopes.units
        idle = list(compress(varied, effects < max(_NO_EFFECT * np.linalg.norm(residuals), _ROUNDING * effects.max())))
        if idle:  # Rounding errors would pass for their slopes.
            varied, fitted = ([i for i in some if i not in idle] for some in (varied, fitted))
            slopes = _best_known_slopes(offsets[:, varied], changes) if fitted else None
            if not slopes:
                return Uncertainty(errors, without_effect=idle)
        deviation = math.sqrt(float(residuals @ residuals) / (len(residuals) - len(fitted)))
        of_fitted = _errors(slopes.of([varied.index(i) for i in fitted]), deviation, centre[fitted])
        # A search along a flat direction often ends on a bound, which must not hide it.
        with_bounded = _errors(slopes, deviation, centre[varied])
    if not of_fitted:
        return too_few._replace(without_effect=idle)
    flat = {*compress(fitted, of_fitted.is_flat), *(compress(varied, with_bounded.is_flat) if with_bounded else ())}
    for i, error in zip(fitted, of_fitted.sizes):
        errors[i] = None if i in flat else float(error)
    return Uncertainty(errors, sorted({*flat, *compress(fitted, of_fitted.is_tied)}), idle)


def _why_none(problem: Problem, varied: int, fitted: int, observations: int) -> str:
    if not fitted:
        return "no parameter is continuous and inside its bounds"
    if varied > _MOST_PARAMETERS:
        return f"there are more than {_MOST_PARAMETERS} parameters"
    if problem.polytope and problem.polytope.basis.shape[1] < len(problem.free):
        return "linear equalities tie the parameters"
    return "there are no more observations than parameters" if observations <= fitted else ""


def _best_known_slopes(offsets: Array, changes: Array) -> _Slopes | None:
    """Which trials are near depends on the units, and those on the slopes. So the two are found by turns."""
    spreads = np.array([np.median(np.abs(column[column != 0])) for column in offsets.T])
    best, ranges = None, np.abs(offsets).max(axis=0)
    for _ in range(_RESCALINGS):
        units = best.units if best else spreads
        rivals = (slopes.normalised(ranges) for slopes in _neighbourhoods(offsets, units, changes))
        finite = (slopes for slopes in rivals if all(np.isfinite(part).all() for part in slopes))
        best = min(finite, key=lambda slopes: slopes.doubt, default=best)
    return best


def _neighbourhoods(offsets: Array, units: Array, changes: Array) -> Iterator[_Slopes]:
    offsets = offsets / units
    size, distances = offsets.shape[1], np.linalg.norm(offsets, axis=1)
    order, count = np.argsort(distances, kind="stable"), size + _SPARE_TRIALS
    while True:
        near = order[:count]
        radius = distances[near[-1]]
        points = np.vstack([np.zeros(size), offsets[near] / radius])
        # However many the misfits are, as many columns as trials keep all their inner products.
        values = np.asarray(np.linalg.qr(np.vstack([0 * changes[0], changes[near]]).T, mode="r")).T
        fit = min(
            (QuadraticFit(points, np.eye(size), kernel) for kernel in _KERNELS), key=lambda one: one.deviance(values)
        )
        gradients = fit.coefficients(values).gradients / radius
        variances, axes = np.linalg.eigh(np.nan_to_num(fit.gradient_covariance() * fit.variance(values) / radius**2))
        if gradients.any():
            yield _Slopes(gradients @ gradients.T, (axes * np.abs(variances)) @ axes.T, units)
        if count >= min(len(order), max(_MOST_TRIALS, 3 * size)):
            return
        count = math.ceil(_GROWTH * count)


def _errors(slopes: _Slopes, deviation: float, values: Array) -> _Errors | None:
    """None if some direction is unknown. `deviation` is s."""
    squares, directions = np.linalg.eigh(slopes.normal)
    lengths = np.sqrt(np.maximum(squares, 0))
    doubts = np.sqrt(np.maximum(np.einsum("ik,ij,jk->k", directions, slopes.errors, directions), 0))
    is_known = (doubts < _KNOWN_WITHIN * lengths) & (lengths > _ROUNDING)
    if np.any(~is_known & (lengths + doubts > _FLAT)):
        return None
    shares = np.abs(directions[:, ~is_known])
    is_flat = (shares > _TAKES_PART * shares.max(axis=0, initial=0)).any(axis=1)
    covariance = (directions[:, is_known] / squares[is_known]) @ directions[:, is_known].T
    spreads = np.sqrt(np.diag(covariance)) + TINY
    sizes = deviation * spreads * slopes.units
    is_loose = sizes > _LARGE_ERROR * np.abs(values)
    are_correlated = (np.abs(covariance / np.outer(spreads, spreads)) > _CORRELATED) & ~np.eye(len(values), dtype=bool)
    return _Errors(sizes, is_flat, (are_correlated & np.outer(is_loose, is_loose)).any(axis=1))
