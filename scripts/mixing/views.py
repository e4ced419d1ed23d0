"""Holds what a user reads of a run, which is its status and its report, to the result and the simulator's log."""

import json
import math
import re
from pathlib import Path
from typing import Any

from mixing import commands
from mixing.invariants import CLOSE, require, sound
from mixing.oracle import Call, design_of, verdicts
from mixing.studies import Study

_EVERY = 3  # Seeds. A report takes longer than a run.


def check_views(study: Study, folder: Path, run: str, result: dict[str, Any], calls: list[Call]) -> None:
    """`calls` are all that the run's results may come from."""
    if study.seed % _EVERY:
        return
    status, report = (sound(commands.gopt(folder, command, run)) for command in ("status", "report"))
    require(status.status == report.status == 0, "every run has a status and a report", status, report)
    page = (folder / run / "report.html").read_text()
    data = json.loads(re.findall(r'id="data">(.*?)</script>', page)[0])
    require(data["total"] == result["evaluations"], "the report counts every simulation", data["total"])
    size, judged = len(study.variables), {one.x: one for one in verdicts(study, calls)}
    for tag, _, origin, _, failure, _, *values in data["rows"]:
        if not (failure or study.noise) and origin != "inherited":
            true = judged.get(design_of(values[:size]))
            is_same = true and math.isclose(abs(values[size]), abs(true.costs[0]), rel_tol=CLOSE)
            require(is_same, "each design of the report has the value of the log", tag, values, true)
    require((data["answer"] is None) == (result["f"] is None), "the report has an answer if the run has", result)
    if result["f"] is not None:
        tag, *_, f = data["rows"][data["answer"]][: 7 + size]
        is_same = tag == result["tag"] and math.isclose(f, result["f"], rel_tol=CLOSE)
        is_named = f"tag {tag}" in status.output or "Rerun of" in status.output
        require(is_same and is_named, "the report and the status have the answer", tag, f, result)
    tags = [data["rows"][row][0] for row in data["pareto"]]
    require(sorted(tags) == sorted(result.get("pareto_tags", [])), "the report has the Pareto set", tags, result)
