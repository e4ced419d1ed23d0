"""`gopt status` and `gopt report`."""

import json
from collections import Counter
from pathlib import Path

from gopt_cli.cli.streams import show
from gopt_cli.common.errors import InputError
from gopt_cli.formats.run.result_json import limit_values, named_values, pareto_values, survey_values
from gopt_cli.problem.outcome import SUCCESS
from gopt_cli.report.status import status_text
from gopt_cli.store.archive import read_archive
from gopt_cli.store.run_folder import named_or_latest
from gopt_cli.system.files import replace

_MOST_BOXES = 3000


def status(run: Path | None, as_json: bool) -> None:
    archive = read_archive(named_or_latest(run))
    if not as_json:
        show(status_text(archive))
        return
    result = {**archive.result, "state": archive.state, "evaluations": len(archive.simulations)}
    result["messages"] = {SUCCESS: 0, **Counter(evaluation.outcome.message for evaluation in archive.simulations)}
    result |= survey_values(archive.problem, archive.survey())
    if best := archive.answer:  # The journal may be ahead of result.json.
        result |= {"f": best.f, "x": best.x, "tag": best.tag, **named_values(archive.problem, best)}
        if best.error is not None:
            result["f_error"] = best.error
        result |= limit_values(archive.problem, best)
    result |= pareto_values(archive.problem, archive.pareto)
    if activity := archive.activity:
        named = archive.problem.simulated.by_name
        flights = [{"tag": one.tag, "variables": named(one.x), "seconds": one.seconds} for one in activity.in_flight]
        result |= {"seconds": archive.seconds, "in_flight": flights}
    show(json.dumps(result))


def report(run: Path | None, output: Path | None) -> None:
    from gopt_cli.report.page.document import report_page
    from gopt_cli.solvers.direct.partition import partition

    folder = named_or_latest(run)
    archive, boxes = read_archive(folder), []
    problem = archive.problem
    moved_or_rescored = problem.integers or problem.recoded or problem.polytope or problem.goal.constraints
    if archive.settings.solver.method == "DIRECT" and len(problem.free) == 2 and not moved_or_rescored:
        values = {design.x: design.outcome.f for _, design in archive.designs}
        boxes = list(partition(archive.problem, archive.settings, values, _MOST_BOXES))
    output = output or Path(folder.shown) / "report.html"
    if output.suffix.lower() not in (".html", ".htm") and output.exists():
        raise InputError(f"{output} exists and is no HTML file", "Name another with -o.")
    replace(output, report_page(archive, boxes))
    show(f"Wrote {output}")
