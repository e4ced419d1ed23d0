"""Models of noisy values: quadratic_fit.py's process with noise and ripples, whose sizes follow the likelihood.

Noise and a poor fit are easily taken for each other. Repeated points tell them apart, so what those have shown of the
noise enters the likelihood as further observations of its variance.
"""

import math
from typing import NamedTuple

import numpy as np

from gopt_cli.solvers.auto.models.accuracy import Accuracy
from gopt_cli.solvers.auto.models.quadratic_fit import Kernel, QuadraticFit
from gopt_cli.solvers.auto.models.subproblem import Models
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Array

_FIRST_KERNEL = Kernel(cubic=1e-2, noise=1e-2, ripple=1e-2)
_FACTOR, _LIMITS = 3.0, (1e-9, 1e3)  # Each fit may change each term by this factor, within these limits.
_HARM_OF_RIPPLES = 0.3  # As a share of a cubic's of the same variance: much of a ripple averages out.


class Surface(NamedTuple):
    """A fitted regression."""

    models: Models  # Its quadratic part.
    f: Array  # The estimate of the true value at each sample.
    errors: Array  # Their standard errors.
    noise: float  # The standard deviation.
    misfit: float  # The variance of what is not quadratic at one radius, over that of the noise.


class Regression:
    """Fits surfaces one after another, each starting from the kernel of the last."""

    def __init__(self, accuracy: Accuracy, inequalities: int) -> None:
        self._accuracy, self._inequalities = accuracy, inequalities
        self._kernel = _FIRST_KERNEL
        self._factor = _FACTOR

    def fit(self, samples: list[Sample], points: Array, frame: Array) -> Surface:
        base = samples[0].f
        values = np.array([(sample.f - base, *sample.constraints) for sample in samples])
        fit = self._likeliest_fit(points, frame, values[:, :1])
        self._kernel = kernel = fit.kernel
        weights, constants, gradients = fit.coefficients(values)
        hessians = np.array([fit.hessian(column) for column in weights.T])
        noise = math.sqrt(self._variance(fit, values[:, :1]) * kernel.noise)
        return Surface(
            models=Models.of(constants, gradients.T, hessians, self._inequalities),
            f=base + values[:, 0] - kernel.noise * weights[:, 0],
            errors=noise * np.sqrt(np.clip(1 - kernel.noise * np.diag(fit.precision), 0, 1)),
            noise=noise,
            misfit=(kernel.cubic + _HARM_OF_RIPPLES * kernel.ripple) / kernel.noise,
        )

    def rescale(self, factor: float) -> None:
        """The radius has been multiplied by this factor, and so the quadratic's variance by its fourth power."""
        cubic, _, noise, ripple = self._kernel
        self._kernel = Kernel(cubic=cubic * factor**2, noise=noise / factor**4, ripple=ripple / factor**2)

    def _likeliest_fit(self, points: Array, frame: Array, values: Array) -> QuadraticFit:
        self._factor = 1 / self._factor
        fit = QuadraticFit(points, frame, self._kernel)
        if kernel := self._with_measured_noise(fit, values):
            fit = min(fit, QuadraticFit(points, frame, kernel), key=lambda one: self._deviance(one, values))
        for term in ("cubic", "noise", "ripple"):
            for factor in (self._factor, 1 / self._factor):
                size = float(np.clip(getattr(fit.kernel, term) * factor, *_LIMITS))
                rival = QuadraticFit(points, frame, fit.kernel._replace(**{term: size}))
                if self._deviance(rival, values) < self._deviance(fit, values):
                    fit = rival
                    break
        return fit

    def _with_measured_noise(self, fit: QuadraticFit, values: Array) -> Kernel | None:
        """If the fit sees far more noise than the repeats have shown: its kernel, with the excess counted as ripples.

        Small changes would not get there, since a term that has become negligible does not move the likelihood.
        """
        kernel = fit.kernel
        share = self._accuracy.noise**2 / (self._variance(fit, values) * kernel.noise)
        if not 0 < share < 1 / _FACTOR:
            return None
        return kernel._replace(noise=max(share * kernel.noise, _LIMITS[0]), ripple=kernel.ripple + kernel.noise)

    def _variance(self, fit: QuadraticFit, values: Array) -> float:
        repeats, noise = self._accuracy.repeats, self._accuracy.noise
        return (float(fit.roughness(values)[0]) + repeats * noise**2 / fit.kernel.noise) / (fit.freedom + repeats)

    def _deviance(self, fit: QuadraticFit, values: Array) -> float:
        repeats, variance = self._accuracy.repeats, self._variance(fit, values)
        of_samples = fit.freedom * math.log(variance) + fit.log_determinant
        return of_samples + repeats * math.log(variance * fit.kernel.noise)
