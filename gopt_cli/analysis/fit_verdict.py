"""How well a point matches the observations: scores by series and period, chi-squared, outliers and autocorrelation."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise, zip_longest
from operator import sub

from gopt_cli.problem.appraisal import at_all_observations
from gopt_cli.problem.efficiencies import nash_sutcliffe
from gopt_cli.problem.losses import transformed
from gopt_cli.problem.observations import FITTED, PERIODS, at_observations, origins_of
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import ACTIVE_SLACK, Response
from gopt_cli.trials.fits import APART, BENDS, ChiSquared, FitVerdict, Outlier, Residual, Score, SeriesVerdict
from gopt_cli.trials.summary import Best

_EXACT = 1e-5  # Residuals below this share of the observations are rounding, and show nothing.
_IMPLAUSIBLE = 1e-3  # The chance of a chi-squared that is as far out on its side.
# An outlier makes at least this share of the squared terms, and its series would give one by chance this seldom.
_DOMINANT, _BY_CHANCE = 0.1, 0.005
_APART = 3.0  # Or it lies so many times the range of the others outside that, and they are badly fitted.
_BENDING = 0.8  # In a rival trial, it makes at least this share.
_MOST_OUTLIERS, _PER_OUTLIER = 3, 10  # Each after the first needs so many observations.
_MOST_RATIO = 1e100  # Of the RMSE to the range of the observations, so that its square does not overflow.
# An autocorrelation is told if it is above this, and above so many of its standard errors of 1/√count.
_CORRELATED, _SIGNIFICANT = 0.3, 2.33


def verdict_on(
    problem: Problem, best: Best, has_absolute_sigma: bool, rivals_terms: Sequence[float]
) -> FitVerdict | None:
    """A fit may bend until an outlier no longer stands out. It then still does in the terms of a rival trial."""
    formulas = problem.formulas
    if not formulas.has_observations:
        return None
    by_name, faults = _residuals_by_name(problem, best)
    residuals = [one for own in by_name.values() for one in own]
    of_priors = sum(prior.term(problem.by_name(best.x)) ** 2 for prior in formulas.priors)
    total = sum(one.loss for one in residuals) + of_priors
    squares = sum(one.term * one.term for one in residuals) + of_priors
    count = sum(one.is_in_misfit for one in residuals) + len(formulas.priors)
    freedom = count - _parameter_count(problem, best)
    series, outliers = {}, []
    for name, own in by_name.items():
        fitted = [one for one in own if one.is_in_misfit]
        is_rough = total > 0 and fitted and not _is_exact(fitted)
        by_period = ((period, [one for one in own if one.period == period]) for period in PERIODS)
        series[name] = SeriesVerdict(
            scores={period: _score(part) for period, part in by_period if part},
            share=sum(one.loss for one in fitted) / total if fitted and total else None,
            autocorrelation=_autocorrelation(fitted) if is_rough else None,
            fault=faults.get(name, ""),
        )
        for one in _outliers(fitted, freedom / count) if is_rough else ():
            outliers.append(Outlier(one, one.term * one.term / squares))
    outliers = [one for one in outliers if one.share >= _DOMINANT]
    if rivals_terms and not outliers and freedom > 0:
        outliers = _bent_to(problem, residuals, rivals_terms, freedom / count)
    if not outliers:
        badly_fitted = (by_name[name] for name, own in series.items() if own.autocorrelation)
        outliers = [Outlier(one, one.term * one.term / squares, APART) for own in badly_fitted for one in _apart(own)]
    has_sigmas = formulas.fitted and (has_absolute_sigma or all(one.settings.sigma for one in formulas.fitted))
    return FitVerdict(
        residuals,
        series,
        share_of_priors=of_priors / total if formulas.priors and total else None,
        chi_squared=_chi_squared(squares, freedom) if has_sigmas and freedom > 0 and squares < math.inf else None,
        outliers=sorted(outliers, key=lambda one: -one.share),
    )


def _residuals_by_name(problem: Problem, best: Best) -> tuple[dict[str, list[Residual]], dict[str, str]]:
    """Returns those of each of the user's responses, in all cases; and why any cannot be scored."""
    simulated = at_all_observations(problem.formulas, problem.by_name(best.x), best.results)
    by_name, faults = defaultdict[str, list[Residual]](list), {}
    origins: dict[str, list[str]] = {}
    for response in (one for one in problem.formulas.responses if one.measured):
        name, own = response.stated_name or response.name, response.settings
        if isinstance(values := simulated.get(response.name, ""), str):
            faults[name], values = values, ()
        origins[name] = origins.get(name) or origins_of(own.observed_lines, len(own.observed or ()))
        by_name[name] += _residuals(response, values, best, origins[name])
    return by_name, faults


def _residuals(
    response: Response, simulated: Sequence[float], best: Best, origins: Sequence[str]
) -> Iterator[Residual]:
    """Fitted observations take the answer's own values, which with noise are means."""
    measured, fitted = response.measured, response.observations
    assert measured
    values = at_observations(best.responses[response.name], fitted) if fitted else ()
    terms = response.misfit.terms(values) if fitted and not response.is_scored_by_goal else ()
    of_fitted = zip_longest(values, terms, response.misfit.losses(terms) if terms else (), fillvalue=0.0)
    for k, period in enumerate(measured.periods):
        value, term, loss = next(of_fitted) if period == FITTED else (simulated[k] if simulated else math.nan, 0.0, 0.0)
        origin = origins[measured.indices[k]]
        yield Residual(response, measured.places[k], period, measured.values[k], value, origin, term, loss)


def _parameter_count(problem: Problem, best: Best) -> int:
    """Counts those that are neither on a bound nor tied by an equality or an active limit."""
    active = max(ACTIVE_SLACK, problem.goal.tolerance)
    tied = sum(slack <= active for slack in best.outcome.slacks)
    tied += len(problem.polytope.active_rows(best.x)) if problem.polytope else 0
    return max(0, sum(not problem.bound_at(best.x, i) for i in problem.free) - tied)


def _score(residuals: Sequence[Residual]) -> Score:
    if not (pairs := [(one.simulated, one.observed) for one in residuals if math.isfinite(one.simulated)]):
        return Score(len(residuals), len(residuals))
    simulated, observed = zip(*pairs)
    rmse = math.dist(simulated, observed) / math.sqrt(len(pairs))
    bias = sum(map(sub, simulated, observed)) / len(pairs)
    is_varied = rmse < _MOST_RATIO * (max(observed) - min(observed))
    efficiency = nash_sutcliffe(simulated, observed) if is_varied else None
    return Score(len(residuals), len(residuals) - len(pairs), rmse, bias, efficiency)


def _is_exact(residuals: Sequence[Residual]) -> bool:
    observed = [one.observed for one in residuals]
    return math.dist([one.simulated for one in residuals], observed) <= _EXACT * math.hypot(*observed)


def _chi_squared(squares: float, freedom: int) -> ChiSquared:
    from scipy.special import chdtr  # Only now is scipy worth its start-up.

    return ChiSquared(squares / freedom, freedom, bool(_IMPLAUSIBLE < chdtr(freedom, squares) < 1 - _IMPLAUSIBLE))


def _outliers(residuals: Sequence[Residual], freedom_each: float) -> list[Residual]:
    """Returns the largest terms of a series, as far as they stand out from the smaller ones.

    Each is held to Student's t with Bonferroni's correction. As in Rosner's (1983) test, the last that stands out
    counts with all before it, so that two cannot mask each other.
    """
    from scipy.special import stdtr

    ranked = sorted(residuals, key=lambda one: -abs(one.term))
    sizes, found = [abs(one.term) for one in ranked], 0
    for count in range(1, min(_MOST_OUTLIERS, 1 + len(sizes) // _PER_OUTLIER) + 1):
        if (freedom := freedom_each * len(sizes) - count) >= 1:
            deviation = math.hypot(*sizes[count:]) / math.sqrt(freedom)
            chance = (
                2 * len(sizes) * stdtr(freedom, -sizes[count - 1] / deviation)
                if deviation
                else float(not sizes[count - 1])
            )
            found = count if chance < _BY_CHANCE else found
    return ranked[:found]


def _bent_to(
    problem: Problem, residuals: Sequence[Residual], terms: Sequence[float], freedom_each: float
) -> list[Outlier]:
    in_order = (one for response in problem.formulas.fitted for one in residuals if one.response is response)
    rivals = [one._replace(term=term) for one, term in zip((one for one in in_order if one.is_in_misfit), terms)]
    largest = max(rivals, key=lambda one: abs(one.term))
    share = (largest.term / (math.hypot(*terms) or math.inf)) ** 2
    stands_out = share > _BENDING and _outliers([one for one in rivals if one.name == largest.name], freedom_each)
    return [Outlier(largest, share, BENDS)] if stands_out else []


def _apart(residuals: Sequence[Residual]) -> list[Residual]:
    """Returns a fitted observation that lies far outside the range of all others, even under their transform."""
    ranked = sorted((one for one in residuals if one.is_in_misfit), key=lambda one: one.observed)
    lowest, low, *_, high, highest = transformed([one.observed for one in ranked], ranked[0].response.misfit.transform)
    gaps = ((ranked[0], low - lowest, highest - low), (ranked[-1], highest - high, high - lowest))
    return [one for one, gap, width in gaps if gap > _APART * width]


def _autocorrelation(residuals: Sequence[Residual]) -> float | None:
    """Returns that of neighbouring terms, within each case."""
    if not residuals[0].response.is_series:
        return None
    by_case = (sorted(own, key=lambda one: one.place) for _, own in groupby(residuals, lambda one: one.response.case))
    products = sum(a.term * b.term for own in by_case for a, b in pairwise(own))
    correlation = products / (sum(one.term * one.term for one in residuals) or math.inf)
    return correlation if correlation > max(_CORRELATED, _SIGNIFICANT / math.sqrt(len(residuals))) else None
