"""Repairs of sampled values that would mislead a quadratic model: values on a plateau, and values that blow up."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.quadratic_fit import Kernel, QuadraticFit

_RIDGE = 1e-8  # Of two continuations that are equally smooth, the one nearer to the plateau is taken.
_GUESSED_ROOM = 0.3  # A share of the nearest violation.
_OF_VIOLATIONS = Kernel(cubic=1e-2)
_TYPICAL_MULTIPLE = 3  # Values are drawn in beyond this multiple of the median size.
_HEADROOMS = (1.05, 1.3, 2.0, 4.0)  # The ceilings that are tried, as multiples of the highest value.
_DECISIVE = 4  # A difference in deviance.


class Warp(NamedTuple):
    """Values after a rising transformation, with the logarithm of its slope summed over each column."""

    values: Array
    log_jacobian: Array


def continue_beyond_plateaus(fit: QuadraticFit, values: Array, sides: Array) -> Array:
    """The values of one function, with those on a plateau replaced by its smoothest continuation.

    `sides` is −1 where a value is on a floor, +1 where it is on a ceiling, and 0 elsewhere. Such a value is censored:
    it says only that the unclipped function is at least that far out. So the moves d ≥ 0 are chosen to minimise the
    roughness (v + sides·d)ᵀA(v + sides·d) of the fit, which is a problem of non-negative least squares.
    """
    censored = np.flatnonzero(sides)
    if len(censored) in (0, len(values)):
        return values
    precision, signs = fit.precision, sides[censored] * fit.deviations[censored]
    block = precision[np.ix_(censored, censored)] * signs * signs[:, None]
    pull = -signs * (precision[censored] @ values)
    try:
        root = cholesky(block + _RIDGE * max(1.0, block.max()) * np.eye(len(block)), lower=True, check_finite=False)
        moves = nnls(root.T, solve_triangular(root, pull, lower=True, check_finite=False))[0]
    except (LinAlgError, RuntimeError, ValueError):
        return values
    continued = values.copy()
    continued[censored] += signs * moves
    return continued


def with_room_to_spare(points: Array, values: Array) -> Array:
    """For an inequality that is 0 wherever it is met: its values, with a guess at the room that each 0 has.

    The smoothest continuation would put the boundary through the feasible samples, and no step would go further. This
    puts it part of the way to the nearest infeasible one, so that the steps bisect.
    """
    is_met = values == 0
    if is_met.all():
        return values
    nearest = cdist(points, points[~is_met]).argmin(axis=1)
    return np.where(is_met, -_GUESSED_ROOM * values[~is_met][nearest], values)


def with_room_extrapolated(points: Array, values: Array) -> Array:
    """The same, but from a model of the violations alone once they are enough for one.

    Where that model wrongly has a violation, the guess stands, up to the size of the model's error.
    """
    is_met, guessed, size = values == 0, with_room_to_spare(points, values), points.shape[1]
    if np.count_nonzero(~is_met) <= size:
        return guessed
    fit = QuadraticFit(points[~is_met], np.eye(size), _OF_VIOLATIONS)
    weights, constant, gradient = fit.coefficients(values[~is_met, None])
    products = points[is_met] @ fit.points.T
    room = (constant + points[is_met] @ gradient + products**2 * (1 + _OF_VIOLATIONS.cubic * products) @ weights)[:, 0]
    guessed[is_met] = np.where(room > 0, room, np.minimum(guessed[is_met], -room))
    return guessed


def drawn_in(values: Array, threshold: Array | float) -> Array:
    """A warp that keeps the values up to a threshold T, and all signs. Larger ones become T·(1 + log(|v|/T))."""
    excess = np.log(np.maximum(np.abs(values) / threshold, 1))
    return np.where(excess > 0, np.sign(values) * threshold * (1 + excess), values)


def outliers_drawn_in(values: Array) -> Warp:
    sizes = np.abs(values)
    thresholds = _TYPICAL_MULTIPLE * np.maximum(np.median(sizes, axis=0), sizes[0]) + TINY
    return Warp(drawn_in(values, thresholds), -np.log(np.maximum(sizes / thresholds, 1)).sum(axis=0))


def as_usages(slacks: Array, highest: Array) -> list[Warp]:
    """Returns warps for slacks c = ceiling − usage, in which the logarithm of the usage is modelled.

    A stress or a flow is often a product of powers of the variables. The ceiling is 1 if the slack is relative to its
    limit; else it is somewhere above the `highest` slack so far. Each warp keeps 0, and the first row, as they are.
    """
    highest, warps = np.fmax(highest, slacks.max(axis=0)), []
    for ceiling in (np.where(highest < 1, 1.0, np.nan), *(share * highest for share in _HEADROOMS)):
        logs = np.log1p(-slacks / np.where(highest > 0, ceiling, np.nan))
        factors = np.where(logs[0], slacks[0] / logs[0], -ceiling)
        warps.append(Warp(factors * logs, (np.log(-factors / ceiling) - logs).sum(axis=0)))
    return warps


def as_logarithms(changes: Array, origins: Array) -> Warp:
    """The warp that takes the logarithm of values that have changed so from these origins. It keeps the slope there."""
    logs = np.log1p(changes / origins)
    return Warp(origins * logs, -logs.sum(axis=0))


def likeliest_warps(fit: QuadraticFit, values: Array, warps: list[Warp]) -> tuple[Array, Array]:
    """Returns each column under its likeliest warp, if that is decisively better than none; and its index, or −1.

    The first row is the centre's. As in Box and Cox's method, the likelihoods are compared with the warps' Jacobians.
    """
    best, most, chosen = values, np.full(values.shape[1], float(_DECISIVE)), np.full(values.shape[1], -1)
    usable = [(index, warp) for index, warp in enumerate(warps) if np.nan_to_num(warp.log_jacobian).any()]
    if fit.freedom > 1 and usable:
        plain = fit.roughness(values - values[0])
        for index, (warped, log_jacobian) in usable:
            changes = np.where(np.isfinite(log_jacobian), warped - warped[0], 0)
            gain = fit.freedom * np.log(plain / fit.roughness(changes)) + 2 * log_jacobian
            is_better = np.isfinite(gain) & (gain > most)
            best, most, chosen = (
                np.where(is_better, *pair) for pair in ((warped, best), (gain, most), (index, chosen))
            )
    return best, chosen
