"""What a trust region believes of the functions around its centre, in coordinates z that make the region a unit ball.

The objective and each constraint have a quadratic model. Each fit (numerics/quadratic_fit.py) starts from the Hessian
of the one before (curvature_memory.py), and changes it no more than the samples demand. Values that blow up or lie on a
plateau are repaired first (robust.py). Each function is fitted to all samples that have its value, failed ones too.

One that has a graph is also modelled through its parts (composition.py), and that model is used unless it keeps
predicting worse. It may, where a series has a narrow peak that moves.

For a sum of squares f = Σ rᵢ², the expansion of that model is cheap enough to stand for it: ∇f = 2Jᵀr, and
∇²f = 2JᵀJ + 2Σ rᵢ∇²rᵢ. That is Gauss and Newton's model, with what is known of the residuals' own curvature.
"""

import numpy as np

from gopt_cli.numerics.arrays import Array, null_space
from gopt_cli.numerics.composite import Composite
from gopt_cli.numerics.curvature_memory import CurvatureMemory, Doubts
from gopt_cli.numerics.kernel_choice import KernelChoice
from gopt_cli.numerics.models import Models
from gopt_cli.numerics.quadratic_fit import QuadraticFit, patterns_of
from gopt_cli.numerics.quadratics import ManyQuadratics, Quadratics
from gopt_cli.numerics.robust import (
    as_logarithms,
    as_usages,
    continue_beyond_plateaus,
    likeliest_warps,
    outliers_drawn_in,
    with_room_extrapolated,
)
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Fitting
from gopt_cli.solvers.auto.view import View

_LARGEST_ENTRY = 1e130  # Of a gradient or a Hessian, so that products of two do not overflow.


def capacity(size: int) -> int:
    """How many samples a model in so many variables uses."""
    for_quadratic = min(Fitting.OVERSAMPLING * (size + 1) * (size + 2) // 2, Fitting.MOST_FOR_QUADRATIC)
    return max(for_quadratic, min(Fitting.PER_VARIABLE * size, Fitting.MOST_PER_VARIABLE), 2 * size + 2)


class LocalModel:
    """Holds the samples near one search. `refit` sets `models` from them."""

    models: Models

    def __init__(self, view: View, start: Sample) -> None:
        self._view, self._size = view, view.space.size
        self.samples = [start, *(one for one in view.nearest(start.y, capacity(self._size)) if one is not start)]
        self.is_blind = False  # The centre breaks a constraint that has the same value at every sample.
        self._partial: list[Sample] = []  # Failures that have some values.
        self._doubts = Doubts(len(start.values))  # Of the models that go through graphs.
        self._kernel = KernelChoice()
        self._new_samples = 0  # Since the last fit.
        self.revise(view.nearest(start.y, capacity(self._size), with_failures=True))

    def revise(self, others: list[Sample]) -> None:
        """Forgets all that was fitted, since samples may have turned out to be failures."""
        every = list(dict.fromkeys([*self.samples, *self._partial, *others]))
        self.samples = [sample for sample in every if sample.ok]
        self._partial = [sample for sample in every if _is_partial(sample)]
        self._memory = CurvatureMemory(len(every[0].values), self._size)
        self._composite: Composite | None = None
        self.is_fitted = False

    @property
    def composed_rows(self) -> list[int]:
        """The functions whose models go through their graphs."""
        return [row for row in self._view.graphs if row in self._view.exact or not self._doubts.are_losing[row]]

    @property
    def is_composite(self) -> bool:
        """Does a model of the simulator's values go through a graph, other than that of a sum of squares?"""
        return self._composite is not None and any(row not in self._view.exact for row in self._composite.graphs)

    def add(self, sample: Sample) -> None:
        known = self.samples if sample.ok else self._partial
        if not (sample.ok or _is_partial(sample)) or any(one.x == sample.x for one in known):
            return
        if self.is_fitted:
            z, values = self.to_z(sample), self._changes([sample])[0]
            self._memory.compare(z, values)
            if self._composite:
                self._doubts.compare(z, self._composite.at(z), self._composite.direct.at(z), values)
        known.append(sample)
        self._new_samples += 1
        most = 2 * capacity(self._size)
        del known[most:-most]  # The first are the nearest, and the last the newest.

    def errors(self, sample: Sample) -> Array:
        """By how much the models have overestimated each of a new sample's values."""
        return np.asarray(self.models.functions.at(self.to_z(sample)) - self._changes([sample])[0])

    def refit(self, centre: Sample, frame: Array) -> None:
        """A point of the space is centre + frame @ z."""
        self._centre, self._frame, self._inverse_frame = centre, frame, np.linalg.inv(frame)
        self.samples, near, points = self._nearest([centre, *(one for one in self.samples if one.x != centre.x)])
        self._partial, partial, more_points = self._nearest(self._partial)
        values, remembered = self._changes([*near, *partial]), self._memory.recall(frame)
        rows, parts = self._composable([*near, *partial])
        judged = _unexplained(values[: len(near), :1], remembered[:1], points)
        if 0 in rows and 0 not in self._view.exact and (own := self._parts_of_objective(parts[: len(near)])).size:
            judged = own
        self._fit = self._kernel.likeliest_fit(points, frame, judged, self._new_samples)
        self.is_fitted, self._new_samples = True, 0
        self.is_blind = self._sees_no_way_out(values[: len(near), 1:])

        points = np.vstack([points, more_points])
        self._fits = {np.arange(len(near)).tobytes(): self._fit}
        functions: Quadratics | Composite
        functions = direct = self._direct_models(points, values, remembered)
        self._composite = None
        if rows:
            functions = self._through_graphs(direct, self._part_models(points, parts), rows)
        if 0 in rows and 0 not in self._view.exact:
            self._variance = self._fit.variance(judged)
            self._gradient_size = float(np.linalg.norm(self._fit.coefficients(judged).gradients))
        self.models = Models.of(functions, self._view.inequalities)

    def constraint_values(self, sample: Sample) -> Array:
        """A sample's own; but for one that is on its floor, the model's if that is lower still."""
        on_floor = self._view.archive.ranges.sides(sample.constraints) < 0
        if not on_floor.any():
            return sample.constraints
        predicted = self.models.functions.at(self.to_z(sample))[1:]
        return np.where(on_floor, np.minimum(sample.constraints, predicted), sample.constraints)

    def may_meet_limits(self, y: Array) -> bool:
        """Do the slopes allow the point y? Those of a limit that is 0 wherever it is met are too poor to say."""
        z = self._inverse_frame @ (y - self._centre.y)
        slacks = self._centre.constraints + self.models.functions.gradients[1:] @ z
        return not np.any(self.models.shortfalls(slacks)[self._view.archive.ranges.highest != 0])

    def least_known_direction(self, movable: Array, is_lenient: bool) -> Array | None:
        """The unit z along which the gradient is least certain; None if it is known well enough in all.

        The fit's error is measured on the objective alone, so with constraints a high variance is enough.
        """
        if len(self._view.exact) == len(self._centre.values):
            return None
        covariance = _projected(self._fit.gradient_covariance(), movable)
        if equalities := [row for row in self._view.exact if row > self._view.inequalities]:  # No trial leaves these.
            along = null_space(
                self.models.functions.gradients[equalities] / self.models.units[np.array(equalities) - 1, None]
            )
            covariance = _projected(covariance, along)
        variances, axes = np.linalg.eigh(covariance)
        variance = variances[-1]
        most_variance, most_relative_error = Fitting.LENIENT_LIMITS if is_lenient else Fitting.STRICT_LIMITS
        error = np.sqrt(max(0.0, variance) * self._variance)
        is_inaccurate = error > most_relative_error * self._gradient_size
        matters = is_inaccurate or variance > Fitting.UNKNOWN_VARIANCE or len(self.models.units)
        return np.asarray(axes[:, -1]) if variance > most_variance and matters else None

    def to_z(self, sample: Sample) -> Array:
        return np.asarray(self._inverse_frame @ (sample.y - self._centre.y))

    def _changes(self, samples: list[Sample]) -> Array:
        """A row for each sample: f's change from the centre, and the constraints."""
        values = np.array([sample.values for sample in samples])
        values[:, 0] -= self._centre.f
        return values

    def _nearest(self, samples: list[Sample]) -> tuple[list[Sample], list[Sample], Array]:
        """The samples to keep; those of them to fit, the nearest first; and their z."""
        points = (
            np.array([sample.y for sample in samples]).reshape(-1, self._size) - self._centre.y
        ) @ self._inverse_frame.T
        distances = np.linalg.norm(points, axis=1)
        order, most = np.argsort(distances, kind="stable"), capacity(self._size)
        used = [i for i in order[:most] if distances[i] < Fitting.FARTHEST]
        return [samples[i] for i in order[: most + most // 2]], [samples[i] for i in used], points[used]

    def _composable(self, samples: list[Sample]) -> tuple[list[int], Array]:
        """The rows that have graphs, and the samples' parts. Too few samples with all parts leave only exact rows."""
        if not self._view.graphs:
            return [], np.empty((len(samples), 0))
        parts = np.array([sample.record.parts for sample in samples])
        counts = np.isfinite(parts).sum(axis=1)
        is_enough = np.sum(counts >= counts[0]) >= min(self._size + 1, len(self.samples)) and counts[0] >= np.median(
            counts
        )
        return list(self._view.graphs) if is_enough else self._view.exact, parts

    def _parts_of_objective(self, parts: Array) -> Array:
        """The changes from the centre of those parts that the objective needs and every sample has."""
        own = parts[:, self._view.parts_needed(0)]
        return np.asarray((own - own[0])[:, np.isfinite(own).all(axis=0)])

    def _fit_at(self, points: Array, rows: Array) -> QuadraticFit:
        if rows.tobytes() not in self._fits:
            self._fits[rows.tobytes()] = QuadraticFit(points[rows], self._frame, self._fit.kernel)
        return self._fits[rows.tobytes()]

    def _patterns(self, values: Array) -> list[tuple[Array, Array]]:
        """Groups the columns by the samples that have them. With too many groups, only successes are used."""
        is_given = np.isfinite(values)
        if len(patterns := patterns_of(is_given, Fitting.MOST_PATTERNS + 1)) > Fitting.MOST_PATTERNS:
            kept = np.concatenate([columns for _, columns in patterns[: Fitting.MOST_PATTERNS - 1]])
            is_given[len(self._fit.points) :, ~np.isin(np.arange(values.shape[1]), kept)] = False
            patterns = patterns_of(is_given, 2 * Fitting.MOST_PATTERNS)
        return [(rows, columns) for rows, columns in patterns if len(rows) and rows[0] == 0]

    def _direct_models(self, points: Array, values: Array, remembered: Array) -> Quadratics:
        with_memory, without = (
            Quadratics(values[0].copy(), np.zeros(remembered.shape[:2]), 0 * remembered) for _ in "ab"
        )
        for rows, columns in self._patterns(values):
            fit = self._fit_at(points, rows)
            own, is_repaired = self._repaired(fit, values[np.ix_(rows, columns)], columns)
            hessians = np.where(is_repaired[:, None, None], 0, remembered[columns])  # They belong to the old values.
            unexplained = _unexplained(own, hessians, fit.points)
            for models, changes, known in ((with_memory, unexplained, hessians), (without, own - own[0], 0)):
                fitted = fit.quadratics(changes).written_out()
                models.values[columns], models.gradients[columns] = own[0], fitted.gradients
                models.hessians[columns] = fitted.hessians + known
            if columns[0] == 0:
                self._variance = fit.variance(unexplained[:, :1])
        with_memory = _tamed(with_memory)
        self._gradient_size = float(np.linalg.norm(with_memory.gradients[0]))
        self._memory.keep(with_memory, without, self._inverse_frame)
        return with_memory

    def _part_models(self, points: Array, parts: Array) -> ManyQuadratics:
        size, count = self._size, parts.shape[1]
        gradients, weights = np.zeros((size, count)), np.zeros((len(points) + size, count))
        directions, is_logarithmic = np.vstack([points, np.zeros((size, size))]), np.zeros(count, dtype=bool)
        for rows, columns in self._patterns(parts):
            fit, changes = self._fit_at(points, rows), parts[np.ix_(rows, columns)] - parts[0, columns]
            if not self._view.is_least_squares:
                logarithms = as_logarithms(changes, parts[0, columns])
                changes, chosen = likeliest_warps(fit, changes, [logarithms, outliers_drawn_in(changes)])
                is_logarithmic[columns] = chosen == 0
            own = fit.quadratics(changes)
            places = np.append(rows, len(points) + np.arange(len(own.directions) - len(rows)))
            directions[places], gradients[:, columns] = own.directions, own.gradients
            weights[np.ix_(places, columns)] = own.weights
        return ManyQuadratics(
            parts[0], gradients, directions, weights, is_logarithmic if is_logarithmic.any() else None
        )

    def _through_graphs(self, direct: Quadratics, parts: ManyQuadratics, rows: list[int]) -> Quadratics | Composite:
        view = self._view
        if view.is_least_squares and 0 in rows:
            rows, terms = [row for row in rows if row], parts.columns(view.archive.composition.terms)
            if np.isfinite(terms.values).all():
                direct.gradients[0] = 2 * terms.gradients @ terms.values
                direct.hessians[0] = 2 * terms.gradients @ terms.gradients.T + 2 * terms.hessian(
                    terms.weights @ terms.values
                )
                direct = _tamed(direct)
        if not rows:
            return direct
        self._composite = view.composite(direct, parts, rows, self._centre.y, self._frame)
        trusted = [row for row in self._composite.graphs if row in self.composed_rows]
        if len(trusted) == len(rows):
            return self._composite
        return view.composite(direct, parts, trusted, self._centre.y, self._frame) if trusted else direct

    def _sees_no_way_out(self, constraints: Array) -> bool:
        if not self._centre.violation or len(constraints) <= self._size:
            return False
        is_inequality = np.arange(constraints.shape[1]) < self._view.inequalities
        is_broken = np.where(is_inequality, constraints[0] < 0, constraints[0] != 0)
        return bool(np.any(is_broken & (constraints == constraints[0]).all(axis=0)))

    def _repaired(self, fit: QuadraticFit, values: Array, columns: Array) -> tuple[Array, Array]:
        """The values to fit, and which columns differ from the samples' own."""
        ranges, every = self._view.archive.ranges, np.full((len(values), len(self._centre.values)), np.nan)
        every[:, columns] = values
        sides = ranges.sides(every[:, 1:])
        is_usage = (columns > 0) & (columns <= self._view.inequalities) & ~np.append(False, sides.any(axis=0))[columns]
        is_violation = (sides > 0).any(axis=0) & (ranges.highest == 0)
        is_violation[self._view.inequalities :] = False
        # Beside the zeros of an inequality that is met, every violation would pass for an outlier.
        warps = [outliers_drawn_in(np.where(np.append(False, is_violation)[columns], np.nan, values))]
        if is_usage.any():
            warps += as_usages(np.where(is_usage, values, np.nan), np.append(0, ranges.highest)[columns])
        if columns[0] == 0 and self._view.has_constraints:
            warps.append(as_logarithms(values, np.where(columns == 0, self._centre.f, np.nan)))
        values, chosen = likeliest_warps(fit, values, warps)
        is_repaired = chosen >= 0
        for i in np.flatnonzero(sides.any(axis=0)):
            place = int(np.searchsorted(columns, 1 + i))
            if is_violation[i]:
                values[:, place] = with_room_extrapolated(fit.points, values[:, place])
            values[:, place] = continue_beyond_plateaus(fit, values[:, place], sides[:, i])
            is_repaired[place] = True
        return values, is_repaired


def _is_partial(sample: Sample) -> bool:
    return not sample.ok and bool(np.isfinite(sample.record.parts).any())


def _projected(covariance: Array, basis: Array) -> Array:
    return covariance if basis.shape[1] == len(basis) else basis @ (basis.T @ covariance @ basis) @ basis.T


def _tamed(models: Quadratics) -> Quadratics:
    return Quadratics(*(np.clip(np.nan_to_num(part), -_LARGEST_ENTRY, _LARGEST_ENTRY) for part in models))


def _unexplained(values: Array, hessians: Array, points: Array) -> Array:
    """The changes from the centre that these Hessians leave to be fitted."""
    return np.asarray(values - values[0] - np.einsum("kpi,pi->pk", points @ hessians, points) / 2)
