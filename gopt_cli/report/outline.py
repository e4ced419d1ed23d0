"""A problem as gopt has understood it, for `gopt check`."""

import math
from collections.abc import Iterator, Sequence

from gopt_cli.common.errors import listed
from gopt_cli.problem.cases import Case, text_of
from gopt_cli.problem.domains import Listed, Logarithmic, Steps
from gopt_cli.problem.observations import FITTED
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import REDUCTIONS, Response
from gopt_cli.problem.variations import Variation
from gopt_cli.report.wording import plural
from gopt_cli.settings.named import WORST
from gopt_cli.settings.values import Settings

_SHOWN_ROWS = 60  # Of each part.


def outline(problem: Problem, settings: Settings) -> list[str]:
    start = problem.by_name(problem.start)
    built = {one.variable: _as_built(one) for one in problem.variations}
    for prior in problem.formulas.priors:
        i = problem.names.index(prior.variable)
        built[i] = f"{built.get(i, '')}; prior {_number(prior.value)} ± {_number(prior.sigma)}"
    variables = [(name, _variable(problem, i, start[name]) + built.get(i, "")) for i, name in enumerate(problem.names)]
    parts = {
        "Variables": variables,
        "Linear constraints": list(_linear(problem, settings)),
        "Cases": [(case.name, _case(case, settings)) for case in (problem.cases.all if problem.cases else ())],
        "Responses": [(one.name, _response(one, bool(problem.cases))) for one in problem.stated_formulas.shown],
    }
    lines = []
    for title, rows in parts.items():
        width = max((len(name) for name, _ in rows[:_SHOWN_ROWS]), default=0)
        lines += ["", f"{title}:"] if rows else []
        lines += [f"  {name:<{width}}  {text}" for name, text in rows[:_SHOWN_ROWS]]
        lines += [f"  ... and {len(rows) - _SHOWN_ROWS} more"] if len(rows) > _SHOWN_ROWS else []
    return lines


def _number(value: float) -> str:
    return f"{value + 0.0:.12g}"


def _between(low: float | None, high: float | None) -> str:
    """Empty if there is neither."""
    least, most = ("" if side is None or math.isinf(side) else _number(side) for side in (low, high))
    if least and most:
        return f"= {least}" if low == high else f"from {least} to {most}"
    return f"≥ {least}" if least else most and f"≤ {most}"


def _variable(problem: Problem, index: int, start: float | str) -> str:
    shown = start if isinstance(start, str) else _number(start)
    if index not in problem.free:
        return f"fixed at {shown}"
    domain = problem.domains[index]
    grid = domain.grid if isinstance(domain, Logarithmic) else domain
    traits = [_between(problem.lower[index], problem.upper[index]) or "unbounded"]
    if index in problem.choices:
        traits = [f"one of {listed(problem.choices[index])}"]
    elif isinstance(grid, Listed):
        traits = [f"one of {listed(list(map(_number, grid.values)))}"]
    elif isinstance(grid, Steps) and grid.is_recoded:
        traits.append(f"in steps of {_number(grid.step)}")
    elif index in problem.integers:
        traits.append("integer")
    if problem.is_logarithmic(index):
        traits.append("logarithmic")
    return f"{', '.join(traits)}; starts at {shown}"


def _as_built(variation: Variation) -> str:
    width = f"{_number(100 * variation.width)} %" if variation.is_relative else _number(variation.width)
    return f"; built {'with a standard deviation of' if variation.is_normal else 'within ±'} {width}"


def _linear(problem: Problem, settings: Settings) -> Iterator[tuple[str, str]]:
    own = settings.bounds
    for matrix, least, most in (
        (own.inequality_matrix or (), own.inequality_lower, own.inequality_upper),
        (own.equality_matrix or (), own.equality_bound, own.equality_bound),
    ):
        for row, low, high in zip(matrix, least or [None] * len(matrix), most or [None] * len(matrix)):
            yield _sum(row, problem.names), _between(low, high)


def _sum(row: Sequence[float | None], names: Sequence[str]) -> str:
    terms = [
        f"{'-' if factor < 0 else '+'} {name if abs(factor) == 1 else f'{_number(abs(factor))} {name}'}"
        for factor, name in zip(row, names)
        if factor
    ]
    return " ".join(terms).removeprefix("+ ") or "0"


def _case(case: Case, settings: Settings) -> str:
    conditions = ", ".join(f"{name} = {text_of(value)}" for name, value in case.conditions.items())
    return "; ".join(filter(None, (conditions, f"weight {_number(case.weight)}" if settings.cases.weights else "")))


def _response(response: Response, has_cases: bool) -> str:
    bounds = {limit.relation: limit.bound for limit in response.limits}
    aim = _aim(response.sign) if response.sign else ""
    limits = _between(bounds.get("≥", bounds.get("=")), bounds.get("≤", bounds.get("=")))
    over = f"its {(response.settings.over_cases or WORST).lower()} over the cases"
    if response.is_combined:
        aim = f"it stands for {over}"
    elif has_cases and (not response.formula or response.settings.over_cases):
        aim = aim and f"{over} is {aim}"
    wishes = [aim, limits + " in every case" * bool(limits and has_cases and not response.is_combined)]
    for case, measured in response.measured_by_case.items() if response.measured_by_case else [("", response.measured)]:
        in_case = f" in {case}" * bool(case)
        if observed := measured and measured.of_period(FITTED):
            values = listed(list(map(_number, observed.values)), 4)
            more = ", weighted" * (set(observed.factors) != {1}) + in_case
            verb = "scored by a goal against" if response.is_scored_by_goal else "fitted to"
            wishes.append(f"{verb} {plural(len(observed.values), 'observation')} ({values}){more}")
        if held_out := measured and sum(period != FITTED for period in measured.periods):
            wishes.append(f"{plural(held_out, 'observation')}{in_case} only scored")
    own = response.settings
    wishes += [f"{title} {value}" for title, value in (("Transform", own.transform), ("Loss", own.loss)) if value]
    text = "; ".join(filter(None, wishes)) or "recorded"
    if response.take in REDUCTIONS:
        values = response.formula.text if response.formula else "its values"
        return f"{text}; it is the {response.take.lower()} of {values}"
    return f"{text}; it is {response.formula.text}" if response.formula else text


def _aim(sign: float) -> str:
    return "minimised" if sign > 0 else "maximised"
