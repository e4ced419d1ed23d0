"""Puts the report together: its opening, the sections that the run has something for, and the scripts."""

import json
from collections.abc import Sequence
from importlib.resources import files
from string import Template

from plotly.offline import get_plotlyjs

from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.problem.domains import Point
from gopt_cli.report.page import answers, bookkeeping, cases, fits, surveys
from gopt_cli.report.page.designs import DesignTable
from gopt_cli.report.page.markup import Section, element, joined, note
from gopt_cli.report.page.opening import opening
from gopt_cli.report.situation import Situation

_OF_ALL_DESIGNS = ("limits", "progress", "effects", "designs")  # These sections draw on the table of designs.
_SCRIPTS = ("charts.js", "designs.js", "explorer.js", "views.js")


def report_page(run: SavedRun, boxes: Sequence[tuple[Point, Point]]) -> str:
    situation, designs = Situation.of(run), DesignTable(run)
    sections = _sections(run, situation, designs, boxes)
    data = designs.data() | {name: value for section in sections for name, value in section.data.items()}
    links = element("nav", *(element("a", one.title, href=f"#{one.id}") for one in sections))
    return Template(_asset("page.html")).substitute(
        title=joined([run.problem_file]),
        style=_asset("page.css"),
        opening=opening(run, situation) + links,
        sections="\n".join(element("section", element("h2", one.title), *one.parts, id=one.id) for one in sections),
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script="\n".join(map(_asset, _SCRIPTS)),
    )


def _sections(
    run: SavedRun, situation: Situation, designs: DesignTable, boxes: Sequence[tuple[Point, Point]]
) -> list[Section]:
    """What the run was made to find comes first."""
    failures, explorer = bookkeeping.failures(run, situation), designs.section(boxes)
    effects = surveys.effects(run, situation, designs)
    has_front, has_success = bool(run.pareto), bool(run.standings.best)
    sections = [
        None if has_success else failures,
        surveys.spreads(situation),
        effects if situation.survey else None,
        explorer if has_front else None,
        answers.design(run, situation),
        fits.match(run, situation),
        fits.errors(situation),
        answers.noise(situation),
        answers.limits(situation),
        cases.governing(run, situation),
        answers.progress(run, situation),
        None if situation.survey else effects,
        failures if has_success else None,
        None if has_front else explorer,
        bookkeeping.workers(run),
        bookkeeping.settings(run),
    ]
    cut = (
        f"Only the {len(run.designs)} designs that have had all cases, or have failed, are used here. "
        f"{run.partial_designs} more were simulated in only some cases; history.csv has them."
    )
    return [
        one._replace(parts=[*one.parts, note(cut)]) if run.partial_designs and one.id in _OF_ALL_DESIGNS else one
        for one in filter(None, sections)
    ]


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
