"""The user's formulas, written out for several cases.

A response that differs between cases becomes one response for each, named as in `stress['gust']`, with its own limits
and observations. A goal becomes a formula of those. So the methods, the estimates and the answer need know nothing of
cases: to them a design is one trial with more responses.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import mul

from gopt_cli.problem.cases import Case
from gopt_cli.problem.expression import Value
from gopt_cli.problem.expression_trees import Binding, in_case
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.observations import FITTED, Observations
from gopt_cli.problem.responses import Response
from gopt_cli.settings.named import CASE, MEAN, WORST


@dataclass(frozen=True)
class OverCases:
    """The formula that makes one number of a response's value in each case."""

    how: str  # As "Over Cases" has it.
    weights: Mapping[str, float]  # By the name of the response in each case.
    sign: float  # That of the goal, which says whether the largest value is the worst.

    @property
    def text(self) -> str:
        return f"the {self.how.lower()} of {', '.join(self.names)}"

    @property
    def names(self) -> Collection[str]:
        return self.weights.keys()

    @property
    def factors(self) -> list[float]:
        """What each case's value is multiplied by in a mean or a sum."""
        total = math.fsum(self.weights.values())
        return [weight / total if self.how == MEAN else 1.0 for weight in self.weights.values()]

    def value(self, values: Mapping[str, Value]) -> float:
        own = [value for name in self.names if isinstance(value := values[name], float)]
        if self.how == WORST:
            return max(own) if self.sign > 0 else min(own)
        return float(sum(map(mul, self.factors, own)))

    def bound(self, binding: Binding) -> "OverCases":
        return self


def written_out(stated: Formulas, cases: Sequence[Case]) -> Formulas:
    """Returns the formulas of a whole design."""
    varying = _varying(stated, cases[0])
    by_case = {name for name in varying if not stated.named[name].is_combined}
    bindings = [Binding(case.name, {**case.conditions, CASE: case.name}, varying, by_case) for case in cases]

    def versions(response: Response) -> Iterator[Response]:
        if response.name not in varying:
            yield replace(response, formula=response.formula and response.formula.bound(bindings[0]))
            return
        yield from (_version(response, stated, case, binding) for case, binding in zip(cases, bindings))
        if response.sign or response.is_combined:
            how = response.settings.over_cases or WORST
            weights = {in_case(response.name, one.name): one.weight for one in cases if one.weight or how != MEAN}
            limits = response.limits if response.is_combined else ()
            yield Response(
                response.name, formula=OverCases(how, weights, response.sign), sign=response.sign, limits=limits
            )

    made = {response.name: list(versions(response)) for response in stated.responses}
    responses, in_order = (
        tuple(one for response in order for one in made[response.name])
        for order in (stated.responses, stated.in_order_of_need)
    )
    return Formulas(responses, in_order, stated.tolerance, priors=stated.priors)


def within_case(stated: Formulas, case: Case | None) -> Formulas:
    """Returns the formulas that one simulation can be held to, under the user's names.

    With no `case`, they are those that all cases have in common, which say how results are read.
    """
    kept: dict[str, Response] = {}
    across = set[str]()  # The responses that need other cases too.
    for response in stated.in_order_of_need:
        formula = response.formula
        lacks_observations = not all(name in kept and kept[name].measured for name in response.paired_inputs)
        if formula and (response.names_cases or lacks_observations or not across.isdisjoint(formula.names)):
            across.add(response.name)
            continue
        if response.is_combined:
            across.add(response.name)
        measured = _observations(response, case) if case else _common_observations(response)
        limits = () if response.is_combined else response.limits
        kept[response.name] = replace(response, measured=measured, measured_by_case=None, limits=limits)
    responses = tuple(kept[one.name] for one in stated.responses if one.name in kept)
    return replace(stated, responses=responses, in_order_of_need=tuple(kept.values()))


def restricted(formulas: Formulas, cases: Collection[str]) -> Formulas | None:
    """Returns a design's formulas as far as these cases decide them; None if a goal needs another.

    The limits of other cases are left out, and so is all that is only recorded.
    """
    kept: dict[str, Response] = {}
    for response in formulas.in_order_of_need:
        formula = response.formula
        if isinstance(formula, OverCases):
            if weights := {name: weight for name, weight in formula.weights.items() if name in kept}:
                kept[response.name] = replace(response, formula=replace(formula, weights=weights))
        elif all(one in kept for one in formula.names if one in formulas.named) if formula else response.case in cases:
            kept[response.name] = response
    judged = (one for one in kept.values() if one.sign or one.limits or one.observations)
    needed = Formulas((), tuple(kept.values())).needed_by(judged)
    responses = tuple(kept[one.name] for one in formulas.responses if one.name in kept and one.name in needed)
    in_order = tuple(one for one in kept.values() if one.name in needed)
    fewer = Formulas(responses, in_order, formulas.tolerance, priors=formulas.priors)
    return fewer if fewer.goal.objective_names == formulas.goal.objective_names else None


def indispensable_cases(formulas: Formulas) -> set[str]:
    """Returns the cases that bear on every design's goal: through a mean, a sum or a fit, or by their names.

    Any other matters only where it is the worst.
    """
    judged = [one for one in formulas.responses if one.sign or one.limits or one.observations]
    cases = {one.case for one in judged if one.observations or any(limit.relation == "=" for limit in one.limits)}
    for response in judged:
        is_worst = isinstance(response.formula, OverCases) and response.formula.how == WORST
        operands = (
            map(formulas.named.__getitem__, response.formula.names) if response.formula and is_worst else [response]
        )
        cases |= {case for one in operands for case in formulas.cases_under[one.name] if case != one.case}
    return cases - {""}


def _varying(stated: Formulas, case: Case) -> set[str]:
    """Returns the names of the responses that have a value in each case."""
    differing, varying = {*case.conditions, CASE}, set()
    for response in stated.in_order_of_need:
        is_told_so = response.settings.over_cases or response.measured_by_case
        if not response.formula or is_told_so or not differing.isdisjoint(response.plain_inputs):
            varying.add(response.name)
            differing |= set() if response.is_combined else {response.name}
    return varying


def _version(response: Response, stated: Formulas, case: Case, binding: Binding) -> Response:
    name, settings = in_case(response.name, case.name), response.settings
    if settings.along and stated.axis_response(response):
        settings = replace(settings, along=in_case(settings.along, case.name))
    return replace(
        response,
        name=name,
        settings=settings,
        formula=response.formula and response.formula.bound(binding),
        sign=0.0,
        limits=() if response.is_combined else tuple(limit._replace(response=name) for limit in response.limits),
        measured=_observations(response, case),
        measured_by_case=None,
        case=case.name,
        stated_name=response.name,
    )


def _observations(response: Response, case: Case) -> Observations | None:
    own = response.measured_by_case.get(case.name) if response.measured_by_case else response.measured
    return own and own.weighted(case.weight)


def _common_observations(response: Response) -> Observations | None:
    """Observed rows say how many bare numbers a series takes, but only if every fitted case has as many."""
    rows = {own.rows for own in (response.measured_by_case or {}).values() if FITTED in own.periods}
    return response.measured if len(rows) <= 1 else None
