"""With noisy or rough values: response surfaces in the best basins, and repeats of the best points."""

import math
from collections.abc import Iterator
from copy import copy

import numpy as np

from gopt_cli.solvers.auto.activities.base import Activity
from gopt_cli.solvers.auto.archive import Archive, Record
from gopt_cli.solvers.auto.members.one_trial import OneTrial
from gopt_cli.solvers.auto.members.response_surface import ResponseSurface
from gopt_cli.solvers.auto.members.trust_region.search import TrustRegion
from gopt_cli.solvers.auto.proposal import Member
from gopt_cli.solvers.auto.tuning import Refining


class Refinement(Activity):
    """Takes over where trust regions have ended in noise or roughness. Where none can run, it repeats points."""

    def __init__(self, archive: Archive, rng: np.random.Generator) -> None:
        self.surfaces: list[ResponseSurface] = []
        self._archive, self._rng, self._last_gain = archive, rng, 0
        problem = archive.problem
        self._only_repeats = problem.goal.objectives > 1 or len(problem.free) == len(problem.unordered)

    @property
    def is_awake(self) -> bool:
        return bool(self.surfaces) or self._archive.is_noisy

    def members(self) -> Iterator[Member]:
        archive = self._archive
        if self._must_measure_noise or (archive.is_noisy and archive.best and self._only_repeats):
            yield OneTrial("repeats", self._worth_repeating().x)
        if self.surfaces:
            yield min(
                self.surfaces,
                key=lambda one: (one.estimate.violation, one.estimate.f - Refining.OPTIMISM * one.estimate.error),
            )

    def weight(self) -> float:
        archive = self._archive
        if self._must_measure_noise:
            return math.inf
        if self._only_repeats:
            return Refining.REPEATS_WEIGHT_FOR_FRONT if archive.goal.objectives > 1 else Refining.REPEATS_WEIGHT
        weight = (
            Refining.WEIGHT_WITH_LIMITS
            if archive.goal.constraints
            else Refining.WEIGHT
            if archive.is_noisy
            else Refining.ROUGH_WEIGHT
        )
        idle = 0.0 if archive.is_noisy else (self.trials - self._last_gain) / len(archive.problem.free)
        return weight / (1 + (idle / Refining.ROUGH_PATIENCE) ** 4)

    def credit(self, gain: float) -> None:
        if gain > 0:
            self._last_gain = self.trials

    def take_over_from(self, search: TrustRegion) -> None:
        centre, view = search.centre, search.view
        is_usable = search.is_lost or (view.is_noisy and not centre.violation)
        if not is_usable or any(one.view is view and one.contains(centre.y) for one in self.surfaces):
            return
        if not self.surfaces or self._is_below_estimate(centre.record, -Refining.RIVAL):
            self._last_gain = self.trials
            self.surfaces.sort(key=lambda one: (one.estimate.violation, one.estimate.f))
            del self.surfaces[Refining.MOST_SURFACES - 1 :]
            region = copy(search.region)  # The search's late results still resize its own.
            if search.record.has_met_noise:  # It has shrunk far into the noise.
                region.radius = max(region.radius, search.record.longest_hit)
            self.surfaces.append(ResponseSurface(view, centre, region, search.model.composed_rows, self._rng))

    def is_luck(self, record: Record) -> bool:
        """Is a new best value no further below the surfaces' estimates than noise explains?"""
        return (
            bool(self.surfaces) and self._archive.is_noisy and not self._is_below_estimate(record, Refining.BEYOND_LUCK)
        )

    @property
    def _must_measure_noise(self) -> bool:
        archive = self._archive
        is_due = archive.is_noisy and archive.best is not None and archive.accuracy.repeats < Refining.LEAST_REPEATS
        return is_due and self.trials < 2 * Refining.LEAST_REPEATS

    def _worth_repeating(self) -> Record:
        archive = self._archive
        assert archive.best
        if front := archive.front.listed():
            return min((front[int(i)] for i in self._rng.permutation(len(front))), key=lambda record: record.draws)
        outputs, noise = archive.composition.outputs, archive.accuracy.noise

        def hope(record: Record) -> tuple[float, float]:
            doubts = Refining.OPTIMISM * math.sqrt(math.log(1 + archive.count) / record.draws) * noise / 2
            slacks = record.parts[1:outputs] + doubts[1:] * (np.arange(outputs - 1) < archive.goal.inequalities)
            return archive.goal.violation(slacks.tolist()), record.parts[0] - doubts[0]

        return min((record for record in archive.records.values() if record.outcome.ok), key=hope)

    def _is_below_estimate(self, record: Record, deviations: float) -> bool:
        best = min((surface.estimate for surface in self.surfaces), key=lambda one: (one.violation, one.f + one.error))
        return bool(best.violation) or record.outcome.f < best.f - deviations * best.noise
