"""APPSPACK's own runs, files and output."""

import re

import pytest
from harness import ANSWER

# The calls that APPSPACK 5 makes on its first example, as tag: point.
CALLS = """1:(1,.3) 5:(-1,.3) 6:(1,1) 7:(1,-1) 8:(0,.3) 13:(0,1) 14:(0,-.7) 15:(.5,.3) 16:(-.5,.3) 17:(0,.8) 18:(0,-.2)
22:(.5,-.2) 23:(-.5,-.2) 26:(.25,-.2) 27:(-.25,-.2) 28:(.125,-.2) 29:(0,.05) 33:(.25,.05) 34:(-.25,.05) 37:(.125,.05)
38:(-.125,.05) 39:(.0625,.05) 40:(0,.175) 41:(0,-.075) 42:(-.0625,.05) 43:(.03125,.05) 44:(0,.1125) 45:(0,-.0125)
48:(.0625,-.0125) 49:(-.0625,-.0125) 52:(.03125,-.0125) 53:(-.03125,-.0125) 54:(0,.01875) 55:(0,-.04375)"""
CACHE = {"Cache Input File": "cache.txt", "Cache Output File": "cache.txt"}


def test_the_first_example_makes_appspacks_calls_and_then_tries_the_start(lab):
    lab.prepare()
    text = lab.run().stdout
    wanted = [(int(tag), (float(x), float(y))) for tag, x, y in re.findall(r"(\d+):\((.*?),(.*?)\)", CALLS)]
    assert [(tag, tuple(round(v, 12) for v in x)) for tag, x in lab.calls()] == [*wanted, (56, (0.2, 0.3))]
    minima = [(float(f), int(tag)) for f, tag in re.findall(r"New Min: f= (\S+) .* tag=(\d+)", text)]
    assert minima == [(1.18, 1), (0.18, 8), (0.08, 18), (0.005, 29), (3.125e-4, 45)]
    for line in (
        "Step Tolerance = 0.01 [default]",
        "Final State: Step Converged",
        "Final Min: f= 3.125e-04 x=[ 0.000e+00 -1.250e-02 ] step=3.125e-02 tag=45",
        "   1 : d = [-2.000e+00  0.000e+00 ] step = 7.812e-03",
        "Number of Cached Function Evaluations: 8\nNumber of Evaluations: 35",
        "  Worker #1\n    Success: 35",
    ):
        assert line in text


def test_the_second_example_tallies_its_violations(lab):
    lab.prepare(f'holds "x * x + y * y < 1" && f="Constraint Violation"; {ANSWER}')
    result = lab.result()
    assert result["x"] == pytest.approx([1, -0.0125])
    assert result["f"] == pytest.approx(1, abs=5e-4)
    # APPSPACK's 25 evaluations and 11 violations, and the start, which is one more of each.
    assert (result["evaluations"], result["messages"]["Constraint Violation"], result["cached"]) == (26, 12, 7)
    assert lab.calls()[-1][1] == (0.2, 0.3)


@pytest.mark.parametrize("method", ["APPS", "DIRECT", "MAGS"])  # Auto goes on from what the file knows.
def test_a_run_on_its_own_cache_file_makes_no_call(lab, method):
    lab.prepare(f'holds "y > 0.9" && f=DNE; {ANSWER}', Solver={**CACHE, "Method": method, "Maximum Iterations": 9})
    assert "does not exist" in lab.run().stderr
    calls, cache = lab.calls(), (lab / "cache.txt").read_text()
    again = lab.result()
    assert (again["evaluations"], lab.calls(), (lab / "cache.txt").read_text()) == (0, calls, cache)
    assert again["f"] == pytest.approx(min(float(row["f"]) for row in lab.history() if row["f"]))


def test_cache_and_solution_lines(lab):
    lab.prepare(f'holds "x < -0.9" && f=Broken; {ANSWER}', Solver={**CACHE, "Solution File": "best.txt"})
    lab.run("--set", "Solver.Solution File Precision=2")
    assert (lab / "cache.txt").read_text().splitlines()[:2] == [
        "f=[ 1.18000000000000e+00  ] x=[ 1.00000000000000e+00 3.00000000000000e-01  ]",
        "f=[ ] x=[ -1.00000000000000e+00 3.00000000000000e-01  ]",
    ]
    assert re.fullmatch(r"f=\[ 3.1[23]e-04  \] x=\[ 0.00e\+00 -1.25e-02  \]\n", (lab / "best.txt").read_text())
    assert lab.result()["evaluations"] == 0


def test_the_simulator_gets_three_arguments_and_exact_numbers(lab):
    evaluator = {"Executable Name": "sim.sh 'own argument'", "Input Prefix": "in.asc", "Output Prefix": "out"}
    lab.problem(Evaluator=evaluator, Solver={"Initial X": [0.2, 1 / 3], "Maximum Evaluations": 1})
    lab.write("sim.sh", 'printf "%s|" "$@" > seen; cat "$2" >> seen; echo 1 > "$3"; exit 3', executable=True)
    lab.run()
    assert (lab / "seen").read_text() == "own argument|in.asc.1|out.1|1|2\n1.0\n0.3333333333333333\n"


@pytest.mark.parametrize("name", ["SCALE=2 ./sim.sh", "true && sh sim.sh", "sim.sh 2> /dev/null"])
@pytest.mark.parametrize("work_directory", [False, True])
def test_the_shell_runs_the_name(lab, name, work_directory):
    lab.prepare(Evaluator={"Executable Name": name, "Work Directory": work_directory})
    assert lab.result("--max-evaluations", "2")["messages"] == {"Success": 2}


def test_each_debug_level_adds_its_part(lab):
    lab.prepare()
    parts = ["Final Min", "New Min", "Parameter List", "After Conveyor", "New Directions", "Before Conv", "Current Dir"]
    for level in range(8):
        text = lab.run("--max-evaluations", "4", "--set", f"Solver.Debug={level}", "--set", "solver.precision=1").stdout
        assert [part for part in parts if part in text] == parts[:level]
        assert level == 0 or "f= 2.2e-01" in text
    assert lab.run("--quiet").stdout == ""


def test_paths_start_beside_the_problem_file_only_when_the_simulator_is_there(lab):
    lab.simulator(name="case/sim.sh")
    lab.problem("case/problem.apps", Solver={"Solution File": "best.txt", "Maximum Evaluations": 1})
    assert f"start from {lab / 'case'}" in lab.run(problem="case/problem.apps").stdout
    assert (lab / "case/best.txt").exists()
    lab.simulator()
    assert "start from" not in lab.run(problem="case/problem.apps").stdout
    assert (lab / "best.txt").exists()


def test_help_does_not_import_numpy(lab):
    lab.use_new_interpreters()
    lab.environment["PYTHONPROFILEIMPORTTIME"] = "1"
    imports = lab.gopt("--help").stderr
    assert "click" in imports
    assert "numpy" not in imports
