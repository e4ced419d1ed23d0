"""Sampling the whole space, and trust regions in the new basins that it finds."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from gopt_cli.solvers.auto.activities.base import GAIN_REWARD, ViewActivity
from gopt_cli.solvers.auto.local_searches import WIDE_STEP
from gopt_cli.solvers.auto.members.sampler import Sampler
from gopt_cli.solvers.auto.proposal import Member

_MOST_LOCAL_SEARCHES = 8
# Samples a variable between launches of local searches: the least, and what makes any low sample serve as a start.
_SAMPLES_BEFORE_LAUNCH, _SAMPLES_BEFORE_FORCED_LAUNCH = 2, 3
_SHARE_IF_COMPOSED = 0.3  # A search on models of the parts needs few trials, so it is tried after fewer samples.

# A search that held the best point may have ended before a smooth minimum. So another starts there, with other steps,
# after so many turns a variable, and then ever more seldom.
_TURNS_BEFORE_RETRY, _RETRY_BACKOFF = 4, 2
_RETRY_STEPS = (1e-3, 0.1)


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
        spacing = size * (_SHARE_IF_COMPOSED if self._view.has_composed_objective else 1)
        for search in [search for search in searches.running if search is not searches.leader]:
            yield search
            if search.finished:
                searches.retire(search)
        if best and not (searches.leader or self._view.best_is_smooth or best.violation):
            self._turns_since_retry += 1
            if self._turns_since_retry > _TURNS_BEFORE_RETRY * size * _RETRY_BACKOFF**self._retries:
                self._turns_since_retry, self._retries = 0, self._retries + 1
                yield searches.launch(best, math.exp(self._rng.uniform(*np.log(_RETRY_STEPS))))
        if (
            len(searches.running) < _MOST_LOCAL_SEARCHES
            and self._samples_since_launch >= _SAMPLES_BEFORE_LAUNCH * spacing
        ):
            is_overdue = self._samples_since_launch >= _SAMPLES_BEFORE_FORCED_LAUNCH * spacing + (
                0 if spacing < size else self._launches**2
            )
            if basin := self.sampler.new_basin(any_will_do=is_overdue):
                self._samples_since_launch, self._launches = 0, self._launches + 1
                widest = WIDE_STEP * self._space.extent_at(basin.sample.y)
                yield searches.launch(basin.sample, min(basin.spacing / 2, widest))
        self._samples_since_launch += 1
        yield self.sampler

    def weight(self) -> float:
        return 1 + GAIN_REWARD * self._gain_rate
