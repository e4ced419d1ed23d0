"""The model that ranks CMA-ES's points, as in Hansen's lq-CMA-ES.

It is a weighted least-squares fit to the better of the latest samples: linear, then with squares, then fully quadratic,
as their number allows.
"""

from collections.abc import Callable

import numpy as np

from gopt_cli.numerics.arrays import TINY, Array

_MOST_QUADRATIC_TERMS = 240
_SURPLUS = 1.1  # Points for each term, at the least.
_KEPT_PER_TERM, _KEPT_PER_TERM_IF_LARGE, _LARGE = 2, 1.3, 30  # Samples; and from how many variables on it is large.
_BETTER_SHARE = 0.75  # Of the samples, that are fitted.
_WEIGHT_OF_BEST = 20  # The weights fall from this to 1 with the rank.
_RIDGE, _LEAST_SCALE = 1e-13, 1e-150
# The model is tested on the latest samples: at least so many, or this multiple of the present generation's, or this
# share of the population.
_LEAST_TESTED, _TESTED_PER_FRESH, _MOST_TESTED_SHARE = 15, 1.2, 0.75
_FLAT = 1e-9  # A curvature below this share of the fallback's counts as none.


class Surrogate:
    """Predicts f from the samples of one run of CMA-ES."""

    def __init__(self, size: int, population: int) -> None:
        self._size, self._population = size, population
        # The forms of the model, each as the index pairs (i, j) of its terms zᵢzⱼ.
        linear, diagonal = np.empty((2, 0), dtype=int), np.tile(np.arange(size), (2, 1))
        forms = (linear, diagonal, np.array(np.triu_indices(size)))
        self._forms = [pairs for pairs in forms if pairs.shape[1] <= max(size, _MOST_QUADRATIC_TERMS)]
        per_term = _KEPT_PER_TERM if size < _LARGE else _KEPT_PER_TERM_IF_LARGE
        self._capacity = max(population, int(per_term * self._term_count(self._forms[-1])))
        self._samples: list[tuple[Array, float]] = []
        self._coefficients: Array | None = None

    def add(self, point: Array, value: float) -> None:
        self._samples = [*self._samples[1 - self._capacity :], (point, value)]

    def refit(self, whiten: Callable[[Array], Array], fresh: int) -> float:
        """Returns Kendall's τ between the latest values and the model's. `fresh` of them are of this generation."""
        count, least = len(self._samples), self._size + 2
        if count < least:
            return 0.0
        points, values = map(np.array, zip(*self._samples))
        used = np.argsort(values, kind="stable")[: max(int(_BETTER_SHARE * count), least)]
        affordable = [pairs for pairs in self._forms[1:] if _SURPLUS * self._term_count(pairs) <= len(used)]
        self._pairs = affordable[-1] if affordable else self._forms[0]
        self._centre = points[used[0]]
        self._frame = whiten(self._centre + np.eye(self._size)) - whiten(self._centre)
        self._fit(points[used], values[used] - values[used[0]])
        tested = max(_LEAST_TESTED, min(int(_TESTED_PER_FRESH * fresh), int(_MOST_TESTED_SHARE * self._population)))
        return _kendalls_tau(values[-tested:], self.predict(points[-tested:]))

    def predict(self, points: Array) -> Array:
        if self._coefficients is None:
            return np.zeros(len(points))
        return np.asarray(np.nan_to_num(self._terms(points) @ self._coefficients))

    def optimum(self) -> Array | None:
        """The model's minimum; or, where it has none, a point down its slope."""
        if self._coefficients is None:
            return None
        gradient, triangle = self._coefficients[1 : 1 + self._size], np.zeros((self._size, self._size))
        triangle[tuple(self._pairs)] = self._coefficients[1 + self._size :]
        curvatures, axes = np.linalg.eigh(np.nan_to_num(triangle + triangle.T))
        fallback = float(np.linalg.norm(gradient)) / (2 * np.sqrt(self._size)) + TINY  # Gives a step of 2√n.
        step = -axes @ (gradient @ axes / np.where(curvatures > _FLAT * fallback, curvatures, fallback))
        return np.asarray(self._centre + np.linalg.solve(self._frame.T, step))

    def _fit(self, points: Array, values: Array) -> None:
        """By the normal equations, on columns of length 1. The points come best first."""
        weights = np.linspace(_WEIGHT_OF_BEST, 1, len(points))
        terms = self._terms(points) * weights[:, None]
        scales = np.linalg.norm(terms, axis=0) + _LEAST_SCALE
        normal = (terms / scales).T @ (terms / scales) + _RIDGE * np.eye(len(scales))
        self._coefficients = np.linalg.solve(normal, (terms / scales).T @ (values * weights)) / scales

    def _term_count(self, pairs: Array) -> int:
        return 1 + self._size + int(pairs.shape[1])

    def _terms(self, points: Array) -> Array:
        z = (points - self._centre) @ self._frame
        return np.hstack([np.ones((len(z), 1)), z, z[:, self._pairs[0]] * z[:, self._pairs[1]]])


def _kendalls_tau(a: Array, b: Array) -> float:
    """τ-a, in which ties count against agreement. scipy offers only the variants that excuse them."""
    agreement = np.sign(a[:, None] - a) * np.sign(b[:, None] - b)
    return float(agreement.sum() / (len(a) * (len(a) - 1)))
