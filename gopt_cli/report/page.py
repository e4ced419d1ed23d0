"""The report: one HTML file that needs no network. Every text from a user or a simulator passes through `_text`."""

import html
import json
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib.resources import files
from string import Template

from plotly.offline import get_plotlyjs

from gopt_cli.analysis.coordinates import well_apart
from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.formats.text import printable
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.report.plot_data import plot_data
from gopt_cli.report.status import answer_of, facts
from gopt_cli.report.survey import survey_parts
from gopt_cli.report.wording import digits, optimum_words, setting
from gopt_cli.settings.parameters import Derived
from gopt_cli.settings.table import COPIES

_BEST_POINTS, _APART, _CANDIDATES = 10, 0.02, 20_000
_LISTED_MESSAGES = 30


def report_page(run: SavedRun, boxes: Sequence[tuple[Point, Point]]) -> str:
    def asset(name: str) -> str:
        return files(__package__).joinpath(name).read_text(encoding="utf-8")

    return Template(asset("page.html")).substitute(
        title=_text(run.problem_file),
        subtitle=_text(f"{run.folder} · started {run.started.replace('T', ' ')}"),
        facts="".join(f"<div><dt>{name}</dt><dd>{_text(value)}</dd></div>" for name, value in facts(run).items()),
        answer=_survey(run) + _answer(run),
        best=_best_points(run),
        failures=_failures(run),
        settings=_settings(run),
        data=json.dumps(plot_data(run, boxes), allow_nan=False).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script=asset("page.js") + asset("insights.js"),
    )


def _text(value: object) -> str:
    return html.escape(printable(str(value)))


def _table(head: Sequence[object], rows: Iterable[Sequence[object]], kind: str = "numbers") -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    return f'<div class="wide"><table class="{kind}">{row(head, "th")}{body}</table></div>'


def _survey(run: SavedRun) -> str:
    if not (survey := run.survey()):
        return ""
    title, *parts = survey_parts(run.problem, survey)
    blocks = (f"<p>{_text(one)}</p>" if isinstance(one, str) else _table(one[0], one[1:], "messages") for one in parts)
    return f"<h2>{_text(title)}</h2>{''.join(blocks)}"


def _answer(run: SavedRun) -> str:
    if not (answer := answer_of(run)):
        return "" if run.standings.best else "<h2>Best point</h2><p>No trial has succeeded.</p>"
    tables = _table(["variable", "value", ""], answer.variables(), "words")
    tables += _table(["response", "value", ""], answer.responses(), "words")
    remarks = "".join(f"<li>{_text(remark)}</li>" for remark in answer.remarks())
    more = "".join(_table(rows[0], rows[1:], "messages") for rows in (answer.cases(), answer.scores()) if rows)
    return f'<h2>{_text(answer.title)}</h2><div class="panels">{tables}</div>{more}<ul>{remarks}</ul>'


def _cells(problem: Problem, x: Sequence[float]) -> list[str]:
    return [one if isinstance(one, str) else digits(one) for one in problem.by_name(tuple(x)).values()]


def _best_points(run: SavedRun) -> str:
    if run.settings.sample_design == COPIES:
        return "<p>Built copies are not ranked, since none can be chosen.</p>"
    ranked, problem = run.ranked(_CANDIDATES), run.problem
    best = [ranked[i] for i in well_apart(problem, [one.x for one in ranked], _BEST_POINTS, _APART)]
    objective = problem.goal.objective_names[0]
    columns: dict[str, list[object]] = {
        "tag": [one.tag for one in best],
        objective: [f"{run.objective(one):.10g}" for one in best],
    }
    for name in (
        one.name for one in problem.formulas.shown if one.name != objective and not (one.is_series or one.case)
    ):
        columns[name] = [f"{one.responses[name]:.6g}" for one in best]
    if problem.goal.constraints:
        columns["violation"] = [f"{problem.goal.violation(one.outcome.slacks):.3g}" for one in best]
    if any(one.member for one in best):
        columns["found by"] = [one.member for one in best]
    rows = [(*cells, *_cells(problem, one.x)) for one, cells in zip(best, zip(*columns.values()))]
    text = _table([*columns, *problem.names], rows) if rows else "<p>No trial has succeeded.</p>"
    if rows and run.settings.wanted_yield:
        text += "<p>The yield is estimated for the first alone. The others may lack it.</p>"
    optima = optimum_words(problem.goal).plural
    if members := run.result.get("members"):
        shares = [(name, share["evaluations"], share["new_minima"]) for name, share in members.items()]
        text += "<h3>Members</h3>" + _table(["member", "evaluations", f"new {optima}"], shares, "messages")
    if minima := run.result.get("minima"):
        separated = [(i, f"{one['f']:.10g}", *_cells(problem, one["x"])) for i, one in enumerate(minima, 1)]
        text += f"<h3>Separate {optima}</h3>" + _table(["", objective, *problem.names], separated)
    return text


def _failures(run: SavedRun) -> str:
    simulations = run.simulations
    failures = [evaluation for evaluation in simulations if not evaluation.outcome.ok]
    first = {evaluation.outcome.message: evaluation.tag for evaluation in reversed(failures)}
    counts = Counter(evaluation.outcome.message for evaluation in failures).most_common()
    rows: list[Sequence[object]] = [
        (m, n, f"{n / len(simulations):.1%}", first[m]) for m, n in counts[:_LISTED_MESSAGES]
    ]
    if rest := counts[_LISTED_MESSAGES:]:
        rows.append((f"({len(rest)} other messages)", sum(n for _, n in rest), "", ""))
    return _table(["message", "trials", "share", "first tag"], rows, "messages") if rows else "<p>None.</p>"


def _settings(run: SavedRun) -> str:
    values = [(row, run.settings.value(row)) for row in run.settings.in_use()]
    values = [(row, value) for row, value in values if value is not None]
    chosen = [
        (r.section, r.name, setting(v)) for r, v in values if v != r.default and not isinstance(r.default, Derived)
    ]
    every = [(row.section, row.name, setting(value)) for row, value in values]
    for title, own in run.settings.named_sections().items():
        every += [(title, row.name, setting(value)) for row, value in own.items() if value != row.default]
    head = ["section", "parameter", "value"]
    folded = f"<details><summary>All settings</summary>{_table(head, every, 'words')}</details>"
    return _table(head, chosen, "words") + folded
