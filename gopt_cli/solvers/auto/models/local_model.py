"""What a trust region believes of the functions around its centre, in coordinates z that make the region a unit ball.

The objective and each constraint have a quadratic model. Each fit (quadratic_fit.py) starts from the Hessian of the
one before, and changes it no more than the samples demand, so curvature accumulates over the iterations.

A sum of squares f = Σ rᵢ² is modelled through its residuals, whose Jacobian is J: ∇f = 2Jᵀr, and
∇²f = 2JᵀJ + 2Σ rᵢ∇²rᵢ. That is Gauss and Newton's model, with what is known of the residuals' own curvature.
"""

import numpy as np

from gopt_cli.solvers.auto.models.quadratic_fit import QuadraticFit
from gopt_cli.solvers.auto.models.subproblem import Constraints, Quadratic
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Array

# How many samples a model uses.
_OVERSAMPLING, _MOST_FOR_QUADRATIC = 3, 120  # So many times a quadratic's coefficients, while that is cheap;
_PER_VARIABLE, _MOST_PER_VARIABLE = 4, 200  # in more variables, so many for each.
_FARTHEST = 1e6  # Radii. Samples beyond are not used.

# The fit's `cubic` stays between these. Successive fits try it times each of the factors.
_MOST_CUBIC, _LEAST_CUBIC = 1e-2, 1e-12
_CUBIC_FACTORS = (0.1, 10, 1)

_LARGEST_ENTRY = 1e130  # Of a gradient or a Hessian, so that products of two do not overflow.
_CURVATURE_IN_UNIT = 0.1  # A constraint's unit is |gradient| + this × |Hessian|,
_LEAST_RELATIVE_UNIT, _LEAST_UNIT = 1e-9, 1e-100  # and no less than this share of its value.

# A gradient is poorly known if its variance is above the first number, and its error above that share of itself.
_STRICT_LIMITS, _LENIENT_LIMITS = (0.03, 0.03), (3.0, 0.3)
_UNKNOWN_VARIANCE = 1e6  # No sample lies in such a direction.


def capacity(size: int) -> int:
    """How many samples a model in so many variables uses."""
    for_quadratic = min(_OVERSAMPLING * (size + 1) * (size + 2) // 2, _MOST_FOR_QUADRATIC)
    return max(for_quadratic, min(_PER_VARIABLE * size, _MOST_PER_VARIABLE), 2 * size + 2)


class LocalModel:
    """Holds the samples near one search. `refit` sets the three attributes below from them."""

    objective: Quadratic  # Of f's change from the centre.
    constraints: Constraints  # Each divided by its unit.
    constraint_units: Array  # About how much each constraint changes within one radius.

    def __init__(self, size: int, inequalities: int, samples: list[Sample]) -> None:
        self.samples = samples
        self._size, self._inequalities = size, inequalities
        self._curvatures: Array | None = None  # The Hessians of f and of each constraint, in the space's coordinates.
        self._cubic = _MOST_CUBIC
        self._fits = 0

    def add(self, sample: Sample) -> None:
        self.samples.append(sample)
        most = 2 * capacity(self._size)
        del self.samples[most:-most]  # The first are the nearest, and the last the newest.

    def refit(self, centre: Sample, frame: Array) -> None:
        """A point of the space is centre + frame @ z."""
        inverse = np.linalg.inv(frame)
        near, points = self._nearest(centre, inverse)
        # A column for f and one for each constraint: the changes that the earlier Hessians do not explain.
        changes = np.array([(sample.f, *sample.constraints) for sample in near]) - (centre.f, *centre.constraints)
        shape = (changes.shape[1], self._size, self._size)
        hessians = np.zeros(shape) if self._curvatures is None else frame.T @ self._curvatures @ frame
        changes -= np.einsum("kpi,pi->pk", points @ hessians, points) / 2

        residual_count = len(centre.residuals)
        by_residuals = residual_count and all(len(sample.residuals) == residual_count for sample in near)
        of_f = np.array([sample.residuals for sample in near]) - centre.residuals if by_residuals else changes[:, :1]
        f_columns = of_f.shape[1]
        self._fit = fit = self._likeliest_fit(points, np.hstack([of_f, changes[:, 1:]]), f_columns)

        for row, weights in enumerate(fit.weights.T[f_columns:], 1):
            hessians[row] += fit.hessian(weights)
        if by_residuals:
            transposed_jacobian = fit.gradients[:, :f_columns]
            gradient = 2 * transposed_jacobian @ centre.residuals
            second_order = fit.hessian(fit.weights[:, :f_columns] @ centre.residuals)
            hessians[0] = 2 * transposed_jacobian @ transposed_jacobian.T + 2 * second_order
        else:
            gradient = fit.gradients[:, 0]
            hessians[0] += fit.hessian(fit.weights[:, 0])
        hessians = np.clip(np.nan_to_num(hessians), -_LARGEST_ENTRY, _LARGEST_ENTRY)
        self._curvatures = inverse.T @ hessians @ inverse
        self._gradient_size = float(np.linalg.norm(fit.gradients[:, :f_columns]))
        self.objective = Quadratic(np.clip(gradient, -_LARGEST_ENTRY, _LARGEST_ENTRY), hessians[0])
        self._set_constraints(centre.constraints, fit.gradients[:, f_columns:].T, hessians[1:])

    def least_known_direction(self, movable: Array, is_lenient: bool) -> Array | None:
        """The unit z along which the gradient is least certain; None if it is known well enough in all.

        The fit's error is measured on the objective alone, so with constraints a high variance is enough.
        """
        variances, axes = np.linalg.eigh(self._fit.gradient_covariance() * np.outer(movable, movable))
        variance = variances[-1]
        most_variance, most_relative_error = _LENIENT_LIMITS if is_lenient else _STRICT_LIMITS
        error = np.sqrt(max(0.0, variance) * self._fit.variance)
        is_inaccurate = error > most_relative_error * self._gradient_size
        matters = is_inaccurate or variance > _UNKNOWN_VARIANCE or len(self.constraint_units)
        return np.asarray(axes[:, -1]) if variance > most_variance and matters else None

    def _set_constraints(self, values: Array, gradients: Array, hessians: Array) -> None:
        units = np.linalg.norm(gradients, axis=1) + _CURVATURE_IN_UNIT * np.linalg.norm(hessians, axis=(1, 2))
        self.constraint_units = units = np.maximum(units, _LEAST_RELATIVE_UNIT * np.abs(values) + _LEAST_UNIT)
        self.constraints = Constraints(
            values / units, gradients / units[:, None], hessians / units[:, None, None], self._inequalities
        )

    def _nearest(self, centre: Sample, inverse: Array) -> tuple[list[Sample], Array]:
        """The samples to fit, and their z. Those that are far from being needed are forgotten."""
        samples = [centre, *(sample for sample in self.samples if sample is not centre)]
        points = (np.array([sample.y for sample in samples]) - centre.y) @ inverse.T
        distances = np.linalg.norm(points, axis=1)
        order, most = np.argsort(distances, kind="stable"), capacity(self._size)
        used = [i for i in order[:most] if distances[i] < _FARTHEST]
        self.samples = [samples[i] for i in order[: most + most // 2]]
        return [samples[i] for i in used], points[used]

    def _likeliest_fit(self, points: Array, values: Array, judged: int) -> QuadraticFit:
        """The size of the cubic follows the likelihood, one factor at a time, once there are points to tell by."""
        fit = QuadraticFit(points, values, self._cubic, judged)
        self._fits += 1
        other = self._cubic * _CUBIC_FACTORS[self._fits % len(_CUBIC_FACTORS)]
        is_worth_trying = other != self._cubic and _LEAST_CUBIC < other < 2 * _MOST_CUBIC
        if is_worth_trying and len(points) > 2 * self._size + 2:
            fit = min(fit, QuadraticFit(points, values, other, judged), key=lambda one: one.deviance)
            self._cubic = fit.cubic
        return fit
