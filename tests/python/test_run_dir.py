"""A run from Python that is kept in a folder."""

import json

import pytest
from functions import bowl

from gopt_cli import minimize

SQUARE = [(-1, 1)] * 2


def test_an_interrupted_run_ends_as_an_unbroken_one_would(lab, method):
    calls = []

    def interrupted(x):
        calls.append(tuple(x))
        if len(calls) == 12:
            raise KeyboardInterrupt
        return bowl(x)

    arguments = {"bounds": SQUARE, "method": method, "max_evaluations": 25}
    with pytest.raises(KeyboardInterrupt):
        minimize(interrupted, run_dir=lab / "run", resume=True, **arguments)
    status = json.loads(lab.gopt("status", "run", "--json").stdout)
    assert (status["state"], status["evaluations"]) == ("Interrupted", 11)
    result, unbroken = minimize(interrupted, run_dir=lab / "run", resume=True, **arguments), minimize(bowl, **arguments)
    assert (result.fun, result.nfev, len(calls), result.notes) == (unbroken.fun, 25, 26, [])


def test_the_commands_show_a_fit_from_python(lab):
    options = {"Variable slope": {"Lower": 0, "Upper": 5}, "Response y": {"Observed": [2.1, 3.9, 6.0]}}
    minimize(lambda x: {"y": [x[0], 2 * x[0], 3 * x[0]]}, options=options, max_evaluations=20, run_dir=lab / "run")
    assert "slope" in lab.gopt("status", "run").stdout
    lab.gopt("report", "run")
    assert "Best fit" in (lab / "run/report.html").read_text()


def test_a_folder_is_never_taken_for_another_run(tmp_path):
    minimize(bowl, SQUARE, max_evaluations=5, run_dir=tmp_path)
    with pytest.raises(ValueError, match="add resume=True"):
        minimize(bowl, SQUARE, run_dir=tmp_path)
    with pytest.raises(ValueError, match="not the problem of"):
        minimize(bowl, [(-2, 2)] * 2, run_dir=tmp_path, resume=True)
    with pytest.raises(ValueError, match="needs run_dir"):
        minimize(bowl, SQUARE, resume=True)
    other = minimize(lambda x: 0.0, SQUARE, max_evaluations=5, run_dir=tmp_path, resume=True)
    assert "has changed" in other.notes[0]


def test_python_goes_on_with_the_commands_run_and_back(lab, monkeypatch):
    monkeypatch.chdir(lab.folder)
    lab.prepare()
    lab.run("--max-evaluations", "10")
    assert minimize("problem.apps", max_evaluations=20, resume=True).nfev == 20
    assert (lab.result("--resume")["evaluations"], len(lab.calls())) == (35, 35)
    lab.assert_clean()
