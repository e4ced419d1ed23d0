"""How large the errors of a fit's terms are, and what each loss makes of errors of that size.

With ψ half the derivative of a term's loss, a fit's covariance is H⁻¹(JᵀBJ)H⁻¹, where H = JᵀAJ and the diagonals of A
and B are the means of ψ′ and ψ² (Huber 1967). They are taken for normal errors. For squares, A = 1 and B = s².
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, erf

from gopt_cli.estimates.fit_graphs import knees_of
from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.responses import Response

_RANK_TOLERANCE = 1e-7
_CLIP, _CLIP_ROUNDS = 2.0, 50  # Under a robust loss, terms count for at most so many deviations.
_LEAST_FREEDOM = 3  # A series with less cannot show a deviation of its own.
_UNEQUAL = 0.005  # The level of Bartlett's test for equal deviations.


class TermNoise(NamedTuple):
    """Each array has an item for each term."""

    curvatures: Array  # A.
    variances: Array  # B.
    unit_loss: float  # Moving one standard error from the minimum raises the misfit by about this much.
    is_by_series: bool  # The series scatter so unequally that each has its own deviation.


def term_noise(formulas: Formulas, terms: Array, jacobian: Array, is_absolute: bool) -> TermNoise | None:
    """`jacobian` has a column for each direction in which the fit is free. None if it leaves no freedom to the data."""
    knees, is_linear = knees_of(formulas, len(terms))
    series = _series_of(formulas, len(terms))
    deviations, is_by_series = np.ones(len(terms)), False
    if series and not is_absolute:
        of_data = np.concatenate(series)
        left, sizes, _ = np.linalg.svd(jacobian[of_data], full_matrices=False)
        basis = left[:, sizes > _RANK_TOLERANCE]
        if len(of_data) <= basis.shape[1]:
            return None
        freedoms, residuals, is_robust = np.zeros(len(terms)), terms.copy(), np.isfinite(knees)
        freedoms[of_data] = 1 - (basis**2).sum(axis=1)
        if (
            len(of_data) < len(terms) and not is_robust.any()
        ):  # A prior that pulls the fit away must not pass for scatter.
            residuals[of_data] -= basis @ (basis.T @ terms[of_data])
        deviations[of_data] = _deviation(residuals[of_data], freedoms[of_data].sum(), is_robust[of_data])
        long = [rows for rows in series if freedoms[rows].sum() >= _LEAST_FREEDOM]
        counts = np.array([freedoms[rows].sum() for rows in long])
        own = np.array([_deviation(residuals[rows], count, is_robust[rows]) for rows, count in zip(long, counts)])
        if is_by_series := len(long) > 1 and _are_unequal(own, counts):
            for rows, deviation in zip(long, own):
                deviations[rows] = deviation
    deviations = np.maximum(deviations, TINY**0.25)
    inside, squares = _clipped_moments(np.minimum(knees / deviations, 1 / _RANK_TOLERANCE))
    curvatures = np.where(is_linear, knees / deviations / np.sqrt(2 * np.pi), inside)
    variances = np.where(is_linear, knees**2 / 4, squares * deviations**2)
    unit_losses = (variances / curvatures)[np.concatenate(series) if series else slice(None)]
    return TermNoise(curvatures, variances, float(unit_losses.mean()), is_by_series)


def is_prior(formulas: Formulas, response: Response) -> bool:
    """An observed number with a Sigma that is a formula of the variables alone is a prior, and is not rescaled."""
    is_known = formulas.needed_by([response]).isdisjoint(one.name for one in formulas.read)
    return is_known and bool(response.settings.sigma) and not (response.case or response.has_observed_series)


def _series_of(formulas: Formulas, terms: int) -> list[Array]:
    """Returns the places of each response's terms, in all cases together. Priors are left out."""
    if not formulas.fitted:
        return [np.arange(terms - len(formulas.priors))]
    places, start = defaultdict[str, list[int]](list), 0
    for response in formulas.fitted:
        count = len(response.compared.values)
        if not is_prior(formulas, response):
            places[response.stated_name or response.name] += range(start, start + count)
        start += count
    return list(map(np.array, places.values()))


def _clipped_moments(knees: Array | float) -> tuple[Array, Array]:
    """For a standard normal error: the chance that it lies within ± knee, and its mean square if clipped there."""
    inside = erf(knees / np.sqrt(2))
    return inside, inside - knees * np.sqrt(2 / np.pi) * np.exp(-(knees**2) / 2) + knees**2 * (1 - inside)


def _deviation(residuals: Array, freedom: float, is_robust: Array) -> float:
    """With robust terms, this is Huber's (1964) proposal 2."""
    deviation = float(np.sqrt(residuals @ residuals / freedom))
    kept = np.where(is_robust, _clipped_moments(_CLIP)[1], 1.0)
    for _ in range(_CLIP_ROUNDS if is_robust.any() else 0):
        clipped = np.where(is_robust, np.minimum(np.abs(residuals), _CLIP * deviation), residuals)
        deviation = float(np.sqrt(np.sum(clipped**2 / kept) / freedom))
    return deviation


def _are_unequal(deviations: Array, freedoms: Array) -> bool:
    """Bartlett's (1937) test."""
    variances, total, count = deviations**2 + TINY, freedoms.sum(), len(freedoms)
    statistic = total * np.log(freedoms @ variances / total) - freedoms @ np.log(variances)
    correction = 1 + (np.sum(1 / freedoms) - 1 / total) / (3 * (count - 1))
    return bool(chdtrc(count - 1, statistic / correction) < _UNEQUAL)
