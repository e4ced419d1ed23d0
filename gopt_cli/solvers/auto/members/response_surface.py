"""The local search for noisy or rough values: sequential response surfaces, after Box and Wilson.

Where a trust region's steps are lost in the noise, this search takes over its ellipsoid. It tries points in opposite
pairs on the ellipsoid's surface, fits a regression (numerics/regression.py) to all trials nearby, and moves the centre
to the minimum of its quadratic part. No single value decides anything.

A wide ellipsoid averages the noise best, but a quadratic then fits worse. The regression tells how large the noise
and the misfit are, and the radius is steered to where the two are equal.

The answer must be a point that was tried, so the centre is tried after each move, and keeps a margin from each limit.
With noise that margin is a few standard errors of the estimate. A rough value is final, and decides by itself whether
its point is feasible. So then several points are tried, with random margins of about the roughness.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.composite import Composite
from gopt_cli.numerics.models import Models
from gopt_cli.numerics.quadratics import Quadratics
from gopt_cli.numerics.regression import KernelSearch, Scatter, Smoothed
from gopt_cli.numerics.robust import with_room_to_spare
from gopt_cli.solvers.auto.members.trust_region.ellipsoid import Ellipsoid
from gopt_cli.solvers.auto.proposal import Proposal
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Surfaces
from gopt_cli.solvers.auto.view import View
from gopt_cli.trials.summary import MARGIN


class Estimate(NamedTuple):
    """What a surface knows of its best sample."""

    f: float
    error: float  # The standard error of f.
    noise: float
    violation: float


class ResponseSurface:
    """One search, around `start`. It never ends: each trial makes its estimate a little better."""

    name = "response surface"

    def __init__(
        self, view: View, start: Sample, region: Ellipsoid, composed: list[int], rng: np.random.Generator
    ) -> None:
        """`composed` are the rows whose models go through their graphs."""
        noise = float(view.noise[0])
        self.view, self.estimate = view, Estimate(start.f, noise, noise, 0.0)
        self._space, self._centre, self._region, self._composed, self._rng = view.space, start.y, region, composed, rng
        self._kernel = KernelSearch()
        self._is_noisy: Array | None = None  # By the last fit, for each function.
        self._pairs = math.ceil(view.space.size / 2)  # Between two moves.
        self._unasked: deque[Array] = deque()
        self._new_results = self._moves = 0

    def contains(self, y: Array) -> bool:
        return bool(np.linalg.norm(np.linalg.solve(self._region.frame, y - self._centre)) < Surfaces.SAME_BASIN)

    def propose(self) -> Proposal | None:
        if not self.view.best:
            return None
        if self._new_results > 2 * self._pairs:
            self._new_results, self._moves = 0, self._moves + 1
            self._unasked = deque(self._move())
            self._new_results -= len(self._unasked) - 1 if not self.view.is_noisy else 0
        if not self._unasked:
            directions = np.linalg.qr(self._rng.normal(size=(self._space.size, self._pairs)))[0]
            moves = (self._region.frame @ directions).T
            self._unasked.extend(self._centre + sign * move for move in moves for sign in (1, -1))
        return self.view.proposal(self._unasked.popleft(), self._count_result)

    def _count_result(self, sample: Sample) -> None:
        self._new_results += 1

    def _move(self) -> list[Array]:
        """Moves the centre, and returns the points to try for the answer."""
        region, (near, points) = self._region, self._nearest()
        smoothed, models = self._fit(near, points)
        rows = len(near[0].values)
        values, errors, noise = smoothed.values[:, :rows], smoothed.errors[:, :rows], smoothed.noise[:rows]
        violations = np.abs(models.shortfalls((values[:, 1:] + errors[:, 1:] * ~models.is_equality).T))
        violations = np.maximum(violations - MARGIN * errors[:, 1:].T * models.is_equality[:, None], 0).sum(axis=0)
        violations[violations <= self.view.archive.goal.tolerance] = 0
        best = int(np.lexsort((values[:, 0] + Surfaces.CAUTION * errors[:, 0], violations))[0])
        self.estimate = Estimate(
            float(values[best, 0]), float(errors[best, 0]), float(noise[0]), float(violations[best])
        )

        if self.view.is_noisy:
            margins = [(MARGIN + Surfaces.MORE_MARGIN) * errors[0, 1:]]
        else:
            margins = [
                share * noise[1:]
                for share in self._rng.uniform(*Surfaces.ROUGH_MARGINS, Surfaces.ROUGH_TRIES if rows > 1 else 1)
            ]
        has_room = self.view.archive.ranges.highest > 0
        steps = [
            region.best_step(models.with_margins(has_room * margin / models.units), self._centre) for margin in margins
        ]
        is_near = (models.slacks(steps[0]) < 1) | models.is_equality
        if not is_near.any() and _is_refuted(steps[0], points, values[:, 0], errors[:, 0], best):
            steps = [points[best]]  # As at a kink, or in a lopsided minimum.
        tries = [self._space.snap(self._centre + region.frame @ z) for z in steps]
        self._centre, before = tries[0], region.radius
        region.reshape(models.curvature(), hit_rate=1.0)
        region.scale(_resizing(models, smoothed, np.append(True, is_near & has_room)), self._centre)
        self._kernel.rescale(region.radius / before)
        return tries * (2 if self.view.is_noisy and self._moves % Surfaces.REPEAT_EVERY else 1)

    def _fit(self, near: list[Sample], points: Array) -> tuple[Smoothed, Models]:
        """Smooths the samples' values, and then those of their parts that every one has."""
        view, rows = self.view, len(near[0].values)
        records, composed = [sample.record for sample in near], [row for row in self._composed if row in view.graphs]
        parts, scatter = np.array([record.parts for record in records]), view.archive.scatter(records)
        is_given = np.isfinite(parts).all(axis=0)
        columns = np.flatnonzero(is_given & (np.arange(len(is_given)) < (len(is_given) if composed else rows)))
        values, scatter = parts[:, columns], Scatter(scatter.squares[columns], scatter.freedom)
        is_judged = ~np.isin(columns, composed)
        is_zero_where_met = view.archive.ranges.highest[: view.inequalities] == 0
        for row in 1 + np.flatnonzero(is_zero_where_met):
            values[:, row], is_judged[row] = with_room_to_spare(points, values[:, row]), False
        if self._is_noisy is not None and len(self._is_noisy) == len(columns) and np.any(is_judged & self._is_noisy):
            is_judged &= self._is_noisy
        judged = np.flatnonzero(is_judged)[:: int(is_judged.sum()) // Surfaces.MOST_JUDGED + 1]
        counts, own = np.array([record.draws for record in records]), Scatter(scatter.squares[judged], scatter.freedom)
        regression = self._kernel.likeliest(
            points, counts, values[:, judged], own, Surfaces.KERNEL_TRIES, Surfaces.KERNEL_FACTOR
        )
        smoothed = regression.fit(values, scatter)
        self._is_noisy = smoothed.noise > Surfaces.EXACT * values.std(axis=0)

        functions: Quadratics | Composite
        functions = direct = smoothed.quadratics.columns(slice(rows)).written_out()
        direct.values[0] = 0.0
        if composed:
            direct.values[[row for row in view.exact if row]] = np.nan
            functions = view.composite(
                direct, smoothed.quadratics.spread(columns, len(is_given)), composed, self._centre, self._region.frame
            )
        return smoothed, Models.of(functions, view.inequalities)

    def _nearest(self) -> tuple[list[Sample], Array]:
        """The samples to fit, the nearest first, and their z."""
        frame, least = self._region.frame, Surfaces.LEAST_SAMPLES_PER_VARIABLE * (self._space.size + 1)
        near = self.view.nearest(self._centre, max(Surfaces.MOST_SAMPLES, least), frame=frame)
        points = np.linalg.solve(frame, (np.array([sample.y for sample in near]) - self._centre).T).T
        count = max(int(np.sum(np.linalg.norm(points, axis=1) < Surfaces.REACH)), least)
        return near[:count], points[:count]


def _is_refuted(z: Array, points: Array, values: Array, errors: Array, best: int) -> bool:
    """Has the quadratic's minimum been tried, and found clearly higher than the best sample?"""
    distances = np.linalg.norm(points - z, axis=1)
    nearest = int(distances.argmin())
    doubt = math.hypot(errors[best], errors[nearest])
    return bool(distances[nearest] < Surfaces.AS_GOOD_AS_TRIED and values[nearest] > values[best] + doubt)


def _resizing(models: Models, smoothed: Smoothed, matters: Array) -> float:
    """Returns the factor for the radius, by the functions that matter and have noise."""
    rows = len(matters)
    signals = models.functions.typical_changes() / (smoothed.noise[:rows] + TINY)
    counted = matters & (signals < 1 / Surfaces.EXACT)
    if not counted.any():
        return 1 / Surfaces.MOST_RESIZING
    if np.median(signals[counted]) < Surfaces.LEAST_CHANGE:
        return Surfaces.GROWTH
    # A cubic's variance grows with the sixth power of the radius.
    return float(
        np.clip(
            np.median(smoothed.misfits[:rows][counted]) ** (-1 / 6), 1 / Surfaces.MOST_RESIZING, Surfaces.MOST_RESIZING
        )
    )
