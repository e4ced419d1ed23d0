"""The observations that dominate a fit."""

import math
from collections.abc import Iterable, Sequence

from gopt_cli.problem.losses import transformed
from gopt_cli.trials.fits import APART, BENDS, Outlier, Residual

# An outlier makes at least this share of the squared terms, and its series would give one by chance this seldom.
_DOMINANT, _BY_CHANCE = 0.1, 0.005
_MOST_OUTLIERS, _PER_OUTLIER = 3, 10  # Each after the first needs so many observations.
_BENDING = 0.8  # Its least share in a rival trial.
_APART = 3.0  # Its least distance from the other observations, as a multiple of their range.


def dominant(series: Iterable[Sequence[Residual]], squares: float, freedom_each: float) -> list[Outlier]:
    """`squares` is the sum of all squared terms, and `freedom_each` the degrees of freedom for each."""
    found = (Outlier(one, one.term * one.term / squares) for own in series for one in _standing_out(own, freedom_each))
    return sorted((one for one in found if one.share >= _DOMINANT), key=lambda one: -one.share)


def bending(residuals: Sequence[Residual], rivals_terms: Sequence[float], freedom_each: float) -> list[Outlier]:
    """A fit may bend until an outlier no longer stands out. It then still does in the terms of a rival trial."""
    rivals = [one._replace(term=term) for one, term in zip(residuals, rivals_terms)]
    if not (largest := max(rivals, key=lambda one: abs(one.term), default=None)):
        return []
    share = (largest.term / (math.hypot(*rivals_terms) or math.inf)) ** 2
    stands_out = share > _BENDING and _standing_out([one for one in rivals if one.name == largest.name], freedom_each)
    return [Outlier(largest, share, BENDS)] if stands_out else []


def apart(series: Sequence[Residual], squares: float) -> list[Outlier]:
    """Returns an observation that lies far outside the range of all others, even under their transform."""
    ranked = sorted(series, key=lambda one: one.observed)
    lowest, low, *_, high, highest = transformed([one.observed for one in ranked], ranked[0].response.misfit.transform)
    gaps = ((ranked[0], low - lowest, highest - low), (ranked[-1], highest - high, high - lowest))
    return [Outlier(one, one.term * one.term / squares, APART) for one, gap, width in gaps if gap > _APART * width]


def _standing_out(series: Sequence[Residual], freedom_each: float) -> list[Residual]:
    """Returns the largest terms of a series, as far as they stand out from the smaller ones.

    Each is held to Student's t with Bonferroni's correction. As in Rosner's (1983) test, the last that stands out
    counts with all before it, so that two cannot mask each other.
    """
    from scipy.special import stdtr  # Only now is scipy worth its start-up.

    ranked = sorted(series, key=lambda one: -abs(one.term))
    sizes, found = [abs(one.term) for one in ranked], 0
    for count in range(1, min(_MOST_OUTLIERS, 1 + len(sizes) // _PER_OUTLIER) + 1):
        if (freedom := freedom_each * len(sizes) - count) >= 1 and sizes[count - 1]:
            deviation = math.hypot(*sizes[count:]) / math.sqrt(freedom)
            statistic = sizes[count - 1] / deviation if deviation else math.inf
            found = count if 2 * len(sizes) * stdtr(freedom, -statistic) < _BY_CHANCE else found
    return ranked[:found]
