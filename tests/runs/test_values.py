"""Results that are short, unfinished, masked, or longer than the problem declares."""

import json

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from gopt_cli import minimize

NO_START = {"Initial X": None}
FIT = {"Combiner": "Sum of Squares"}
FEW = ("-m", "DIRECT", "--max-evaluations", "9")
WITH_CONSTRAINT = """{ calc 'x + y * y'; calc 'x - 0.4'; } > "$2" """


@pytest.mark.parametrize("method", ["APPS", "Auto", "DIRECT"])
def test_appspacks_further_values_are_constraints_whatever_m_says(lab, method):
    lab.prepare(WITH_CONSTRAINT, Solver={"Cache Output File": "cache", "Cache Input File": "cache"})
    result, notes = lab.noted_result("-m", method, "--max-evaluations", "100")
    assert 0.4 <= result["f"] < (0.401 if method == "Auto" else 0.55)
    assert result["messages"]["Constraint Violation"]
    assert "As in APPSPACK 5" in notes
    assert json.loads(lab.gopt("status", "--json").stdout)["f"] == result["f"]
    assert 0.4 <= lab.result("-m", method, "--max-evaluations", "1")["f"] <= result["f"]


def test_elsewhere_further_values_get_a_note_until_they_are_declared_ignored(lab):
    lab.prepare(WITH_CONSTRAINT, Solver={"Method": "DIRECT"})
    result, notes = lab.noted_result(*FEW)
    assert (result["f"] < 0, notes.count("gives 2 values, and only the first is used")) == (True, 1)
    assert lab.noted_result(*FEW, "--set", "Problem.Extra Values=Ignored")[1] == ""
    assert "only the first is used" in minimize(lambda x: (x[0], -1), [(0, 1)], max_evaluations=3).notes[0]


@pytest.mark.parametrize(
    ("ending", "message"),
    [("kill -SEGV $$", "Killed by SIGSEGV"), ("exit 3", "Exit Status 3"), ("exit", "Too Few Values")],
)
def test_a_series_that_ends_early_fails(lab, ending, message):
    body = f'echo 1 > "$2"; holds "x > 0.5" && {ending}; echo 2 >> "$2"; echo 3 >> "$2"'
    lab.prepare(body, Evaluator=FIT, Solver=NO_START)
    result = lab.result(*FEW)
    assert (result["f"], set(result["messages"])) == (14, {"Success", message})


def test_short_series_that_come_first_are_struck_out_later(lab, method):
    body = """holds "x > -0.3" && echo 0.1 > "$2" && exit; { calc 'x + 0.6'; calc y; echo 1; } > "$2" """
    lab.prepare(body, Evaluator=FIT)
    result, notes = lab.noted_result("-m", method, "--max-evaluations", "60")
    assert 1 <= result["f"] < 1.03
    assert "gave 1 values, and another 3" in notes
    assert all((row["message"] == "Success") == (float(row["x1"]) <= -0.3) for row in lab.history())
    status = json.loads(lab.gopt("status", "--json").stdout)
    assert (status["f"], status["messages"]) == (result["f"], result["messages"])

    any_count = ("--set", "Evaluator.Number Terms=-1")
    assert lab.result("-m", method, "--max-evaluations", "60", "--resume", *any_count)["f"] == pytest.approx(0.01)
    assert len(lab.calls()) <= 60


def test_a_maximum_over_a_series_of_any_length_works_with_a_note():
    def series(x):
        return [abs(x[0] - 0.3)] * (1 + int(10 * x[0]))

    result = minimize(series, [(0, 1)], None, "DIRECT", 30, options={"Evaluator": {"Combiner": "Maximum"}})
    assert (result.fun < 0.01, result.messages) == (True, {"Success": 30})
    assert "stopped early" in result.notes[0]


def test_a_crash_on_the_way_out_spoils_nothing_but_a_kill_does(lab):
    lab.prepare('echo "$f" > "$2"; holds "x > 0.5" && kill -KILL $$; kill -SEGV $$', Solver=NO_START)
    result, notes = lab.noted_result("-m", "DIRECT", "--max-evaluations", "5")
    assert result["messages"] == {"Success": 4, "Killed by SIGKILL": 1}
    assert "Killed by SIGSEGV. The values are used" in notes


@pytest.mark.parametrize(
    ("body", "f"),
    [
        ('printf 1.5 > "$2"; (sleep 0.3; echo e+03) >> "$2" 2> /dev/null &', 1500),
        ('echo 1 > "$2"; (sleep 0.3; echo 2 >> "$2") > /dev/null 2>&1 &', 3),
    ],
)
def test_output_that_a_child_finishes_is_awaited(lab, body, f):
    lab.prepare(body, Evaluator={"Output Wait": 20, "Combiner": "Sum"})
    assert lab.result("--max-evaluations", "1")["f"] == f


def test_output_that_never_stops_growing_fails(lab):
    lab.prepare('echo 1 > "$2"; while echo 1 >> "$2"; do sleep 0.05; done > /dev/null 2>&1 &')
    assert "Output Still Being Written" in lab.result("--max-evaluations", "1", status=1)["messages"]


@pytest.mark.parametrize(
    "masked", [np.ma.masked, [1.0, np.ma.masked], np.ma.masked_invalid([0.0, np.nan])], ids=["mean", "list", "array"]
)
def test_a_masked_value_fails(masked):
    def misfit(x):
        return masked if x[0] > 0.7 else 1 + x[0]

    result = minimize(misfit, [(0, 1)], method="DIRECT", max_evaluations=10)
    assert (result.fun > 1, result.messages["Masked Value"]) == (True, 3)


def test_a_masked_constraint_or_row_fails():
    limit = NonlinearConstraint(lambda x: np.ma.masked if x[0] < 0.3 else 1.0, [0], [np.inf])
    assert minimize(lambda x: x[0], [(0, 1)], None, "DIRECT", 20, constraints=limit).fun >= 0.3
    rows = minimize(lambda x: np.ma.masked_less(x[:, 0], 0.3), [(0, 1)], None, "DIRECT", 20, vectorized=True)
    assert rows.fun >= 0.3
