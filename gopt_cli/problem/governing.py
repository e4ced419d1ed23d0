"""A design's responses under the user's own names: their values in each case, and which case governs each."""

import math
from collections.abc import Sequence

from gopt_cli.problem.appraisal import ResponseValues
from gopt_cli.problem.expression_trees import in_case
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Limit, Response

_Value = float | Sequence[float]


def by_case(problem: Problem, responses: ResponseValues) -> dict[str, dict[str, _Value]]:
    """Returns each response in each case. One that is the same for the whole design stands in all."""
    if not (cases := problem.cases):
        return {}
    return {
        case: {one.name: responses[_name_in(one.name, case, responses)] for one in cases.stated.shown}
        for case in cases.case_names
    }


def overall(problem: Problem, responses: ResponseValues) -> dict[str, _Value]:
    """Returns one value for each response: what its goal or its formula makes of all cases, or else its worst."""
    return {name: responses[own] for name, own in deciding_names(problem, responses).items()}


def deciding_names(problem: Problem, responses: ResponseValues) -> dict[str, str]:
    """Returns, for each of the user's responses, the written-out one whose value `overall` gives it."""
    assert problem.cases
    return {
        one.name: one.name if one.name in responses else in_case(one.name, _worst_case(problem, one, responses))
        for one in problem.cases.stated.shown
    }


def numbers_of(problem: Problem, outcome: Outcome, responses: ResponseValues) -> dict[str, float]:
    """Returns one number for each goal and response: as `overall` does, and for a series the worst under its limit.

    A band that holds in every case is like a series, since different cases are the worst at its two ends.
    """
    goal = problem.goal
    numbers = dict(zip(goal.objective_names, goal.stated(outcome.costs))) if goal.is_sought else {}
    worst = worst_of_limits(problem, outcome.worst)
    for one in problem.stated_formulas.shown:
        if one.is_series or (len(one.limits) > 1 and one.name not in responses):
            numbers |= {f"{limit.extreme}({one.name})": worst[limit][0] for limit in one.limits}
        elif one.name not in numbers:
            name = one.name if one.name in responses else in_case(one.name, _worst_case(problem, one, responses))
            numbers |= {one.name: value} if isinstance(value := responses[name], float | int) else {}
    return numbers


def governing_cases(problem: Problem, responses: ResponseValues) -> dict[str, str]:
    """Returns, for each response that has limits or a worst case as its goal, the case that decides it."""
    if not (cases := problem.cases):
        return {}
    judged = (
        one for one in cases.stated.shown if (one.limits and not one.is_combined) or (one.sign and one.is_worst_case)
    )
    varying = (one for one in judged if in_case(one.name, cases.case_names[0]) in responses)
    return {one.name: _worst_case(problem, one, responses) for one in varying}


def worst_of_limits(problem: Problem, worst: Sequence[float]) -> dict[Limit, tuple[float, str]]:
    """Returns each of the user's limits with its worst value, and the case of that if it holds in several.

    `worst` is that of a design's outcome.
    """
    found: dict[Limit, tuple[float, str]] = {}
    for limit, value in zip(problem.formulas.limits, worst):
        response = problem.formulas.named[limit.response]
        stated = limit._replace(response=response.stated_name or response.name)
        if stated not in found or limit.margin(value) < limit.margin(found[stated][0]):
            found[stated] = value, response.case
    return found


def breaches(problem: Problem, worst: Sequence[float]) -> dict[Limit, float]:
    """Returns the user's limits that are broken, each with how far in its response's units. The gravest is first."""
    margins = {limit: limit.margin(value) for limit, (value, _) in worst_of_limits(problem, worst).items()}
    broken = sorted((limit for limit in margins if margins[limit] < -problem.goal.tolerance), key=margins.__getitem__)
    return {limit: -margins[limit] * limit.unit for limit in broken}


def _name_in(name: str, case: str, responses: ResponseValues) -> str:
    return own if (own := in_case(name, case)) in responses else name


def _worst_case(problem: Problem, response: Response, responses: ResponseValues) -> str:
    """The case nearest to a limit; or else the worst for the goal; or else that of the largest value."""
    assert problem.cases

    def margin(case: str) -> float:
        value = responses[in_case(response.name, case)]
        values = [value] if isinstance(value, float | int) else list(filter(math.isfinite, value[:])) or [0.0]
        margins = (limit.margin(limit.worst(values)) for limit in response.limits)
        return min(margins, default=-response.sign * values[0] if response.sign else -max(map(abs, values)))

    return min(problem.cases.case_names, key=margin)
