"""What the scheduler knows of an activity."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from gopt_cli.solvers.auto.local_searches import LocalSearches
from gopt_cli.solvers.auto.proposal import Member
from gopt_cli.solvers.auto.tuning import Rewards


class Activity(ABC):
    """One claim on the trials. Each trial adds 1 / weight to its debt, so an infinite weight goes before all others."""

    debt = 0.0
    trials = 0

    @property
    def is_awake(self) -> bool:
        """Does it have any member yet?"""
        return True

    @abstractmethod
    def members(self) -> Iterator[Member]:
        """Yields those to ask, in order. The code after a `yield` runs only if that member had no point."""

    @abstractmethod
    def weight(self) -> float: ...

    def credit(self, gain: float) -> None:
        """Takes the gain of one of its trials over the best point."""


class ViewActivity(Activity):
    """An activity within one view, whose weight may follow its age and its recent rate of gains."""

    def __init__(self, searches: LocalSearches, rng: np.random.Generator) -> None:
        self._searches, self._view, self._space, self._rng = searches, searches.view, searches.view.space, rng
        self._gain_rate = 0.0  # From 0 to 1.

    def credit(self, gain: float) -> None:
        """No gain counts while the first search runs, since that is easy to beat."""
        has_gained = gain > self._least_gain() * self._view.depth and not self._searches.is_first_running
        change = Rewards.GAIN_EMPHASIS * (1 - self._gain_rate) if has_gained else -self._gain_rate
        self._gain_rate += change / (Rewards.MEMORY_PER_VARIABLE * self._space.size + Rewards.MORE_MEMORY)

    def _least_gain(self) -> float:
        return Rewards.REAL_GAIN

    @property
    def _age(self) -> float:
        """Its trials so far, for each variable."""
        return self.trials / self._space.size
