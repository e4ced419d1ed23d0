"""The object of `--json` and of result.json."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from gopt_cli.common.release import __version__
from gopt_cli.problem.governing import breaches, governing_cases
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.fits import FitVerdict
from gopt_cli.trials.summary import Best, Summary, Survey

FORMAT_VERSION = 1


def named_values(problem: Problem, best: Best | None) -> dict[str, object]:
    values: dict[str, object] = {
        "variables": best and problem.by_name(best.x),
        "responses": best and _strict(best.named_responses(problem)),
    }
    if not problem.cases:
        return values
    return {
        **values,
        "cases": best and {case: _strict(own) for case, own in best.responses_by_case(problem).items()},
        "governing_cases": best and governing_cases(problem, best.responses),
        "case_tags": best and best.case_tags,
    }


def _strict(responses: Mapping[str, float | list[float]]) -> dict[str, object]:
    """Returns responses for strict JSON, with null for a gap in a series."""
    return {
        name: [one if math.isfinite(one) else None for one in value] if isinstance(value, list) else value
        for name, value in responses.items()
    }


def limit_values(problem: Problem, best: Best) -> dict[str, object]:
    if best.violation is None:
        return {}
    by_limit = {str(limit): size for limit, size in breaches(problem, best.outcome.worst).items()}
    return {"violation": best.violation, "feasible": best.feasible, "breaches": {} if best.feasible else by_limit}


def pareto_values(problem: Problem, front: Sequence[Best] | None) -> dict[str, object]:
    if front is None:
        return {}
    points = [{"f": problem.goal.stated(point.outcome.costs), "x": point.x} for point in front]
    return {"pareto": points, "pareto_tags": [point.tag for point in front]}


def survey_values(problem: Problem, survey: Survey | None) -> dict[str, object]:
    if not survey:
        return {}
    values: dict[str, object] = {
        "designs": survey.designs,
        "failed_designs": survey.failed,
        "good_designs": survey.good,
    }
    values["spreads"] = {name: spread._asdict() for name, spread in survey.spreads.items()}
    if effects := survey.effects:
        values |= {"effects": effects.indices, "effects_withheld": effects.withheld, "effects_region": effects.ranges}
    if survey.sweeps:
        values["sweeps"] = survey.sweeps
    if built := survey.built:
        values |= {"x": problem.shown(built.design), "variables": problem.by_name(built.design)}
        values |= {"yield": built.share, "yield_interval": built.interval, "broken_limits": built.broken}
        values |= {"weakest_limit": built.weakest_limit, "blame": built.blame}
        values |= {"blame_for_failures": built.blame_for_failures}
    return values


def verdict_values(verdict: FitVerdict) -> dict[str, Any]:
    series = {
        name: {
            "periods": {period: score._asdict() for period, score in own.scores.items()},
            "share": own.share,
            "autocorrelation": own.autocorrelation,
            "match": own.match and own.match.value,
        }
        for name, own in verdict.series.items()
    }
    outliers = [
        {
            "source": one.origin,
            "response": one.name,
            "observed": one.observed,
            "simulated": one.simulated,
            "share": share,
        }
        for one, share, _ in verdict.outliers
    ]
    return {
        "series": series,
        "share_of_priors": verdict.share_of_priors,
        "reduced_chi_squared": verdict.chi_squared and verdict.chi_squared.reduced,
        "outliers": outliers,
    }


def write_result(summary: Summary, run_dir: str | None, more: Mapping[str, object] | None = None) -> str:
    best = summary.answer
    result: dict[str, object] = {
        "format": FORMAT_VERSION,
        "gopt": __version__,
        "state": summary.state.text,
        "stopped_by": summary.state.parameter,
        "method": summary.method,
        "f": best and best.f,
        "x": best and best.x,
        "names": summary.problem.names,
        **named_values(summary.problem, best),
        "tag": best and best.tag,
        "evaluations": summary.evaluations,
        "cached": summary.cached,
        "iterations": summary.iterations,
        "messages": summary.messages,
        "workers": summary.workers,
        "seconds": round(summary.seconds, 6),
        "utilization": round(summary.utilization, 4),
        "run_dir": run_dir,
        **summary.findings.figures,
        **survey_values(summary.problem, summary.survey),
        **(more or {}),
    }
    if best and best.error is not None:
        result["f_error"] = best.error
    if best and (estimate := best.estimate):
        result |= {"yield": estimate.share, "yield_doubt": estimate.doubt, "yield_met": estimate.is_met}
        result["f_without_margins"] = estimate.plain_f
    if uncertainty := summary.uncertainty:
        names = summary.problem.names
        result["standard_errors"] = None if uncertainty.missing else uncertainty.standard_errors
        result["indistinguishable"] = [names[i] for i in uncertainty.undetermined]
        result |= {"covariance": uncertainty.covariance, "response_errors": uncertainty.response_errors}
        result["why_no_errors"] = uncertainty.missing or None
    if summary.verdict:
        result["fit"] = verdict_values(summary.verdict)
    result |= limit_values(summary.problem, best) if best else {}
    result |= pareto_values(summary.problem, summary.pareto)
    if summary.members:
        result["found_by"] = best and best.member
        result["members"] = {name: {"evaluations": n, "new_minima": m} for name, (n, m) in summary.members.items()}
    if summary.findings.minima is not None:
        result["minima"] = [{"f": f, "x": x} for f, x in summary.findings.minima]
    if summary.speculated:
        used = summary.speculation_used
        result["speculative"] = {"used": used, "unused": summary.speculated - used}
    if summary.error:
        result["error"] = str(summary.error)
    return json.dumps(result, allow_nan=False) + "\n"
