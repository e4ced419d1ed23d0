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
    status = json.loads(lab.gopt("status", "run", "--json").stdout)
    assert [status[key] for key in ("f", "x", "messages")] == [before[key] for key in ("f", "x", "messages")]

    result = lab.result("--resume", "--run-dir", "run", "--max-evaluations", str(before["evaluations"] + 3))
    assert (result["evaluations"], len(lab.calls())) == (before["evaluations"] + 3, 3)
    assert result["f"] <= before["f"]
    records = map(json.loads, (stored / "journal.jsonl").read_text().splitlines())
    assert not {tuple(record["x"]) for record in records if record["type"] == "trial"} & {x for _, x in lab.calls()}
