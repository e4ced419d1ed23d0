"""A design's responses as lines and tables: each one's value, how it stands to its limits, and its cases."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import sub
from typing import NamedTuple

from gopt_cli.problem.appraisal import ResponseValues
from gopt_cli.problem.cases import text_of
from gopt_cli.problem.expression_trees import in_case
from gopt_cli.problem.governing import by_case, deciding_names, governing_cases, worst_of_limits
from gopt_cli.problem.observations import at_observations
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import ACTIVE_SLACK, Limit, Response
from gopt_cli.report.wording import LISTED_ROWS, Table, aim, digits, plural
from gopt_cli.settings.named import CASE

_Value = float | Sequence[float]


class Line(NamedTuple):
    """One variable or response of a design."""

    name: str
    value: str
    remark: str = ""
    rank: float = math.inf  # The lowest matters most: a goal, and then each response by the margin to its limits.


def most_telling(lines: Sequence[Line], count: int) -> list[Line]:
    """Returns so many lines in their own order, leaving out those that matter least."""
    kept = sorted(range(len(lines)), key=lambda i: lines[i].rank)[:count]
    return [lines[i] for i in sorted(kept)]


def is_active(problem: Problem, limit: Limit, worst: float) -> bool:
    tolerance = problem.goal.tolerance
    return -tolerance <= limit.margin(worst) <= max(ACTIVE_SLACK, tolerance)


def response_lines(problem: Problem, outcome: Outcome, responses: ResponseValues) -> list[Line]:
    """Returns a line for each of the user's responses. With cases, it has the value and the case that decide."""
    worst, governing, lines = worst_of_limits(problem, outcome.worst), governing_cases(problem, responses), []
    in_cases, deciding = by_case(problem, responses), deciding_names(problem, responses) if problem.cases else {}
    misfits: defaultdict[str, list[float]] = defaultdict(list)
    for name, _ in problem.formulas.observed:
        misfits[problem.formulas.named[name].stated_name or name] += _misfits(problem, name, responses)
    for response in problem.stated_formulas.shown:
        name = response.name
        remarks = [aim(response.sign)] if response.sign else []
        if not response.is_worst_case:
            remarks.append(f"the {str(response.settings.over_cases).lower()} over the cases")
        elif response.sign and name in governing:
            remarks[0] += _worst_case(response, in_cases)
        for limit in response.limits:
            extreme, case = worst[limit]
            remarks.append(standing(problem, limit, extreme, not outcome.violation) + f" in {case}" * bool(case))
        if own_misfits := misfits.get(name):
            remarks.append(f"RMS misfit {_rms_text(own_misfits)} over {plural(len(own_misfits), 'observation')}")
        if not (remarks or response.is_series) and len({own[name] for own in in_cases.values()}) > 1:
            remarks.append(f"largest in size in {problem.formulas.named[deciding[name]].case}")
        margins = (limit.margin(worst[limit][0]) for limit in response.limits)
        rank = -math.inf if response.sign or own_misfits else min(margins, default=math.inf)
        lines.append(
            Line(
                name,
                _overall_text(problem, response, deciding.get(name, name), responses, worst),
                "; ".join(remarks),
                rank,
            )
        )
    return lines


def case_table(problem: Problem, responses: ResponseValues) -> Table:
    """Returns headings, and then a row for each case: its conditions, and the responses that differ between cases."""
    if not (cases := problem.cases):
        return []
    names = [one.name for one in cases.stated.shown if in_case(one.name, cases.all[0].name) in responses]
    rows = [
        [
            case.name,
            *map(text_of, case.conditions.values()),
            *(_in_unit(problem, in_case(one, case.name), responses) for one in names),
        ]
        for case in cases.all
    ]
    fitted = [one.name for one in cases.stated.shown if one.observations]
    for row, case in zip(rows, cases.case_names):
        row += (_rms_text(_misfits(problem, in_case(name, case), responses)) for name in fitted)
    if len(rows) > LISTED_ROWS:  # The table may be cut.
        governing = set(governing_cases(problem, responses).values())
        rows.sort(key=lambda row: row[0] not in governing)
    return [[CASE, *cases.all[0].conditions, *names, *(f"RMS misfit of {name}" for name in fitted)], *rows]


def _overall_text(
    problem: Problem,
    response: Response,
    deciding: str,
    responses: ResponseValues,
    worst: Mapping[Limit, tuple[float, str]],
) -> str:
    """A series gets its range over all cases. Where it is observed, that is at the observations and in their unit."""
    names = [in_case(response.name, case) for case in problem.cases.case_names] if problem.cases else []
    written_out = [problem.formulas.named[name] for name in (response.name, *names) if name in responses]
    unit = _observed_unit(response) if any(one.observations for one in written_out) else ""
    if not response.is_series:
        return _in_unit(problem, deciding, responses) if unit else _value_text(responses[deciding])
    series = (responses[one.name] for one in written_out if one.observations or not unit)
    values = [value for own in series for value in ([own] if isinstance(own, float | int) else own[:])]
    # The worst value of a series may lie between the observations.
    return f"{_value_text(values + [worst[limit][0] for limit in response.limits if not unit])} {unit}".strip()


def _in_unit(problem: Problem, name: str, responses: ResponseValues) -> str:
    """Only in a case that has observations are a response's values converted to their unit."""
    response, text = problem.formulas.named[name], _value_text(responses[name])
    if not (unit := _observed_unit(response)):
        return text
    return f"{text} {unit}" if response.observations else f"{text}, in the simulator's unit"


def _observed_unit(response: Response) -> str:
    return unit if (unit := response.settings.observed_unit) and unit != "none" else ""


def _misfits(problem: Problem, name: str, responses: ResponseValues) -> list[float]:
    response = problem.formulas.named.get(name)
    observed = response and response.observations
    return list(map(sub, at_observations(responses[name], observed), observed.values)) if observed else []


def _rms_text(misfits: Sequence[float]) -> str:
    return f"{math.hypot(*misfits) / math.sqrt(len(misfits)):.3g}" if misfits else "-"


def _worst_case(goal: Response, cases: Mapping[str, ResponseValues]) -> str:
    """Names no case if all give the same, as they do for a mass."""
    costs = {case: goal.sign * value for case, own in cases.items() if isinstance(value := own[goal.name], float)}
    return f", at worst in {max(costs, key=costs.__getitem__)}" if len(set(costs.values())) > 1 else ""


def _value_text(value: _Value) -> str:
    if isinstance(value, float | int):
        return digits(value)
    finite = list(filter(math.isfinite, value[:]))
    return f"{min(finite):.4g} to {max(finite):.4g}" if finite else "no finite value"


def standing(problem: Problem, limit: Limit, worst: float, is_feasible: bool) -> str:
    margin, text = limit.margin(worst) * limit.unit, f"limit {limit.relation} {limit.bound:.10g}"
    if is_active(problem, limit, worst):
        return f"{text}, active"
    if margin >= 0:
        return f"{text}, {margin:.3g} to spare"
    return f"{text}, met within the noise" if is_feasible else f"{text}, BROKEN by {-margin:.3g}"
