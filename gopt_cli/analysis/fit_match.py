"""Whether a model matches one observed response: are its residuals small, within the sigmas, and without pattern?"""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise

from gopt_cli.trials.fits import Match, Residual, Score

_CLOSE = 0.9999  # With this efficiency, the RMSE is 1 % of the observations' standard deviation.
_WEAK = 0.5
_LEAST_PAIRS = 7  # Of neighbouring residuals. Fewer can show no pattern.
_SIGNIFICANT = 2.33  # Standard deviations: a chance of 1 % on one side.


def match_of(residuals: Sequence[Residual], score: Score, is_within_sigmas: bool | None, has_freedom: bool) -> Match:
    """`residuals` and `score` are those of the fitted period. `is_within_sigmas` is None if there are no sigmas."""
    efficiency = score.efficiency
    if not has_freedom:
        return Match.UNTESTED
    if is_within_sigmas is False:
        return Match.BEYOND_SIGMAS
    if score.rmse == 0 or (efficiency or 0) >= _CLOSE:
        return Match.CLOSE
    if (has_pattern := _has_pattern(residuals)) is None:
        return Match.SCATTER if is_within_sigmas else Match.UNTESTED
    if has_pattern:
        return Match.PATTERN
    return Match.SCATTER if is_within_sigmas or (efficiency or 0) >= _WEAK else Match.WEAK


def _has_pattern(residuals: Sequence[Residual]) -> bool | None:
    """Von Neumann's (1941) test of whether neighbours differ less than independent errors about 0 would.

    Neighbours are along the axis of a series, within each case. Single numbers are ordered by their simulated values.
    Fitting makes residuals alternate a little, so the test errs towards finding no pattern.
    """
    if residuals[0].response.is_series:
        by_case = groupby(residuals, lambda one: one.response.case)
        rows = [sorted(own, key=lambda one: one.place) for _, own in by_case]
    else:
        rows = [sorted(residuals, key=lambda one: one.simulated)]
    errors = [[one.term if one.is_in_misfit else one.simulated - one.observed for one in row] for row in rows]
    steps = [after - before for row in errors for before, after in pairwise(row)]
    if len(steps) < _LEAST_PAIRS or not (size := math.hypot(*(error for row in errors for error in row))):
        return None
    ratio = (math.hypot(*steps) / size) ** 2 * len(residuals) / (2 * len(steps))
    return (1 - ratio) * math.sqrt(len(steps) + 3) > _SIGNIFICANT
