"""CMA-ES with a quadratic surrogate, after Hansen's lq-CMA-ES. It copes with rough, noisy and stepped functions.

A generation is evaluated in the order that the surrogate predicts, and only until the surrogate ranks well enough to
stand in for the rest. The libraries' versions cannot pause there between ask and tell, so this one is our own.
"""

import math
from collections import deque

import numpy as np

from gopt_cli.solvers.auto.member import Proposal, Sample
from gopt_cli.solvers.auto.space import Array, Space
from gopt_cli.solvers.auto.surrogate import Surrogate

_TRUSTED_CORRELATION = 0.85


class Distribution:
    """The update of Hansen's tutorial, with active (negative) weights."""

    def __init__(self, mean: Array, sigma: float, count: int) -> None:
        size = len(mean)
        self.mean, self.sigma, self.count = mean, sigma, count
        self._covariance = np.eye(size)
        self._path, self._sigma_path = np.zeros(size), np.zeros(size)
        self._generations = 0
        weights = math.log((count + 1) / 2) - np.log(np.arange(1, count + 1))
        good, bad = weights[weights > 0], weights[weights <= 0]
        self._mass = mass = good.sum() ** 2 / (good @ good)
        self._c_path = (4 + mass / size) / (size + 4 + 2 * mass / size)
        self._c_sigma = (mass + 2) / (size + mass + 3)
        self._c_one = 2 / ((size + 1.3) ** 2 + mass)
        self._c_many = min(1 - self._c_one, 2 * (0.25 + mass - 2 + 1 / mass) / ((size + 2) ** 2 + mass))
        self._damping = 1 + 2 * max(0, math.sqrt((mass - 1) / (size + 1)) - 1) + self._c_sigma
        limits = (1 + self._c_one / self._c_many, 1 + 2 * bad.sum() ** 2 / (bad @ bad) / (mass + 2))
        negative = min(*limits, max(0, 1 - self._c_one - self._c_many) / (size * self._c_many))
        self._weights = np.concatenate([good / good.sum(), negative * bad / -bad.sum()])
        self._factor()

    def draw(self, chance: np.random.Generator) -> Array:
        return np.asarray(self.mean + self.sigma * chance.normal(size=(self.count, len(self.mean))) @ self.root)

    def whiten(self, points: Array) -> Array:
        return np.asarray((points - self.mean) @ self._inverse_root / self.sigma)

    def update(self, ranked: Array) -> None:
        size, weights = len(self.mean), self._weights
        lengths = np.maximum(np.linalg.norm(self.whiten(ranked), axis=1), 1e-9)
        longest = math.sqrt(size) + 2 * size / (size + 2)  # Points that were moved or injected must not pull too far.
        steps = (ranked - self.mean) / self.sigma * np.minimum(1, longest / lengths)[:, None]
        shift = np.maximum(weights, 0) @ steps
        self._generations += 1
        self.mean = self.mean + self.sigma * shift
        c, cs = self._c_path, self._c_sigma
        self._sigma_path = (1 - cs) * self._sigma_path + math.sqrt(
            cs * (2 - cs) * self._mass
        ) * shift @ self._inverse_root
        norm = float(np.linalg.norm(self._sigma_path))
        steady = norm**2 / (1 - (1 - cs) ** (2 * self._generations)) / size < 2 + 4 / (size + 1)
        self._path = (1 - c) * self._path + steady * math.sqrt(c * (2 - c) * self._mass) * shift
        used = np.where(weights < 0, weights * size / np.minimum(lengths, longest) ** 2, weights)
        self._covariance *= 1 - self._c_one * (1 - (not steady) * c * (2 - c)) - self._c_many * weights.sum()
        self._covariance += self._c_one * np.outer(self._path, self._path) + self._c_many * (steps.T * used) @ steps
        expected = math.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size**2))
        self.sigma *= math.exp(min(1, cs / self._damping * (norm / expected - 1)))
        self._factor()

    def _factor(self) -> None:
        variances, axes = np.linalg.eigh(self._covariance)
        lengths = np.sqrt(np.maximum(variances, max(1e-14 * variances[-1], 1e-200)))
        self.root, self._inverse_root = (axes * lengths) @ axes.T, (axes / lengths) @ axes.T
        self.spread = self.sigma * float(lengths[-1])


class Evolution:
    name = "CMA-ES"

    def __init__(self, space: Space, distribution: Distribution, chance: np.random.Generator) -> None:
        self.distribution = distribution
        self.finished = False
        self.best: Sample | None = None
        self.recent: deque[float] = deque(maxlen=10 + 30 * space.size // distribution.count)  # Each generation's best.
        self._space, self._chance = space, chance
        self._surrogate = Surrogate(space.size, distribution.count)
        self._generation = self._enough = 0
        self._begin_generation()

    def propose(self) -> Proposal | None:
        if self.finished or not self._waiting:
            return None
        index = self._waiting.popleft()
        return Proposal(self._points[index], (self._generation, index))

    def learn(self, sample: Sample, note: tuple[int, int]) -> None:
        if sample.ok and not sample.violation:
            self._surrogate.add(sample)
        if not self.best or sample.merit < self.best.merit:
            self.best = sample
        if note[0] != self._generation:
            return
        self._merits[note[1]] = sample.merit
        if len(self._merits) == len(self._points):
            self._end_generation(np.array([self._merits[i] for i in range(len(self._points))]))
        elif len(self._merits) >= self._enough:
            self._enough = len(self._merits) + math.ceil(len(self._merits) / 2)
            self._consult_surrogate()

    def _begin_generation(self) -> None:
        points = self.distribution.draw(self._chance)
        optimum = self._surrogate.optimum()
        if optimum is not None and self._generation:
            move = self.distribution.whiten(optimum)
            longest = math.sqrt(len(move)) + 2
            points[0] = self.distribution.mean + (optimum - self.distribution.mean) * min(
                1, longest / (float(np.linalg.norm(move)) or 1)
            )
        self._drawn = points
        self._points = np.array([self._space.snap(y) for y in points])
        self._merits: dict[int, float] = {}
        self._enough = 1 + len(points) // 50
        self._waiting = deque(np.argsort(self._surrogate.predict(self._points), kind="stable").tolist())
        self._generation += 1

    def _consult_surrogate(self) -> None:
        correlation = self._surrogate.refit(self.distribution.whiten, len(self._merits))
        predicted = self._surrogate.predict(self._points)
        succeeded = [merit for merit in self._merits.values() if merit < math.inf]
        if correlation >= _TRUSTED_CORRELATION and succeeded and not (self.best and len(self.best.slacks)):
            predicted += min(succeeded) - predicted.min()
            predicted[[index for index, merit in self._merits.items() if merit == math.inf]] = math.inf
            self._end_generation(predicted)
        else:
            self._waiting = deque(sorted(self._waiting, key=lambda index: predicted[index]))

    def _end_generation(self, merits: Array) -> None:
        order = np.argsort(merits, kind="stable")
        # Rounded coordinates keep their drawn values, or the distribution would collapse onto one whole number.
        points = np.where(self._space.lattice > 0, self._drawn, self._points)
        self.distribution.update(points[order])
        self.recent.append(float(merits[order[0]]))
        flat = len(self.recent) >= 6 and max(list(self.recent)[-6:]) <= min(self.recent) + 1e-13 * abs(min(self.recent))
        half = len(self.recent) // 2
        stalled = len(self.recent) == self.recent.maxlen and np.median(list(self.recent)[half:]) >= np.median(
            list(self.recent)[:half]
        )
        spread = self.distribution.spread
        self.finished = bool(flat or stalled or not 1e-12 < spread < 1e50)
        self._begin_generation()
