"""Quadratic models around a centre, from whatever points there are.

The values are taken as a Gaussian process: any linear function, plus a random quadratic, plus a random cubic. Its
covariance is

    k(z, z′) = (z·z′)² + separable · Σ uᵢ²u′ᵢ² + cubic · (z·z′)³ + ripple · m(|z − z′|) + an independent term.

The first term treats all entries of the Hessian alike. The second lets it change more easily along the user's own
variables u, which is how a few points can reveal a diagonal Hessian. m is Matérn's covariance with ν = 3/2. The
independent term is `noise`, plus a part that grows with |z| and stands for all that is not smooth.

The posterior mean solves the system of universal kriging,

    [ K   P ] [ weights ]   [ values ]
    [ Pᵀ  0 ] [ linear  ] = [   0    ],    where row i of P is (1, zᵢ).

With the first term alone, that is Powell's interpolation with the least Frobenius norm of the Hessian, as in NEWUOA.
With many points it is a regression that trusts near points most.
"""

import math
import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.quadratics import ManyQuadratics

_UNSMOOTH = 0.1  # The share of the cubic that is independent from point to point.
_RIPPLE_LENGTH = 0.4
# These keep the system regular: with fewer than n + 1 points, and with points that coincide.
_LINEAR_PRECISION = 1e-10
_JITTER, _RELATIVE_JITTER = 1e-12, 1e-14
_LEAST_SCALED_VARIANCE = 1e-4  # Rows are scaled to a unit diagonal, but those near the centre no more than by this.
_ABSURD = 1e140  # A solution this large comes from a singular system.


class Kernel(NamedTuple):
    """The variances of the terms at distance 1, as multiples of the quadratic's."""

    cubic: float
    separable: float = 0.0
    noise: float = 0.0
    ripple: float = 0.0

    def covariance(self, points: Array) -> Array:
        """Between the rows of `points`, without the separable term, which needs the user's axes."""
        squares, products = (points**2).sum(axis=1), points @ points.T
        covariance = products * products * (1 + self.cubic * products)
        if self.ripple:
            distances = np.sqrt(np.maximum(squares + squares[:, None] - 2 * products, 0)) / _RIPPLE_LENGTH
            covariance += self.ripple * (1 + distances) * np.exp(-distances)
        unsmooth = _UNSMOOTH * self.cubic * squares**3 * (1 + _UNSMOOTH * self.cubic * squares)
        covariance[np.diag_indices(len(squares))] += self.noise + unsmooth + _JITTER + _RELATIVE_JITTER * squares**2
        return np.asarray(covariance)


class Coefficients(NamedTuple):
    """Of one model for each column of the values."""

    weights: Array
    constants: Array
    gradients: Array  # At the centre; a column for each model.


class QuadraticFit:
    """The factorised system for the rows of `points`. It fits any values at those points, a column for each function.

    The user's variables change by `frame @ z`.
    """

    def __init__(self, points: Array, frame: Array, kernel: Kernel) -> None:
        count, size = points.shape
        self.points, self.kernel = points, kernel
        self.freedom = max(1, count - size - 1)  # The degrees of freedom that the linear part leaves.
        self._axes = frame / np.linalg.norm(frame, axis=1)[:, None]  # u = axes @ z.
        self._axis_squares = (points @ self._axes.T) ** 2
        covariance = kernel.covariance(points)
        if kernel.separable:
            covariance += kernel.separable * self._axis_squares @ self._axis_squares.T
        self.deviations = np.sqrt(np.diag(covariance) + _LEAST_SCALED_VARIANCE)
        self._scales = scales = 1 / self.deviations
        linear = np.hstack([np.ones((count, 1)), points]) * scales[:, None]
        system = np.zeros((count + size + 1,) * 2)
        system[:count, :count] = covariance * scales * scales[:, None]
        system[:count, count:], system[count:, :count] = linear, linear.T
        system[count:, count:] = -_LINEAR_PRECISION * np.eye(size + 1)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LinAlgWarning)
            self._factors = lu_factor(system, check_finite=False, overwrite_a=True)

    def coefficients(self, values: Array) -> Coefficients:
        count, size = self.points.shape
        solution = self._solve(np.vstack([values * self._scales[:, None], np.zeros((size + 1, values.shape[1]))]))
        return Coefficients(solution[:count] * self._scales[:, None], solution[count], solution[count + 1 :])

    def quadratics(self, changes: Array) -> ManyQuadratics:
        """The quadratic parts of the models of these changes from the centre, where they are taken to be exact."""
        weights, _, gradients = self.coefficients(changes)
        directions = self.points
        if self.kernel.separable:
            directions = np.vstack([directions, self._axes])
            weights = np.vstack([weights, self.kernel.separable * self._axis_squares.T @ weights])
        return ManyQuadratics(np.zeros(changes.shape[1]), gradients, directions, weights)

    def roughness(self, values: Array) -> Array:
        """vᵀAv for each column v, where A is the `precision`. It is 0 for a linear function."""
        return np.asarray(np.maximum(np.sum(self.coefficients(values).weights * values, axis=0), TINY))

    def variance(self, values: Array) -> float:
        """The process's variance, for all columns together, by restricted maximum likelihood."""
        return float(self.roughness(values).sum()) / self.freedom

    def deviance(self, values: Array) -> float:
        """−2 log likelihood at that variance, less a constant."""
        return self.freedom * math.log(self.variance(values)) + self.log_determinant

    @property
    def log_determinant(self) -> float:
        pivots = np.abs(np.diag(self._factors[0])) + TINY
        return float(np.sum(np.log(pivots)) - 2 * np.sum(np.log(self._scales)))

    @cached_property
    def precision(self) -> Array:
        """The matrix that turns values into weights."""
        return self.coefficients(np.eye(len(self.points))).weights

    def leave_one_out_errors(self, values: Array) -> Array:
        """How far each value lies from what the other points predict for it, by Dubrule's formula."""
        return np.asarray(self.precision @ values / np.maximum(np.diag(self.precision), TINY)[:, None])

    def gradient_covariance(self) -> Array:
        """In units of `variance`. It is minus the gradient's block of the system's inverse."""
        count, size = self.points.shape
        block = -self._solve(np.eye(count + size + 1)[:, count + 1 :])[count + 1 :]
        return np.asarray((block + block.T) / 2)

    def _solve(self, right: Array) -> Array:
        solution = lu_solve(self._factors, right, check_finite=False)
        return np.asarray(solution if np.abs(solution).max(initial=0) < _ABSURD else np.zeros_like(solution))


def patterns_of(is_given: Array, most: int) -> list[tuple[Array, Array]]:
    """Groups the columns that have values in the same rows.

    Returns the rows and columns of the `most` widest groups.
    """
    if is_given.all():
        return [(np.arange(is_given.shape[0]), np.arange(is_given.shape[1]))]
    groups: dict[bytes, list[int]] = {}
    for column, pattern in enumerate(np.packbits(is_given, axis=0).T):
        groups.setdefault(pattern.tobytes(), []).append(column)
    widest = sorted(groups.values(), key=len, reverse=True)[:most]
    return [(np.flatnonzero(is_given[:, columns[0]]), np.array(columns)) for columns in widest]
