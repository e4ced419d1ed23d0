"""Observed series, and what a fit says of its parameters."""

import numpy as np
import pytest
from benchmarks.fits import compare
from in_turn import turn_script

from gopt_cli import minimize

TIMES = np.linspace(0, 5, 30)
OBSERVED = 3 * np.exp(-0.7 * TIMES) + 0.5 + np.random.default_rng(0).normal(0, 0.05, 30)

PROBLEM = """@ "Deck"
"Command" string "python3 river.py {{base}} {{slope}}"
@ "Variable base"
"Lower" double 0
"Upper" double 10
@ "Variable slope"
"Lower" double -1
"Upper" double 3
@ "Response flow"
"Output File" string "out.csv"
"CSV Column" string "flow"
"Observed" string "gauge.csv"
"Along" string "date"
"Sigma" string "error"
@ "Response level"
"JSON Key" string "rows.level"
"Observed" vector 3 2 DNE 4
"Weight" double 4
@ "Solver"
"Method" string "Auto"
"Maximum Evaluations" int 25
"""
# A steep river runs dry, and its series stops early.
RIVER = """import json, sys
base, slope = map(float, sys.argv[1:])
days = range(1, 32 if slope < 1.5 else 9, 10)
open("out.csv", "w").write("date,flow\\n" + "".join(f"2024-03-{d:02},{base + slope * (d - 1)}\\n" for d in days))
print(json.dumps({"rows": [{"level": base + 2 * slope * i} for i in range(3)]}))
"""
GAUGE = "Pegel Nord\ndate;flow;error\n03.03.2024 12:00;3,25;0,5\n14.03.2024 00:00;;\n21.03.2024 00:00;12;1\n"


@pytest.fixture
def river(lab):
    for name, text in {"problem.apps": PROBLEM, "river.py": RIVER, "gauge.csv": GAUGE}.items():
        lab.write(name, text)
    return lab


@pytest.mark.slow
def test_two_series_one_of_them_along_dates(river, how):
    river.write("problem.apps", PROBLEM.replace("{{slope}}", f"{{{{slope}}}} && {turn_script(river, how)} {{{{tag}}}}"))
    result = river.result(how=how)
    assert result["variables"] == pytest.approx({"base": 2, "slope": 0.5}, abs=1e-6)
    assert result["responses"] == {
        "flow": pytest.approx([3.25, 12], abs=1e-5),
        "level": pytest.approx([2, 4], abs=1e-5),
    }
    assert result["messages"]["Series Does Not Cover The Observations (response flow)"] > 0
    # At the start, (5, 1), the misfits are 4.25 / 0.5, 13 / 1, 3 × 2 and 5 × 2.
    start = next(row for row in river.history() if (row["base"], row["slope"]) == ("5.0", "1.0"))
    assert float(start["f"]) == pytest.approx(8.5**2 + 13**2 + 6**2 + 10**2)


def test_the_observations_belong_to_the_run(river):
    first = river.result("--max-evaluations", "12")
    river.write("gauge.csv", GAUGE.replace(";12;", ";13;"))
    assert 'value 3 of "Observed" was 12.0 and is now 13.0' in river.run("--resume", status=2).stderr
    again = river.result("--set", "Solver.Start From=gopt-runs/problem-1", "--max-evaluations", "0")
    assert again["f"] == pytest.approx(first["f"] + 1, abs=0.1)
    (river / "gauge.csv").unlink()
    assert "RMS misfit" in river.gopt("status", "problem-1").stdout


@pytest.mark.parametrize("name", ["Misra1a", "Chwirut2", "DanWood", "Rat43", "Eckerle4"])
def test_parameters_and_standard_errors_are_curve_fits(name):
    miss = compare(name, printed_digits=8, seed=11, trials_each=35)
    assert np.all(np.array(miss) < 0.05), miss


def fit(lab, model, budget=100):
    lab.write(
        "model.py",
        f"import numpy as np\nt = np.linspace(0, 5, 30)\ndef f(x):\n    a, b, c, d = x\n    return {model}\n",
    )
    sections = {f"Variable {name}": {"Lower": 0.1, "Upper": 5} for name in "abcd"}
    lab.named(Evaluator={"Python Function": "model:f"}, **sections, **{"Response y": {"Observed": OBSERVED.tolist()}})
    return lab.run("--max-evaluations", str(budget)).stdout


@pytest.mark.parametrize(
    ("model", "budget", "remark", "with_error"),
    [
        ("a * b * np.exp(-c * t) + d", 100, "cannot tell a and b apart", "cd"),
        ("a * np.exp(-b * t) + c", 100, "say nothing of d", "abc"),
        ("a * np.exp(-b * t) + c + d * t", 7, "No standard errors: too few trials", ""),
    ],
)
def test_what_the_data_cannot_tell(lab, model, budget, remark, with_error):
    text = fit(lab, model, budget)
    assert remark in text
    assert "".join(line[2] for line in text.splitlines() if line.startswith("  ") and "±" in line) == with_error


def test_an_axis_that_is_a_response_and_a_transformed_series():
    options = {
        "Variable rate": {"Lower": 0.1, "Upper": 2},
        "Response t": {"Take": "All"},
        "Response y": {"Take": "All"},
        "Response log_y": {"Expression": "log(y)", "Observed": [-0.35, -2.1], "Along": "t", "Observed Along": [0.5, 3]},
    }
    result = minimize(
        lambda x: {"t": [4, 2, 0], "y": np.exp(-x[0] * np.array([4, 2, 0]))}, None, None, "Auto", 20, options=options
    )
    assert (result.x[0], result.responses["t"]) == (pytest.approx(0.7), [4, 2, 0])
