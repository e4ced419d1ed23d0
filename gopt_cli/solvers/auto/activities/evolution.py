"""Runs of CMA-ES, for rough, noisy and stepped functions."""

from collections.abc import Iterator

from gopt_cli.numerics.cma_distribution import Distribution, default_population
from gopt_cli.solvers.auto.activities.base import GAIN_REWARD, REAL_GAIN, ViewActivity
from gopt_cli.solvers.auto.local_searches import WIDE_STEP
from gopt_cli.solvers.auto.members.cma_es import CmaEs
from gopt_cli.solvers.auto.proposal import Member

_WEIGHT = 3.0
_HALF_LIFE = 100  # Trials a variable, after which the weight has halved, unless it gains.
_DISCOUNT_IF_SMOOTH, _DISCOUNT_IF_CONSTRAINED = 0.2, 0.3
_DISCOUNT_IF_COMPOSED = 0.05  # It sees only f, where a trust region sees every part.
_ANY_GAIN = 1e-9  # A share of View.depth. In a rough minimum only CMA-ES can go on, so any gain counts.

# If a quadratic ranks a run's points this well (Kendall's τ), the minima lie in one funnel. CMA-ES follows that down,
# where sampling and local searches would only go from one ripple to the next.
_FUNNEL_AGREEMENT, _FUNNEL_FACTOR = 0.45, 4.0
_BARREN_RUNS = 2  # After so many with no gain, the funnel is known not to lead to the minimum.

_MOST_DOUBLINGS = 3  # Of the population, one at each restart, as in IPOP-CMA-ES.
_NARROW_SPREAD = 0.05  # Below this, a run has chosen its basin.


class Evolution(ViewActivity):
    """Runs one CMA-ES at a time, from the best point and from random ones by turns."""

    _run: CmaEs | None = None
    _runs = _last_gaining_run = 0

    def members(self) -> Iterator[Member]:
        best = self._view.best
        if not best or best.violation:
            return
        run, space = self._run, self._space
        if not run or run.finished or self._nears_known_minimum(run):
            if run and run.best:
                self._searches.polish(run.best)
            growth = 2 ** min(self._runs, _MOST_DOUBLINGS)
            population = int(default_population(space.size) * growth)
            mean = space.snap(space.sample(self._rng, 1)[0]) if self._runs % 2 else best.y
            run = self._run = CmaEs(
                self._view, Distribution(mean, WIDE_STEP * space.extent_at(mean), population), self._rng
            )
            self._runs += 1
        yield run

    def weight(self) -> float:
        weight = _WEIGHT
        if self._is_in_funnel():
            weight *= _FUNNEL_FACTOR
        elif self._view.best_is_smooth:
            weight *= _DISCOUNT_IF_SMOOTH
        if self._view.has_composed_objective:
            weight *= _DISCOUNT_IF_COMPOSED
        if self._view.has_constraints:
            weight *= _DISCOUNT_IF_CONSTRAINED
        reward = GAIN_REWARD * self._gain_rate
        return weight * (1 + reward) / (1 + (self._age / _HALF_LIFE) ** 2 * max(0, 1 - reward))

    def credit(self, gain: float) -> None:
        super().credit(gain)
        if gain > REAL_GAIN * self._view.depth:
            self._last_gaining_run = self._runs

    def _is_in_funnel(self) -> bool:
        if self._runs - self._last_gaining_run > _BARREN_RUNS:
            return False
        return self._run is not None and self._run.agreement > _FUNNEL_AGREEMENT

    def _least_gain(self) -> float:
        return REAL_GAIN if self._view.best_is_smooth else _ANY_GAIN

    def _nears_known_minimum(self, run: CmaEs) -> bool:
        """It is closing in on a smooth minimum that a trust region has found already."""
        distribution = run.distribution
        if not run.best or distribution.spread >= _NARROW_SPREAD:
            return False
        worst_rank = run.best.rank + REAL_GAIN * self._view.depth
        return self._view.has_minimum(distribution.mean, 2 * distribution.spread, worst_rank, smooth_only=True)
