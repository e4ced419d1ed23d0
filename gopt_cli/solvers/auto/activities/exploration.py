"""Sampling the whole space, and trust regions in the new basins that it finds."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gopt_cli.solvers.auto.activities.base import ViewActivity
from gopt_cli.solvers.auto.members.sampler import Sampler
from gopt_cli.solvers.auto.proposal import Member
from gopt_cli.solvers.auto.tuning import Exploring, Rewards, Searches


class Exploration(ViewActivity):
    """Serves the trust regions that do not lead; then a new one, if it is time for one; and else the sampler."""

    _launches = _samples_since_launch = 0
    _retries = _turns_since_retry = 0

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self._view, self._rng)

    def members(self) -> Iterator[Member]:
        best = self._view.best
        searches, size = self._searches, self._space.size
        spacing = size * (Exploring.SHARE_IF_COMPOSED if self._view.has_composed_objective else 1)
        for search in [search for search in searches.running if search is not searches.leader]:
            yield search
            if search.finished:
                searches.retire(search)
        if best and not (searches.leader or self._view.best_is_smooth or best.violation):
            self._turns_since_retry += 1
            if self._turns_since_retry > Exploring.TURNS_BEFORE_RETRY * size * Exploring.RETRY_BACKOFF**self._retries:
                self._turns_since_retry, self._retries = 0, self._retries + 1
                yield searches.launch(best, math.exp(self._rng.uniform(*np.log(Exploring.RETRY_STEPS))))
        if (
            len(searches.running) < Exploring.MOST_LOCAL_SEARCHES
            and self._samples_since_launch >= Exploring.SAMPLES_BEFORE_LAUNCH * spacing
        ):
            is_overdue = self._samples_since_launch >= Exploring.SAMPLES_BEFORE_FORCED_LAUNCH * spacing + (
                0 if spacing < size else self._launches**2
            )
            if basin := self.sampler.new_basin(any_will_do=is_overdue):
                self._samples_since_launch, self._launches = 0, self._launches + 1
                widest = Searches.WIDE_STEP * self._space.extent_at(basin.sample.y)
                yield searches.launch(basin.sample, min(basin.spacing / 2, widest))
        self._samples_since_launch += 1
        yield self.sampler

    def weight(self) -> float:
        return 1 + Rewards.GAIN_REWARD * self._gain_rate
