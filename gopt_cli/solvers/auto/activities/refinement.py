"""With a noisy simulator: response surfaces in the best basins, and the choice of the point to hand over."""

from collections.abc import Iterator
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
        """Until there is a surface, the lowest value is all that is known; and until a repeat, not even its error."""
        best = self._history.best
        if best and self._history.accuracy.repeats and not self.surfaces:
            return Estimated(best, best.f, self._history.accuracy.noise)
        estimates = (surface.estimate for surface in self.surfaces)
        return min(estimates, key=lambda one: (one.sample.violation, one.f + one.error), default=None)

    def take_over_from(self, search: TrustRegion) -> None:
        centre = search.centre
        if centre.violation or any(surface.contains(centre.y) for surface in self.surfaces):
            return
        if not self.surfaces or self._is_below_estimate(centre, -_RIVAL):
            self.surfaces.sort(key=lambda surface: surface.estimate.f)
            del self.surfaces[_MOST_SURFACES - 1 :]
            self.surfaces.append(ResponseSurface(self._space, self._history, centre, search.region, self._rng))

    def is_beyond_luck(self, sample: Sample) -> bool:
        return bool(self.surfaces) and self._is_below_estimate(sample, _BEYOND_LUCK)

    def _is_below_estimate(self, sample: Sample, deviations: float) -> bool:
        estimate = self.estimate()
        return estimate is not None and sample.f < estimate.f - deviations * self._history.accuracy.noise
