"""With a noisy simulator: response surfaces in the best basins, and the choice of the point to hand over."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property

from gopt_cli.solvers.auto.activities.base import Activity
from gopt_cli.solvers.auto.members.base import Member
from gopt_cli.solvers.auto.members.response_surface import Estimated, ResponseSurface
from gopt_cli.solvers.auto.members.trust_region.search import TrustRegion
from gopt_cli.solvers.auto.sample import Sample

_WEIGHT = 4.0
_MOST_SURFACES = 3
# In standard deviations of the noise, from the best estimate:
_RIVAL = 1  # a trust region that ends less far above it gets a surface,
_BEYOND_LUCK = 2  # and a sample that is so far below it gets a trust region.
_OPTIMISM = 2  # The next trial goes to the surface whose estimate is lowest, less so many standard errors.


class Refinement(Activity):
    """Takes over where trust regions have ended in the noise."""

    @cached_property
    def surfaces(self) -> list[ResponseSurface]:
        return []

    def members(self, best: Sample) -> Iterator[Member]:
        if self.surfaces:
            yield min(self.surfaces, key=lambda one: one.estimate.f - _OPTIMISM * one.estimate.error)

    def weight(self) -> float:
        return _WEIGHT

    def estimate(self) -> Estimated | None:
        """The best surface's, unless a single value in another basin is clearly lower.

        None until a point has been repeated, since not even the error of a single value is known.
        """
        best, accuracy = self._history.best, self._history.accuracy
        others = [search.centre for search in self._searches.running] + ([best] if best else [])
        if self.surfaces:
            others = [one for one in others if self.is_beyond_luck(one) and not self._is_in_surface(one)]
        if others and (self.surfaces or accuracy.repeats):
            lowest = min(others, key=lambda sample: sample.rank)
            return Estimated(lowest, lowest.f, accuracy.noise)
        return self._best_of_surfaces()

    def take_over_from(self, search: TrustRegion) -> None:
        centre = search.centre
        if centre.violation or self._is_in_surface(centre):
            return
        if not self.surfaces or self._is_below_estimate(centre, -_RIVAL):
            self.surfaces.sort(key=lambda surface: surface.estimate.f)
            region = copy(search.region)  # The search's late results still resize its own.
            del self.surfaces[_MOST_SURFACES - 1 :]
            self.surfaces.append(ResponseSurface(self._space, self._history, centre, region, self._rng))

    def is_beyond_luck(self, sample: Sample) -> bool:
        return not sample.violation and self._is_below_estimate(sample, _BEYOND_LUCK)

    def _best_of_surfaces(self) -> Estimated | None:
        estimates = (surface.estimate for surface in self.surfaces)
        return min(estimates, key=lambda one: (one.sample.violation, one.f + one.error), default=None)

    def _is_in_surface(self, sample: Sample) -> bool:
        return any(surface.contains(sample.y) for surface in self.surfaces)

    def _is_below_estimate(self, sample: Sample, deviations: float) -> bool:
        estimate = self._best_of_surfaces()
        return estimate is not None and sample.f < estimate.f - deviations * self._history.accuracy.noise
