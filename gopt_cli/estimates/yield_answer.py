"""The answer of a run that seeks a "Yield": the best design whose estimated yield is high enough.

A model is too costly to make for every trial. So each one also screens the designs that are still to be looked at, by
their own slacks and its spreads. It trusts those spreads the less, the farther a design lies from its own.
"""

import math
from collections.abc import Sequence

import numpy as np

from gopt_cli.estimates.yields import Copies, Trials
from gopt_cli.numerics.arrays import small_algebra
from gopt_cli.problem.domains import Point
from gopt_cli.trials.summary import Best, YieldEstimate

_HALF_TRUST = 25.0  # So many standard deviations away, the spreads may be half as wide.
_CAREFUL_MODELS, _MOST_MODELS = 10, 20  # After the first of these counts, spreads are trusted at any distance.


def estimate_of(copies: Copies, wanted: float) -> YieldEstimate:
    return YieldEstimate(wanted, copies.share if copies.has_model else None, copies.doubt)


def best_by_yield(trials: Trials, feasible: Sequence[Best]) -> Best | None:
    """`feasible` are the designs that meet the limits themselves. If none has the yield, the nearest to it is taken."""
    designs = sorted((one for one in feasible if not trials.has_failed(one.x)), key=lambda one: one.outcome.order)
    screen, left, answer = _Screen(trials), designs, None
    with small_algebra():
        while len(screen.models) < _MOST_MODELS and (design := next(filter(screen.passes, left), None)):
            if (design := screen.estimated(design)).is_acceptable:
                answer, left = design, [one for one in left if one.outcome.order < design.outcome.order]
        if answer and answer.estimate:
            return answer._replace(estimate=answer.estimate._replace(plain_f=designs[0].f))
        safest = sorted(designs, key=screen.share, reverse=True) if screen.models else designs
        estimated = [screen.estimated(one) for one in safest[:_MOST_MODELS]]
    return max(estimated, key=lambda one: one.estimate.least if one.estimate else 0, default=None)


class _Screen:
    """Makes the models, and judges each further design by the nearest."""

    def __init__(self, trials: Trials) -> None:
        self.models: list[Copies] = []
        self._trials = trials
        self._estimates: dict[Point, YieldEstimate] = {}

    def estimated(self, design: Best) -> Best:
        if design.x not in self._estimates:
            copies = Copies(self._trials, design.x)
            self._estimates[design.x] = estimate_of(copies, self._trials.wanted)
            self.models += [copies] * copies.has_model
        return design._replace(estimate=self._estimates[design.x])

    def passes(self, design: Best) -> bool:
        """Is it worth a model of its own?"""
        return design.x not in self._estimates and (not self.models or self.share(design) >= self._trials.wanted)

    def share(self, design: Best) -> float:
        """A hopeful guess at its yield. The doubt and the failures around a design say little beyond its copies."""
        distances = self._trials.distances(design.x, [copies.design for copies in self.models])
        copies, distance = self.models[distances.argmin()], float(distances.min())
        trust = 1 / (1 + distance / _HALF_TRUST) if len(self.models) < _CAREFUL_MODELS else 1.0
        share, nearness = copies.share_with(np.array(design.outcome.slacks), trust), math.exp(-(distance**2) / 2)
        return share + (1 - nearness) * float(copies.has_failed.mean()) - nearness * copies.doubt / 2
