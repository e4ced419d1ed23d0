"""What a run returns to Python."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gopt_cli.formats.run.result_json import verdict_values
from gopt_cli.problem.governing import governing_cases
from gopt_cli.report.fit import fit_warnings
from gopt_cli.report.survey import withheld_texts
from gopt_cli.trials.summary import Summary

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Result:
    """A run's best point, and its counts. The first six fields have the names that scipy.optimize gives them."""

    x: Array  # NaN if no trial succeeded.
    fun: float
    nfev: int
    nit: int
    success: bool  # A feasible point was found, whether or not the method has converged.
    message: str  # The final state, such as "Step Converged"; or "Error: " and its cause.
    method: str
    cached: int
    messages: dict[str, int]
    seconds: float
    utilization: float
    minima: list[tuple[float, Array]]  # DIRECT's best boxes, as (f, x).
    violation: float  # Of the nonlinear constraints.
    pareto: list[tuple[Array, Array]]  # With several objectives, as (f, x).
    members: dict[str, tuple[int, int]]  # Each one's evaluations and new minima.
    notes: list[str]  # What the command would print as notes.
    f_error: float | None = None  # With "Noisy", `fun` is an estimate, and this is its standard error.
    variables: dict[str, float | str] = field(default_factory=dict)  # By name; a choice is its word.
    responses: dict[str, float | list[float]] = field(default_factory=dict)
    standard_errors: Array | None = None  # Of a fit, in the order of x; NaN where a parameter has none.
    cases: dict[str, dict[str, float | list[float]]] = field(default_factory=dict)  # The responses in each case.
    governing_cases: dict[str, str] = field(default_factory=dict)  # By response.
    effects: dict[str, dict[str, float]] = field(default_factory=dict)  # Of a sample: total indices, by response.
    spreads: dict[str, dict[str, float]] = field(default_factory=dict)  # Of a sample: mean, deviation, least, largest.
    yield_: float | None = None  # The share of built copies that meet all limits; `yield` is Python's own word.
    yield_interval: tuple[float, float] | None = None  # If copies were simulated.
    covariance: Array | None = None  # Of a fit's parameters; NaN where one has no standard error.
    response_errors: dict[str, float | list[float]] = field(default_factory=dict)  # NaN where there is none.
    fit: dict[str, Any] = field(default_factory=dict)  # The verdict on a fit, as in result.json.
    why_no_errors: str | None = None  # If no parameter of a fit has one.
    indistinguishable: list[str] = field(default_factory=list)  # The parameters that the data do not determine.


setattr(Result, "yield", property(lambda result: result.yield_))  # So that getattr finds the JSON's name too.


def result_of(summary: Summary, notes: list[str]) -> Result:
    best, goal, survey = summary.answer, summary.problem.goal, summary.survey
    built = survey.built if survey else None
    effects = survey.effects if survey else None
    uncertainty, size = summary.uncertainty, summary.problem.size
    errors = (uncertainty and uncertainty.response_errors) or {}
    return Result(
        x=np.array(best.x if best else built.design if built else [math.nan] * summary.problem.size, dtype=float),
        fun=best.f if best else math.inf,
        nfev=summary.evaluations,
        nit=summary.iterations,
        success=summary.best is not None and summary.best.is_acceptable,
        message=summary.state.text + (f": {summary.error.cause}" if summary.error else ""),
        method=summary.method,
        cached=summary.cached,
        messages=summary.messages,
        seconds=summary.seconds,
        utilization=summary.utilization,
        minima=[(f, np.array(x)) for f, x in summary.findings.minima or ()],
        violation=(best.violation or 0.0) if best else math.inf,
        pareto=[
            (np.array(goal.stated(one.outcome.costs)), np.array(one.x, dtype=float)) for one in summary.pareto or ()
        ],
        members=summary.members,
        notes=[*notes, *(withheld_texts(effects) if effects else ()), *fit_warnings(summary.verdict, uncertainty)],
        f_error=best.error if best else None,
        variables=summary.problem.by_name(best.x) if best else {},
        responses=best.named_responses(summary.problem) if best else {},
        standard_errors=np.array(summary.uncertainty.standard_errors, dtype=float) if summary.uncertainty else None,
        cases=best.responses_by_case(summary.problem) if best else {},
        governing_cases=governing_cases(summary.problem, best.responses) if best else {},
        effects=effects.indices if effects else {},
        spreads={name: spread._asdict() for name, spread in survey.spreads.items()} if survey else {},
        yield_=built.share if built else best.estimate.share if best and best.estimate else None,
        yield_interval=built.interval if built else None,
        covariance=np.array(uncertainty.covariance or np.full((size, size), np.nan), dtype=float)
        if uncertainty
        else None,
        response_errors={name: np.array(error, dtype=float).tolist() for name, error in errors.items()},
        why_no_errors=(uncertainty and uncertainty.missing) or None,
        indistinguishable=[summary.problem.names[i] for i in uncertainty.undetermined] if uncertainty else [],
        fit=verdict_values(summary.verdict) if summary.verdict else {},
    )
