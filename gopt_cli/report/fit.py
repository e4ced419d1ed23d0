"""A fit's errors and its verdict in words."""

import math
from collections.abc import Iterator

from gopt_cli.common.errors import listed
from gopt_cli.problem.observations import AFTER, FITTED, UNWEIGHTED
from gopt_cli.problem.problem import Problem
from gopt_cli.report.wording import and_listed, digits, percent, plural
from gopt_cli.settings.named import SQUARES
from gopt_cli.trials.fits import APART, BENDS, DOMINATES, FitVerdict, Match, Score, Uncertainty

_NOTABLE_CORRELATION, _LISTED_CORRELATIONS = 0.5, 6
_WORSE, _LEAST_VALIDATED = 2.0, 5  # A prediction is worse with so many times the RMSE, over so many observations.
_GOOD_EFFICIENCY = 0.9  # A prediction that reaches this passes, however much better the fit is.
_MATCHES = {
    Match.BEYOND_SIGMAS: "the model does NOT match {}. The residuals are larger than the sigmas allow.",
    Match.PATTERN: "the model does NOT match {}. The residuals follow a pattern, which independent errors would not.",
    Match.WEAK: "the model says little of {}. Either the observations are mostly noise, or it misses what they show.",
    Match.UNTESTED: "there are too few observations of {} to test the model on them.",
    Match.SCATTER: "the model matches {}. The residuals look like scatter.",
    Match.CLOSE: "the model matches {} closely. The residuals are under 1 % of the observations' spread.",
}
_WITHOUT_IT = "Check it, and if it is wrong, mend it or leave it out."


def score_table(verdict: FitVerdict) -> list[list[str]]:
    """Returns headings, and then a row for each period of each series."""
    rows = [["series", "period", "observations", "RMSE", "bias", "efficiency", "share of misfit"]]
    for name, series in verdict.series.items():
        for period, score in series.scores.items():
            count = f"{score.observations - score.unscored} of " * bool(score.unscored) + str(score.observations)
            sizes = ("-" if value is None else f"{value:.3g}" for value in (score.rmse, score.bias))
            efficiency = "-" if score.efficiency is None else f"{score.efficiency:.4g}"
            share = f"{series.share:.1%}" if series.share is not None and period == FITTED else ""
            rows.append([name, period, count, *sizes, efficiency, share])
    if verdict.share_of_priors is not None:
        rows.append(["(priors)", "", "", "", "", "", f"{verdict.share_of_priors:.1%}"])
    return rows if sum(bool(row[-1]) for row in rows[1:]) > 1 else [row[:-1] for row in rows]


def error_remarks(problem: Problem, uncertainty: Uncertainty) -> Iterator[str]:
    if uncertainty.missing:
        yield f"No standard errors: {uncertainty.missing}."
    elif any(uncertainty.standard_errors):
        along = ", along the active limits" * uncertainty.is_constrained
        yield f"± is one standard error, from the misfits and the trials near this point{along}."
    if uncertainty.is_by_series:
        yield (
            "The series scatter unequally, and the errors allow for that. Unless an outlier is the cause, "
            'a "Sigma" for each would use the data better.'
        )
    if correlations := uncertainty.correlations():
        ranked = sorted(correlations.items(), key=lambda item: -abs(item[1]))
        notable = [item for item in ranked if abs(item[1]) >= _NOTABLE_CORRELATION] or ranked[:1]
        texts = [f"{problem.names[i]} and {problem.names[j]} {value:.3f}" for (i, j), value in notable]
        title = "Correlations" if len(texts[:_LISTED_CORRELATIONS]) == len(ranked) else "The strongest correlations"
        yield f"{title}: {'; '.join(texts[:_LISTED_CORRELATIONS])}."
    if names := [problem.names[i] for i in uncertainty.confused]:
        yield f"The data cannot tell {and_listed(names)} apart: other values of them fit as well."
    if names := [problem.names[i] for i in uncertainty.without_effect]:
        yield f"The data say nothing of {and_listed(names)}: near this point, no misfit depends on it."
    if names := [problem.names[i] for i in uncertainty.loose]:
        yield f"The data say little of {and_listed(names)}: the error is larger than the value."


def match_remarks(verdict: FitVerdict, is_final: bool) -> Iterator[str]:
    """Yields a sentence for each kind of match, the worst first."""
    for match in Match:
        if not (own := {name: one for name, one in verdict.series.items() if one.match is match}):
            continue
        least = min((one.scores[FITTED].efficiency or 0.0 for one in own.values()), default=0.0)
        share = f"{'at least ' * (len(own) > 1)}{percent(max(0.0, least))}"
        explained = f" It explains {share} of the variance." * (least > 0 and match is not Match.CLOSE)
        title = "Verdict" if is_final or match is Match.UNTESTED else "Verdict so far, which further trials may change"
        yield f"{title}: {_MATCHES[match].format(and_listed(list(own)))}{explained}"


def badly_predicted(verdict: FitVerdict) -> dict[str, float]:
    """Returns the series that fail their validation, each with how many times larger its RMSE is there.

    A larger RMSE alone may only come from larger values, so the share of the variance that is left must grow too.
    """
    found = {}
    for name, series in verdict.series.items():
        fitted, tested = series.scores.get(FITTED), _validation(verdict, name)
        if not (fitted and tested and fitted.rmse and tested.rmse) or (tested.efficiency or 0) >= _GOOD_EFFICIENCY:
            continue
        left = [1 - (score.efficiency or 0) for score in (fitted, tested)]
        if tested.rmse > _WORSE * fitted.rmse and left[1] > _WORSE * left[0]:
            found[name] = tested.rmse / fitted.rmse
    return found


def _validation(verdict: FitVerdict, name: str) -> Score | None:
    """The score after the fitted period, or in cases of weight 0. Single rows of weight 0 are mostly bad data."""
    scores, has_cases = verdict.series[name].scores, any(one.response.case for one in verdict.residuals[:1])
    score = scores.get(AFTER) or (scores.get(UNWEIGHTED) if has_cases else None)
    return score if score and score.observations - score.unscored >= _LEAST_VALIDATED else None


def validation_remarks(verdict: FitVerdict) -> Iterator[str]:
    failed = badly_predicted(verdict)
    for name, factor in failed.items():
        yield f"Validation: the model does NOT predict {name}. Its RMSE there is {factor:.3g} times the fit's."
    scores = {name: _validation(verdict, name) for name in verdict.series if name not in failed}
    if texts := [f"{one.efficiency:.3g} for {name}" for name, one in scores.items() if one and one.efficiency]:
        yield f"Validation: on observations that were not fitted, the efficiency is {listed(texts)}."


def verdict_remarks(verdict: FitVerdict) -> Iterator[str]:
    if chi := verdict.chi_squared:
        size = "as large as" if chi.is_plausible else "larger than" if chi.reduced > 1 else "smaller than"
        freedom = plural(chi.freedom, "degree")
        stated = "sigmas and weights" if _is_weighted(verdict) else "sigmas"
        meaning = f"The misfits are {size} the {stated} say."
        yield f"Reduced chi-squared: {chi.reduced:.3g} on {freedom} of freedom. {meaning}"


def _is_weighted(verdict: FitVerdict) -> bool:
    responses = {one.response.name: one.response for one in verdict.residuals if one.is_in_misfit}
    return any(response.misfit.is_weighted for response in responses.values())


def fit_warnings(verdict: FitVerdict | None, uncertainty: Uncertainty | None) -> Iterator[str]:
    """Yields what should be looked into before the fit is used."""
    if not verdict:
        return
    for one, share, kind in verdict.outliers:
        where = f"{one.name} in {one.response.case}" if one.response.case else one.name
        effect, remedy = {
            BENDS: ("has bent the fit: another trial matches all the others far better", _WITHOUT_IT),
            APART: ("lies far outside all the others, and may have bent the fit", _WITHOUT_IT),
            DOMINATES: (f"makes {percent(share)} of the misfit", 'Check it, or set "Loss" to Huber.')
            if one.response.misfit.loss == SQUARES
            else ("stands out, and the loss tempers it", "Check it."),
        }[kind]
        values = f"It is {digits(one.observed)}, and the fit has {digits(one.simulated)}."
        yield f"{one.origin}: one observation of {where} {effect}. {values} {remedy}"
    for name, series in verdict.series.items():
        if series.fault:
            yield f"The observations of {name} that are not fitted cannot be scored: {series.fault}."
        if (correlation := series.autocorrelation) and uncertainty and any(uncertainty.standard_errors):
            factor = math.sqrt((1 + correlation) / (1 - correlation))  # For the mean of a first-order autoregression.
            yield (
                f"The residuals of {name} are correlated in time ({correlation:.2f} from one to the next), so the "
                f"standard errors are too small, by a factor of perhaps {factor:.2g}."
            )
