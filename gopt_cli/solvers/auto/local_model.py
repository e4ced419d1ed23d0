"""What a trust region believes of the function around its centre, in coordinates that make the region a unit ball."""

import numpy as np

from gopt_cli.solvers.auto.member import Sample
from gopt_cli.solvers.auto.quadratic import Fit
from gopt_cli.solvers.auto.space import Array
from gopt_cli.solvers.auto.subproblem import Constraints, Quadratic

_FARTHEST = 1e6  # Radii.
_MOST_CUBIC, _LEAST_CUBIC = 1e-2, 1e-12
# A gradient is poorly known if its variance is above the first number, and its error above that share of itself.
_CAREFUL, _HASTY = (0.03, 0.03), (3.0, 0.3)
_UNKNOWN = 1e6


def capacity(size: int) -> int:
    """How many points a model uses: three times what a quadratic needs, while that is cheap."""
    return max(min(3 * (size + 1) * (size + 2) // 2, 120), min(4 * size, 200), 2 * size + 2)


class LocalModel:
    def __init__(self, size: int, inequalities: int, samples: list[Sample]) -> None:
        self.samples = samples
        self._size, self._inequalities = size, inequalities
        self._curvatures: Array | None = None  # Of f and of each constraint, in the space's coordinates.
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
        values = np.array([(sample.f, *sample.slacks) for sample in near]) - (centre.f, *centre.slacks)
        shape = (values.shape[1], self._size, self._size)
        hessians = np.zeros(shape) if self._curvatures is None else frame.T @ self._curvatures @ frame
        values -= np.einsum("kpi,pi->pk", points @ hessians, points) / 2
        by_residuals = len(centre.residuals) and all(len(sample.residuals) == len(centre.residuals) for sample in near)
        first = np.array([sample.residuals for sample in near]) - centre.residuals if by_residuals else values[:, :1]
        count = first.shape[1]
        self._fit = fit = self._likeliest(points, np.hstack([first, values[:, 1:]]), count)

        for row, weights in enumerate(fit.weights.T[count:], 1):
            hessians[row] += fit.hessian(weights)
        if by_residuals:  # Gauss and Newton, with what is known of the residuals' own curvature.
            jacobian = fit.gradients[:, :count]
            gradient = 2 * jacobian @ centre.residuals
            hessians[0] = 2 * jacobian @ jacobian.T + 2 * fit.hessian(fit.weights[:, :count] @ centre.residuals)
        else:
            gradient = fit.gradients[:, 0]
            hessians[0] += fit.hessian(fit.weights[:, 0])
        hessians = np.clip(np.nan_to_num(hessians), -1e130, 1e130)
        self._curvatures = inverse.T @ hessians @ inverse
        self._signal = float(np.linalg.norm(fit.gradients[:, :count]))
        self.objective = Quadratic(np.clip(gradient, -1e130, 1e130), hessians[0])

        gradients = fit.gradients[:, count:].T
        self.units = np.linalg.norm(gradients, axis=1) + 0.1 * np.linalg.norm(hessians[1:], axis=(1, 2))
        self.units = np.maximum(self.units, 1e-9 * np.abs(centre.slacks) + 1e-100)
        scaled = (centre.slacks / self.units, gradients / self.units[:, None], hessians[1:] / self.units[:, None, None])
        self.constraints = Constraints(*scaled, self._inequalities)

    def blind_spot(self, movable: Array, hasty: bool) -> Array | None:
        """The direction in which the gradient is least known, if a point there would help."""
        variances, axes = np.linalg.eigh(self._fit.gradient_covariance() * np.outer(movable, movable))
        enough, share = _HASTY if hasty else _CAREFUL
        error = np.sqrt(max(0.0, variances[-1]) * self._fit.variance)
        matters = error > share * self._signal or variances[-1] > _UNKNOWN or len(self.units)
        return np.asarray(axes[:, -1]) if variances[-1] > enough and matters else None

    def _nearest(self, centre: Sample, inverse: Array) -> tuple[list[Sample], Array]:
        samples = [centre, *(sample for sample in self.samples if sample is not centre)]
        points = (np.array([sample.y for sample in samples]) - centre.y) @ inverse.T
        distances = np.linalg.norm(points, axis=1)
        order, most = np.argsort(distances, kind="stable"), capacity(self._size)
        used = [i for i in order[:most] if distances[i] < _FARTHEST]
        self.samples = [samples[i] for i in order[: most + most // 2]]
        return [samples[i] for i in used], points[used]

    def _likeliest(self, points: Array, values: Array, judged: int) -> Fit:
        """The size of the cubic follows the likelihood, a factor of ten at a time."""
        fit = Fit(points, values, self._cubic, judged)
        self._fits += 1
        other = self._cubic * (0.1, 10, 1)[self._fits % 3]
        if len(points) > 2 * self._size + 2 and other != self._cubic and _LEAST_CUBIC < other < 2 * _MOST_CUBIC:
            fit = min(fit, Fit(points, values, other, judged), key=lambda one: one.surprise)
            self._cubic = fit.cubic
        return fit
