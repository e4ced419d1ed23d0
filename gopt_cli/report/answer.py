"""A run's answer in the user's own names: the last block on the console, in `gopt status` and atop the report."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from operator import sub
from typing import NamedTuple

from gopt_cli.problem.appraisal import ResponseValues
from gopt_cli.problem.cases import text_of
from gopt_cli.problem.expression_trees import in_case
from gopt_cli.problem.governing import by_case, governing_cases, overall, worst_of_limits
from gopt_cli.problem.observations import at_observations
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import ACTIVE_SLACK, Limit, Response
from gopt_cli.report.fit import error_remarks, fit_warnings, score_table, verdict_remarks
from gopt_cli.report.wording import LISTED_ROWS, aligned, digits, percent, plural, with_error
from gopt_cli.settings.named import CASE, SQUARES, WORST
from gopt_cli.trials.course import Course
from gopt_cli.trials.fits import FitVerdict, Uncertainty
from gopt_cli.trials.summary import Best, YieldEstimate

_NO_ERROR = 1e-9  # A response with a smaller relative error is held by a limit, or is constant.


class Line(NamedTuple):
    """One variable or response of the answer."""

    name: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Answer:
    """The best point, and what the trials say of it."""

    problem: Problem
    best: Best
    course: Course
    evaluations: int
    uncertainty: Uncertainty | None  # Of a fit.
    can_go_on: bool  # The run has not converged by a rule of its method.
    is_search: bool = True  # A sample makes no progress to speak of.
    is_rerun: bool = False
    verdict: FitVerdict | None = None

    @property
    def title(self) -> str:
        if self.is_rerun:
            return "The design that was rerun"
        if not self.best.feasible:
            return "No trial has met all limits. The nearest one"
        if estimate := self.best.estimate:
            wanted = f"a yield of {percent(estimate.wanted)}"
            return f"Best design with {wanted}" if estimate.is_met else f"No design has shown {wanted}. The nearest one"
        if self.problem.goal.objectives > 1:
            return f"Of the Pareto set, the point with the best {self.problem.goal.objective_names[0]}"
        if not self.is_search:
            return "Best of the sample"
        return "Best fit" if self.uncertainty else "Best point"

    def variables(self, exactly: bool = False) -> list[Line]:
        problem, x, lines = self.problem, self.best.x, []
        for i, (name, value) in enumerate(problem.by_name(x).items()):
            error = self.uncertainty and self.uncertainty.standard_errors[i]
            if isinstance(value, str) or not problem.is_continuous(i):
                text = value if isinstance(value, str) else f"{value:.15g}"
            elif exactly and not error:
                text = repr(value)
            else:
                text = with_error(value, error) if error else digits(value, problem.upper[i] - problem.lower[i])
            side = problem.bound_at(x, i)
            lines.append(Line(name, text, "fixed" if i not in problem.free else side and f"at its {side} bound"))
        return lines

    def responses(self) -> list[Line]:
        formulas, name = self.problem.formulas, self.problem.goal.objective_names[0]
        f = with_error(self.best.f, self.best.error) if self.best.error else digits(self.best.f)
        lines = response_lines(self.problem, self.best.outcome, self.best.responses)
        errors = (self.uncertainty and self.uncertainty.response_errors) or {}
        values = self.best.named_responses(self.problem) if errors else {}
        for k, line in enumerate(lines):
            if isinstance(error := errors.get(line.name), float) and isinstance(value := values[line.name], float):
                lines[k] = line._replace(value=with_error(value, error)) if error > _NO_ERROR * abs(value) else line
        if formulas.fitted:
            what = (
                "squared, weighted misfits"
                if all(one.misfit.loss == SQUARES for one in formulas.fitted)
                else "weighted losses"
            )
            return [
                *lines,
                Line(name, f, f"minimised: the sum of the {what}" + ", with the priors'" * bool(formulas.priors)),
            ]
        return [line._replace(value=f) if line.name == name else line for line in lines]

    def cases(self) -> list[list[str]]:
        return case_table(self.problem, self.best.responses)

    def scores(self) -> list[list[str]]:
        return score_table(self.verdict) if self.verdict else []

    def remarks(self) -> list[str]:
        """Whole sentences."""
        if self.problem.goal.objectives > 1 or not self.is_search:
            return list(self._of_fit())
        last = self._of_yield(self.best.estimate) if self.best.estimate else self._progress()
        return [*self._gain(), *self._of_fit(), *last]

    def text(self, exactly: bool = False) -> list[str]:
        variables, responses = self.variables(exactly), self.responses()
        shown = [*variables[:LISTED_ROWS], *responses[:LISTED_ROWS]]
        names, values = (max(len(line[column]) for line in shown) for column in (0, 1))

        def block(lines: list[Line]) -> Iterator[str]:
            yield from (
                f"  {one.name:{names}} = {one.value:{values}}   {one.remark}".rstrip() for one in lines[:LISTED_ROWS]
            )
            if len(lines) > LISTED_ROWS:
                yield f"  ... and {len(lines) - LISTED_ROWS} more; result.json has all"

        found_by = f", by {self.best.member}" if self.best.member else ""
        return [
            f"{self.title} (tag {self.best.tag}{found_by}):",
            *block(variables),
            "",
            *block(responses),
            "",
            *([*aligned(cases), ""] if (cases := self.cases()) else []),
            *([*aligned(scores), ""] if (scores := self.scores()) else []),
            *self.remarks(),
        ]

    def _gain(self) -> Iterator[str]:
        first, goal = self.course.first, self.problem.goal
        if not (first and self.best.feasible):
            return
        origin, name = "the start" if self.course.is_of_start else "the first trial", goal.objective_names[0]
        before, after = goal.sign * first.f, self.best.f
        if first.violation:
            yield f"Gain: all limits are met, which they were not at {origin}. There, {name} was {digits(before)}."
        elif goal.sign * (before - after) <= 0:
            yield f"Gain: none over {origin}."
        else:
            yield f"Gain over {origin}: {name} went from {digits(before)} to {digits(after)}{_change(before, after)}."

    def _of_fit(self) -> Iterator[str]:
        yield from error_remarks(self.problem, self.uncertainty) if self.uncertainty else ()
        yield from verdict_remarks(self.verdict) if self.verdict else ()
        yield from fit_warnings(self.verdict, self.uncertainty)

    def _of_yield(self, estimate: YieldEstimate) -> Iterator[str]:
        name, plain = self.problem.goal.objective_names[0], estimate.plain_f
        if plain is not None and plain != self.best.f:
            yield (
                f"Cost of the margins: {name} went from {digits(plain)}, in the best trial that meets the "
                f"limits, to {digits(self.best.f)}{_change(plain, self.best.f)}."
            )
        elif estimate.is_met:
            yield "The margins cost nothing so far: no trial that meets the limits is better."
        if estimate.share is None:
            yield "The trials near it are too few to estimate its yield."
        else:
            doubt = f", which may misjudge {percent(estimate.doubt)} of the copies" * bool(estimate.doubt)
            yield f"Its yield of {percent(estimate.share)} is an estimate, by a model of the trials near it{doubt}."
        yield "To check it on simulated copies: gopt tolerance -n 200"

    def _progress(self) -> Iterator[str]:
        if not (self.course.improvements and self.evaluations):
            return
        noise = 2 * (self.best.error or 0.0)
        if not (late := self.course.late_gain(self.evaluations, noise)):
            settled = max(1, self.course.settled_after(noise))
            yield f"No longer improving: no gain that matters since evaluation {settled} of {self.evaluations}."
        elif self.can_go_on:
            last, (count, gain) = self.course.improvements[-1][1], late
            share = f"{100 * gain / abs(last + gain):.2g} %" if last + gain else f"{gain:.3g}"
            what = f"gained {share}" if math.isfinite(gain) else "brought the first usable point"
            yield f"Still improving: the last {plural(count, 'evaluation')} {what}. --resume can go on."
        else:
            yield "Still improving until its stopping rule was met."


def response_lines(problem: Problem, outcome: Outcome, responses: ResponseValues) -> list[Line]:
    """Returns a line for each of the user's responses. With cases, it has the value and the case that decide."""
    worst, governing, lines = worst_of_limits(problem, outcome.worst), governing_cases(problem, responses), []
    values = overall(problem, responses) if problem.cases else responses
    misfits: defaultdict[str, list[float]] = defaultdict(list)
    for name, _ in problem.formulas.observed:
        misfits[problem.formulas.named[name].stated_name or name] += _misfits(problem, name, responses)
    for response in problem.stated_formulas.shown:
        name, value, how = response.name, values[response.name], response.settings.over_cases
        remarks = [_aim(response.sign)] if response.sign else []
        if how not in (None, WORST):
            remarks.append(f"the {str(how).lower()} over the cases")
        elif response.sign and name in governing:
            remarks[0] += _worst_case(response, by_case(problem, responses))
        for limit in response.limits:
            extreme, case = worst[limit]
            remarks.append(_standing(limit, extreme, problem.goal.tolerance) + f" in {case}" * bool(case))
        if own_misfits := misfits.get(name):
            remarks.append(f"RMS misfit {_rms_text(own_misfits)} over {plural(len(own_misfits), 'observation')}")
        # The worst value of a series may lie between the observations.
        more = [worst[limit][0] for limit in response.limits]
        for series in (own[name] for own in by_case(problem, responses).values()) if response.is_series else ():
            more += () if isinstance(series, float | int) else filter(math.isfinite, series[:])
        lines.append(Line(name, _value_text(value, more), "; ".join(remarks)))
    return lines


def case_table(problem: Problem, responses: ResponseValues) -> list[list[str]]:
    """Returns headings, and then a row for each case: its conditions, and the responses that differ between cases."""
    if not (cases := problem.cases):
        return []
    values = by_case(problem, responses)
    names = [one.name for one in cases.stated.shown if in_case(one.name, cases.all[0].name) in responses]
    rows = [
        [case.name, *map(text_of, case.conditions.values()), *(_value_text(values[case.name][one]) for one in names)]
        for case in cases.all
    ]
    fitted = [one.name for one in cases.stated.shown if one.observations]
    for row, case in zip(rows, cases.case_names):
        row += (_rms_text(_misfits(problem, in_case(name, case), responses)) for name in fitted)
    return [[CASE, *cases.all[0].conditions, *names, *(f"RMS misfit of {name}" for name in fitted)], *rows]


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


def _value_text(value: float | Sequence[float], more: Sequence[float] = ()) -> str:
    if isinstance(value, float | int):
        return digits(value)
    finite = [*filter(math.isfinite, value[:]), *more]
    return f"{min(finite):.4g} to {max(finite):.4g}" if finite else "no finite value"


def _aim(sign: float) -> str:
    return "minimised" if sign > 0 else "maximised"


def _standing(limit: Limit, worst: float, tolerance: float) -> str:
    slack, text = limit.slack(worst), f"limit {limit.relation} {limit.bound:.10g}"
    breach = abs(slack) if limit.relation == "=" else -slack
    if breach > tolerance:
        return f"{text}, BROKEN by {breach * limit.unit:.3g}"
    return f"{text}, active" if slack <= max(ACTIVE_SLACK, tolerance) else f"{text}, {slack * limit.unit:.3g} to spare"


def _change(before: float, after: float) -> str:
    if before * after <= 0:
        return ""
    ratio = max(after / before, before / after)
    if ratio >= 10:
        return f", by a factor of {float(f'{ratio:.3g}'):g}"
    return f", {'up' if after > before else 'down'} {100 * abs(after / before - 1):.3g} %"
