"""How well a point matches the observations: scores by series and period, chi-squared, outliers and autocorrelation."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, groupby, pairwise, zip_longest
from operator import sub

from gopt_cli.analysis.fit_match import match_of
from gopt_cli.analysis.outliers import apart, bending, dominant
from gopt_cli.problem.appraisal import at_all_observations
from gopt_cli.problem.efficiencies import nash_sutcliffe
from gopt_cli.problem.observations import FITTED, PERIODS, at_observations, origins_of
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import ACTIVE_SLACK, Response
from gopt_cli.trials.fits import ChiSquared, FitVerdict, Residual, Score, SeriesVerdict
from gopt_cli.trials.summary import Best

_EXACT = 1e-5  # Residuals below this share of the observations are rounding, and show nothing.
_IMPLAUSIBLE = 1e-3  # The chance of a chi-squared that is as far out on its side.
_MOST_RATIO = 1e100  # Of the RMSE to the range of the observations, so that its square does not overflow.
# An autocorrelation is told if it is above this, and above so many of its standard errors of 1/√count.
_CORRELATED, _SIGNIFICANT = 0.3, 2.33


def verdict_on(
    problem: Problem, best: Best, has_absolute_sigma: bool, rivals_terms: Sequence[float]
) -> FitVerdict | None:
    """`rivals_terms` are those of a trial that fits all observations but one far better, if there is one."""
    formulas = problem.formulas
    if not formulas.has_observations:
        return None
    by_name, faults = _residuals_by_name(problem, best)
    residuals = [one for own in by_name.values() for one in own]
    of_priors = sum(prior.term(problem.by_name(best.x)) ** 2 for prior in formulas.priors)
    total = sum(one.loss for one in residuals) + of_priors
    squares = sum(one.term * one.term for one in residuals) + of_priors
    fitted = {name: [one for one in own if one.is_in_misfit] for name, own in by_name.items()}
    inexact = {name: own for name, own in fitted.items() if squares and own and not _is_exact(own)}
    count = sum(map(len, fitted.values())) + len(formulas.priors)
    parameters = _parameter_count(problem, best)
    freedom = count - parameters
    freedom_each = freedom / (count or 1)
    has_freedom = len(_of_period(residuals, FITTED)) + len(formulas.priors) > parameters

    def verdict(name: str, own: list[Residual]) -> SeriesVerdict:
        scores = {period: _score(part) for period in PERIODS if (part := _of_period(own, period))}
        within = _is_within_sigmas(fitted[name], freedom_each, has_absolute_sigma)
        return SeriesVerdict(
            scores,
            share=sum(one.loss for one in own) / total if fitted[name] and total else None,
            autocorrelation=_autocorrelation(inexact[name]) if name in inexact else None,
            fault=faults.get(name, ""),
            match=match_of(_of_period(own, FITTED), scores[FITTED], within, has_freedom) if FITTED in scores else None,
        )

    series = {name: verdict(name, own) for name, own in by_name.items()}
    places = {response.name: place for place, response in enumerate(formulas.fitted)}
    as_terms = sorted(chain(*fitted.values()), key=lambda one: places[one.response.name])
    outliers = (
        dominant(inexact.values(), squares, freedom_each)
        or bending(as_terms, rivals_terms, freedom_each)
        or [one for name, own in inexact.items() if series[name].autocorrelation for one in apart(own, squares)]
    )
    has_sigmas = formulas.fitted and (has_absolute_sigma or all(one.settings.sigma for one in formulas.fitted))
    return FitVerdict(
        residuals,
        series,
        share_of_priors=of_priors / total if formulas.priors and total else None,
        chi_squared=_chi_squared(squares, freedom) if has_sigmas and freedom > 0 and squares < math.inf else None,
        outliers=outliers,
    )


def _of_period(residuals: Sequence[Residual], period: str) -> list[Residual]:
    return [one for one in residuals if one.period == period]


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


def _is_within_sigmas(fitted: Sequence[Residual], freedom_each: float, has_absolute_sigma: bool) -> bool | None:
    """Could errors of the sigmas' size give one response's misfits? None if it has no sigmas."""
    if not (fitted and freedom_each > 0 and (has_absolute_sigma or fitted[0].response.settings.sigma)):
        return None
    # Its own share of the degrees of freedom is not known, so it is allowed the most that it can have.
    chi = _chi_squared(sum(one.term * one.term for one in fitted), len(fitted))
    return chi.is_plausible or chi.reduced < 1


def _autocorrelation(residuals: Sequence[Residual]) -> float | None:
    """Returns that of neighbouring terms, within each case."""
    if not residuals[0].response.is_series:
        return None
    by_case = (sorted(own, key=lambda one: one.place) for _, own in groupby(residuals, lambda one: one.response.case))
    products = sum(a.term * b.term for own in by_case for a, b in pairwise(own))
    correlation = products / (sum(one.term * one.term for one in residuals) or math.inf)
    return correlation if correlation > max(_CORRELATED, _SIGNIFICANT / math.sqrt(len(residuals))) else None
