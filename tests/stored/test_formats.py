"""Run folders that a release has written. Every later release must open them whole. Never regenerate them.

A folder whose name begins with a release's commit or version was written by it. Its problem's files lie beside the
run's own, and its simulator adds a line for each call to the file that $CALLS names.
"""

import csv
import json
import shutil
import sys
from collections import Counter
from pathlib import Path

import pytest

from gopt_cli import Optimizer

FOLDERS = sorted(path for path in Path(__file__).parent.glob("format-*/*") if path.is_dir())
RUN_FILES = {"journal.jsonl", "journal.series", "history.csv", "result.json", "pareto.csv"}
ANSWER = ("f", "x", "variables", "responses", "violation", "feasible", "pareto")
# A fit with a limit on its observed series need not serve as Start From.
ONLY_RESUMED = {"dca444c-fit-along-limited"}
# The estimate of a noisy run is not a stored value.
NOISY = {"auto-named-noisy"}


# Its simulator drops a row of a limited series at some points, which that release took for successes.
CORRECTED_MESSAGES = {
    "dca444c-deck-choices-series": {"Success": 8, "Too Few Values": 4},
    "dca444c-cache-choices-series": {"Success": 7, "Too Few Values": 3},
}


def each_of(folders):
    return pytest.mark.parametrize("stored", folders, ids=lambda path: f"{path.parent.name}-{path.name}")


def named(name):
    return each_of([Path(__file__).parent / "format-1" / name])


@each_of(FOLDERS)
def test_a_stored_run_opens(lab, stored):
    before = unpack(lab, stored)
    status = json.loads(lab.gopt("status", "run", "--json").stdout)
    assert_same(status, before, *ANSWER, "messages", "evaluations")
    assert lab.gopt("status", "run").stdout
    lab.gopt("report", "run", "-o", "report.html")
    assert "</html>" in (lab / "report.html").read_text()


@pytest.mark.slow
@each_of(FOLDERS)
def test_a_stored_run_resumes(lab, stored):
    before, old = unpack(lab, stored), points_in(stored)
    result = solve(lab, "run", before["evaluations"], resume=True)
    assert_same(result, before, *ANSWER, "messages", "evaluations")
    assert (points_in(lab / "run"), calls(lab)) == (old, 0)

    budget = before["evaluations"] + 3
    result = solve(lab, "run", budget, resume=True)
    new = points_in(lab / "run")
    assert (new[: len(old)], len(new), result["evaluations"]) == (old, len(old) + 3, budget)
    assert len(history_in(lab / "run")) == len(new)
    if stored.name not in ("auto-deck", *NOISY):  # Their simulators keep no log.
        assert calls(lab) == 3
    if stored.name not in NOISY:  # With noise, a repeat is wanted, and may raise the estimate.
        sign = -1 if any('"Maximize"' in path.read_text() for path in stored.glob("*.apps")) else 1
        assert sign * result["f"] <= sign * before["f"]
        assert len(set(new[len(old) :]) - set(old)) == 3


@each_of([path for path in FOLDERS if path.name not in ONLY_RESUMED | NOISY])
def test_a_new_run_starts_from_a_stored_one(lab, stored):
    before = unpack(lab, stored)
    result = solve(lab, "new", 0, solver={"Start From": "run"})
    assert_same(result, before, *ANSWER)
    assert (result["evaluations"], calls(lab)) == (0, 0)


@each_of([path for path in FOLDERS if path.name.endswith("cache-choices-series")])
def test_a_stored_cache_file_answers_its_points(lab, stored):
    before = unpack(lab, stored)
    assert_same(solve(lab, "new", 0, solver={"Cache Input File": "cache.txt"}), before, *ANSWER)
    solve(lab, "more", 3, solver={"Cache Input File": "cache.txt"})
    assert calls(lab) == len(set(points_in(lab / "more")) - set(points_in(stored))) == 3


@named("dca444c-optimizer-untold")
def test_a_stored_ask_that_was_never_told_can_still_be_told(lab, stored):
    """The journal has the ask but not its point, which another release's Auto cannot compute again."""
    before, untold = unpack(lab, stored), json.loads((stored / "untold.json").read_text())
    with Optimizer([(-1, 1), (-1, 1)], run_dir=lab / "run", resume=True) as optimizer:
        optimizer.tell(untold, 1e-13)
        assert (optimizer.result.x.tolist(), optimizer.result.nfev) == (untold, before["evaluations"] + 1)
    assert points_in(lab / "run") == [*points_in(stored), tuple(untold)]


def unpack(lab, stored):
    """Lays the run out in `run`, with its problem beside it, and returns the stored result."""
    before = json.loads((stored / "result.json").read_text())
    if before["state"] == "Running":  # It was killed, and result.json had not caught up with the last trial.
        rows = history_in(stored)
        before |= {"evaluations": len(rows), "messages": Counter(row["message"] for row in rows)}
    before["messages"] = CORRECTED_MESSAGES.get(stored.name, before["messages"])
    if stored.name in NOISY:  # The same point, with today's estimate, which must agree within the stored error.
        estimate = pytest.approx(before["f"], abs=2 * before["f_error"])
        before |= {"f": estimate, "responses": before["responses"] | {"loss": estimate}}
    shutil.copytree(stored, lab / "run")
    own = [path for path in (lab / "run").iterdir() if path.name not in RUN_FILES]
    for path in own:
        shutil.move(path, lab / path.name)
    if not own:  # It is of the tests' usual problem.
        lab.prepare(Solver={"Method": before["method"]})
    lab.environment["CALLS"] = str(lab / "calls.log")
    return before


def solve(lab, run_dir, budget, resume=False, solver=None):
    """Runs the unpacked problem as it was run then: by its Python script, or by the command."""
    solver = solver or {}
    if (lab / "study.py").exists():
        arguments = {"run_dir": run_dir, "max_evaluations": budget, "resume": resume, "options": {"Solver": solver}}
        lab.finish(lab.launch([sys.executable, "study.py", json.dumps(arguments)]))
        return json.loads((lab / run_dir / "result.json").read_text())
    [problem] = (name for name in ("problem.apps", "param.txt", "study.in") if (lab / name).exists())
    options = [f"--set=Solver.{name}={value}" for name, value in solver.items()] + ["--resume"] * resume
    return lab.result("--run-dir", run_dir, "--max-evaluations", str(budget), *options, problem=problem)


def assert_same(result, before, *keys):
    """Later releases may report more than the stored result has."""
    expected = {key: before[key] for key in keys if key in before}
    assert {key: result.get(key) for key in expected} == expected


def calls(lab):
    return len((lab / "calls.log").read_text().splitlines()) if (lab / "calls.log").exists() else 0


def history_in(folder):
    with (folder / "history.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def points_in(folder):
    records = map(json.loads, (folder / "journal.jsonl").read_text().splitlines())
    return [tuple(record["x"]) for record in records if record["type"] == "trial"]
