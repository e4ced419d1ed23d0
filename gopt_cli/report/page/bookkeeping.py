"""The report's sections on how the run went: its failures, its workers' time, and its settings."""

import math
from collections.abc import Sequence

from gopt_cli.estimates.saved_run import SavedRun
from gopt_cli.report.failures import Kind, kinds_of, left_out
from gopt_cli.report.page.markup import Html, Section, element, folded, note, panels, paragraph, table
from gopt_cli.report.situation import Situation
from gopt_cli.report.wording import optimum_words, plural, setting
from gopt_cli.settings.parameters import Derived
from gopt_cli.trials.designs import ENDED_EARLY
from gopt_cli.trials.trial import Evaluation

_MOST_BARS, _WORKER_ROWS, _TIME_SLOTS = 800, 64, 240


def failures(run: SavedRun, situation: Situation) -> Section | None:
    if not (kinds := kinds_of(situation, run.simulations)):
        return None
    ended = sum(one.outcome.message == ENDED_EARLY.failure for one in run.simulations)
    of_cases = f"gopt ended {plural(ended, 'more simulation')} early, since another case had failed." * bool(ended)
    parts = [*(_kind(kind, situation.evaluations) for kind in kinds), note(f"{left_out(situation)} {of_cases}".strip())]
    named = [i for kind in kinds for i in kind.variables if i < run.problem.size]
    data = {
        "kinds": [
            {"name": kind.example.said or kind.title, "tags": [one.tag for one in kind.failures]} for kind in kinds
        ],
        "variables": list(dict.fromkeys([*named, *run.problem.free]))[:2],
    }
    return Section("failures", "Failures", [*parts, panels(id="failure-charts")], {"failures": data})


def _kind(kind: Kind, simulations: int) -> Html:
    count = len(kind.failures)
    kept = element("p", f"The files of tag {kind.example.tag} are in ", element("code", kind.folder))
    return element(
        "div",
        element("h3", f"{kind.title}: {count} of {plural(simulations, 'simulation')}"),
        element("p", "It said: ", element("samp", kind.said)) if kind.said else "",
        paragraph(kind.where),
        kept if kind.folder else paragraph(f"The first was tag {kind.example.tag}. No files of these are kept."),
        class_="failure",
    )


def workers(run: SavedRun) -> Section | None:
    if not run.simulations:
        return None
    data = {"timeline": _timeline(run.simulations) | {"seconds": run.seconds}}
    remark = "The chart has only the simulations that have ended." * bool(run.activity and run.activity.in_flight)
    return Section("workers", "Workers", [panels(id="timeline"), note(remark), _members(run)], data)


def _members(run: SavedRun) -> Html:
    members = run.result.get("members", {})
    head = ["member", "evaluations", f"new {optimum_words(run.problem.goal).plural}"]
    rows = [[name, str(own["evaluations"]), str(own["new_minima"])] for name, own in members.items()]
    return folded("Which part of the method did what", table([head, *rows])) if len(rows) > 1 else Html()


def _timeline(simulations: Sequence[Evaluation]) -> dict[str, object]:
    """A bar for each simulation; or, if they are too many, how busy each row of workers is in each time slot."""
    workers = sorted({one.worker for one in simulations})
    if len(simulations) <= _MOST_BARS and len(workers) <= _WORKER_ROWS:
        return {"bars": [(one.worker, one.ended - one.seconds, one.seconds, one.outcome.ok) for one in simulations]}
    per_row = math.ceil(len(workers) / _WORKER_ROWS)
    row_of = {worker: index // per_row for index, worker in enumerate(workers)}
    slot = max(one.ended for one in simulations) / _TIME_SLOTS or 1.0
    busy = [[0.0] * _TIME_SLOTS for _ in workers[::per_row]]
    for one in simulations:
        start, end = max(0.0, one.ended - one.seconds) / slot, one.ended / slot
        for index in range(int(start), min(math.ceil(end), _TIME_SLOTS)):
            busy[row_of[one.worker]][index] += (min(end, index + 1) - max(start, index)) / per_row
    percentages = [[round(100 * min(1, share)) for share in row] for row in busy]
    return {"workers": workers[::per_row], "slot": slot, "busy": percentages}


def settings(run: SavedRun) -> Section:
    values = [(row, value) for row in run.settings.in_use() if (value := run.settings.value(row)) is not None]
    changed = ((row, value) for row, value in values if value != row.default and not isinstance(row.default, Derived))
    chosen = [[row.section, row.name, setting(value)] for row, value in changed]
    every = [[row.section, row.name, setting(value)] for row, value in values]
    for title, own in run.settings.named_sections().items():
        every += [[title, row.name, setting(value)] for row, value in own.items() if value != row.default]
    head = ["section", "parameter", "value"]
    everything = folded(f"All {len(every)} settings", table([head, *every], "words"))
    return Section("settings", "Settings", [table([head, *chosen], "words"), everything])
