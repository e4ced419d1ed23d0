"""A series is stored whole, and held to its length and its limits."""

import csv
import json

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from gopt_cli import minimize

LEAST = {"Goal": "Minimize"}
UNIT = {"Lower": 0, "Upper": 1}


def solve(function, budget=25, method="Auto", start=None, run_dir=None, **responses):
    options = {"Variable x": UNIT | {"Start": start}} | {f"Response {name}": own for name, own in responses.items()}
    return minimize(lambda x: function(x[0]), None, None, method, budget, options=options, run_dir=run_dir)


def table(lab, rows, **response):
    """`rows` is awk that prints the rows of t,y at the point x."""
    lab.write("in", "{{x}}\n")
    lab.write("model.awk", f'{{ x = $1; print "t,y"; {rows} }}\n')
    deck = {"Templates": "in", "Copy": "model.awk", "Command": "awk -f model.awk in"}
    lab.named(Deck=deck, **{"Variable x": UNIT, "Response y": {"CSV Column": "y"} | response})


@pytest.mark.parametrize("start", [0.1, 0.9])
@pytest.mark.parametrize(
    "responses",
    [
        {"y": {"Take": "Mean", **LEAST}},
        {"y": {"Take": "All"}, "peak": {"Expression": "max(y)", **LEAST}},
        {"y": {"Take": "Sum", "Count": 3, **LEAST}},
    ],
)
def test_a_design_does_not_win_by_losing_its_hardest_row(method, start, responses):
    result = solve(lambda x: {"y": np.array([1, 8, 27][: 2 if x > 0.7 else 3]) - x}, 30, method, start, **responses)
    assert 0.6 < result.x[0] <= 0.7
    assert any("Count" in note for note in result.notes) != ("Count" in responses["y"])


def test_a_run_its_files_and_its_status_agree_on_short_series(lab, how):
    table(lab, 'for (i = 1; i <= (x > 0.3 ? 2 : 3); i++) print i "," i - x', Take="Maximum", **LEAST)
    result = lab.result("-m", "DIRECT", "--max-evaluations", "25", how=how)
    assert result["f"] == pytest.approx(
        3 - max(float(row["x"]) for row in lab.history() if float(row["x"]) <= 0.3), 1e-5
    )
    assert all((row["message"] == "Success") == (float(row["x"]) <= 0.3) for row in lab.history())
    assert json.loads(lab.gopt("status", "--json").stdout) == result
    assert float((lab.run_folder() / "best/stdout").read_text().split(",")[-1]) == result["f"]
    assert lab.result("-m", "DIRECT", "--resume", "--max-evaluations", "25", "--set", "Response y.Count=-1")["f"] < 1.6


def test_a_solver_with_steps_of_its_own_is_held_only_to_its_span(lab):
    steps = 'n = 20 + int(97 * x); for (i = 0; i <= (x > 0.7 ? n / 2 : n); i++) print i / n "," i / n - x'
    table(lab, steps, Take="Maximum", **LEAST)
    result = lab.result("--max-evaluations", "25")
    assert 0.68 < result["x"][0] <= 0.7
    assert all((row["message"] == "Success") == (float(row["x"]) <= 0.7) for row in lab.history())


def test_a_series_that_ends_at_an_event_may_have_any_length(method, tmp_path):
    result = solve(
        lambda x: {"y": [(x - 0.3) ** 2] * (1 + int(500 * x))},
        30,
        method,
        None,
        tmp_path,
        y={"Take": "Maximum", **LEAST},
    )
    assert (result.x[0], result.messages) == (pytest.approx(0.3, abs=0.02), {"Success": result.nfev})
    assert "another length in nearly every trial" in result.notes[-1]
    assert "Too Few" not in (tmp_path / "history.csv").read_text()


def test_a_count_parts_bare_numbers_into_several_series():
    result = solve(
        lambda x: [x, 2 * x, 1 - x, 0, 0.5 - x],
        a={"Take": "Sum", "Count": 2, **LEAST},
        b={"Take": "All", "Count": 3, "Upper": 0.6},
    )
    assert result.responses == {"a": pytest.approx(1.2, abs=1e-4), "b": pytest.approx([0.6, 0, 0.1], abs=1e-4)}


def test_a_limit_holds_between_the_observations():
    fit = {"Observed": [1, 1], "Along": "t", "Observed Along": [0, 2], "Upper": 5}
    result = solve(lambda x: {"t": [0, 1, 2], "y": [x, 10 * x, x]}, y=fit)
    assert (result.x[0], result.responses["y"]) == (pytest.approx(0.5), pytest.approx([0.5, 0.5]))


@pytest.mark.parametrize("gap", ["NaN", "", "NA", "DNE", "inf"])
def test_a_gap_fails_a_trial_only_where_a_value_is_needed(lab, gap):
    rows = f'print "0,{gap}"; for (t = 1; t <= 6; t++) print t "," x * t'
    fit = {"Observed": [0.6, 0.8], "Along": "t", "Observed Along": [3, 4]}
    table(lab, rows, **fit)
    assert lab.result("--max-evaluations", "6")["x"] == pytest.approx([0.2])
    table(lab, rows, **fit, Upper=9)
    assert lab.result("--max-evaluations", "1", status=1)["messages"]["Success"] == 0


def test_a_condition_guards_each_value():
    total = {"Expression": "sum(log(y) if y > 0 and 1 / y < 2 else 0)", **LEAST}
    assert solve(lambda x: {"y": [0, 1 + x]}, 1, y={"Take": "All"}, total=total).fun == pytest.approx(np.log(1.5))
    unguarded = solve(lambda x: {"y": [0, x]}, 1, y={"Take": "All"}, total={"Expression": "max(log(y))", **LEAST})
    assert unguarded.messages["Undefined Root, Power Or Logarithm (response total)"] == 1


def test_a_limit_on_the_last_of_several_values_gets_a_note():
    wishes = {"y": {"Goal": "Maximize"}, "T": {"Upper": 0.8}}
    assert (
        'T has 3 values, and only the last is used. Set "Take"'
        in solve(lambda x: {"y": x, "T": [0, 2 * x, x / 2]}, **wishes).notes[0]
    )
    wishes["T"]["Take"] = "Last"
    assert solve(lambda x: {"y": x, "T": [0, 2 * x, x / 2]}, **wishes).notes == []


@pytest.mark.parametrize(("beyond", "lower", "upper"), [(np.inf, -np.inf, 2e11), (-np.inf, -2e11, np.inf)])
def test_an_infinite_value_breaks_a_limit_of_any_size(beyond, lower, upper):
    limit = NonlinearConstraint(lambda x: beyond if x[0] > 0.5 else 0.0, lower, upper)
    assert 0.4 < minimize(lambda x: -x[0], [(0, 1)], [0.1], max_evaluations=25, constraints=limit).x[0] <= 0.5
    named = {"Upper": upper} if beyond > 0 else {"Lower": lower}
    assert 0.4 < solve(lambda x: [-x, beyond if x > 0.5 else 0], y=LEAST, c=named).x[0] <= 0.5


def test_a_tolerance_suits_a_narrow_band():
    band = {"Lower": 5e9 - 500, "Upper": 5e9 + 500}
    result = solve(lambda x: [-x, 5e9 + 5000 * (x - 0.2)], y=LEAST, tone=band)
    assert result.responses["tone"] - 5e9 == pytest.approx(500, abs=1.001)


def test_the_tables_show_limited_series_and_lead_back_to_their_trials(tmp_path):
    wishes = {"a": LEAST, "b": LEAST, "swr": {"Take": "All", "Lower": 0, "Upper": 3.5}, "heat": {"Upper": 9}}
    solve(lambda x: {"a": x, "b": 1 - x, "swr": [1 + x, 3 + x], "heat": 2 * x}, 8, run_dir=tmp_path, **wishes)
    history, front = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines())) for name in ("history.csv", "pareto.csv")
    )
    assert list(history[0])[-3:] == ["seconds", "min(swr)", "max(swr)"]
    assert all(float(row["max(swr)"]) == 3 + float(row["x"]) for row in history)
    assert list(front[0]) == ["a", "b", "x", "tag", "min(swr)", "max(swr)", "heat"]
    assert all(any(point.items() <= row.items() for row in history) for point in front)


@pytest.mark.parametrize("name", ["f", "violation", "tag", "c1"])
def test_gopts_headings_give_way_to_a_variable(tmp_path, name):
    options = {"Problem": {"Variable Names": name, "Number Inequalities": 1}}
    old = minimize(lambda x: (x[0], x[0] - 0.2), [(0, 1)], None, "DIRECT", 5, options=options, run_dir=tmp_path / "old")
    text = (tmp_path / "old/history.csv").read_text()
    headings = text.partition("\n")[0].split(",")
    assert len(set(headings)) == len(headings)
    (tmp_path / "copy.csv").write_text(text)
    options["Solver"] = {"Start From": tmp_path / "copy.csv"}
    assert minimize(sum, [(0, 1)], max_evaluations=0, options=options).fun == old.fun


def test_of_points_that_tie_in_the_first_goal_the_answer_is_not_dominated():
    result = solve(lambda x: [np.floor(3 * x), 3 - np.floor(3 * x) - x], 15, parts=LEAST, loss=LEAST)
    assert [result.fun, result.responses["loss"]] == result.pareto[0][0].tolist()


def long_run(lab, *arguments, **where):
    lab.write("model.py", "import numpy as np\nt = np.arange(5000.0)\nf = lambda x: {'t': t, 'y': np.cos(t) + x[0]}\n")
    response = {"Take": "Maximum", "Along": "t", **LEAST}
    lab.named(Evaluator={"Python Function": "model:f"}, **{"Variable x": UNIT, "Response y": response})
    return lab.noted_result("-m", "MAGS", *arguments, **where)


@pytest.mark.parametrize(
    ("arguments", "how"), [((), "local"), (("--join",), "serial"), (("--set", "MAGS.Curves=2"), "mpi")]
)
def test_long_series_lie_beside_the_journal(lab, arguments, how):
    long_run(lab, "--max-evaluations", "6", *arguments, how=how)
    assert long_run(lab, "--max-evaluations", "10", "--resume", *arguments, how=how)[0]["evaluations"] == 10
    assert (lab.run_folder() / "journal.jsonl").stat().st_size < 12_000
    changes = ("--set", "Solver.Start From=gopt-runs/problem-1", "--set", "Response y.Take=Mean")
    least = min(float(row["x"]) for row in lab.history()) + np.cos(np.arange(5000)).mean()
    assert long_run(lab, "--max-evaluations", "0", *changes)[0]["f"] == pytest.approx(least, rel=1e-12)


def test_a_series_that_never_reached_the_disk_is_not_misread(lab):
    long_run(lab, "--max-evaluations", "4")
    series = lab.run_folder() / "journal.series"
    series.write_bytes(series.read_bytes()[:-800] + bytes(800))
    result, notes = long_run(lab, "--max-evaluations", "4", "--resume")
    assert ("a torn record" in notes, result["evaluations"], len(lab.history())) == (True, 4, 4)
    series.unlink()
    assert "journal.series" in lab.run("-m", "MAGS", "--resume", status=2).stderr


def test_of_a_series_past_the_limit_only_what_is_taken_is_stored(tmp_path):
    result = solve(lambda x: {"y": np.full(1_000_001, x)}, 1, run_dir=tmp_path, y={"Take": "Maximum", **LEAST})
    assert (result.fun, "only what the problem takes" in result.notes[0]) == (0.5, True)
    assert not (tmp_path / "journal.series").exists()
