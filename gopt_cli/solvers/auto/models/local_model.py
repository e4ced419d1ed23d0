"""What a trust region believes of the functions around its centre, in coordinates z that make the region a unit ball.

The objective and each constraint have a quadratic model. Each fit (quadratic_fit.py) starts from the Hessian of the
one before (curvature_memory.py), and changes it no more than the samples demand. Values that blow up or lie on a
plateau are repaired first (robust.py).

A sum of squares f = Σ rᵢ² is modelled through its residuals, whose Jacobian is J: ∇f = 2Jᵀr, and
∇²f = 2JᵀJ + 2Σ rᵢ∇²rᵢ. That is Gauss and Newton's model, with what is known of the residuals' own curvature.
"""

import numpy as np

from gopt_cli.solvers.auto.models.constraint_ranges import ConstraintRanges
from gopt_cli.solvers.auto.models.curvature_memory import CurvatureMemory, Prediction
from gopt_cli.solvers.auto.models.kernel_choice import KernelChoice
from gopt_cli.solvers.auto.models.robust import continue_beyond_plateaus, draw_in_outliers, with_room_to_spare
from gopt_cli.solvers.auto.models.subproblem import Models
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Array

# How many samples a model uses.
_OVERSAMPLING, _MOST_FOR_QUADRATIC = 3, 120  # So many times a quadratic's coefficients, while that is cheap;
_PER_VARIABLE, _MOST_PER_VARIABLE = 4, 200  # in more variables, so many for each.
_FARTHEST = 1e6  # Radii. Samples beyond are not used.

_LARGEST_ENTRY = 1e130  # Of a gradient or a Hessian, so that products of two do not overflow.

# A gradient is poorly known if its variance is above the first number, and its error above that share of itself.
_STRICT_LIMITS, _LENIENT_LIMITS = (0.03, 0.03), (3.0, 0.3)
_UNKNOWN_VARIANCE = 1e6  # No sample lies in such a direction.


def capacity(size: int) -> int:
    """How many samples a model in so many variables uses."""
    for_quadratic = min(_OVERSAMPLING * (size + 1) * (size + 2) // 2, _MOST_FOR_QUADRATIC)
    return max(for_quadratic, min(_PER_VARIABLE * size, _MOST_PER_VARIABLE), 2 * size + 2)


class LocalModel:
    """Holds the successful samples near one search. `refit` sets `models` from them."""

    models: Models

    def __init__(self, samples: list[Sample], inequalities: int, ranges: ConstraintRanges) -> None:
        self.samples = samples
        self.is_blind = False  # The centre breaks a constraint that has the same value at every sample.
        self._size, self._inequalities, self._ranges = len(samples[0].y), inequalities, ranges
        self._memory = CurvatureMemory(1 + len(samples[0].constraints), self._size)
        self._kernel = KernelChoice()
        self._is_fitted = False
        self._new_samples = 0  # Since the last fit.

    def add(self, sample: Sample) -> None:
        if any(known.x == sample.x for known in self.samples):  # A second, noisy value would tear the interpolation.
            return
        if self._is_fitted:
            self._memory.compare(self._to_z(sample), np.array([sample.f - self._centre.f, *sample.constraints]))
        self.samples.append(sample)
        self._new_samples += 1
        most = 2 * capacity(self._size)
        del self.samples[most:-most]  # The first are the nearest, and the last the newest.

    def refit(self, centre: Sample, frame: Array) -> None:
        """A point of the space is centre + frame @ z."""
        self._centre, self._inverse_frame = centre, np.linalg.inv(frame)
        near, points = self._nearest()
        # A column for the change of f, and one for each constraint. The first row is the centre's.
        values = np.array([(sample.f - centre.f, *sample.constraints) for sample in near])
        remembered = self._memory.recall(frame)
        residuals = _residual_changes(near)
        judged = _unexplained(values[:, :1], remembered[:1], points) if residuals is None else residuals
        self._fit = fit = self._kernel.likeliest_fit(points, frame, judged, self._new_samples)
        self._is_fitted, self._new_samples = True, 0
        self.is_blind = self._sees_no_way_out(values[:, 1:])

        values, is_repaired = self._repaired(values)
        remembered[is_repaired] = 0  # It may belong to the values as they were.
        unexplained = _unexplained(values, remembered, points)
        model = self._predict(values[0], unexplained, remembered)
        if residuals is None:
            self._variance, slopes = fit.variance(unexplained[:, :1]), model.gradients[0]
        else:
            weights, _, slopes = fit.coefficients(residuals)  # The slopes are Jᵀ.
            self._variance = fit.variance(residuals)
            model.gradients[0] = 2 * slopes @ centre.residuals
            model.hessians[0] = 2 * slopes @ slopes.T + 2 * fit.hessian(weights @ centre.residuals)
        self._gradient_size = float(np.linalg.norm(slopes))
        model = Prediction(*(np.clip(np.nan_to_num(part), -_LARGEST_ENTRY, _LARGEST_ENTRY) for part in model))
        self._memory.keep(model, self._predict(values[0], values - values[0], 0 * remembered), self._inverse_frame)
        self.models = Models.of(*model, self._inequalities)

    def constraint_values(self, sample: Sample) -> Array:
        """A sample's own; but for one that is on its floor, the model's if that is lower still."""
        on_floor = self._ranges.sides(sample.constraints) < 0
        if not on_floor.any():
            return sample.constraints
        predicted = self.models.constraints.at(self._to_z(sample)) * self.models.units
        return np.where(on_floor, np.minimum(sample.constraints, predicted), sample.constraints)

    def least_known_direction(self, movable: Array, is_lenient: bool) -> Array | None:
        """The unit z along which the gradient is least certain; None if it is known well enough in all.

        The fit's error is measured on the objective alone, so with constraints a high variance is enough.
        """
        variances, axes = np.linalg.eigh(self._fit.gradient_covariance() * np.outer(movable, movable))
        variance = variances[-1]
        most_variance, most_relative_error = _LENIENT_LIMITS if is_lenient else _STRICT_LIMITS
        error = np.sqrt(max(0.0, variance) * self._variance)
        is_inaccurate = error > most_relative_error * self._gradient_size
        matters = is_inaccurate or variance > _UNKNOWN_VARIANCE or len(self.models.units)
        return np.asarray(axes[:, -1]) if variance > most_variance and matters else None

    def _to_z(self, sample: Sample) -> Array:
        return np.asarray(self._inverse_frame @ (sample.y - self._centre.y))

    def _nearest(self) -> tuple[list[Sample], Array]:
        """The samples to fit, the centre first, and their z. Those that are far from being needed are forgotten."""
        centre = self._centre
        samples = [centre, *(sample for sample in self.samples if sample.x != centre.x)]
        points = (np.array([sample.y for sample in samples]) - centre.y) @ self._inverse_frame.T
        distances = np.linalg.norm(points, axis=1)
        order, most = np.argsort(distances, kind="stable"), capacity(self._size)
        used = [i for i in order[:most] if distances[i] < _FARTHEST]
        self.samples = [samples[i] for i in order[: most + most // 2]]
        return [samples[i] for i in used], points[used]

    def _sees_no_way_out(self, constraints: Array) -> bool:
        if not self._centre.violation or len(constraints) <= self._size:
            return False
        is_inequality = np.arange(constraints.shape[1]) < self._inequalities
        is_broken = np.where(is_inequality, constraints[0] < 0, constraints[0] != 0)
        return bool(np.any(is_broken & (constraints == constraints[0]).all(axis=0)))

    def _repaired(self, values: Array) -> tuple[Array, Array]:
        """The values to fit, and which columns differ from the samples' own."""
        sides = self._ranges.sides(values[:, 1:])
        values, is_repaired = draw_in_outliers(self._fit, values)
        for i in np.flatnonzero(sides.any(axis=0)):
            if i < self._inequalities and self._ranges.highest[i] == 0 and sides[:, i].max() > 0:
                values[:, 1 + i] = with_room_to_spare(self._fit.points, values[:, 1 + i])
            values[:, 1 + i] = continue_beyond_plateaus(self._fit, values[:, 1 + i], sides[:, i])
            is_repaired[1 + i] = True
        return values, is_repaired

    def _predict(self, at_centre: Array, unexplained: Array, hessians: Array) -> Prediction:
        weights, _, gradients = self._fit.coefficients(unexplained)
        return Prediction(at_centre, gradients.T, hessians + [self._fit.hessian(column) for column in weights.T])


def _unexplained(values: Array, hessians: Array, points: Array) -> Array:
    """The changes from the centre that these Hessians leave to be fitted."""
    return np.asarray(values - values[0] - np.einsum("kpi,pi->pk", points @ hessians, points) / 2)


def _residual_changes(near: list[Sample]) -> Array | None:
    """From the centre; None unless f is a sum of the same number of squares at each sample."""
    count = len(near[0].residuals)
    if not count or any(len(sample.residuals) != count for sample in near):
        return None
    return np.asarray(np.array([sample.residuals for sample in near]) - near[0].residuals)
