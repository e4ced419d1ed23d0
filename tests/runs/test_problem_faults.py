"""Problem files that are wrong, extreme, or saved as people really save them."""

import pytest
from harness import ANSWER


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"Bounds": {"Upper": [1, "DNE"]}, "Solver": {"Method": "DIRECT"}},
            "problem.apps:6: variable 2 has no upper bound",
        ),
        ({"Bounds": {"Is Lower": [0, 1]}, "Solver": {"Method": "MAGS"}}, "variable 1 has no lower bound"),
        ({"Bounds": {"Lower": [-1e308, 0], "Upper": [1e308, 1]}, "Solver": {"Method": "MAGS"}}, "too wide a range"),
        ({"Bounds": {"Lower": [-1, 2]}}, "problem.apps:5: variable 2 has its lower bound 2 above"),
        ({"Bounds": {"Upper": [1, 1, 1]}}, "Give variable 3"),
        ({"Bounds": {"Lower": [0] * 10001}}, "limit of 10000"),
        ({"Linear": {"Inequality Matrix": [[1, 1]], "Inequality Upper": [1, 2]}}, "has 1 rows"),
        ({"Linear": {"Inequality Matrix": [[1, 1]], "Inequality Lower": [3]}}, "no point meets the linear constraints"),
        ({"Linear": {"Equality Matrix": [[1, 1], [2, 2]], "Equality Bound": [0, 1]}}, "no point meets"),
        ({"Problem": {"Number Objectives": 2}, "Solver": {"Method": "DIRECT"}}, "Use the method Auto or APPS"),
        ({"Problem": {"Number Equalities": 1}, "Solver": {"Method": "MAGS"}}, "Use the method Auto or APPS"),
        ({"Problem": {"Variable Types": "C X"}}, "must be 2 letters"),
        ({"Solver": {"Method": "Simplex"}}, "Choose from APPS"),
        ({"Solver": {"Maximum Evaluations": 2.5}}, "takes a whole number"),
        ({"Evaluator": {"Output Prefix": "input"}}, "are the same"),
        ({"Evaluator": {"Python Function": "model"}}, "not module:name"),
    ],
)
def test_a_bad_problem_is_exit_2_with_its_place_and_cause(lab, changes, said):
    lab.prepare(**changes)
    done = lab.run(status=2)
    assert said in done.stderr
    assert (done.stdout, lab.calls(), (lab / "gopt-runs").exists()) == ("", [], False)


def test_files_past_the_limits_are_refused(lab):
    lab.write("problem.apps", '@ "Bounds"\n"Lower" vector 1000000000 0\n')
    assert "problem.apps:2: a length of 1000000000 is past the limit" in lab.run(status=2).stderr
    with (lab / "problem.apps").open("w") as file:
        file.truncate(10**10)
    assert "larger than the limit of 16 MB" in lab.run(status=2).stderr
    assert "cannot read the file" in lab.run(problem="absent.apps", status=2).stderr


def test_an_unknown_name_warns_in_a_file_and_is_refused_on_the_command_line(lab):
    lab.prepare(Solver={"Step Tolerence": 0.5, "Scaling": [1, 1]})
    errors = lab.run("--max-evaluations", "1").stderr
    assert 'problem.apps:10: unknown parameter "Step Tolerence"' in errors
    assert '"Step Tolerance"' in errors
    assert '"Scaling" in section "Bounds"' in errors
    assert '"Seed"' in lab.run("--set", "Solver.Sead=1", status=2).stderr


def test_the_command_line_overrides_the_file(lab):
    lab.prepare(Solver={"Method": "MAGS", "Maximum Evaluations": 50})
    result = lab.result("-m", "direct", "--set", "Solver.Maximum Evaluations=3", "--set", "Linear.Lower=0, 0")
    assert (result["method"], result["evaluations"], lab.calls()[0][1]) == ("DIRECT", 3, (0.5, 0.5))


def test_a_start_outside_is_moved_with_a_note(lab):
    lab.prepare(Bounds={"Lower": [0.1, 0.1], "Upper": [0.7, 0.1]}, Solver={"Initial X": [5, 0.1], "Initial F": -9.0})
    done = lab.run()
    assert "outside the bounds of variable 1" in done.stderr
    assert "Final Min: f= 3.000e-02" in done.stdout
    assert all(0.1 <= x <= 0.7 and y == 0.1 for _, (x, y) in lab.calls())


def test_extreme_numbers_never_print_nan(lab, method):
    lab.prepare(
        f'holds "x > 0" && f=1.7e308 || f=-1.7e308; {ANSWER}',
        Bounds={"Lower": [-1e300, 1], "Upper": [1e300, 1 + 1e-12]},
    )
    text = lab.run("-m", method, "--max-evaluations", "40", "--set", "Solver.Debug=7").stdout
    assert "Final Min: f=-1.700e+308" in text
    assert "nan" not in text.lower()


def test_a_huge_budget_stops_at_round_off_and_says_so(lab):
    lab.problem(Evaluator={"Python Function": "model:f"}, Solver={"Maximum Evaluations": 1e9, "Step Tolerance": 1e-300})
    lab.write("model.py", "def f(x):\n    return abs(x - 0.3).sum()\n")
    assert "Round-off Reached\nStopped because floating-point numbers" in lab.run().stdout


SAVED_AS = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: (
        text.replace("@@", "@@ # größer").replace(' "', " “").replace('"', "”").encode("cp1252")
    ),
    "CRLF and no last line end": lambda text: text.replace("\n", "\r\n").rstrip().encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs and empty lines": lambda text: (
        text.replace('" ', '"\t').replace("  ", "\t").replace("\n", " \n\n\t").encode()
    ),
    "capitals": lambda text: text.upper().replace("SIM.SH", "sim.sh").encode(),
    "typographic quotes": lambda text: text.replace('" ', "”\u00a0").replace('"', "“").replace("-1", "−1").encode(),
    "Fortran numbers": lambda text: text.replace("e+0", "D+0").replace("e-0", "d-00").replace(" 0.2", " .2D0").encode(),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_problem_cache_and_output_files_saved_in_other_ways(lab, way):
    lab.prepare('cp "answer.$3" "$2"', Solver={"Cache Input File": "CACHE", "Cache Output File": "CACHE"})
    lab.write("CACHE", "f=[ 1.18e+00  ] x=[ 1.0e+00 3.0e-01  ]\nf=[ ] x=[ -1.0e+00 3.0e-01  ]\n")
    lab.write("answer.6", "-1.25e-01\n")
    for name in ("problem.apps", "CACHE", "answer.6"):
        (lab / name).write_bytes(SAVED_AS[way]((lab / name).read_text()))
    for budget, cached in ((1, 2), (0, 3)):  # The second run reads what the first has added to the cache file.
        done = lab.run("--max-evaluations", str(budget))
        assert "Final Min: f=-1.250e-01 x=[ 1.000e+00  1.000e+00 ]" in done.stdout
        assert f"Cached Function Evaluations: {cached}\n" in done.stdout
        assert lab.calls() == [(6, (1, 1))]
        assert [
            note for note in done.stderr.splitlines() if "--retry-failed" not in note and "Initial X" not in note
        ] == []
