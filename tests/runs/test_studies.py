"""`gopt sample`, `gopt rerun` and `gopt tolerance`, with a real simulator."""

import json

import pytest

# The true stress is 12 / (width × height), and a coarse mesh finds less.
PROBLEM = """@ "Variable width"
"Lower" double 1
"Upper" double 3
"Tolerance" double 0.01
@ "Variable height"
"Lower" double 2
"Upper" double 8
"Relative Tolerance" double 0.05
@ "Variable cells"
"Type" string "Integer"
"Lower" double 10
"Upper" double 10
@ "Deck"
"Command" string "./sim.sh {{width}} {{height}} {{cells}}"
@ "Solver"
"Method" string "Auto"
"Maximum Evaluations" int 25
@ "Response stress"
"Pattern" string "stress"
"Upper" double 1
@ "Response cost"
"Pattern" string "cost"
"""
GOAL = '"Goal" string "Minimize"\n'


@pytest.fixture
def beam(lab):
    model = 'BEGIN { printf \\"cost %.17g\\nstress %.17g\\n\\", $1 + $2, 12 / ($1 * $2) * (1 - 1 / $3) }'
    model = model.replace("\\n", "\\\\n")
    lab.write("sim.sh", f'#!/bin/sh\necho "$1 $2 $3" >> {lab / "calls"}\nawk "{model}" | tee said\n', executable=True)
    lab.write("problem.apps", PROBLEM + GOAL)
    return lab


def calls(lab):
    return [tuple(map(float, line.split())) for line in (lab / "calls").read_text().splitlines()]


def result_of(lab, *words, status=0):
    return json.loads(lab.gopt(*words, "--json", status=status).stdout)


@pytest.mark.slow_with("mpi")
def test_a_sample_needs_no_goal_and_runs_on_every_executor(beam, how):
    beam.write("problem.apps", PROBLEM)
    words = ["sample", "problem.apps", "-n", "32", "--json"]
    if how == "mpi":
        done = beam.finish(beam.launch([*beam.mpirun, "-np", "3", f"{beam.BIN}/gopt-mpi", *words]))
    else:
        done = beam.gopt(*words, "-j", "2" if how == "local" else "1")
    result = json.loads(done.stdout)
    assert (result["state"], result["f"], len(set(calls(beam)))) == ("Sample Complete", None, 32)
    assert result["effects"]["cost"] == pytest.approx({"width": 0.1, "height": 0.9}, abs=0.01)
    assert result["good_designs"] == sum(width * height >= 10.8 for width, height, _ in calls(beam))
    assert result_of(beam, "status")["effects"] == result["effects"]
    assert "Total effects" in beam.gopt("status").stdout


def test_a_sample_is_extended_and_a_search_starts_from_it(beam):
    beam.gopt("sample", "problem.apps", "-n", "4")
    assert result_of(beam, "sample", "problem.apps", "-n", "8", "--resume")["designs"] == 8
    result = beam.result("--set", "Solver.Start From=gopt-runs/problem-sample-1")
    assert (result["x"], result["cached"] >= 8) == (pytest.approx([3, 3.6, 10], rel=1e-4), True)
    assert len(set(calls(beam))) == len(calls(beam)) == 8 + 25


def test_the_users_own_table(beam):
    beam.write("points.csv", "Height;width;remark\r\n2,5;1;first\r\n8;3;\r\n")
    beam.gopt("sample", "problem.apps", "--set", "Sample.Points=points.csv")
    assert calls(beam) == [(1, 2.5, 10), (3, 8, 10)]
    beam.write("points.csv", "width,height\n1,2\n1,9\n")
    errors = beam.gopt("sample", "problem.apps", "--set", "Sample.Points=points.csv", status=2).stderr
    assert "points.csv:3" in errors and "height = 9" in errors


def test_a_rerun_on_a_finer_mesh_shows_the_limit_that_breaks(beam):
    answer = beam.result()
    finer = ["--set", "Variable cells.Lower=100", "--set", "Variable cells.Upper=100"]
    text = beam.gopt("rerun", *finer).stdout
    assert calls(beam)[25:] == [(*answer["x"][:2], 100)]
    assert ["stress", "1", "1.1", "+10"] in [line.split()[:4] for line in text.splitlines()]
    assert "Now BROKEN: stress ≤ 1." in text
    assert [path.read_text().split()[2] for path in beam.folder.glob("gopt-runs/*rerun-1/trials/*/said")] == ["stress"]
    result = result_of(beam, "rerun", "--tag", "2")
    assert (calls(beam)[26:], result["before"]["f"]) == ([calls(beam)[1]], result["f"])
    assert "no trial with the tag 99" in beam.gopt("rerun", "--tag", "99", status=2).stderr


def test_an_optimum_has_a_poor_yield_and_a_design_for_one_has_it(beam):
    beam.run()
    result = result_of(beam, "tolerance", "-n", "32")
    good = sum(width * height >= 10.8 for width, height, _ in calls(beam)[25:])
    assert result["yield"] == good / 32 == pytest.approx(0.5, abs=0.04)
    assert (result["broken_limits"], result["blame"]["height"] > 0.95) == ({"stress ≤ 1": 32 - good}, True)
    assert max(width for width, *_ in calls(beam)) > 3

    text = beam.run("--set", "Solver.Yield=0.9", "--set", "Solver.Start From=gopt-runs/problem-1").stdout
    assert "cost went from 6.6, in the best trial" in text and "is an estimate" in text and "gopt tolerance" in text
    sought = result_of(beam, "status")
    assert [*sought["x"], sought["yield"]] == pytest.approx([3, 3.6 / 0.9585, 10, 0.915], abs=0.015)
    assert result_of(beam, "tolerance", "-n", "32")["yield"] == pytest.approx(0.915, abs=0.04)
    for run in ("problem-2", "problem-tolerance-2"):
        beam.gopt("report", f"gopt-runs/{run}")
        assert "ield" in (beam / f"gopt-runs/{run}/report.html").read_text().partition('id="headline"')[2][:100]


def test_a_yield_that_is_not_found_is_a_failure(beam):
    done = beam.run("--set", "Solver.Yield=0.9", "--set", "Response stress.Lower=0.97", status=1)
    assert "No design has shown a yield of 90" in done.stdout and 'has the "Yield"' in done.stderr


def test_a_table_may_not_move_a_fixed_variable_and_a_repeat_is_noted(beam):
    words = ["sample", "problem.apps", "--set", "Sample.Points=points.csv"]
    beam.write("points.csv", "width,height,cells\n1,2,10\n1,2,10\n")
    assert "1 of the 2 rows add nothing" in beam.gopt(*words).stderr
    beam.write("problem.apps", PROBLEM + '@ "Response sum"\n"Expression" string "width + height"\n"Lower" double 4\n')
    assert "breaks the limit sum ≥ 4" in beam.gopt(*words, status=2).stderr
    beam.write("points.csv", "width,height,cells\n1,2,20\n")
    assert "cells = 20, which is fixed at 10" in beam.gopt(*words, status=2).stderr


def test_resuming_finds_the_copies_of_the_named_design_and_recalls_options(beam):
    beam.gopt("sample", "problem.apps", "-n", "2", "--set", "Sample.Design=Random")
    assert "--set Sample.Design=Random" in beam.gopt("sample", "problem.apps", "--resume", status=2).stderr
    for tag in "12":
        beam.gopt("tolerance", "--tag", tag, "-n", "2")
    more = result_of(beam, "tolerance", "--tag", "1", "-n", "3", "--resume")
    assert (more["run_dir"], len(calls(beam))) == ("gopt-runs/problem-tolerance-1", 7)


def test_failures_are_blamed_and_a_failed_rerun_says_what_it_was(beam):
    beam.gopt("sample", "problem.apps", "-n", "1", "--set", "Sample.Design=Centre")
    beam.write("sim.sh", '#!/bin/sh\nawk "BEGIN { exit $2 >= 5 }" && printf "cost 1\\nstress 1\\n"\n')
    result = result_of(beam, "tolerance", "-n", "32")
    assert (result["yield"], next(iter(result["blame_for_failures"]))) == (0.5, "height")
    text = beam.gopt("rerun", status=1).stdout
    assert "height = 5" in text and "It had not failed before" in text
