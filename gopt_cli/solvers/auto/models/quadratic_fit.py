"""Quadratic models around a centre, from whatever points there are.

The values are taken as a Gaussian process: any linear function, plus a random quadratic, plus a random cubic. Its
covariance is

    k(z, z′) = (z·z′)² + cubic · (z·z′)³ + an independent term for each point, which grows with |z|.

The posterior mean solves the system of universal kriging,

    [ K   P ] [ weights ]   [ values ]
    [ Pᵀ  0 ] [ linear  ] = [   0    ],    where row i of P is (1, zᵢ),

and its quadratic part has the Hessian 2 Σ weightᵢ zᵢzᵢᵀ. With cubic = 0 that is Powell's interpolation with the least
Frobenius norm of the Hessian, as in NEWUOA. With many points it is a regression that trusts near points most.
"""

import math
import warnings

import numpy as np
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve

from gopt_cli.solvers.auto.space import TINY, Array

_UNSMOOTH = 0.1  # The share of the cubic that is independent from point to point. It stands for all that is not smooth.
# These keep the system regular: with fewer than n + 1 points, and with points that coincide.
_LINEAR_PRECISION = 1e-10
_JITTER, _RELATIVE_JITTER = 1e-12, 1e-14
_LEAST_SCALED_VARIANCE = 1e-4  # Rows are scaled to a unit diagonal, but those near the centre no more than by this.
_ABSURD = 1e140  # A solution this large comes from a singular system.


class QuadraticFit:
    """One model for each column of `values`, at the rows of `points`. The first `judged` columns set the likelihood.

    `cubic` is the cubic's variance at distance 1, as a multiple of the quadratic's.
    """

    def __init__(self, points: Array, values: Array, cubic: float, judged: int) -> None:
        count, size = points.shape
        self.points, self.cubic = points, cubic
        kernel = _covariance(points, cubic)
        scales = 1 / np.sqrt(np.diag(kernel) + _LEAST_SCALED_VARIANCE)
        linear = np.hstack([np.ones((count, 1)), points]) * scales[:, None]
        system = np.zeros((count + size + 1,) * 2)
        system[:count, :count] = kernel * scales * scales[:, None]
        system[:count, count:], system[count:, :count] = linear, linear.T
        system[count:, count:] = -_LINEAR_PRECISION * np.eye(size + 1)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LinAlgWarning)
            self._factors = lu_factor(system, check_finite=False, overwrite_a=True)
        solution = self._solve(np.vstack([values * scales[:, None], np.zeros((size + 1, values.shape[1]))]))
        self.weights = solution[:count] * scales[:, None]
        self.gradients = solution[count + 1 :]  # At the centre; a column for each model.

        # The restricted maximum-likelihood estimate of the process's variance, and −2 log likelihood there.
        freedom = max(1, count - size - 1)
        self.variance = max(float(np.sum(self.weights[:, :judged] * values[:, :judged])) / freedom, TINY)
        log_determinant = np.sum(np.log(np.abs(np.diag(self._factors[0])) + TINY)) - 2 * np.sum(np.log(scales))
        self.deviance = freedom * math.log(self.variance) + float(log_determinant)

    def hessian(self, weights: Array) -> Array:
        """Of the model, or the mix of models, that has these weights."""
        return np.asarray(2 * (self.points.T * weights) @ self.points)

    def gradient_covariance(self) -> Array:
        """In units of `variance`. It is minus the gradient's block of the system's inverse."""
        count, size = self.points.shape
        block = -self._solve(np.eye(count + size + 1)[:, count + 1 :])[count + 1 :]
        return np.asarray((block + block.T) / 2)

    def _solve(self, right: Array) -> Array:
        solution = lu_solve(self._factors, right, check_finite=False)
        return np.asarray(solution if np.abs(solution).max() < _ABSURD else np.zeros_like(solution))


def _covariance(points: Array, cubic: float) -> Array:
    products = points @ points.T
    squares = np.diag(products)
    kernel = products * products * (1 + cubic * products)
    unsmooth = _UNSMOOTH * cubic * squares**3 * (1 + _UNSMOOTH * cubic * squares)
    kernel[np.diag_indices(len(points))] += unsmooth + _JITTER + _RELATIVE_JITTER * squares**2
    return np.asarray(kernel)
