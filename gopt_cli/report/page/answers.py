"""The report's sections on the answer: its values, its limits, its noise, and how the search came to it."""

import math

from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.problem.governing import worst_of_limits
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Limit
from gopt_cli.report.comparison import comparison_table
from gopt_cli.report.page.markup import (
    Html,
    Section,
    bar,
    gauge,
    meters,
    panels,
    paragraph,
    table,
    tables,
)
from gopt_cli.report.responses import Line, is_active, standing
from gopt_cli.report.situation import Situation
from gopt_cli.report.status import files_remark
from gopt_cli.report.wording import LISTED_ROWS, digits, optimum_words, value_text
from gopt_cli.settings.table import CENTRE
from gopt_cli.trials.summary import Best

_MOST_CHARTS = 6  # Of limits.
_MOST_RECORDS = 2000
_FULL_BAR = 1.25  # A limit's bar ends at this use of it.
_GAP_SWITCH = Html('<label class="control"><input type="checkbox" id="gap"> Show the distance from the best</label>')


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
    responses = [["response", "value", ""]]
    responses += ([one.name, one.value, one.remark] for one in sorted(answer.responses(), key=_rank))
    found_by = f", by {answer.best.member}" if answer.best.member and answer.is_search else ""
    origin = paragraph(f"{answer.title}: tag {answer.best.tag}{found_by}. {files_remark(situation)}")
    both = panels(table(responses, "words values"), table(variables, "words values"))
    return Section("answer", "One end of the set" if answer.pareto else "The answer", [origin, both])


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
        luckiest = digits(answer.problem.goal.sign * answer.course.improvements[-1][1])
        sentences.append(f"The best single trial gave {luckiest}. It was picked for its luck too, so do not quote it.")
    for limit in best.unsure:
        sentences.append(f"The answer meets {limit} by its estimate, but the noise leaves that in doubt.")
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
    remark = "The tightest come first. A bar shows how much of a positive limit is used."
    if len(rows) < len(worst):
        remark += f" The {len(worst) - len(rows)} others have more room; the answer's table has them."
    charted = worst[:_MOST_CHARTS] if situation.settings.sample_design != CENTRE else []
    if 0 < len(charted) < len(worst):
        remark += f" The charts show the {len(charted)} tightest of {len(worst)} limits."
    data = [str(limit) for limit, _ in charted]
    return Section("limits", "Limits", [meters("", rows, remark), panels(id="limit-charts")], {"chartedLimits": data})


def _use_of(problem: Problem, limit: Limit, value: float) -> Html:
    if limit.relation == "=" or min(limit.bound, value) <= 0:
        return Html("<span></span>")
    use = value / limit.bound if limit.relation == "≤" else limit.bound / value
    return bar(use / _FULL_BAR, f"limited {limit_class(problem, limit, value)}")


def limit_class(problem: Problem, limit: Limit, value: float) -> str:
    """The class that colours a value by how it stands to its limit."""
    return "active" if is_active(problem, limit, value) else "broken" if limit.margin(value) < 0 else ""


def progress(run: SavedRun, situation: Situation) -> Section | None:
    """A sample makes no progress, and with several goals there is no one best value."""
    answer, goal = situation.answer, run.problem.goal
    if not (answer and answer.is_search):
        return None
    parts: list[str] = []
    if goal.objectives == 1 and run.simulations:
        parts += [_GAP_SWITCH, panels(id="convergence")]
    optima = optimum_words(goal).plural
    if minima := run.result.get("minima"):
        named = (run.problem.by_name(tuple(one["x"])).values() for one in minima)
        rows = ([f"{one['f']:.10g}", *map(value_text, x)] for one, x in zip(minima, named))
        head = [goal.objective_names[0], *run.problem.names]
        parts += [paragraph(f"The separate {optima} are:"), tables([head, *rows])]
    # With noise, the records are luck. Of those that came at one count, as inherited ones do, the last stands for all.
    records = [] if run.settings.problem.noisy else list(dict(answer.course.improvements).items())
    records = [*records[: -1 : len(records) // _MOST_RECORDS + 1], *records[-1:]]
    data = {"records": [(count, goal.sign * f) for count, f in records]}
    return Section("progress", "Progress", parts, data) if parts else None
