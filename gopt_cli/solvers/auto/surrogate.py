"""The model that ranks CMA-ES's points: linear, then with squares, then fully quadratic, as its data allow."""

from collections.abc import Callable

import numpy as np

from gopt_cli.solvers.auto.member import Sample
from gopt_cli.solvers.auto.space import Array

_MOST_TERMS = 240
_SURPLUS = 1.1  # Points for each term.


class Surrogate:
    def __init__(self, size: int, population: int) -> None:
        self._size, self._population = size, population
        kinds = [np.empty((2, 0), dtype=int), np.tile(np.arange(size), (2, 1)), np.array(np.triu_indices(size))]
        self._kinds = [pairs for pairs in kinds if pairs.shape[1] <= max(size, _MOST_TERMS)]
        self._capacity = max(population, int((2 if size < 30 else 1.3) * (1 + size + self._kinds[-1].shape[1])))
        self._samples: list[Sample] = []
        self._coefficients: Array | None = None

    def add(self, sample: Sample) -> None:
        self._samples = [*self._samples[1 - self._capacity :], sample]

    def refit(self, whiten: Callable[[Array], Array], fresh: int) -> float:
        """Returns Kendall's correlation between the latest values and the model's."""
        count = len(self._samples)
        if count < self._size + 2:
            return 0.0
        points, values = np.array([one.y for one in self._samples]), np.array([one.f for one in self._samples])
        used = np.argsort(values, kind="stable")[: max(int(0.75 * count), min(count, self._size + 2))]
        self._pairs = [p for p in self._kinds if not p.size or _SURPLUS * (1 + self._size + p.shape[1]) <= len(used)][
            -1
        ]
        self._centre = points[used[0]]
        self._frame = whiten(self._centre + np.eye(self._size)) - whiten(self._centre)
        weights = np.linspace(20, 1, len(used))
        terms = self._terms(points[used]) * weights[:, None]
        scales = np.linalg.norm(terms, axis=0) + 1e-150
        normal = (terms / scales).T @ (terms / scales) + 1e-13 * np.eye(len(scales))
        right = (terms / scales).T @ ((values[used] - values[used[0]]) * weights)
        self._coefficients = np.linalg.solve(normal, right) / scales
        latest = max(15, min(int(1.2 * fresh), int(0.75 * self._population)))
        true, model = values[-latest:], self.predict(points[-latest:])
        agreement = np.sign(true[:, None] - true) * np.sign(model[:, None] - model)
        return float(agreement.sum() / (len(true) * (len(true) - 1)))

    def predict(self, points: Array) -> Array:
        if self._coefficients is None:
            return np.zeros(len(points))
        return np.asarray(np.nan_to_num(self._terms(points) @ self._coefficients))

    def optimum(self) -> Array | None:
        """The model's minimum; or, where it has none, a point down its slope."""
        if self._coefficients is None:
            return None
        gradient, hessian = self._coefficients[1 : 1 + self._size], np.zeros((self._size, self._size))
        hessian[tuple(self._pairs)] = self._coefficients[1 + self._size :]
        curvatures, axes = np.linalg.eigh(np.nan_to_num(hessian + hessian.T))
        floor = float(np.linalg.norm(gradient)) / (2 * np.sqrt(self._size)) + 1e-300
        step = -axes @ (gradient @ axes / np.where(curvatures > 1e-9 * floor, curvatures, floor))
        return np.asarray(self._centre + np.linalg.solve(self._frame.T, step))

    def _terms(self, points: Array) -> Array:
        z = (points - self._centre) @ self._frame
        return np.hstack([np.ones((len(z), 1)), z, z[:, self._pairs[0]] * z[:, self._pairs[1]]])
