"""Runs of CMA-ES, for rough, noisy and stepped functions."""

from collections.abc import Iterator

from gopt_cli.numerics.cma_distribution import Distribution, default_population
from gopt_cli.solvers.auto.activities.base import ViewActivity
from gopt_cli.solvers.auto.members.cma_es import CmaEs
from gopt_cli.solvers.auto.proposal import Member
from gopt_cli.solvers.auto.tuning import EvolutionShare, Rewards, Searches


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
            growth = 2 ** min(self._runs, EvolutionShare.MOST_DOUBLINGS)
            population = int(default_population(space.size) * growth)
            mean = space.snap(space.sample(self._rng, 1)[0]) if self._runs % 2 else best.y
            run = self._run = CmaEs(
                self._view, Distribution(mean, Searches.WIDE_STEP * space.extent_at(mean), population), self._rng
            )
            self._runs += 1
        yield run

    def weight(self) -> float:
        weight = EvolutionShare.WEIGHT
        if self._is_in_funnel():
            weight *= EvolutionShare.FUNNEL_FACTOR
        elif self._view.best_is_smooth:
            weight *= EvolutionShare.DISCOUNT_IF_SMOOTH
        if self._view.has_composed_objective:
            weight *= EvolutionShare.DISCOUNT_IF_COMPOSED
        if self._view.has_constraints:
            weight *= EvolutionShare.DISCOUNT_IF_CONSTRAINED
        reward = Rewards.GAIN_REWARD * self._gain_rate
        return weight * (1 + reward) / (1 + (self._age / EvolutionShare.HALF_LIFE) ** 2 * max(0, 1 - reward))

    def credit(self, gain: float) -> None:
        super().credit(gain)
        if gain > Rewards.REAL_GAIN * self._view.depth:
            self._last_gaining_run = self._runs

    def _is_in_funnel(self) -> bool:
        if self._runs - self._last_gaining_run > EvolutionShare.BARREN_RUNS:
            return False
        return self._run is not None and self._run.agreement > EvolutionShare.FUNNEL_AGREEMENT

    def _least_gain(self) -> float:
        return Rewards.REAL_GAIN if self._view.best_is_smooth else EvolutionShare.ANY_GAIN

    def _nears_known_minimum(self, run: CmaEs) -> bool:
        """It is closing in on a smooth minimum that a trust region has found already."""
        distribution = run.distribution
        if not run.best or distribution.spread >= EvolutionShare.NARROW_SPREAD:
            return False
        worst_rank = run.best.rank + Rewards.REAL_GAIN * self._view.depth
        return self._view.has_minimum(distribution.mean, 2 * distribution.spread, worst_rank, smooth_only=True)
