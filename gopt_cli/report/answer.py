"""A run's answer in the user's own names: the last block on the console, in `gopt status` and atop the report."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.report.fit import (
    error_remarks,
    fit_warnings,
    match_remarks,
    score_table,
    validation_remarks,
    verdict_remarks,
)
from gopt_cli.report.responses import Line, case_table, most_telling, response_lines
from gopt_cli.report.wording import LISTED_ROWS, Table, aim, aligned, digits, percent, plural, value_text, with_error
from gopt_cli.settings.named import SQUARES
from gopt_cli.settings.table import CENTRE
from gopt_cli.settings.values import Settings
from gopt_cli.trials.course import Course, Trend, telling_pause
from gopt_cli.trials.fits import FitVerdict, Uncertainty
from gopt_cli.trials.summary import Best, Summary, YieldEstimate

_NO_ERROR = 1e-9  # A response with a smaller relative error is held by a limit, or is constant.
_YOUNG_PAUSE = 0.5  # A share of the telling pause.
_PARETO_LISTED, _PARETO_VARIABLES = 20, 8  # With more variables, the list of the Pareto set shows none.


@dataclass(frozen=True)
class Answer:
    """The best point, and what the trials say of it."""

    problem: Problem
    settings: Settings
    best: Best
    course: Course
    evaluations: int
    workers: int
    is_cut_off: bool  # No rule of convergence has ended the run.
    uncertainty: Uncertainty | None  # Of a fit.
    verdict: FitVerdict | None
    pareto: Sequence[Best] | None

    @staticmethod
    def of(summary: Summary, settings: Settings) -> "Answer | None":
        if not (best := summary.answer):
            return None
        so_far = summary.course, summary.evaluations, summary.workers, summary.state.is_cut_off
        return Answer(summary.problem, settings, best, *so_far, summary.uncertainty, summary.verdict, summary.pareto)

    @property
    def is_search(self) -> bool:
        return not self.settings.sample_design

    @cached_property
    def trend(self) -> Trend | None:
        """Only the records of one exact goal show a trend. With noise, most of them are luck."""
        if not self.is_search or self.problem.goal.objectives > 1 or self.settings.problem.noisy:
            return None
        return self.course.trend(self.evaluations, telling_pause(self.problem, self.settings.methods, self.workers))

    @property
    def is_unsettled(self) -> bool:
        """Was the search cut off while it was improving, or long before a pause could show the end of that?"""
        if not (self.is_cut_off and (trend := self.trend)) or self.best.estimate:
            return False
        if self.settings.solver.start_from and self.evaluations - trend.pause <= self.problem.case_count:
            return trend.gain is not None  # What it inherited may have settled long ago.
        return trend.gain is not None or trend.pause < _YOUNG_PAUSE * trend.telling_pause < math.inf

    @property
    def title(self) -> str:
        if self.settings.sample_design == CENTRE:
            return "The design that was rerun"
        if not self.best.feasible:
            return "No trial has met all limits. The nearest one"
        if estimate := self.best.estimate:
            wanted = f"a yield of {percent(estimate.wanted)} or more"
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
            remark = "fixed" if i not in problem.free else side and f"at its {side} bound"
            lines.append(Line(name, text, remark, math.inf if i not in problem.free else float(not side)))
        return lines

    def responses(self) -> list[Line]:
        formulas, name = self.problem.formulas, self.problem.goal.objective_names[0]
        f = with_error(self.best.f, self.best.error) if self.best.error else digits(self.best.f)
        lines = response_lines(self.problem, self.best.outcome, self.best.responses)
        errors = (self.uncertainty and self.uncertainty.response_errors) or {}
        values = self.best.named_responses(self.problem) if errors else {}
        for k, line in enumerate(lines):
            error, value = errors.get(line.name), values.get(line.name)
            if isinstance(error, float) and isinstance(value, float) and error > _NO_ERROR * abs(value):
                lines[k] = line._replace(value=with_error(value, error), rank=min(line.rank, 1.0))
        if formulas.fitted:
            what = (
                "squared, weighted misfits"
                if all(one.misfit.loss == SQUARES for one in formulas.fitted)
                else "weighted losses"
            )
            return [
                *lines,
                Line(
                    name,
                    f,
                    f"minimised: the sum of the {what}" + ", with the priors'" * bool(formulas.priors),
                    -math.inf,
                ),
            ]
        return [line._replace(value=f) if line.name == name else line for line in lines]

    def cases(self) -> Table:
        return case_table(self.problem, self.best.responses)

    def scores(self) -> Table:
        return score_table(self.verdict) if self.verdict else []

    def findings(self) -> list[str]:
        """Whole sentences on how far the answer can be trusted: the verdict on a fit, and on the search."""
        is_final = not self.is_unsettled and self.settings.sample_design in (None, CENTRE)
        matches = [*match_remarks(self.verdict, is_final), *validation_remarks(self.verdict)] if self.verdict else []
        if self.problem.goal.objectives > 1 or not self.is_search:
            return matches
        last = self._of_yield(self.best.estimate) if self.best.estimate else self._progress()
        return [*self._gain(), *matches, *self._of_noise(), *last]

    def fit_remarks(self) -> list[str]:
        return [
            *(error_remarks(self.problem, self.uncertainty) if self.uncertainty else ()),
            *(verdict_remarks(self.verdict) if self.verdict else ()),
            *fit_warnings(self.verdict, self.uncertainty),
        ]

    def text(self, exactly: bool = False) -> list[str]:
        groups = self.variables(exactly), self.responses()
        shown = [most_telling(lines, LISTED_ROWS) for lines in groups]
        names, values = (max(len(str(line[column])) for own in shown for line in own) for column in (0, 1))
        found_by = f", by {self.best.member}" if self.best.member else ""
        lines = [*self._pareto_text(), f"{self.title} (tag {self.best.tag}{found_by}):"]
        for every, own in zip(groups, shown):
            lines += (f"  {one.name:{names}} = {one.value:{values}}   {one.remark}".rstrip() for one in own)
            if more := len(every) - len(own):
                lines.append(f"  ... and {more} more, none of them nearer to a bound or a limit; result.json has all")
            lines.append("")
        for table in filter(None, (self.cases(), self.scores())):
            lines += [*aligned(table), ""]
        return [*lines, *self.findings(), *self.fit_remarks()]

    def _pareto_text(self) -> list[str]:
        if not (front := self.pareto):
            return []
        problem, goal, count = self.problem, self.problem.goal, min(len(front), _PARETO_LISTED)
        some = [front[round(k * (len(front) - 1) / max(1, count - 1))] for k in range(count)]
        names = [problem.names[i] for i in problem.free] if len(problem.free) <= _PARETO_VARIABLES else []
        table = [["tag", *(f"{name} ({aim(sign)})" for name, sign in zip(goal.objective_names, goal.signs)), *names]]
        for one in some:
            values = [*goal.stated(one.outcome.costs), *map(problem.by_name(one.x).__getitem__, names)]
            table.append([str(one.tag), *map(value_text, values)])
        return [f"Pareto Set ({count} of {len(front)} points; pareto.csv has all):", *aligned(table), ""]

    def _gain(self) -> Iterator[str]:
        course = self.course
        if not self.best.feasible:
            return
        if course.first and (course.is_of_start or not course.inherited):
            yield self._gain_over("the start" if course.is_of_start else "the first trial", course.first)
        # The best inherited trial may be lucky, or lack the yield.
        if course.inherited and not (self.settings.problem.noisy or self.best.estimate):
            yield self._gain_over("the best inherited trial", course.inherited)

    def _gain_over(self, origin: str, first: Outcome) -> str:
        goal, name = self.problem.goal, self.problem.goal.objective_names[0]
        before, after = goal.sign * first.f, self.best.f
        if self.settings.problem.noisy:
            broke = " and broke a limit" if first.violation else ""
            return f"In one noisy trial, {origin} gave {name} = {digits(before)}{broke}."
        if first.violation:
            return f"Gain: all limits are met, which they were not at {origin}. There, {name} was {digits(before)}."
        if goal.sign * (before - after) <= 0:
            return f"Gain: none over {origin}."
        if digits(before) == digits(after):
            return f"Gain over {origin}: only {abs(before - after):.2g} in {name}."
        return f"Gain over {origin}: {name} went from {digits(before)} to {digits(after)}{_change(before, after)}."

    def _of_noise(self) -> Iterator[str]:
        name = self.problem.goal.objective_names[0]
        if self.best.error is not None:
            yield f"The simulator is noisy, so {name} is estimated from many trials. ± is one standard error."
        elif self.settings.problem.noisy:
            yield f"The trials are too few to tell the noise, so this {name} is one trial's, and may be lucky."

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
            if estimate.share >= estimate.wanted > estimate.least:
                yield f"With half of that doubt taken off, it is only {percent(estimate.least)}."

    def _progress(self) -> Iterator[str]:
        if not (trend := self.trend):
            return
        pause = f"the last {trend.pause} of {plural(self.evaluations, 'evaluation')} brought no gain that matters"
        if trend.gain is not None and self.is_cut_off:
            last, gain = self.course.improvements[-1][1], trend.gain
            share = f"{100 * gain / abs(last + gain):.3g} %" if (last + gain) * last > 0 else f"{gain:.3g}"
            what = f"gained {share}" if math.isfinite(gain) else "brought the first usable point"
            yield f"Still improving: the last {plural(trend.late, 'evaluation')} {what}."
        elif trend.gain is not None:
            yield "Still improving until its stopping rule was met."
        elif trend.has_ended:
            yield f"No longer improving: {pause}."
        elif not self.is_cut_off:
            yield f"Its stopping rule was met, and {pause}. A better optimum may lie elsewhere."
        else:
            doubt = "this method often gains again after a pause"
            if math.isfinite(trend.telling_pause):
                doubt = f"it takes {trend.telling_pause:.0f} to show that gains have ended"
            yield f"Too early to tell whether the search is finished: {pause}, but {doubt}."


def _change(before: float, after: float) -> str:
    if before * after <= 0:
        return ""
    ratio = max(after / before, before / after)
    if ratio >= 10:
        return f", by a factor of {float(f'{ratio:.3g}'):g}"
    return f", {'up' if after > before else 'down'} {100 * abs(after / before - 1):.3g} %"
