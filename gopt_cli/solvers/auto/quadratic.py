"""Quadratic models around a centre, from whatever points there are.

The values are taken as a Gaussian process: any linear function, plus a random quadratic about the Hessian known so far,
plus a random cubic. With few points that is Powell's least-change interpolation; with many it is a regression that
trusts near points most.
"""

import math
import warnings

import numpy as np
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve

from gopt_cli.solvers.auto.space import Array

_LINEAR_PRECISION = 1e-10
_JITTER = 1e-12
_UNSMOOTH = (
    0.1  # The share of the cubic that is independent from point to point, and stands for all that is not smooth.
)


class Fit:
    """One model for each column of `values`, at the rows of `points`. The first `judged` columns set the likelihood.

    `cubic` is the cubic's variance at distance 1, as a multiple of the quadratic's.
    """

    def __init__(self, points: Array, values: Array, cubic: float, judged: int) -> None:
        count, size = points.shape
        self.points, self.cubic = points, cubic
        products = points @ points.T
        squares = np.diag(products)
        kernel = products * products * (1 + cubic * products)
        unsmooth = _UNSMOOTH * cubic * squares**3 * (1 + _UNSMOOTH * cubic * squares)
        kernel[np.diag_indices(count)] += unsmooth + _JITTER + 1e-14 * squares**2
        scales = 1 / np.sqrt(np.diag(kernel) + 1e-4)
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
        self.gradients = solution[count + 1 :]
        freedom = max(1, count - size - 1)
        self.variance = max(float(np.sum(self.weights[:, :judged] * values[:, :judged])) / freedom, 1e-300)
        log_determinant = np.sum(np.log(np.abs(np.diag(self._factors[0])) + 1e-300)) - 2 * np.sum(np.log(scales))
        self.surprise = freedom * math.log(self.variance) + float(log_determinant)  # −2 log likelihood.

    def hessian(self, weights: Array) -> Array:
        """Of the model, or the mix of models, that has these weights."""
        return np.asarray(2 * (self.points.T * weights) @ self.points)

    def gradient_covariance(self) -> Array:
        """In units of `variance`."""
        count, size = self.points.shape
        block = -self._solve(np.eye(count + size + 1)[:, count + 1 :])[count + 1 :]
        return np.asarray((block + block.T) / 2)

    def _solve(self, right: Array) -> Array:
        solution = lu_solve(self._factors, right, check_finite=False)
        return np.asarray(solution if np.abs(solution).max() < 1e140 else np.zeros_like(solution))
