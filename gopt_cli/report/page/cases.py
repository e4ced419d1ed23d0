"""The report's section on cases: which governs each goal and limit, and how near the others come."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from gopt_cli.common.errors import listed
from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.problem.governing import by_case, governing_cases
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Limit
from gopt_cli.report.page.answers import limit_class
from gopt_cli.report.page.markup import Html, Section, bullets, gauge, meters, note, panels, tables
from gopt_cli.report.responses import case_table
from gopt_cli.report.situation import Situation
from gopt_cli.report.wording import digits
from gopt_cli.trials.summary import Best

_MOST_CASES, _MOST_CASE_LISTS = 12, 12
_FROM_ZERO = 1.5  # The scale of positive values that differ by this factor begins at 0.


def governing(run: SavedRun, situation: Situation) -> Section | None:
    problem, best = run.problem, situation.answer.best if situation.answer else run.before and run.standings.best
    if not (problem.cases and best):
        return None
    lists, governed = list(_case_lists(problem, best)), defaultdict[str, list[str]](list)
    for what, case, _ in lists:
        governed[case].append(what)
    sentences = [f"The case {case} governs {listed(what)}." for case, what in governed.items()]
    if governed and (idle := [case for case in problem.cases.case_names if case not in governed]):
        count = "1 case governs" if len(idle) == 1 else f"{len(idle)} cases govern"
        sentences.append(f"At this design, {count} nothing: {listed(idle)}.")
    cut = f"The lists are for the first {_MOST_CASE_LISTS} of {len(lists)}. The table has all responses."
    shown = panels(*(html for _, _, html in lists[:_MOST_CASE_LISTS]))
    parts = [bullets(sentences), shown, note(cut * (len(lists) > _MOST_CASE_LISTS))]
    return Section("cases", "Cases", [*parts, tables(case_table(problem, best.responses))])


def _case_lists(problem: Problem, best: Best) -> Iterator[tuple[str, str, Html]]:
    """Yields each goal and limit that differs between cases, with the case that governs it and a list of all cases."""
    governed, responses = governing_cases(problem, best.responses), by_case(problem, best.responses)
    for goal in (one for one in problem.stated_formulas.objectives if one.name in governed and one.is_worst_case):
        values = {case: value for case, own in responses.items() if isinstance(value := own[goal.name], float)}
        if len(set(values.values())) > 1:
            order = sorted(values, key=lambda case: -goal.sign * values[case])
            yield f"the goal {goal.name}", order[0], _case_list(problem, goal.name, {one: values[one] for one in order})
    by_limit = defaultdict[Limit, dict[str, float]](dict)
    for limit, value in zip(problem.formulas.limits, best.outcome.worst):
        if (response := problem.formulas.named[limit.response]).case:
            by_limit[limit._replace(response=response.stated_name)][response.case] = value
    for limit, values in sorted(by_limit.items(), key=lambda item: min(map(item[0].margin, item[1].values()))):
        if len(set(values.values())) > 1:
            values = dict(sorted(values.items(), key=lambda item: limit.margin(item[1])))
            yield str(limit), next(iter(values)), _case_list(problem, str(limit), values, limit)


def _case_list(problem: Problem, title: str, values: Mapping[str, float], limit: Limit | None = None) -> Html:
    """The values are in order, the worst first."""
    shown = dict(list(values.items())[:_MOST_CASES])
    ends = [*shown.values(), *([limit.bound] if limit else [])]
    if min(ends) > 0 and max(ends) > _FROM_ZERO * min(ends):
        ends.append(0.0)
    low, spread = min(ends), max(ends) - min(ends) or 1.0
    tick = (limit.bound - low) / spread if limit else None
    rows: list[tuple[str, Html, str]] = []
    for case, value in shown.items():
        dot = gauge((value - low) / spread, tick, limit_class(problem, limit, value) if limit else "")
        rows.append((case, dot, digits(value) + ("" if rows else " governs")))
    return meters(title, rows, f"These are the worst {len(shown)} of {len(values)} cases." * (len(shown) < len(values)))
