import pytest
from in_turn import turn_script

# The minimum of f is at (1, 2). With c ≤ 0 it is 0.5, at (0.5, 1.5).
BLACK_BOX = """#!/bin/sh
echo "$0 $# $(cat "$1")" >> calls.txt
values=$(awk '{ x = $(NF - 1); y = $NF; printf "%.15g %.15g", (x - 1) ^ 2 + (y - 2) ^ 2, x + y - 2 }' "$1")
f=${values% *} c=${values#* }
"""
PARAMETERS = "DIMENSION 2\nX0 ( 0 0 )\nLOWER_BOUND * -3\nUPPER_BOUND * 3\nMAX_BB_EVAL 50\n"
FILE = {"problem": "param.txt"}


def prepare(lab, lines="", body='echo "$f $c"', outputs="OBJ PB", command="bb.exe", folder="."):
    lab.write(f"{folder}/bb.exe", f"{BLACK_BOX}{body}\n", executable=True)
    lab.write(f"{folder}/param.txt", f"{PARAMETERS}BB_EXE {command}\nBB_OUTPUT_TYPE {outputs}\n{lines}\n")


def rows(lab, name):
    return [line.split() for line in (lab / name).read_text().splitlines()]


def assert_solved(lab, result, evaluations=50):
    assert (result["x"], result["evaluations"]) == (pytest.approx([0.5, 1.5], abs=1e-3), evaluations)
    assert result["x"][0] + result["x"][1] <= 2 + 1e-12
    assert list(lab.folder.rglob("nomad.*put")) == list(lab.folder.glob("gopt-runs/**/nomad.*put"))


def test_a_black_box_runs_unchanged_and_its_records_are_written(lab, how):
    lines = "SEED 7\nSOLUTION_FILE sol.txt\nHISTORY_FILE h.txt\nSTATS_FILE s.txt BBE ( SOL ) OBJ"
    await_turn = f'name=${{1%.input}}; {turn_script(lab, how, run="gopt-runs/param-1")} "${{name##*.}}"'
    prepare(lab, lines, f'{await_turn}; echo "$c done $f"', "EB NOTHING OBJ")
    result = lab.result(how=how, **FILE)
    assert_solved(lab, result)
    assert [list(map(float, row)) for row in rows(lab, "sol.7.txt")] == [[*result["x"], *result["responses"].values()]]
    assert sorted(row[:2] for row in rows(lab, "h.7.txt")) == sorted(row[2:] for row in rows(lab, "calls.txt"))
    objectives = [float(row[-1]) for row in rows(lab, "s.7.txt")]
    assert (objectives, objectives[-1]) == (sorted(objectives, reverse=True), result["f"])


def test_paths_start_from_the_files_folder_and_the_black_box_from_the_current_one(lab):
    prepare(lab, "HISTORY_FILE h.txt\nADD_SEED_TO_FILE_NAMES no", command='"$sh bb.exe"', folder="my case")
    assert_solved(lab, lab.result(problem="my case/param.txt"))
    assert len(rows(lab, "calls.txt")) == len(rows(lab, "my case/h.txt")) == 50


@pytest.mark.parametrize("output", ['"$1.output"', '"${1%.input}.output"'], ids=["version 4", "version 3"])
def test_without_redirection(lab, output):
    prepare(lab, "BB_REDIRECTION no", f'echo 99 99; echo "$f $c" > {output}')
    assert_solved(lab, lab.result(**FILE))


def test_an_executable_for_each_output_with_seed_and_tag(lab):
    prepare(
        lab, "BB_INPUT_INCLUDE_SEED yes\nBB_INPUT_INCLUDE_TAG yes\nSEED 4", 'printf %s "$f"', command="bb.exe c.exe"
    )
    lab.write("c.exe", f'{BLACK_BOX}echo "$c"\n', executable=True)
    assert_solved(lab, lab.result(**FILE))
    assert [row[:4] for row in rows(lab, "calls.txt")[:2]] == [["./bb.exe", "1", "4", "1"], ["./c.exe", "1", "4", "1"]]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('echo "$f $c"; exit 3', "Exit Status 3"),
        ('echo "$f"', "Wrong Number Of Values: 1, not 2"),
        ("echo nan 0", "NaN"),
    ],
)
def test_failures(lab, body, message):
    prepare(lab, body=body)
    assert lab.result("--max-evaluations", "2", status=1, **FILE)["messages"] == {"Success": 0, message: 2}


def test_resuming_goes_on_with_the_history_and_a_new_run_keeps_nomads(lab):
    prepare(lab, "HISTORY_FILE h.txt\nADD_SEED_TO_FILE_NAMES no")
    lab.write("h.txt", "NOMAD's own\n")
    lab.run("--max-evaluations", "20", **FILE)
    assert_solved(lab, lab.result("--resume", **FILE))
    assert (len(rows(lab, "h.txt")), len(rows(lab, "calls.txt")), rows(lab, "h.txt.bak")) == (
        50,
        50,
        [["NOMAD's", "own"]],
    )


def test_the_cache_file_of_nomad_4_is_read_and_added_to(lab):
    prepare(lab, "CACHE_FILE cache.txt")
    lab.write("cache.txt", "CACHE_HITS 0\nBB_OUTPUT_TYPE OBJ PB\n( 0.5 1.5 ) BB_EVAL_OK ( 0.5 0 )\n")
    result = lab.result("--max-evaluations", "3", **FILE)
    assert (result["x"], len(rows(lab, "calls.txt"))) == ([0.5, 1.5], 3)
    assert [row[4] for row in rows(lab, "cache.txt")[2:]] == ["BB_EVAL_OK"] * 4
    prepare(lab, "CACHE_FILE cache.txt", outputs="PB OBJ")
    assert "has the outputs OBJ PB" in lab.run(status=2, **FILE).stderr


def test_an_earlier_solution_outlives_a_run_with_no_feasible_point(lab):
    prepare(lab, "SOLUTION_FILE s.txt", "echo 1 1")
    lab.write("s.0.txt", "3 3\n")
    lab.run("--max-evaluations", "3", status=1, **FILE)
    assert rows(lab, "s.0.txt") == [["3", "3"]]


def test_two_objectives_threads_and_several_starts(lab):
    prepare(
        lab,
        "NB_THREADS_PARALLEL_EVAL 2\nX0 ( 3 -3 )\nSOLUTION_FILE s.txt\nDMULTIMADS_OPTIMIZATION y",
        outputs="OBJ OBJ",
    )
    result, notes = lab.noted_result(**FILE)
    assert (result["workers"], notes) == (2, "")
    assert {tuple(map(float, row[2:])) for row in rows(lab, "calls.txt")[:3]} >= {(0, 0), (3, -3)}
    assert len(rows(lab, "s.0.txt")) == len(result["pareto"]) > 5


def test_stopping_at_the_first_feasible_point(lab):
    prepare(lab, "STOP_IF_FEASIBLE yes", 'echo "$f $(echo "$c" | awk \'{ print -$1 }\')"')
    result = lab.result(**FILE)
    assert (result["feasible"], result["state"], result["tag"]) == (True, "Function Converged", result["evaluations"])


@pytest.mark.parametrize(
    "values",
    [{"Problem": {"Number Inequalities": 1}}, {"Response f": {"Goal": "Minimize"}, "Response c": {"Upper": 0}}],
    ids=["counted", "named"],
)
def test_a_gopt_file_calls_a_black_box(lab, values):
    prepare(lab)
    bounds = {"Lower": [-3, -3], "Upper": [3, 3]}
    lab.named(Evaluator={"Executable Name": "bb.exe", "Protocol": "NOMAD"}, Bounds=bounds, **values)
    result = lab.result("--max-evaluations", "50")
    assert (result["x"], result["evaluations"]) == (pytest.approx([0.5, 1.5], abs=1e-3), 50)


def test_check_shows_the_problem_and_refusals_leave_nothing(lab):
    prepare(lab, "GRANULARITY 1 0.5\nHISTORY_FILE h.txt")
    text = lab.gopt("check", "param.txt").stdout
    assert "x2  from -3 to 3, in steps of 0.5; starts at 0" in text
    assert "c1  ≤ 0" in text
    prepare(lab, "HISTORY_FILE param.txt\nADD_SEED_TO_FILE_NAMES no")
    assert "would spoil" in lab.run(status=2, **FILE).stderr
    assert sorted(path.name for path in lab.folder.iterdir()) == ["bb.exe", "calls.txt", "param.txt"]


def test_a_batch_file_is_known_for_what_it_is(lab):
    prepare(lab, command="bb.bat")
    lab.write("bb.bat", "@echo off\npython bb.py %1\n")
    assert "is for Windows" in lab.run(status=1, **FILE).stderr


def test_the_runs_of_nomad_3_each_have_the_budget_and_leave_the_front_in_the_stats_file(lab):
    prepare(lab, "MULTI_NB_MADS_RUNS 3\nMULTI_OVERALL_BB_EVAL 60\nSTATS_FILE s.txt OBJ", outputs="OBJ OBJ")
    lab.write("param.txt", (lab / "param.txt").read_text().replace("MAX_BB_EVAL 50", "MAX_BB_EVAL 5"))
    result = lab.result(**FILE)
    assert result["evaluations"] == 15
    assert [list(map(float, row)) for row in rows(lab, "s.0.txt")] == [point["f"] for point in result["pareto"]]


@pytest.mark.parametrize("keyword", ["USE_CACHE_FILE_FOR_RERUN", "HOT_RESTART_READ_FILES"])
def test_a_rerun_counts_the_cached_trials_once(lab, keyword):
    prepare(lab, f"CACHE_FILE cache.txt\n{keyword} true")
    for arguments, calls in ((["6"], 6), (["9"], 9), (["11", "--resume"], 11)):
        lab.run("--max-evaluations", *arguments, **FILE)
        assert len(rows(lab, "calls.txt")) == calls


@pytest.mark.parametrize("start", ["CACHE_FILE cache.txt", "X0 cache.txt"])
def test_a_variable_is_fixed_at_the_best_feasible_point_of_the_cache(lab, start):
    prepare(lab, f"FIXED_VARIABLE 0\n{start}")
    lab.write("param.txt", (lab / "param.txt").read_text().replace("X0 ( 0 0 )", ""))
    points = "( 1 2 ) BB_EVAL_OK ( 0 1 )\n( -1 2 ) BB_EVAL_OK ( 4 -1 )\n( 0 0 ) BB_EVAL_OK ( 5 -2 )\n"
    lab.write("cache.txt", "CACHE_HITS 0\nBB_OUTPUT_TYPE OBJ PB\n" + points)
    lab.run("--max-evaluations", "3", **FILE)
    assert [row[2] for row in rows(lab, "calls.txt")] == ["-1.0"] * 3


def test_the_solution_file_may_be_the_start_of_the_run_that_writes_it(lab):
    prepare(lab, "SOLUTION_FILE x.txt")
    lab.write("param.txt", (lab / "param.txt").read_text().replace("X0 ( 0 0 )", "X0 x.txt"))
    lab.write("x.txt", "0 0\n")
    first = lab.result("--max-evaluations", "8", **FILE)
    assert rows(lab, "x.txt") == rows(lab, "x.0.txt") and float(rows(lab, "x.txt")[0][2]) == first["f"] < 5
    assert lab.result("--max-evaluations", "12", "--resume", **FILE)["evaluations"] == 12
    assert len({tuple(row) for row in rows(lab, "calls.txt")}) == 12


def test_an_infeasible_solution_is_written_if_that_is_asked_for(lab):
    prepare(lab, "SOLUTION_FILE s.txt\nSOLUTION_FILE_FEAS_ONLY no", "echo 7 1")
    lab.run("--max-evaluations", "1", status=1, **FILE)
    assert rows(lab, "s.txt") == [["0.0", "0.0", "7.0", "1.0"]]


def test_the_history_is_that_of_the_run_which_is_resumed(lab):
    prepare(lab, "HISTORY_FILE h.txt")
    lab.run("--max-evaluations", "4", **FILE)
    first = rows(lab, "h.0.txt")
    lab.run("--max-evaluations", "2", "-m", "DIRECT", **FILE)
    lab.run("--max-evaluations", "5", "--resume", "--run-dir", "gopt-runs/param-1", **FILE)
    assert rows(lab, "h.0.txt")[:-1] == first


def test_lh_eval_is_a_latin_hypercube(lab):
    prepare(lab, "LH_EVAL 12\nHISTORY_FILE h.txt\nADD_SEED_TO_FILE_NAMES no")
    result = lab.result(**FILE)
    assert (result["state"], result["evaluations"], len(rows(lab, "h.txt"))) == ("Sample Complete", 12, 12)
    for column in (2, 3):
        assert sorted(int((float(row[column]) + 3) * 2) for row in rows(lab, "calls.txt")) == list(range(12))
