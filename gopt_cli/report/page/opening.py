"""The top of the report: the outcome in a line, what to do next, and how the run stands."""

import time

from gopt_cli.common.errors import listed
from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.report.advice import next_steps
from gopt_cli.report.answer import Answer
from gopt_cli.report.comparison import comparison_remarks
from gopt_cli.report.fit import badly_predicted
from gopt_cli.report.page.markup import Html, bullets, element, joined, note, table
from gopt_cli.report.situation import Situation
from gopt_cli.report.status import clock_time, facts, flight_table, flight_title
from gopt_cli.report.survey import survey_remarks
from gopt_cli.report.wording import breach_text, plural

_GOOD, _UNFINISHED, _BAD = "good", "unfinished", "bad"  # They colour the headline's edge.
_NAMED_GOALS = 4


def opening(run: SavedRun, situation: Situation) -> Html:
    headline, findings, tone = _outcome(run, situation)
    if tone == _GOOD and (run.alive or situation.was_stopped):
        tone = _UNFINISHED
    steps = [
        element("li", step.text, element("code", step.command, class_="command") if step.command else "")
        for step in next_steps(situation)
    ]
    lead = [element("p", headline, id="headline"), bullets(findings)]
    lead += [element("h2", "What to do next"), element("ol", *steps, id="next")] if steps else []
    cards = (element("div", element("dt", name), element("dd", value)) for name, value in facts(run, situation).items())
    return joined(
        [_header(run), element("section", *lead, id="outcome", class_=tone), element("dl", *cards), _flights(run)]
    )


def _header(run: SavedRun) -> Html:
    life = "while the run was alive" if run.alive else "after the run was killed" if run.is_killed else "after its end"
    written = f"This page was written at {clock_time(time.time())}, {life}." + " It does not update itself." * run.alive
    started = f"{run.folder}, started {run.started.replace('T', ' ')}."
    return element("header", element("h1", run.problem_file), note(f"{started} {written}"))


def _flights(run: SavedRun) -> Html:
    if not (run.activity and run.activity.in_flight):
        return Html()
    rows = table(flight_table(run.problem, run.activity), "words")
    return element("section", element("h2", flight_title(run, run.activity)), rows, id="flights")


def _outcome(run: SavedRun, situation: Situation) -> tuple[str, list[str], str]:
    """Returns the headline, the sentences below it, and its tone."""
    problem, answer, best = run.problem, situation.answer, run.standings.best
    if run.before and best:
        remarks = list(comparison_remarks(run.before, problem, best))
        return f"Rerun of {run.before.title}.", remarks, _GOOD if best.feasible else _BAD
    if survey := situation.survey:
        headline, *remarks = survey_remarks(problem, survey)
        return headline, remarks, _GOOD if survey.good == survey.designs or not survey.built else _UNFINISHED
    if not answer:
        return "No trial has succeeded.", [], _BAD if situation.failed else _UNFINISHED
    best, goal = answer.best, problem.goal
    if not best.feasible:
        nearest = f"The nearest, tag {best.tag}, misses by {breach_text(problem, best.outcome)}."
        return f"No trial has met all limits. {nearest}", answer.findings(), _BAD
    limits = " All limits are met." * bool(goal.constraints)
    if answer.pareto:
        goals = listed(goal.objective_names, _NAMED_GOALS)
        return f"The Pareto set of {goals} has {plural(len(answer.pareto), 'design')}.", answer.findings(), _GOOD
    value = next(line.value for line in reversed(answer.responses()) if line.name == goal.objective_names[0])
    headline = f"{answer.title}{' so far' * run.alive}: {goal.objective_names[0]} = {value}, at tag {best.tag}.{limits}"
    matches = [one.match for one in answer.verdict.series.values()] if answer.verdict else []
    is_mismatch = any(match and match.is_mismatch for match in matches)
    findings = [*_predictions(answer), *answer.findings()]
    is_bad = not best.is_acceptable or is_mismatch or (answer.verdict and badly_predicted(answer.verdict))
    return headline, findings, _UNFINISHED if answer.is_unsettled else _BAD if is_bad else _GOOD


def _predictions(answer: Answer) -> list[str]:
    """The responses of a fit that have errors and no observations."""
    unobserved = {one.name for one in answer.problem.stated_formulas.shown if not one.settings.observed}
    lines = [one for one in answer.responses() if one.name in unobserved and "±" in one.value] if answer.verdict else []
    return [f"From the fit: {listed([f'{one.name} = {one.value}' for one in lines], _NAMED_GOALS)}."] * bool(lines)
