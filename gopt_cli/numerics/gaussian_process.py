"""A model of one function, or of several with one kernel, over the whole space.

The book that is cited below is Rasmussen and Williams's "Gaussian Processes for Machine Learning".

The covariance is Matérn's with ν = 5/2 and a length ℓᵢ for each variable: k = (1 + r + r²/3)·exp(−r), where
r² = 5 Σ ((yᵢ − y′ᵢ)/ℓᵢ)². The lengths and a nugget maximise the likelihood times a log-normal prior. That prior's
lengths grow with √n, which keeps the model useful in many variables.

scikit-learn has such a model, but would add its whole weight to every installation.
"""

import math

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, cholesky, solve_triangular
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from gopt_cli.numerics.arrays import TINY, Array

_TYPICAL_LENGTH, _LENGTH_SPREAD = 0.5, 1.2  # Times √n; and the deviation of its logarithm.
_LENGTHS = (1e-2, 1e2)
_TYPICAL_NUGGET, _NUGGET_SPREAD = 1e-6, 4.0
_NUGGETS = (1e-8, 1.0)
_MOST_ITERATIONS = 25
_MOST_COMPONENTS = 4
_MOST_POINTS_TO_BEGIN_ANEW = 100


class GaussianProcess:
    """`tune` is costly and needed only now and then; `fit` takes the data that `predict` rests on."""

    def __init__(self, variables: Array) -> None:
        """`variables` numbers, from 0, the variable of each column. The columns of one choice share their length."""
        self._variables, size = variables, int(variables.max()) + 1
        # The logarithms of the lengths, and then of the nugget.
        self._prior = np.log([*[_TYPICAL_LENGTH * math.sqrt(size)] * size, _TYPICAL_NUGGET])
        self._spreads = np.array([*[_LENGTH_SPREAD] * size, _NUGGET_SPREAD])
        self._logs = self._prior

    def tune(self, points: Array, values: Array) -> None:
        centred = values - values.mean(axis=0)
        if centred.ndim > 1:  # Several functions share the kernel, which is tuned on their principal components.
            components, sizes, _ = np.linalg.svd(centred, full_matrices=False)
            centred = (components * sizes)[:, :_MOST_COMPONENTS]
        centred = centred.reshape(len(values), -1) / (centred.std() + TINY)
        if centred.any():
            bounds = np.log([*[_LENGTHS] * (len(self._logs) - 1), _NUGGETS])
            options = {"maxiter": _MOST_ITERATIONS, "maxfun": 2 * _MOST_ITERATIONS, "ftol": 1e-4}
            # The first few points may lead to a maximum that more points show to be a poor one, so it begins anew too.
            is_young = len(points) <= _MOST_POINTS_TO_BEGIN_ANEW and self._logs is not self._prior
            fits = [
                minimize(self._cost, start, (points, centred), jac=True, bounds=bounds, options=options)
                for start in ([self._logs, self._prior] if is_young else [self._logs])
            ]
            self._logs = min(fits, key=lambda fit: fit.fun).x

    def fit(self, points: Array, values: Array, pending: Array) -> None:
        """The `pending` points are being evaluated. They leave the mean as it is, but lessen the doubt near them."""
        self._scaled = np.vstack([points, pending]) / np.exp(self._logs[self._variables])
        self._root = _root(_matern(_distances(self._scaled, self._scaled)), math.exp(self._logs[-1]))
        self._mean, count = values.mean(axis=0), len(values)
        self._weights = cho_solve((self._root[:count, :count], True), values - self._mean, check_finite=False)
        self._whitened = self._root[:count, :count].T @ self._weights

    def means(self, points: Array) -> Array:
        covariances = _matern(_distances(points / np.exp(self._logs[self._variables]), self._scaled))
        return np.asarray(self._mean + covariances[:, : len(self._weights)] @ self._weights)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """Returns the means and the standard deviations of a process of one function."""
        means, doubts = self.predict_together(points)
        return means, doubts * np.sqrt(np.mean(self._whitened**2)) + TINY

    def predict_together(self, points: Array) -> tuple[Array, Array]:
        """Returns the means of all functions, and each point's standard deviation as a share of the prior's."""
        covariances = _matern(_distances(points / np.exp(self._logs[self._variables]), self._scaled))
        explained = (solve_triangular(self._root, covariances.T, lower=True, check_finite=False) ** 2).sum(axis=0)
        return self._mean + covariances[:, : len(self._weights)] @ self._weights, np.sqrt(np.maximum(1 - explained, 0))

    def draws(self, rng: np.random.Generator, count: int) -> Array:
        """Draws deviations of all functions from the prior at one point, correlated as the data show them to be."""
        return np.asarray(
            rng.normal(size=(count, len(self._whitened))) @ self._whitened / math.sqrt(len(self._whitened))
        )

    def leave_one_out_errors(self) -> Array:
        """How far each value lies above what the other points predict for it (the book's equation 5.12)."""
        count = len(self._weights)
        inverse = solve_triangular(self._root[:count, :count], np.eye(count), lower=True, check_finite=False)
        return np.asarray((self._weights.T / (inverse**2).sum(axis=0)).T)

    def _cost(self, logs: Array, points: Array, values: Array) -> tuple[float, Array]:
        """−2 log of likelihood × prior, at the likeliest variance, and its gradient (the book's equation 5.9)."""
        count, scaled, nugget = len(values), points / np.exp(logs[self._variables]), math.exp(logs[-1])
        r = _distances(scaled, scaled)
        root = _root(_matern(r), nugget)
        inverse = cho_solve((root, True), np.eye(count), check_finite=False)
        weights = inverse @ values
        variance = float(np.sum(values * weights)) / count
        by_entry = inverse - weights @ weights.T / variance
        # ∂k/∂log ℓᵢ = 5/3 · (1 + r)·exp(−r) · (scaledᵢ − scaled′ᵢ)².
        pulls = by_entry * 5 / 3 * (1 + r) * np.exp(-r)
        by_column = 2 * pulls.sum(axis=1) @ scaled**2 - 2 * np.sum(scaled * (pulls @ scaled), axis=0)
        by_length = np.bincount(self._variables, by_column)
        off_prior = (logs - self._prior) / self._spreads
        cost = count * math.log(variance) + 2 * np.log(np.diag(root)).sum() + off_prior @ off_prior
        return float(cost), np.append(by_length, nugget * np.trace(by_entry)) + 2 * off_prior / self._spreads


def _distances(a: Array, b: Array) -> Array:
    return np.asarray(math.sqrt(5) * cdist(a, b))


def _matern(r: Array) -> Array:
    return np.asarray((1 + r + r * r / 3) * np.exp(-r))


def _root(covariance: Array, nugget: float) -> Array:
    while True:
        try:
            return np.asarray(cholesky(covariance + nugget * np.eye(len(covariance)), lower=True, check_finite=False))
        except LinAlgError:  # Rounding has made it indefinite.
            nugget *= 10
