"""Variables and responses by name: from the problem file's mistakes to the files that a run leaves."""

import json
import os
import re

import pytest
from in_turn import turn_script

# The lightest is aluminium, with a bolt of 8 and a thickness of 2.5: the stress is then 200.
MODEL = """#!/bin/sh
echo "$(cat in.txt)" >> "{log}"
read -r t bolt k metal < in.txt
awk -v t="$t" -v b="$bolt" -v k="$k" -v m="$metal" 'BEGIN {
    printf "total mass = %.12g kg\\n", (m == "steel" ? 8 : m == "cast iron" ? 7 : 3) * (t + b / 4) + log(k / 1e-4) ^ 2
    printf "x,von Mises\\n0,1\\n1,%.12g\\n2,3\\n", 4000 / (t * b) > "stress.csv"
    printf "{\\"bolt\\": {\\"size\\": %s}}\\n", b > "more.json"
}'
"""
PROBLEM = """@ "Deck"
"Templates" string "in.txt.tmpl"
"Command" string "./model.sh"
@ "Variable t"
"Lower" double 1
"Upper" double 6
"Step" double 0.5
"Start" double 5
@ "Variable bolt"
"Values" vector 4 4 6 8 12
@ "Variable k"
"Lower" double 1e-6
"Upper" double 1
"Scale" string "Log"
@ "Variable metal"
"Choices" strvec 3 "steel" "aluminium" "cast iron"
@ "Response cost"
"Expression" string "2 * mass + 0 * size"
"Goal" string "Minimize"
@ "Response mass"
"Pattern" string "total mass"
@ "Response stress"
"Output File" string "stress.csv"
"CSV Column" string "von Mises"
"Take" string "Maximum"
"Upper" double 200
@ "Response size"
"Output File" string "more.json"
"JSON Key" string "bolt.size"
@ "Solver"
"Method" string "Auto"
"Maximum Evaluations" int 130
"""


@pytest.fixture
def design(lab):
    lab.write("model.sh", MODEL.replace("{log}", str(lab / "calls.log")), executable=True)
    lab.write("in.txt.tmpl", "{{t}} {{bolt}} {{k}} {{metal}}\n")
    lab.write("problem.apps", PROBLEM)
    return lab


def calls(lab):
    return (lab / "calls.log").read_text().splitlines()


@pytest.mark.slow
def test_a_design_and_its_files(design, how):
    result = design.result("--set", f"Deck.Command=./model.sh && {turn_script(design, how)} {{{{tag}}}}", how=how)
    assert result["variables"] == {"t": 2.5, "bolt": 8, "k": pytest.approx(1e-4, rel=0.05), "metal": "aluminium"}
    assert result["responses"] == pytest.approx({"cost": 27, "mass": 13.5, "stress": 200, "size": 8}, rel=1e-3)
    assert (result["x"][3], len(set(calls(design))), result["evaluations"]) == (1, 130, 130)
    best = design.run_folder() / "best"
    assert (best / "in.txt").read_text() == f"2.5 8 {result['x'][2]} aluminium\n"
    assert ("1,200\n" in (best / "stress.csv").read_text(), "total mass" in (best / "stdout").read_text()) == (
        True,
        True,
    )
    assert json.loads((best / "gopt-trial.json").read_text())["tag"] == result["tag"]
    row = next(row for row in design.history() if int(row["tag"]) == result["tag"])
    assert [row[name] for name in ("metal", "bolt", "stress", "violation")] == ["aluminium", "8", "200.0", "0.0"]


@pytest.mark.slow
def test_the_console(design):
    text = design.run().stdout
    assert "Parameter List" not in text
    assert re.search(r"evaluation +cost +violation +t +bolt +k +metal\n +1 +114\.6\d+ +none +5 +6 +0\.001 +steel", text)
    assert re.search(r"\nFinal State: Evaluations Exhausted\n(.*\n)*Final Min: f= 2\.700e\+01 x=", text)
    answer = text[text.index("Best point") :]
    for line in (
        r"metal += aluminium",
        r"stress += 200 +limit ≤ 200, active",
        r"cost went from 114\.6\d+ to 27.*, down 76",
    ):
        assert re.search(line, answer), line
    assert answer[answer.index("Gain") :] in design.gopt("status").stdout
    assert "Still improving" in design.run("--max-evaluations", "1").stdout


def test_check_shows_where_each_response_came_from(design):
    text = design.gopt("check", "problem.apps").stdout
    for origin in (
        "standard output:1: total mass = 57.3",
        "maximum of 3 values, stress.csv:3: 1,133.3",
        'more.json:1: {"bolt"',
    ):
        assert origin in text


@pytest.mark.slow
def test_resuming_repeats_nothing_and_ends_as_an_unbroken_run(design):
    design.use_new_interpreters()
    design.run("--max-evaluations", "40")
    resumed = design.result("--resume", "--max-evaluations", "60")
    assert len(set(calls(design))) == len(calls(design)) == 60
    assert resumed["x"] == design.result("--max-evaluations", "60")["x"]
    refusal = design.run("--resume", "--set", "Response stress.Upper=300", status=2).stderr
    assert 'in Response stress, "Upper" was 200.0 and is now 300.0' in refusal


@pytest.mark.parametrize(
    "source", ["Cache Input File=cache", "Start From=gopt-runs/problem-1", "Start From=gopt-runs/problem-1/history.csv"]
)
@pytest.mark.slow
def test_known_points_serve_another_limit_and_expression(design, source):
    design.run("--max-evaluations", "40", "--set", "Solver.Cache Output File=cache")
    lightest = min(float(row["mass"]) for row in design.history() if float(row["stress"]) <= 500)
    changes = ["Response stress.Upper=500", "Response cost.Expression=3 * mass", f"Solver.{source}"]
    result = design.result("--max-evaluations", "0", *(word for change in changes for word in ("--set", change)))
    assert (result["f"], len(calls(design))) == (pytest.approx(3 * lightest), 40)
    assert (design.run_folder(2) / "best/in.txt").read_text().split()[1] == str(result["variables"]["bolt"])


def test_an_earlier_runs_choices_go_by_their_words(design):
    first = design.result("--max-evaluations", "30")
    design.write("problem.apps", PROBLEM.replace('"steel" "aluminium" "cast iron"', '"cast iron" "steel" "aluminium"'))
    assert (
        design.result("--max-evaluations", "0", "--set", "Solver.Start From=gopt-runs/problem-1")["variables"]
        == first["variables"]
    )


def test_best_has_a_size(design):
    design.write("model.sh", (design / "model.sh").read_text() + "head -c 3000000 /dev/zero > mesh.bin\n")
    design.run("--max-evaluations", "3", "--set", "Evaluator.Keep Best=1")
    best = design.run_folder() / "best"
    assert json.loads((best / "gopt-trial.json").read_text())["left_out"] == ["mesh.bin"]
    assert sorted(os.listdir(best)) == ["gopt-trial.json", "in.txt", "model.sh", "more.json", "stdout", "stress.csv"]


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("2 * mass", "2 * mas", r':18: .*"mas" is unknown\n.*is mass'),
        (
            '"Pattern" string "total mass"',
            '"Expression" string "cost / 2"',
            r":18: .*cycle: cost needs mass needs cost\n.",
        ),
        ("double 1e-6", "double 0", r':12: the variable k is logarithmic.*\n.*"Lower" above 0'),
        ('"Start" double 5', '"Start" double 5.2', r":8: .*not among its values\n.*nearest is 5\."),
        ('"Start" double 5', '"Strat" double 5', r':8: unknown parameter .*\n.*nearest known one is "Start"'),
        ('"Start" double 5', '"Logarithmic" bool true', r':8: unknown parameter .*\n.*section takes .*"Scale"'),
        ('"Start" double 5', '"Seed" int 5', r':8: unknown parameter .*\n.*"Seed" in section "Solver"'),
        ('"cast iron"', '"cast iron"\n"Start" string "wood"', r':17: .*not among its choices\n.*"steel"'),
        ('@ "Solver"', '@ "Bounds"\n"Lower" vector 4 0 0 0 0\n@ "Solver"', r':31: .*both forms.*\n.*Remove "Lower"'),
        ('"./model.sh"', '"./model.sh"\n"Pattern" string "f"', r":4: the responses are given in both forms"),
        ('"Upper" double 200', '"Uper" double 200', r':26: unknown parameter.*\n.*"Upper"'),
        ("Variable bolt", "Variable t", r":9: .*already at problem.apps:4"),
        ("Response size", "Response k", r":27: .*also the name of a variable"),
        ('"Goal" string "Minimize"', "", r":17: no response says what is to be optimised"),
        ('"Take" string "Maximum"', '"Take" string "All"\n"Goal" string "Maximize"', r":25: .*is a series"),
        ('"stress.csv"', '"../stress.csv"', r":23: .*inside the trial's folder"),
        ('"Auto"', '"APPS"', r":16: APPS cannot take the unordered choices of metal"),
    ],
)
def test_mistakes_are_told_before_the_first_trial(design, old, new, error):
    design.write("problem.apps", PROBLEM.replace(old, new))
    assert re.search(f"problem.apps{error}", design.run(status=2).stderr)
    assert not (design / "calls.log").exists()


def test_a_misspelt_override_adds_no_variable(design):
    assert 'no variable "tt"' in design.run("--set", "Variable tt.Start=2", status=2).stderr


def test_a_programs_numbers_are_taken_in_order_and_apps_keeps_its_output(lab):
    lab.simulator('{ calc "x + y"; calc "x * y"; } > "$2"')
    sections = {f"Variable {name}": {"Lower": 0, "Upper": 4} for name in "ab"}
    sections |= {"Response sum": {"Upper": 3}, "Response area": {"Goal": "Maximize"}}
    lab.named(Evaluator={"Executable Name": "sim.sh"}, Solver={"Method": "APPS"}, **sections)
    text = lab.run().stdout
    assert ("*** Parameter List ***" in text, "\nNew Max: " in text) == (True, True)
    assert float(re.search(r"area = (\S+) +maximised", text)[1]) == pytest.approx(2.25, rel=0.02)
    assert sorted(name.partition(".")[0] for name in os.listdir(lab.run_folder() / "best")) == [
        "gopt-trial",
        "input",
        "output",
    ]
    lab.simulator('printf "1\\n2\\n3\\n" > "$2"')
    assert "Wrong Number Of Values: 3, not 2" in lab.gopt("check", "problem.apps", status=1).stderr
