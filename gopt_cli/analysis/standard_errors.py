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

from gopt_cli.model.problem import Problem
from gopt_cli.model.summary import Uncertainty
from gopt_cli.model.trial import Point
from gopt_cli.solvers.auto.models.quadratic_fit import Kernel, QuadraticFit
from gopt_cli.solvers.auto.small_algebra import small_algebra
from gopt_cli.solvers.auto.space import TINY, Array
from gopt_cli.solvers.cube import HUGE

_MOST_PARAMETERS = 100
_SPARE_TRIALS = 2  # Beyond those that a linear model needs, to show its error.
_MOST_TRIALS, _GROWTH = 120, 1.5  # Of a neighbourhood; and from one to the next.
_KERNELS = [Kernel(cubic=1e-2, noise=noise) for noise in (0, 1e-8, 1e-6, 1e-4, 1e-2, 1, 100)]
_RESCALINGS = 3

_KNOWN_WITHIN = 0.4  # A slope's error, as a share of it. This raises ‖J·v‖ by 8 %.
# Slopes of the misfits along a unit direction, where that along each parameter is 1.
_FLAT, _ROUNDING = 0.05, 1e-7
_TAKES_PART = 0.2  # A parameter's share in a flat direction, beside the largest.
_CORRELATED = (
    0.99  # Parameters are also hard to tell apart if so correlated, and their errors above this share of them:
)
_LARGE_ERROR = 0.5


class _Slopes(NamedTuple):
    """JᵀJ, and the error matrix E."""

    normal: Array
    errors: Array

    @property
    def doubt(self) -> float:
        """The squared relative errors of the principal directions, summed; a flat one's counts as 1."""
        shares = eigh(
            self.errors, self.normal + self.errors + _ROUNDING**2 * np.eye(len(self.normal)), eigvals_only=True
        )
        return float(shares.sum() + _FLAT**-2 * np.trace(self.errors))


def uncertainty_of(
    problem: Problem, best: tuple[Point, Sequence[float]], trials: Sequence[tuple[Point, Sequence[float]]]
) -> Uncertainty:
    """`best` and each of `trials` is a point and its values. A parameter that is discrete, or on a bound, is held."""
    x, residuals = best[0], np.array(problem.goal.terms(best[1]))
    varied = [i for i in problem.free if problem.is_continuous(i)]
    fitted = [i for i in varied if not problem.bound_at(x, i)]
    unknown: list[float | None] = [None] * problem.size
    if not fitted:
        return Uncertainty(unknown, missing="no parameter is continuous and inside its bounds")
    if len(varied) > _MOST_PARAMETERS or (problem.polytope and problem.polytope.basis.shape[1] < len(problem.free)):
        return Uncertainty(unknown, missing=f"they need at most {_MOST_PARAMETERS} parameters, and no linear equality")
    if len(residuals) <= len(fitted):
        return Uncertainty(unknown, missing="there are no more observations than parameters")

    held = [i for i in range(problem.size) if i not in varied]
    alike = {y: values for y, values in trials if y != x and all(y[i] == x[i] for i in held)}
    terms = {y: own for y, values in alike.items() if len(own := problem.goal.terms(values)) == len(residuals)}
    too_few = Uncertainty(unknown, missing="too few trials lie near the best point")
    if len(terms) < len(varied) + _SPARE_TRIALS:
        return too_few
    with small_algebra():
        is_logarithmic = np.array([problem.is_logarithmic(i) for i in varied])
        centre, points = np.array(x)[varied], np.array(list(terms))[:, varied]
        offsets = np.where(is_logarithmic, centre * np.log(points / centre), points - centre)
        changes = np.clip(np.array(list(terms.values())) - residuals, -HUGE, HUGE)
        slopes, units = _best_known_slopes(offsets, changes, [varied.index(i) for i in fitted])
        if not slopes:
            return too_few
        variance = float(residuals @ residuals) / (len(residuals) - len(fitted))
        return _from_slopes(slopes, units * math.sqrt(variance), x, fitted) or too_few


def _best_known_slopes(offsets: Array, changes: Array, fitted: list[int]) -> tuple[_Slopes | None, Array]:
    """Those by the fitted parameters, in the units that are returned too: one of each changes the misfits by 1."""
    spreads = np.array([np.median(np.abs(column[column != 0])) if column.any() else 1.0 for column in offsets.T])
    units, best, part = spreads, None, np.ix_(fitted, fitted)
    for _ in range(_RESCALINGS):
        rivals = []
        for whole in _neighbourhoods(offsets / units, changes):
            sizes = np.sqrt(np.diag(whole.normal))
            sizes = np.maximum(sizes, _ROUNDING * np.max(sizes * spreads / units) * units / spreads + TINY)
            scaled = _Slopes(*((matrix / np.outer(sizes, sizes))[part] for matrix in whole))
            if np.isfinite(scaled).all():
                rivals.append((scaled.doubt, scaled, units / sizes))
        if rivals:
            _, best, units = min(rivals, key=lambda rival: rival[0])
    return best, units[fitted]


def _neighbourhoods(offsets: Array, changes: Array) -> Iterator[_Slopes]:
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
            yield _Slopes(gradients @ gradients.T, (axes * np.abs(variances)) @ axes.T)
        if count >= min(len(order), max(_MOST_TRIALS, 3 * size)):
            return
        count = math.ceil(_GROWTH * count)


def _from_slopes(slopes: _Slopes, units: Array, x: Point, fitted: list[int]) -> Uncertainty | None:
    """None if some direction is unknown. `units` include s."""
    squares, directions = np.linalg.eigh(slopes.normal)
    sizes = np.sqrt(np.maximum(squares, 0))
    doubts = np.sqrt(np.maximum(np.einsum("ik,ij,jk->k", directions, slopes.errors, directions), 0))
    is_known = (doubts < _KNOWN_WITHIN * sizes) & (sizes > 2 * _ROUNDING)
    has_no_effect = np.diag(slopes.normal) < 0.5
    is_of_no_effect = (directions[has_no_effect] ** 2).sum(axis=0) > 0.5
    if np.any(~is_known & ~is_of_no_effect & (sizes + doubts > _FLAT)):
        return None
    shares = np.abs(directions[:, ~is_known])
    takes_part = (shares > _TAKES_PART * shares.max(axis=0, initial=0)).any(axis=1) | has_no_effect
    covariance = (directions[:, is_known] / squares[is_known]) @ directions[:, is_known].T
    deviations = np.sqrt(np.diag(covariance)) + TINY
    errors: list[float | None] = [None] * len(x)
    for k in np.flatnonzero(~takes_part):
        errors[fitted[k]] = float(deviations[k] * units[k])
    is_loose = deviations * units > _LARGE_ERROR * np.abs(np.array(x)[fitted])
    is_tied = (np.abs(covariance / np.outer(deviations, deviations)) > _CORRELATED) & ~np.eye(len(fitted), dtype=bool)
    is_confused = (is_tied & np.outer(is_loose, is_loose)).any(axis=1) | (takes_part & ~has_no_effect)
    return Uncertainty(errors, list(compress(fitted, is_confused)), list(compress(fitted, has_no_effect)))
