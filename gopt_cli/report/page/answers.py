"""The report's sections on the answer: its values, its limits, its cases, its noise, and how the search came to it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from gopt_cli.common.errors import listed
from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.problem.governing import by_case, governing_cases, worst_of_limits
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Limit
from gopt_cli.report.comparison import comparison_table
from gopt_cli.report.page.markup import (
    Html,
    Section,
    bar,
    bullets,
    gauge,
    meters,
    note,
    panels,
    paragraph,
    table,
    tables,
)
from gopt_cli.report.responses import Line, case_table, is_active, standing
from gopt_cli.report.situation import Situation
from gopt_cli.report.status import files_remark
from gopt_cli.report.wording import LISTED_ROWS, digits, optimum_words, plural, value_text
from gopt_cli.settings.table import CENTRE
from gopt_cli.trials.summary import Best

_MOST_CHARTS = 6  # Of limits.
_MOST_CASES, _MOST_CASE_LISTS = 12, 12
_MOST_RECORDS = 2000
_FROM_ZERO = 1.5  # The scale of positive values that differ by this factor begins at 0.
_FULL_BAR = 1.25  # A limit's bar ends at this use of it.


def design(run: SavedRun, situation: Situation) -> Section | None:
    if run.before and (best := run.standings.best):
        return Section("answer", "Before and now", [table(comparison_table(run.before, run.problem, best), "words")])
    if not (answer := situation.answer):
        return None
    lines = answer.variables()
    places = {line.name: _in_bounds(run.problem, answer.best, i) for i, line in enumerate(lines)}
    lines = sorted(lines, key=_rank) if len(lines) > LISTED_ROWS else lines
    variables = [["variable", "value", "in its bounds"]]
    variables += ([one.name, one.value, one.remark or places[one.name]] for one in lines)
    responses = [
        ["response", "value", ""],
        *([one.name, one.value, one.remark] for one in sorted(answer.responses(), key=_rank)),
    ]
    both = panels(table(responses, "words values"), table(variables, "words values"))
    found_by = f", by {answer.best.member}" if answer.best.member and answer.is_search else ""
    title = "One end of the set" if answer.pareto else "The answer"
    return Section(
        "answer",
        title,
        [paragraph(f"{answer.title}: tag {answer.best.tag}{found_by}. {files_remark(situation)}"), both],
    )


def _rank(line: Line) -> float:
    return line.rank


def _in_bounds(problem: Problem, best: Best, index: int) -> Html:
    scale = math.log if problem.is_logarithmic(index) else float
    low, high, value = (scale(x[index]) for x in (problem.lower, problem.upper, best.x))
    return gauge((value - low) / (high - low)) if 0 < high - low < math.inf and index not in problem.choices else Html()


def noise(situation: Situation) -> Section | None:
    answer = situation.answer
    if not (answer and answer.best.error is not None and not answer.pareto):
        return None
    best, name = answer.best, answer.problem.goal.objective_names[0]
    sentences = [f"The band is the estimate of {name} at the answer, give or take two standard errors."]
    if answer.course.improvements:
        luckiest = answer.problem.goal.sign * answer.course.improvements[-1][1]
        sentences += [
            f"The best single trial gave {digits(luckiest)}. It was picked for its luck too, so do not quote it."
        ]
    sentences += [
        f"The answer meets {limit} by its estimate, but the noise leaves that in doubt." for limit in best.unsure
    ]
    return Section("noise", "Noise", [paragraph(" ".join(sentences)), panels(id="noise-charts")])


def limits(situation: Situation) -> Section | None:
    if not (answer := situation.answer) or not answer.problem.goal.constraints:
        return None
    problem, best = answer.problem, answer.best
    worst = sorted(worst_of_limits(problem, best.outcome.worst).items(), key=lambda item: item[0].margin(item[1][0]))
    rows = []
    for limit, (value, case) in worst[:LISTED_ROWS]:
        text = f"{digits(value)}: {standing(problem, limit, value, best.feasible)}{f' in {case}' * bool(case)}"
        rows.append((limit.response, _use_of(problem, limit, value), text))
    cut = f" The {len(worst) - len(rows)} others have more room; the answer's table has them." * (
        len(worst) > len(rows)
    )
    parts = [meters("", rows, f"The tightest come first. A bar shows how much of a positive limit is used.{cut}")]
    charted = worst[:_MOST_CHARTS] if situation.settings.sample_design != CENTRE else []
    if 0 < len(charted) < len(worst):
        parts += [
            note(
                f"The charts show the {len(charted)} tightest of {len(worst)} limits. The section Designs can plot any."
            )
        ]
    data = [str(limit) for limit, _ in charted]
    return Section("limits", "Limits", [*parts, panels(id="limit-charts")], {"chartedLimits": data})


def _use_of(problem: Problem, limit: Limit, value: float) -> Html:
    if limit.relation == "=" or min(limit.bound, value) <= 0:
        return Html("<span></span>")
    use = value / limit.bound if limit.relation == "≤" else limit.bound / value
    return bar(use / _FULL_BAR, f"limited {_kind(problem, limit, value)}")


def _kind(problem: Problem, limit: Limit, value: float) -> str:
    return "active" if is_active(problem, limit, value) else "broken" if limit.margin(value) < 0 else ""


def cases(run: SavedRun, situation: Situation) -> Section | None:
    problem, best = run.problem, situation.answer.best if situation.answer else run.before and run.standings.best
    if not (problem.cases and best):
        return None
    lists, governed = list(_case_lists(problem, best)), defaultdict[str, list[str]](list)
    for what, case, _ in lists:
        governed[case].append(what)
    sentences = [f"The case {case} governs {listed(what)}." for case, what in governed.items()]
    if governed and (idle := [case for case in problem.cases.case_names if case not in governed]):
        sentences += [
            f"At this design, {plural(len(idle), 'case')} govern{'s' * (len(idle) == 1)} nothing: {listed(idle)}."
        ]
    cut = f"The lists are for the first {_MOST_CASE_LISTS} of {len(lists)}. The table has all responses."
    shown = panels(*(html for _, _, html in lists[:_MOST_CASE_LISTS]))
    parts = [bullets(sentences), shown, note(cut * (len(lists) > _MOST_CASE_LISTS))]
    return Section("cases", "Cases", [*parts, tables(case_table(problem, best.responses))])


def _case_lists(problem: Problem, best: Best) -> Iterator[tuple[str, str, Html]]:
    """Yields each goal and limit that differs between cases, with the case that governs it and a list of all cases."""
    governing, responses = governing_cases(problem, best.responses), by_case(problem, best.responses)
    for goal in (one for one in problem.stated_formulas.objectives if one.name in governing and one.is_worst_case):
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
    ends += [0.0] * (min(ends) > 0 and max(ends) > _FROM_ZERO * min(ends))
    low, spread = min(ends), max(ends) - min(ends) or 1.0
    tick = (limit.bound - low) / spread if limit else None
    rows = [
        (
            case,
            gauge((value - low) / spread, tick, _kind(problem, limit, value) if limit else ""),
            digits(value) + " governs" * (not k),
        )
        for k, (case, value) in enumerate(shown.items())
    ]
    return meters(title, rows, f"These are the worst {len(shown)} of {len(values)} cases." * (len(shown) < len(values)))


def progress(run: SavedRun, situation: Situation) -> Section | None:
    """A sample makes no progress, and with several goals there is no one best value."""
    answer, goal = situation.answer, run.problem.goal
    if not (answer and answer.is_search):
        return None
    parts: list[str] = []
    if goal.objectives == 1 and run.simulations:
        parts += [
            Html('<label class="control"><input type="checkbox" id="gap"> Show the distance from the best</label>')
        ]
        parts += [panels(id="convergence")]
    optima = optimum_words(goal).plural
    if minima := run.result.get("minima"):
        named = (run.problem.by_name(tuple(one["x"])).values() for one in minima)
        rows = ([f"{one['f']:.10g}", *map(value_text, x)] for one, x in zip(minima, named))
        parts += [
            paragraph(f"The separate {optima} are:"),
            tables([[goal.objective_names[0], *run.problem.names], *rows]),
        ]
    # With noise, the records are luck. Of those that came at one count, as inherited ones do, the last stands for all.
    records = [] if run.settings.problem.noisy else list(dict(answer.course.improvements).items())
    records = [*records[: -1 : len(records) // _MOST_RECORDS + 1], *records[-1:]]
    data = {"records": [(count, goal.sign * f) for count, f in records]}
    return Section("progress", "Progress", parts, data) if parts else None
