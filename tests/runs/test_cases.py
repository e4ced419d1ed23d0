"""Load cases and "Fail On" through the commands, with real simulators and workers."""

import json
import signal
from collections import Counter

import pytest
from harness import wait_until

ENDED = "Ended Since Another Case Failed"
PROBLEM = """@ "Variable area"
"Lower" double 1
"Upper" double 9
@ "Response mass"
"Goal" string "Minimize"
@ "Response stress"
"Upper" double 1
@ "Deck"
"Command" string "./sim.sh {{area}} {{load}} {{case}}"
@ "Solver"
"Method" string "Auto"
"Maximum Evaluations" int 30
"""
LOADS = """@ "Condition load"
"Values" vector 3 1 4 2
@ "Cases"
"Names" strvec 3 "taxi" "gust" "N/S wind"
"""


def prepare(lab, cases=LOADS, first="", problem=PROBLEM):
    script = f'#!/bin/sh\n{first}\necho "$1 $2" >> {lab / "calls"}\necho "$3" > said\n'
    lab.write("sim.sh", script + 'echo "$1"; awk "BEGIN { printf \\"%.17g\\\\n\\", $2 / $1 }"\n', executable=True)
    lab.write("problem.apps", problem + cases)


def calls(lab):
    return (lab / "calls").read_text().splitlines() if (lab / "calls").exists() else []


@pytest.mark.slow_with("mpi")
def test_the_answer_names_the_governing_case_and_keeps_the_files_of_each(lab, how):
    prepare(lab)
    text = lab.run(how=how).stdout
    result = json.loads((lab.run_folder() / "result.json").read_text())
    [area] = result["x"]
    assert area == pytest.approx(4, rel=1e-3 if how == "serial" else 0.25)
    assert result["cases"] == {
        name: {"mass": area, "stress": load / area} for name, load in (("taxi", 1), ("gust", 4), ("N/S wind", 2))
    }
    assert result["governing_cases"]["stress"] == "gust"
    assert " in gust\n" in text and "  N/S wind   2 " in text
    assert [(lab.run_folder() / "best" / name / "said").read_text() for name in ("gust", "N%2FS wind")] == [
        "gust\n",
        "N/S wind\n",
    ]
    rows = {int(row["tag"]): row for row in lab.history()}
    assert result["evaluations"] == len(rows) == len(calls(lab)) == len(set(calls(lab))) <= 30
    assert {name: rows[tag]["case"] for name, tag in result["case_tags"].items()} == {
        name: name for name in result["cases"]
    }
    assert float(rows[result["tag"]]["f"]) == result["f"]
    assert json.loads(lab.gopt("status", "--json").stdout)["cases"] == result["cases"]


def test_a_program_gets_the_conditions_after_the_variables(lab):
    lab.prepare(
        'cp "$1" given; echo "$f" > "$2"',
        **{"Condition load": {"Values": [7, 3]}, "Condition wood": {"Choices": "oak ash"}},
    )
    assert lab.result("--max-evaluations", "2")["f"] == pytest.approx(0.2**2 + 2 * 0.3**2 + 3 * 7**2, rel=0.01)
    assert (lab / "given").read_text().split()[::3] == ["4", "3"]
    assert (lab / "given").read_text().split()[-1] == "1"


@pytest.mark.parametrize(
    "table",
    [
        "case,load\ntaxi,1\ngust,4\n",
        "\ufeffLoad cases\r\n\r\nName;load [kN];Weight;Remarks\r\ntaxi;1,0;0,5;on the ground\r\ngust;4;0,5;\r\n",
        "# Loads\ncase   load\ntaxi   1\ngust   4\n",
        ",load,case\n0,1,taxi\n1,4,gust",
    ],
)
def test_a_table_lists_the_cases_and_check_runs_each(lab, table):
    prepare(lab, '@ "Cases"\n"Table" string "loads.csv"\n')
    lab.write("loads.csv", table)
    assert "limit ≤ 1, 0.2 to spare in gust" in lab.gopt("check", "problem.apps").stdout
    assert calls(lab) == ["5.0 1", "5.0 4"]


def test_check_names_the_cases_that_fail(lab):
    prepare(lab, first='[ "$2" = 1 ] || { echo singular >&2; exit 3; }')
    done = lab.gopt("check", "problem.apps", status=1)
    assert "failed in gust, N/S wind: Exit Status 3" in done.stderr and "singular" in done.stdout


TABLE = '@ "Cases"\n"Table" string "loads.csv"\n'


@pytest.mark.parametrize(
    ("cases", "table", "place", "cause"),
    [
        (LOADS + '@ "Condition t"\n"Values" vector 2 1 2', "", ":18", "t has 2 values, but load has 3"),
        (LOADS + '"Weights" vector 2 1 1', "", ":17", '3 cases, but 2 "Weights"'),
        (LOADS + '@ "Response r"\n"Expression" string "stress[\'gusts\']"', "", ":18", 'the case "gusts" is unknown'),
        (LOADS + '@ "Condition t"\n"Values" vector 3 1 2 3', "", ":17", "does not use the condition t"),
        (LOADS + '@ "Condition area"\n"Values" double 1', "", ":17", "both a condition and a variable"),
        (LOADS + '@ "Condition t"', "", ":17", 'neither "Values" nor "Choices"'),
        (LOADS + '@ "Solver"\n"Maximum Evaluations" int 2', "", ":18", "too small for one design"),
        (LOADS + '@ "Response r"\n"Take" string "All"\n"Over Cases" string "Sum"', "", ":19", "is a series"),
        (LOADS + '"Table" string "loads.csv"', "load\n1", ":17", 'beside "Condition" sections'),
        (LOADS.replace("taxi", "gust"), "", ":16", 'two cases are called "gust"'),
        (
            '@ "Cases"\n"All Combinations" bool true\n'
            + "".join(f'@ "Condition c{i}"\n"Values" vector 2 0 1\n' for i in range(200)),
            "",
            ":14",
            "more than the limit of 1000",
        ),
        (TABLE, "case,load\na,1\nb,\n", "loads.csv:3", 'no "load"'),
        (TABLE, "case,load\na,1\nb,2 kN\n", "loads.csv:3", "is not a number"),
        (TABLE, "case,load\na,1\nb,2,5\nc,3", "loads.csv:3", "2 columns, and this row 3"),
        (TABLE, "1,2\n3,4\n", "loads.csv:1", "headings are missing"),
        (TABLE, "case,load\n", "loads.csv", "has no cases"),
    ],
    ids=lambda value: value[-25:],
)
def test_mistakes_are_refused_with_their_place_before_the_first_trial(lab, cases, table, place, cause):
    prepare(lab, cases + "\n")
    lab.write("loads.csv", table)
    error = lab.run(status=2).stderr.partition("gopt: error: ")[2]
    assert f"{place}: " in error and cause in error
    assert not calls(lab)


@pytest.mark.parametrize(
    "says", ["echo 'FATAL: bad mesh'", "printf 'ok\\rFATAL: bad mesh\\n' >&2", "echo 'FATAL: bad mesh' >> solver.log"]
)
def test_a_fatal_line_ends_the_simulation_at_once_and_is_its_message(lab, says):
    problem = PROBLEM.replace('{{case}}"', '{{case}} 3> solver.log"').replace(
        "3> solver.log", "2> solver.log" if "log" in says else ""
    )
    prepare(
        lab, LOADS + '@ "Evaluator"\n"Fail On" string "^FATAL"\n', f'[ "$2" = 1 ] || {{ {says}; sleep 600; }}', problem
    )
    result = json.loads(lab.run("--json", "--max-evaluations", "3", status=1).stdout)
    assert result["messages"] == {"Success": 1, "FATAL: bad mesh": 1}
    lab.assert_clean()


def test_a_fatal_line_counts_even_if_the_values_follow(lab):
    lab.prepare('holds "x < 0" && printf "did not converge"; echo "$f" > "$2"', Evaluator={"Fail On": "not converge"})
    result = lab.result("-m", "DIRECT", "--max-evaluations", "6")
    assert result["messages"] == {"Success": 5, "did not converge": 1}


@pytest.mark.parametrize("how", ["local", pytest.param("mpi", marks=pytest.mark.slow)])
def test_a_failed_case_ends_the_running_simulations_of_its_design(lab, how):
    first = f'[ "$1" = 5.0 ] && [ ! -e {lab / "mended"} ] && {{ [ "$2" = 4 ] && exit 3; sleep 600; }}'
    prepare(lab, first=first)
    result = lab.result("-m", "DIRECT", "--max-evaluations", "9", how=how)
    assert result["messages"] == {"Success": 6, "Exit Status 3": 1, ENDED: 2}
    lab.assert_clean()
    lab.write("mended", "")
    assert lab.result("-m", "DIRECT", "--max-evaluations", "12", "--resume", "--retry-failed")["x"] == [5]


def test_each_case_has_its_own_retries(lab):
    prepare(lab, LOADS + '@ "Evaluator"\n"Retries" int 1\n', f'[ "$2" = 4 ] && mkdir {lab / "once"} && exit 3')
    result = lab.result("--max-evaluations", "4")
    assert (result["x"], result["messages"], len(calls(lab))) == ([5], {"Success": 3, "Exit Status 3": 1}, 3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["Auto", "MAGS"])
def test_a_killed_run_repeats_only_the_simulations_in_flight(lab, method):
    prepare(lab, first="sleep 0.05")
    arguments = ("-m", method, "--max-evaluations", "45")
    for resume, count in (((), 8), (("--resume",), 22)):
        process = lab.start(*arguments, *resume, how="local", workers=2)
        wait_until(lambda count=count: len(calls(lab)) >= count)
        process.send_signal(signal.SIGKILL)
        lab.finish(process, status=None)
        lab.assert_clean()
    result = lab.result(*arguments, "--resume", how="local", workers=2)
    assert 43 <= result["evaluations"] <= 45
    assert len(calls(lab)) - result["evaluations"] <= 4 and len(set(calls(lab))) >= result["evaluations"]


@pytest.mark.slow
def test_joined_processes_share_the_cases_of_their_designs(lab):
    prepare(lab, first="sleep 0.05")
    for process in [lab.start("-m", "MAGS", "--join", "--run-dir", "run", "-q") for _ in range(2)]:
        lab.finish(process)
    assert set(Counter(calls(lab)).values()) == {1} and 25 <= len(calls(lab)) <= 30
    assert 4 <= json.loads(lab.gopt("status", "run", "--json").stdout)["f"] < 5


def test_a_run_is_not_resumed_with_other_cases(lab):
    prepare(lab)
    lab.run("--max-evaluations", "3")
    error = lab.run("--resume", "--set", "Condition load.Values=1 5 2", status=2).stderr
    assert 'value 2 of "Values" was 4.0 and is now 5.0' in error and "Start From" in error


def test_trials_from_before_a_fatal_line_was_named_are_not_trusted(lab):
    prepare(lab, first='echo "ERROR diverged" >&2')
    lab.result("--max-evaluations", "3", "--run-dir", "old")
    fatal = ("--set", "Evaluator.Fail On=^ERROR")
    assert '"Fail On" has gained "^ERROR"' in lab.run("--resume", "--run-dir", "old", *fatal, status=2).stderr
    assert "in these cases: taxi" in lab.run("--set", "Solver.Start From=old", *fatal, status=1).stderr
