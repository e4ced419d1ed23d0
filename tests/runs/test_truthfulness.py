"""What a run says of its result is true, and what it does not do, it says."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from gopt_cli import minimize


def bowl(x):
    return (x[0] - 3) ** 2 + (x[1] - 4) ** 2


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("name", ["APPS", "DIRECT", "MAGS", "Auto", "DIRECT then APPS"])
def test_the_result_is_never_worse_than_the_start(name, workers):
    result = minimize(bowl, [(0, 1e4)] * 2, [3, 4.5], name, 12, workers)
    assert (result.fun <= 0.25, result.nfev) == (True, 12)


def test_apps_tries_a_start_that_lies_within_its_tolerance_of_a_trial():
    result = minimize(bowl, [(0, 1e4)] * 2, x0=[2, 2], method="APPS")
    assert (result.fun, result.message) == (5, "Step Converged")
    assert "steps of 100 in variable 1" in result.notes[0]


def test_apps_converges_on_an_objective_of_small_values():
    best = np.array([0.3, 0.6, 0.2])
    result = minimize(lambda x: 1e-6 * np.sum((x - best) ** 2), [(0, 1)] * 3, method="APPS")
    assert result.x == pytest.approx(best, abs=0.01)
    assert result.nfev < 150


@pytest.mark.parametrize("x0", [None, [0, 0, 0]])
def test_apps_leaves_an_infeasible_corner(x0):
    def fence(x):
        return x[0] + x[1] + x[2], x[0] * x[1] * x[2] - 8

    result = minimize(fence, [(0, 10)] * 3, x0, "APPS", 500, options={"Problem": {"Number Inequalities": 1}})
    assert (result.success, result.fun, result.message) == (True, pytest.approx(6, rel=0.05), "Step Converged")
    assert result.nfev < 200


def test_a_tolerance_that_swallows_a_constraint_gets_a_note():
    def leak(x):
        return -x[0], 2e-9 - 1e-8 * x[0]

    options = {"Problem": {"Number Inequalities": 1}}
    [note] = minimize(leak, [(0, 1)], max_evaluations=30, options=options).notes
    assert "counts as met" in note
    options["Problem"]["Constraint Tolerance"] = float(note.split()[-1].rstrip("."))
    result = minimize(leak, [(0, 1)], max_evaluations=30, options=options)
    assert (result.x[0], result.notes) == (pytest.approx(0.2, rel=1e-4), [])


def test_directs_tolerances_say_that_they_do_not_follow_small_values():
    options = {"DIRECT": {"Objective Convergence": 1e-3}}
    assert "abs(f) + 1" in minimize(lambda x: 1e-9 * bowl(x), [(0, 9)] * 2, None, "DIRECT", options=options).notes[0]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"Solver": {"Method": "Auto", "Step Tolerance": 0.1}}, '"Step Tolerance" does nothing under Auto'),
        ({"MAGS": {"Density": 8, "Curves": 2}}, '"Density", "Curves" do nothing under APPS'),
        ({"Solver": {"Objective Percent Error": 1}}, "without a target"),
        ({"Evaluator": {"Isolate": False}}, 'without a "Python Function"'),
        ({"Citizen 1": {"Method": "DIRECT", "Contraction Factor": 0.3}}, "under DIRECT"),
        ({"Citizen 1": {"Method": "APPS", "Maximum Time": 5}}, "in a citizen's section"),
    ],
)
def test_a_setting_that_does_nothing_gets_a_note(lab, changes, said):
    lab.prepare(**changes)
    [note] = lab.noted_result("--max-evaluations", "3")[1].splitlines()
    assert said in note
    assert "problem.apps:" in note


def test_a_maximum_is_not_called_a_minimum(lab):
    lab.prepare(Problem={"Objective Type": "Maximize"}, DIRECT={"Best Boxes": 2})
    text = lab.run("-m", "DIRECT+Auto", "--max-evaluations", "20", "--set", "Solver.Debug=4").stdout.partition(
        "End Initialization"
    )[2]
    assert ("New Max" in text, "Final Max: f= 3.000e+00" in text, "new maxima" in text) == (True, True, True)
    assert "Min" not in text
    assert "minima" not in text


@pytest.mark.parametrize(
    "changes",
    [
        {"Solver": {"Initial X": [0, 0], "Initial F": [-1], "Maximum Evaluations": 9}},
        {"Solver": {"Method": "DIRECT", "Maximum Evaluations": 40, "Workers": 12}, "DIRECT": {"Speculative": True}},
    ],
    ids=["Initial F", "speculation"],
)
def test_run_status_and_report_agree(lab, changes):
    lab.prepare("""calc '(x - 0.31)^2 + (y - 0.62)^2' > "$2" """, **changes)
    result = lab.result()
    status = json.loads(lab.gopt("status", "--json").stdout)
    assert status == result
    lab.gopt("report")
    for text in (lab.gopt("status").stdout, (lab.run_folder() / "report.html").read_text()):
        assert f"{result['f']:.10g}" in re.split("Best:|Best</dt>", text)[1][:60]


def test_few_whole_points_are_exhausted_without_a_long_search():
    total = LinearConstraint([[1, 1, 1]], 2, 2)
    result = minimize(lambda x: x @ [3, 1, 2], [(0, 2)] * 3, max_evaluations=50, constraints=total, integrality=True)
    assert (result.fun, result.nfev, result.message) == (2, 6, "Nothing New To Try")
    assert result.cached < 300


@pytest.mark.slow
def test_minimize_prints_nothing_with_integers_and_an_equality():
    script = """if True:
        from scipy.optimize import LinearConstraint
        from gopt_cli import minimize
        total = LinearConstraint([[1] * 5], 20, 20)
        cost = lambda x: ((x - [3, 9, 1, 5, 2]) ** 2).sum()
        minimize(cost, [(0, 20)] * 5, method="DIRECT", max_evaluations=25, constraints=total, integrality=True)
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout + done.stderr == ""


def test_known_points_count_among_those_that_exhaust_the_space(tmp_path):
    arguments = {"fun": sum, "bounds": [(0, 2)] * 2, "integrality": True}
    minimize(**arguments, max_evaluations=7, run_dir=tmp_path / "first")
    result = minimize(**arguments, max_evaluations=9, options={"Solver": {"Start From": str(tmp_path / "first")}})
    assert (result.nfev, result.message, result.cached < 300) == (2, "Nothing New To Try", True)


def test_a_vertex_that_an_earlier_run_has_simulated_is_not_simulated_again(tmp_path):
    wedge, calls = LinearConstraint([[1, 0.3], [0.2, 1]], ub=[0.37, 0.21]), []
    arguments = {"fun": lambda x: calls.append(tuple(x)) or -x.sum(), "bounds": [(0, 3)] * 2, "constraints": wedge}
    minimize(**arguments, method="DIRECT", max_evaluations=20, run_dir=tmp_path / "first")
    options = {"Solver": {"Start From": str(tmp_path / "first")}}
    minimize(**arguments, method="MAGS", max_evaluations=20, options=options, accept_changes=True)
    assert len({(round(a, 14), round(b, 14)) for a, b in calls}) == len(calls) > 20
