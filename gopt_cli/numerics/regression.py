"""Regression of noisy or rough values: quadratic_fit.py's process, with a level of noise for each function.

The covariance of one function is σ²(K + ν/counts), where a point's value is the mean of so many draws. In the
eigenvectors of K that are orthogonal to all linear functions, it is diagonal for every ν. So one decomposition gives
each function its own ν and σ², by restricted maximum likelihood (Wahba, "Spline Models for Observational Data", §4.8).

Noise and a poor fit are easily taken for each other. Repeated points tell them apart, so the scatter of their draws
enters the likelihood as further observations of the noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.quadratic_fit import Kernel
from gopt_cli.numerics.quadratics import ManyQuadratics

_RATIOS = 10.0 ** np.arange(-12, 5.1, 0.25)  # The values that ν may have.
_ROUNDING, _DEPENDENT = 1e-15, 1e-8  # Shares of the largest eigenvalue, and of the largest singular value.
_FIRST_KERNEL = Kernel(cubic=1e-2, ripple=1e-2)
_LIMITS = (1e-11, 1e3)  # Of a kernel's terms.
_MOVES = (("cubic", -1), ("ripple", -1), ("cubic", 1), ("ripple", 1))
_PRICE = 0.3  # In deviance, for making a term larger. Where the data cannot tell, the smoother kernel is taken.
_CONFIDENCE = 0.999
_HARM_OF_RIPPLES = 0.3  # As a share of a cubic's of the same variance: much of a ripple averages out.


class Scatter(NamedTuple):
    """What repeated points have shown of each function's noise."""

    squares: Array  # The sum of the squared deviations from each point's mean.
    freedom: float  # The draws, less one for each point.

    @property
    def highest_noise(self) -> Array:
        """The upper confidence limit of each standard deviation, by the χ² distribution. Infinite with no repeats."""
        if not self.freedom:
            return np.full(len(self.squares), np.inf)
        return np.asarray(np.sqrt(self.squares / chdtri(self.freedom, _CONFIDENCE)))


class Smoothed(NamedTuple):
    """A fitted regression. Each array has a column for each function, and the first two a row for each point."""

    values: Array  # The estimates of the true values.
    errors: Array  # Their standard errors.
    noise: Array  # The standard deviation of one draw.
    misfits: Array  # The variance of what is not quadratic at a distance of 1, over that of the noise.
    quadratics: ManyQuadratics  # The quadratic parts, which agree with the estimates at the point nearest to 0.


class Regression:
    """The decomposition for one kernel and the rows of `points`."""

    def __init__(self, points: Array, counts: Array, kernel: Kernel) -> None:
        self.kernel, self._points, self._roots = kernel, points, np.sqrt(counts)[:, None]
        self._covariance = kernel.covariance(points) * self._roots * self._roots.T
        left, sizes, right = np.linalg.svd(np.hstack([np.ones((len(points), 1)), points]) * self._roots)
        rank = int(np.sum(sizes > _DEPENDENT * sizes[0]))
        self._to_linear, contrasts = (right[:rank].T / sizes[:rank]) @ left[:, :rank].T, left[:, rank:]
        variances, axes = np.linalg.eigh(contrasts.T @ self._covariance @ contrasts)
        self._variances, self._axes = np.maximum(variances, _ROUNDING * variances.max(initial=0)), contrasts @ axes

    def deviance(self, values: Array, scatter: Scatter) -> float:
        """−2 log likelihood of all columns, less a constant."""
        return float(self._likeliest(values, scatter)[0].sum())

    def fit(self, values: Array, scatter: Scatter) -> Smoothed:
        _, ratios, variances = self._likeliest(values, scatter)
        changes, shrinkage = (values - values[0]) * self._roots, 1 / (self._variances[:, None] + ratios)
        weights = self._axes @ (shrinkage * (self._axes.T @ changes))
        smooth = changes - ratios * weights
        estimates, noise = values[0] + smooth / self._roots, np.sqrt(ratios * variances)
        errors = noise * np.sqrt(np.clip(1 - ratios * (self._axes**2 @ shrinkage), 0, 1)) / self._roots
        gradients = (self._to_linear @ (smooth - self._covariance @ weights))[1:]
        quadratics = ManyQuadratics(0 * noise, gradients, self._points, weights * self._roots)
        nearest = int((self._points**2).sum(axis=1).argmin())
        quadratics = quadratics._replace(values=estimates[nearest] - quadratics.at(self._points[nearest]))
        misfits = (self.kernel.cubic + _HARM_OF_RIPPLES * self.kernel.ripple) / ratios
        return Smoothed(estimates, errors, noise, misfits, quadratics)

    def _likeliest(self, values: Array, scatter: Scatter) -> tuple[Array, Array, Array]:
        """For each column: the least deviance, and the ν and σ² that give it."""
        squares = (self._axes.T @ ((values - values[0]) * self._roots)) ** 2
        totals, freedom = self._variances + _RATIOS[:, None], max(1, len(self._variances) + scatter.freedom)
        variances = ((1 / totals) @ squares + scatter.squares / _RATIOS[:, None]) / freedom
        determinants = np.log(totals).sum(axis=1) + scatter.freedom * np.log(_RATIOS)
        deviances = freedom * np.log(variances + TINY) + determinants[:, None]
        best, columns = deviances.argmin(axis=0), np.arange(values.shape[1])
        return deviances[best, columns], _RATIOS[best], variances[best, columns]


class KernelSearch:
    """Lets the kernel's cubic and ripple terms follow the likelihood, by a compass search from fit to fit."""

    def __init__(self) -> None:
        self._kernel, self._turn = _FIRST_KERNEL, 0

    def likeliest(
        self, points: Array, counts: Array, values: Array, scatter: Scatter, tries: int, factor: float
    ) -> Regression:
        """Tries up to so many kernels that each differ by `factor` in one term."""
        best, misses = Regression(points, counts, self._kernel), 0
        least = best.deviance(values, scatter)
        for _ in range(tries):
            term, power = _MOVES[self._turn % len(_MOVES)]
            size = float(np.clip(getattr(self._kernel, term) * factor**power, *_LIMITS))
            rival = Regression(points, counts, self._kernel._replace(**{term: size}))
            if (deviance := rival.deviance(values, scatter)) < least - _PRICE * power * (
                size != getattr(self._kernel, term)
            ):
                best, least, self._kernel, misses = rival, deviance, rival.kernel, 0
            else:
                self._turn, misses = self._turn + 1, misses + 1
            if misses == len(_MOVES):
                break
        return best

    def rescale(self, factor: float) -> None:
        """The unit of distance has grown by this factor, and so the quadratic's variance by its fourth power."""
        self._kernel = Kernel(cubic=self._kernel.cubic * factor**2, ripple=self._kernel.ripple / factor**2)
