"""A design's values in an earlier run, beside those that it has given now: the end of `gopt rerun`."""

from collections.abc import Iterator
from typing import NamedTuple

from gopt_cli.common.errors import listed
from gopt_cli.problem.domains import Point
from gopt_cli.problem.governing import breaches, numbers_of, worst_of_limits
from gopt_cli.problem.problem import Problem
from gopt_cli.report.responses import case_table, response_lines
from gopt_cli.report.wording import Table, aligned, value_text
from gopt_cli.trials.records import Before
from gopt_cli.trials.summary import Best


class Baseline(NamedTuple):
    """One design of an earlier run."""

    folder: str
    problem: Problem  # As that run posed it.
    x: Point
    tag: int | None
    best: Best | None  # Its values, if it had them all.
    failure: str = ""

    @property
    def variables(self) -> dict[str, float | str]:
        return self.problem.by_name(self.x)

    @property
    def title(self) -> str:
        return f"the design of {self.folder}" if self.tag is None else f"tag {self.tag} of {self.folder}"

    @property
    def before(self) -> Before:
        old = {**self.variables, **(_numbers(self.problem, self.best) if self.best else {})}
        return Before(self.title, old, broken_limits(self.problem, self.best) if self.best else [], self.failure)


def broken_limits(problem: Problem, point: Best) -> list[str]:
    broken = breaches(problem, point.outcome.worst)
    return [str(limit) for limit in worst_of_limits(problem, point.outcome.worst) if limit in broken]


def comparison_values(before: Baseline, problem: Problem, now: Best | None) -> dict[str, object]:
    """For the result's JSON."""
    old = before.best and _numbers(before.problem, before.best)
    return {
        "before": {"run_dir": before.folder, "tag": before.tag, "f": before.best and before.best.f, "responses": old},
        "broken_limits": now and broken_limits(problem, now),
    }


def failed_rerun_text(before: Baseline) -> str:
    """For a rerun that has failed."""
    design = listed([f"{name} = {_text(value)}" for name, value in before.variables.items()])
    earlier = f"It had failed before too, with: {before.failure}" if before.failure else "It had not failed before."
    return f"\nThe rerun of {before.title} has failed. There, {design}.\n{earlier}\n"


def comparison_text(before: Before, problem: Problem, now: Best) -> Iterator[str]:
    yield from ("", f"Rerun of {before.title}:", "", *aligned(comparison_table(before, problem, now)), "")
    if cases := case_table(problem, now.responses):
        yield from (*aligned(cases), "")
    yield from comparison_remarks(before, problem, now)


def comparison_table(before: Before, problem: Problem, now: Best) -> Table:
    old = before.values
    lines = response_lines(problem, now.outcome, now.responses)
    remarks = {line.name: line.remark for line in lines}
    for response in problem.stated_formulas.shown:
        remarks |= {f"{limit.extreme}({response.name})": remarks[response.name] for limit in response.limits}
    rows = (
        [name, _text(old.get(name)), _text(value), _change(old.get(name), value), remarks.get(name, "")]
        for name, value in {**problem.by_name(now.x), **_numbers(problem, now)}.items()
    )
    return [["", "before", "now", "change", ""], *rows]


def comparison_remarks(before: Before, problem: Problem, now: Best) -> Iterator[str]:
    if before.failure:
        yield f"Before, it had failed with: {before.failure}"
    was_broken, broken = before.broken, broken_limits(problem, now)
    if fresh := [limit for limit in broken if limit not in was_broken]:
        yield f"Now BROKEN: {listed(fresh)}."
    if still := [limit for limit in broken if limit in was_broken]:
        yield f"Still broken: {listed(still)}."
    if problem.goal.constraints and not broken:
        yield "All limits are met."


def _numbers(problem: Problem, point: Best) -> dict[str, float]:
    return numbers_of(problem, point.outcome, point.responses)


def _text(value: float | str | None) -> str:
    return "-" if value is None else value_text(value)


def _change(old: float | str | None, new: float | str) -> str:
    if old is None or isinstance(old, str) or isinstance(new, str) or old == new:
        return ""
    return f"{float(f'{100 * (new - old) / abs(old):.3g}'):+g} %" if old else f"{new:+.3g}"
