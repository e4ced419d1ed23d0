"""CMA-ES with a quadratic surrogate, after Hansen's lq-CMA-ES. It copes with rough, noisy and stepped functions.

A generation is evaluated in the order that the surrogate predicts, and only until the surrogate ranks well enough to
stand in for the rest. The libraries' versions cannot pause there between ask and tell, so this one is our own.
"""

import math
from collections import deque
from functools import partial

import numpy as np

from gopt_cli.numerics.arrays import Array
from gopt_cli.numerics.cma_distribution import Distribution
from gopt_cli.numerics.surrogate import Surrogate
from gopt_cli.solvers.auto.proposal import Proposal
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.tuning import Cma
from gopt_cli.solvers.auto.view import View


class CmaEs:
    """One run of CMA-ES, from the given distribution until it stalls."""

    name = "CMA-ES"

    def __init__(self, view: View, distribution: Distribution, rng: np.random.Generator) -> None:
        self.distribution = distribution
        self.finished = False
        self.agreement = Cma.FIRST_AGREEMENT  # A moving average of the surrogate's τ.
        self.best: Sample | None = None
        space = view.space
        self._view, self._space, self._rng = view, space, rng
        remembered = Cma.LEAST_GENERATIONS + Cma.TRIALS_PER_VARIABLE * space.size // distribution.population
        self._generation_bests: deque[float] = deque(maxlen=remembered)
        self._surrogate = Surrogate(space.size, distribution.population)
        self._generation = 0
        self._next_consultation = 0  # After how many of the generation's results the surrogate is asked again.
        self._begin_generation()

    def propose(self) -> Proposal | None:
        if self.finished or not self._waiting:
            return None
        index = self._waiting.popleft()
        return self._view.proposal(self._points[index], partial(self._learn, self._generation, index))

    def _learn(self, generation: int, index: int, sample: Sample) -> None:
        if sample.ok and not sample.violation:
            self._surrogate.add(sample.y, sample.f)
        if not self.best or sample.rank < self.best.rank:
            self.best = sample
        if generation != self._generation:  # The surrogate has stood in for it.
            return
        self._ranks[index] = sample.rank
        if len(self._ranks) == len(self._points):
            self._end_generation(np.array([self._ranks[i] for i in range(len(self._points))]))
        elif len(self._ranks) >= self._next_consultation:
            self._next_consultation = len(self._ranks) + math.ceil(len(self._ranks) / 2)
            self._consult_surrogate()

    def _begin_generation(self) -> None:
        self._drawn = self.distribution.draw(self._rng)
        optimum = self._surrogate.optimum()
        if optimum is not None and self._generation:
            self._drawn[0] = self._within_reach(optimum)
        self._points = np.array([self._space.snap(y) for y in self._drawn])
        self._ranks: dict[int, float] = {}  # By index, of the points that have been evaluated.
        self._next_consultation = 1 + len(self._points) // Cma.POINTS_PER_FIRST_RESULT
        self._waiting = deque(np.argsort(self._surrogate.predict(self._points), kind="stable").tolist())
        self._generation += 1

    def _within_reach(self, y: Array) -> Array:
        """Moved towards the mean until it is no further than √n + 2 standard deviations, as drawn points are."""
        mean, length = self.distribution.mean, float(np.linalg.norm(self.distribution.whiten(y)))
        return np.asarray(mean + (y - mean) * min(1, (math.sqrt(len(y)) + 2) / (length or 1)))

    def _consult_surrogate(self) -> None:
        """End the generation on the surrogate's word, if that can be trusted. It knows nothing of constraints."""
        correlation = self._surrogate.refit(self.distribution.whiten, len(self._ranks))
        self.agreement += (correlation - self.agreement) / Cma.AGREEMENT_MEMORY
        predicted = self._surrogate.predict(self._points)
        succeeded = [rank for rank in self._ranks.values() if rank < math.inf]
        is_constrained = self.best and len(self.best.constraints)
        if correlation >= Cma.TRUSTED_CORRELATION and succeeded and not is_constrained:
            predicted += min(succeeded) - predicted.min()
            predicted[[index for index, rank in self._ranks.items() if rank == math.inf]] = math.inf
            self._end_generation(predicted)
        else:
            self._waiting = deque(sorted(self._waiting, key=lambda index: predicted[index]))

    def _end_generation(self, ranks: Array) -> None:
        order = np.argsort(ranks, kind="stable")
        # Rounded coordinates keep their drawn values, or the distribution would collapse onto one whole number.
        points = np.where(self._space.lattice > 0, self._drawn, self._points)
        self.distribution.update(points[order])
        self._generation_bests.append(float(ranks[order[0]]))
        self.finished = self._has_stalled() or not Cma.LEAST_SPREAD < self.distribution.spread < Cma.MOST_SPREAD
        self._begin_generation()

    def _has_stalled(self) -> bool:
        bests = list(self._generation_bests)
        lowest, half = min(bests), len(bests) // 2
        if len(bests) >= Cma.FLAT_GENERATIONS and max(bests[-Cma.FLAT_GENERATIONS :]) <= lowest + Cma.FLAT * abs(
            lowest
        ):
            return True
        return len(bests) == self._generation_bests.maxlen and bool(np.median(bests[half:]) >= np.median(bests[:half]))
