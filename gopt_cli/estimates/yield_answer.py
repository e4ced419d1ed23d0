"""The answer of a run that seeks a "Yield": the best design whose estimated yield is high enough.

A model is too costly to make for every trial. So each one also screens the designs that are still to be looked at, by
their own slacks and its spreads. It trusts those spreads the less, the farther a design lies from its own.
"""

from collections.abc import Sequence

import numpy as np

from gopt_cli.estimates.yields import Copies, Trials
from gopt_cli.numerics.arrays import small_algebra
from gopt_cli.trials.summary import Best, YieldEstimate

_HALF_TRUST = 50.0  # So many standard deviations away, the spreads may be half as wide.
_CAREFUL_MODELS, _MOST_MODELS = 10, 20  # After the first of these counts, spreads are trusted at any distance.


def estimate_of(copies: Copies, wanted: float) -> YieldEstimate:
    return YieldEstimate(wanted, copies.share if copies.has_model else None, copies.doubt)


def best_by_yield(trials: Trials, feasible: Sequence[Best]) -> Best | None:
    """`feasible` are the designs that meet the limits themselves. If none has the yield, the nearest to it is taken."""
    designs = sorted((one for one in feasible if not trials.has_failed(one.x)), key=lambda one: one.outcome.order)
    left, tried = designs, list[tuple[Best, Copies]]()
    with small_algebra():
        while left and len(tried) < _MOST_MODELS:
            tried.append(_estimated(trials, left[0]))
            design, copies = tried[-1]
            if design.is_acceptable:
                return design._replace(estimate=design.estimate and design.estimate._replace(plain_f=designs[0].f))
            left = _worth_a_model(trials, copies, left[1:], is_careful=len(tried) < _CAREFUL_MODELS)
        if not (modelled := [pair for pair in tried if pair[1].has_model]):
            return tried[0][0] if tried else None
        copies = modelled[0][1]
        safest = max(designs, key=lambda one: copies.share_with(np.array(one.outcome.slacks)))
        return max([*modelled, _estimated(trials, safest)], key=lambda pair: pair[1].share - pair[1].doubt)[0]


def _estimated(trials: Trials, design: Best) -> tuple[Best, Copies]:
    copies = Copies(trials, design.x)
    return design._replace(estimate=estimate_of(copies, trials.wanted)), copies


def _worth_a_model(trials: Trials, copies: Copies, designs: list[Best], is_careful: bool) -> list[Best]:
    """Drops designs from the front of the list, up to the first that might have the yield."""
    distances = trials.distances(copies.design, [one.x for one in designs])
    for index, (design, distance) in enumerate(zip(designs, distances)):
        trust = 1 / (1 + distance / _HALF_TRUST) if is_careful else 1.0
        # The doubt and the failures around one design say little of another that lies beyond its copies.
        local = float(np.exp(-(distance**2) / 2))
        share = copies.share_with(np.array(design.outcome.slacks), trust) + (1 - local) * copies.has_failed.mean()
        if YieldEstimate(trials.wanted, share, local * copies.doubt).is_met:
            return designs[index:]
    return []
