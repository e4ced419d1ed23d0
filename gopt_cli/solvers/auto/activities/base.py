"""What the portfolio knows of an activity."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from gopt_cli.solvers.auto.history import History
from gopt_cli.solvers.auto.local_searches import LocalSearches
from gopt_cli.solvers.auto.members.base import Member
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Space

REAL_GAIN = 1e-3  # A share of History.depth.
GAIN_REWARD = 4  # A weight is usually multiplied by 1 + this × the rate of gains.

# The rate of gains is a moving average, over so many trials a variable and so many more.
_MEMORY_PER_VARIABLE, _MORE_MEMORY = 5, 10
_GAIN_EMPHASIS = 5  # A trial that gains moves the average so many times faster than one that does not.


class Activity(ABC):
    """One claim on the trials that the leading trust region leaves. Each trial adds 1 / weight to its debt."""

    def __init__(self, space: Space, history: History, searches: LocalSearches, rng: np.random.Generator) -> None:
        self.debt = 0.0
        self._space, self._history, self._searches, self._rng = space, history, searches, rng
        self._trials = 0
        self._gain_rate = 0.0  # From 0 to 1.

    @abstractmethod
    def members(self, best: Sample) -> Iterator[Member]:
        """Those to ask, in order. The code after a `yield` runs only if that member had no point."""

    @abstractmethod
    def weight(self) -> float: ...

    def charge(self) -> None:
        self._trials += 1
        self.debt += 1 / self.weight()

    def credit(self, gain: float) -> None:
        """Take a trial's gain over the best point. None counts while the first search runs: it is easy to beat."""
        has_gained = gain > self._least_gain() * self._history.depth and not self._searches.is_first_running
        change = _GAIN_EMPHASIS * (1 - self._gain_rate) if has_gained else -self._gain_rate
        self._gain_rate += change / (_MEMORY_PER_VARIABLE * self._space.size + _MORE_MEMORY)

    def _least_gain(self) -> float:
        return REAL_GAIN

    @property
    def _age(self) -> float:
        """In trials a variable."""
        return self._trials / self._space.size
