"""The report's sections on a fit: the model beside its data, the residuals, the correlations and the predictions."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.problem.appraisal import curves
from gopt_cli.problem.axes import ZONED
from gopt_cli.problem.dates import TimeUnits
from gopt_cli.problem.problem import Problem
from gopt_cli.report.answer import Answer
from gopt_cli.report.fit import error_remarks, fit_warnings, verdict_remarks
from gopt_cli.report.page.markup import Html, Section, bullets, element, note, panels, table
from gopt_cli.report.situation import Situation
from gopt_cli.trials.fits import Match, Residual, Uncertainty

_MOST_CHARTS = 12
_MOST_OBSERVATIONS, _MOST_CURVE_POINTS = 1500, 3000  # In one chart.
_MOST_CORRELATED = 12

_Curve = tuple[Sequence[float], Sequence[float]]  # Places and values.


def match(run: SavedRun, situation: Situation) -> Section | None:
    if not ((answer := situation.answer) and (verdict := answer.verdict)):
        return None
    problem, best = run.problem, answer.best
    start = next((one for _, one in run.designs if one.x == problem.start != best.x and one.outcome.ok), None)
    simulated = curves(problem.formulas, problem.by_name(best.x), best.results)
    at_start = curves(problem.formulas, problem.by_name(start.x), start.results) if start else {}
    groups = defaultdict[str, list[Residual]](list)  # A series has a chart for each case, and a number one for all.
    for one in verdict.residuals:
        groups[one.response.name if one.response.is_series else one.name].append(one)
    names = list(groups)
    if len(names) > _MOST_CHARTS:
        severity = [*Match, None]
        names.sort(key=lambda name: (severity.index(verdict.series[groups[name][0].name].match), -_loss(groups[name])))
    outliers = {one.residual.origin for one in verdict.outliers}
    charts = [_chart(groups[name], simulated.get(name), at_start.get(name), outliers) for name in names[:_MOST_CHARTS]]
    remarks = [f"The charts show the {len(charts)} of {len(names)} series that match worst."] * (
        len(charts) < len(names)
    )
    remarks += ["With noise, a curve is one simulation of the answer."] * run.settings.problem.noisy
    remarks += ["A residual is simulated less observed."]
    remarks += ["residuals.csv has them all."] * (not (run.alive or run.is_killed))
    sentences = [*verdict_remarks(verdict), *fit_warnings(verdict, answer.uncertainty)]
    parts = [table(answer.scores(), "scores"), bullets(sentences), panels(id="fit-charts"), note(" ".join(remarks))]
    return Section("fit", "Model and measurements", parts, {"fits": charts})


def _loss(residuals: Sequence[Residual]) -> float:
    return sum(one.loss for one in residuals)


def _chart(
    residuals: Sequence[Residual], curve: _Curve | None, start: _Curve | None, outliers: set[str]
) -> dict[str, object]:
    response = residuals[0].response
    own, ordered = response.settings, sorted(residuals, key=lambda one: one.place)
    stride = len(ordered) // (_MOST_OBSERVATIONS + 1) + 1
    shown = [one for k, one in enumerate(ordered) if k % stride == 0 or one.origin in outliers]
    along, units = own.along or "row", own.along and own.time_units
    along_unit = (
        "UTC" if own.observed_along_unit == ZONED or own.time_zone else None if units else own.observed_along_unit
    )
    places = [one.place + (not own.along) for one in shown]
    return {
        "name": _with_unit(residuals[0].name, own.observed_unit),
        "case": response.case if response.is_series else "",
        "along": _with_unit(along, along_unit) if response.is_series else None,
        "count": len(ordered),
        "places": _dated(places, units),
        "observed": [one.observed for one in shown],
        "simulated": _finite([one.simulated for one in shown]),
        "periods": [one.period for one in shown],
        "origins": [one.origin + f", {one.response.case}" * bool(one.response.case) for one in shown],
        "outliers": [k for k, one in enumerate(shown) if one.origin in outliers],
        "curve": curve and _thinned(curve, units),
        "start": start and _thinned(start, units),
    }


def _with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit and unit != "none" and unit not in name else name


def _thinned(curve: _Curve, units: str | None) -> dict[str, object]:
    """A long curve keeps the lowest and the highest point of each short stretch, so that no peak is lost."""
    places, values = curve
    count = min(len(places), len(values))
    kept: Sequence[int] = range(count)
    if count > _MOST_CURVE_POINTS:
        step = 2 * count // _MOST_CURVE_POINTS + 1
        stretches = (range(first, min(first + step, count)) for first in range(0, count, step))
        finite = ([i for i in stretch if math.isfinite(values[i])] or [stretch[0]] for stretch in stretches)
        kept = sorted({0, count - 1, *(pick(own, key=values.__getitem__) for own in finite for pick in (min, max))})
    return {"x": _dated([places[i] for i in kept], units), "y": _finite([values[i] for i in kept])}


def _finite(values: Sequence[float | None]) -> list[float | None]:
    return [value if value is not None and math.isfinite(value) else None for value in values]


def _dated(places: Sequence[float], units: str | None) -> Sequence[float | str | None]:
    if not units:
        return _finite(places)
    seconds, origin, *_ = TimeUnits.of(units)
    try:
        moments = [origin + timedelta(seconds=round(seconds * place, 3)) for place in places]
    except (OverflowError, ValueError):
        return _finite(places)
    return [moment.replace(tzinfo=None).isoformat(" ") for moment in moments]


def errors(situation: Situation) -> Section | None:
    if not ((answer := situation.answer) and (uncertainty := answer.uncertainty)):
        return None
    predictions = list(_predictions(answer, uncertainty))
    cut = f"The charts show {_MOST_CHARTS} of {len(predictions)} predicted series. result.json has all."
    parts = [bullets(error_remarks(answer.problem, uncertainty)), _correlations(answer.problem, uncertainty)]
    parts += [panels(id="prediction-charts"), note(cut * (len(predictions) > _MOST_CHARTS))]
    data = {"predictions": predictions[:_MOST_CHARTS]}
    return Section("errors", "Errors and correlations", parts, data) if parts[0] else None


def _correlations(problem: Problem, uncertainty: Uncertainty) -> Html:
    """A triangle of the parameters, which are numbered so that long names need no room across it."""
    pairs = uncertainty.correlations()
    by_strength = list(dict.fromkeys(i for pair in sorted(pairs, key=lambda pair: -abs(pairs[pair])) for i in pair))
    if not (shown := sorted(by_strength[:_MOST_CORRELATED])):
        return Html()

    def cell(i: int, j: int) -> Html:
        if (value := pairs.get((j, i))) is None:
            return element("td")
        colour = "37, 99, 176" if value > 0 else "209, 73, 63"
        return element("td", f"{value:.2f}", style=f"background:rgba({colour}, {0.55 * abs(value):.2f})")

    head = element("tr", element("th", "correlation with"), *(element("th", str(k)) for k in range(1, len(shown))))
    rows = (
        element("tr", element("td", f"{k}. {problem.names[i]}"), *(cell(i, j) for j in shown[:-1]))
        for k, i in enumerate(shown, 1)
    )
    cut = (
        f"These are the {len(shown)} most correlated of {len(by_strength)} parameters. result.json has the covariance."
    )
    return element("div", element("table", head, *rows, id="correlations"), note(cut * (len(shown) < len(by_strength))))


def _predictions(answer: Answer, uncertainty: Uncertainty) -> Iterator[dict[str, object]]:
    """Yields the series that have errors and no observations."""
    formulas, best = answer.problem.formulas, answer.best
    for response in (one for one in formulas.shown if one.is_series and not one.measured):
        errors, values = (uncertainty.response_errors or {}).get(response.name), best.responses[response.name]
        if not (isinstance(errors, list) and any(errors)) or isinstance(values, float | int):
            continue
        reading = best.results.readings.get(formulas.read_series_under(response).name)
        axes = (
            (name, one) for name, one in ((reading and reading.axes) or {}).items() if len(one.places) == len(errors)
        )
        along, axis = next(axes, ("row", None))
        places, stride = axis.places[:] if axis else range(1, len(errors) + 1), len(errors) // _MOST_CURVE_POINTS + 1
        yield {
            "name": _with_unit(response.name, reading.unit if reading and not response.formula else None),
            "along": along,
            "count": len(errors),
            "x": _dated(places[::stride], axis.units if axis and axis.is_dated else None),
            "y": _finite(values[:][::stride]),
            "errors": errors[::stride],
        }
