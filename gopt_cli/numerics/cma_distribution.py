"""The normal distribution that CMA-ES adapts, with active (negative) weights.

The numbers in brackets are the equations of Hansen, "The CMA Evolution Strategy: A Tutorial" (arXiv:1604.00772), whose
constants stand here as they do there. c_σ and c_μ are the slightly larger ones of his own implementation, pycma.
"""

import math

import numpy as np

from gopt_cli.numerics.arrays import Array

_SHORTEST_STEP = 1e-9
_MOST_CONDITION, _LEAST_VARIANCE = 1e-14, 1e-200  # The least eigenvalue, as a share of the largest and as such.


def default_population(size: int) -> float:
    return 4 + 3 * math.log(size)  # (48)


class Distribution:
    """N(mean, σ²C), from which each generation of `population` points is drawn."""

    def __init__(self, mean: Array, sigma: float, population: int) -> None:
        n = len(mean)
        self.mean, self.sigma, self.population = mean, sigma, population
        self._covariance = np.eye(n)
        self._covariance_path, self._sigma_path = np.zeros(n), np.zeros(n)
        self._generations = 0

        weights = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))  # (49)
        good, bad = weights[weights > 0], weights[weights <= 0]
        self._mu_eff = mu_eff = good.sum() ** 2 / (good @ good)
        self._c_sigma = (mu_eff + 2) / (n + mu_eff + 3)  # (55)
        self._d_sigma = 1 + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1) + self._c_sigma  # (55)
        self._c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # (56)
        self._c_1 = 2 / ((n + 1.3) ** 2 + mu_eff)  # (57)
        self._c_mu = min(1 - self._c_1, 2 * (0.25 + mu_eff - 2 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff))  # (58)
        negative_sum = min(
            1 + self._c_1 / self._c_mu,  # (50)
            1 + 2 * bad.sum() ** 2 / (bad @ bad) / (mu_eff + 2),  # (51)
            max(0, 1 - self._c_1 - self._c_mu) / (n * self._c_mu),  # (52)
        )
        self._weights = np.concatenate([good / good.sum(), negative_sum * bad / -bad.sum()])  # (53)
        self._factorise()

    def draw(self, rng: np.random.Generator) -> Array:
        """One generation, a point a row (38 to 40)."""
        return np.asarray(self.mean + self.sigma * rng.normal(size=(self.population, len(self.mean))) @ self._root)

    def whiten(self, points: Array) -> Array:
        """To coordinates in which the distribution is N(0, I)."""
        return np.asarray((points - self.mean) @ self._inverse_root / self.sigma)

    def update(self, ranked: Array) -> None:
        """Learn from a generation whose points are in order, best first."""
        n, weights, c_c, c_sigma = len(self.mean), self._weights, self._c_c, self._c_sigma
        # Points that were moved or injected must not pull further than a drawn one plausibly would.
        lengths = np.maximum(np.linalg.norm(self.whiten(ranked), axis=1), _SHORTEST_STEP)
        longest = math.sqrt(n) + 2 * n / (n + 2)
        steps = (ranked - self.mean) / self.sigma * np.minimum(1, longest / lengths)[:, None]
        mean_step = np.maximum(weights, 0) @ steps  # (41)
        self._generations += 1
        self.mean = self.mean + self.sigma * mean_step  # (42)

        whitened_step = math.sqrt(c_sigma * (2 - c_sigma) * self._mu_eff) * mean_step @ self._inverse_root
        self._sigma_path = (1 - c_sigma) * self._sigma_path + whitened_step  # (43)
        path_length = float(np.linalg.norm(self._sigma_path))
        expected_length = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        self.sigma *= math.exp(min(1, c_sigma / self._d_sigma * (path_length / expected_length - 1)))  # (44)

        # While σ is far too small its path is long, and the covariance's path then pauses: h_σ = 0.
        is_steady = path_length**2 / (1 - (1 - c_sigma) ** (2 * self._generations)) / n < 2 + 4 / (n + 1)
        h_sigma = 1.0 if is_steady else 0.0
        pull = h_sigma * math.sqrt(c_c * (2 - c_c) * self._mu_eff) * mean_step
        self._covariance_path = path = (1 - c_c) * self._covariance_path + pull  # (45)
        scaled = np.where(weights < 0, weights * n / np.minimum(lengths, longest) ** 2, weights)  # (46)
        self._covariance *= 1 - self._c_1 * (1 - (1 - h_sigma) * c_c * (2 - c_c)) - self._c_mu * weights.sum()
        self._covariance += self._c_1 * np.outer(path, path) + self._c_mu * (steps.T * scaled) @ steps  # (47)
        self._factorise()

    def _factorise(self) -> None:
        variances, axes = np.linalg.eigh(self._covariance)
        lengths = np.sqrt(np.maximum(variances, max(_MOST_CONDITION * variances[-1], _LEAST_VARIANCE)))
        self._root, self._inverse_root = (axes * lengths) @ axes.T, (axes / lengths) @ axes.T
        self.spread = self.sigma * float(lengths[-1])  # The standard deviation along the longest axis.
