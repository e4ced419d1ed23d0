"""Run folders that a release has written. Every later release must open them whole. Never regenerate them."""

import json
import shutil
from pathlib import Path

import pytest

FOLDERS = sorted(path for path in Path(__file__).parent.glob("format-*/*") if path.is_dir())


@pytest.mark.parametrize("stored", FOLDERS, ids=lambda path: f"{path.parent.name}-{path.name}")
def test_a_stored_run_opens_and_resumes(lab, stored):
    shutil.copytree(stored, lab / "run")
    before = json.loads((stored / "result.json").read_text())
    lab.prepare(Solver={"Method": before["method"]})
    for name in ("problem.apps", "model.awk", "known.csv"):  # Those of a run that is not of the tests' usual problem.
        if (stored / name).exists():
            shutil.move(lab / "run" / name, lab / name)
    status = json.loads(lab.gopt("status", "run", "--json").stdout)
    assert [status[key] for key in ("f", "x", "messages")] == [before[key] for key in ("f", "x", "messages")]

    budget = before["evaluations"] + 3
    result = lab.result("--resume", "--run-dir", "run", "--max-evaluations", str(budget))
    old, new = (points_in(folder) for folder in (stored, lab / "run"))
    assert (new[: len(old)], len(new), result["evaluations"]) == (old, len(old) + 3, budget)
    if "f_error" not in before:  # With noise, a repeat is wanted, and may raise the estimate.
        assert result["f"] <= before["f"]
        assert len(set(new[len(old) :]) - set(old)) == 3


def points_in(folder):
    records = map(json.loads, (folder / "journal.jsonl").read_text().splitlines())
    return [tuple(record["x"]) for record in records if record["type"] == "trial"]
