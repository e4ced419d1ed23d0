import csv
import shutil

import pytest
from harness import ROOT

FILES = sorted(
    path for pattern in ("*.apps", "*.hops", "param.txt", "*.in") for path in (ROOT / "examples").glob(f"*/{pattern}")
)
NEED_PROGRAMS = ("c", "circuit", "groups")


def assert_same_run(lab, name, *arguments):
    """The same points, with the same objective and the same verdict, and no note that the original lacks."""
    lab.gopt("convert", name, "-o", "new.apps", *arguments)
    runs = []
    for file, own in ((name, arguments), ("new.apps", ())):
        result, notes = lab.noted_result(
            "--max-evaluations", "12", "-j", "1", "--run-dir", f"run-{file}", *own, problem=file, status=None
        )
        with (lab / f"run-{file}/history.csv").open() as history:
            rows = [
                [row.get(key) for key in ("f", "violation", "message", *result["names"])]
                for row in csv.DictReader(history)
            ]
        runs.append((rows, result["method"], result["f"]))
    assert runs[0] == runs[1]
    assert runs[0][0]
    assert "nothing" not in notes
    text = (lab / "new.apps").read_text()
    assert lab.gopt("convert", "new.apps").stdout.partition("\n")[2] == text.partition("\n")[2]
    return text


@pytest.mark.parametrize(
    "path",
    [path for path in FILES if path.parent.name not in NEED_PROGRAMS],
    ids=lambda path: f"{path.parent.name}-{path.stem}",
)
@pytest.mark.slow
def test_every_example_converts_to_the_same_run(lab, path):
    shutil.copytree(path.parent, lab.folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("gopt-runs"))
    assert '@ "Variable ' in assert_same_run(lab, path.name)


def test_a_namelist_with_its_simulator(lab):
    lab.simulator()
    lab.write("p.nml", "&PROBLEM N=2 LB(1:2)=2*-1 UB(1:2)=1,2 /\n&OPTPARM eval_lim=12 /\n")
    lab.gopt("convert", "p.nml", "--simulator", "./sim.sh", "-o", "new.apps")
    old, new = lab.result("--simulator", "./sim.sh", problem="p.nml"), lab.result(problem="new.apps")
    assert [new[key] for key in ("x", "evaluations", "method")] == [old[key] for key in ("x", "evaluations", "method")]


def test_appspacks_further_values_stay_constraints(lab):
    lab.prepare('{ echo "$f"; calc "x - 0.1"; } > "$2"')
    assert '@ "Response f"' in assert_same_run(lab, "problem.apps")
    assert "Constraint Violation" in (lab / "run-new.apps/history.csv").read_text()


def test_counted_values_types_and_missing_bounds_get_sections(lab):
    lab.prepare(
        '{ calc "-x - y"; calc "4 - x * x - y * y"; } > "$2"',
        Problem={
            "Number Inequalities": 1,
            "Objective Type": "Maximize",
            "Variable Types": "C I",
            "Variable Names": "f y",
        },
        Bounds={"Lower": [-3, "DNE"], "Inequality Matrix": [[1, -1]], "Inequality Upper": [1]},
    )
    text = assert_same_run(lab, "problem.apps", "-m", "Auto")
    assert [line for line in text.splitlines() if line.startswith("@")][:4] == [
        *('@ "Variable f"', '@ "Variable y"', '@ "Response f_"', '@ "Response c1"')
    ]


def test_values_that_responses_cannot_stand_for_stay_as_they_are(lab):
    lab.prepare('{ echo "$x"; echo "$y"; } > "$2"', Evaluator={"Combiner": "Sum of Squares"})
    lab.gopt("convert", "problem.apps", "-o", "new.apps")
    assert 'a "Combiner" takes any number' in (lab / "new.apps").read_text()
    assert lab.result(problem="new.apps")["f"] == lab.result()["f"]


def test_no_file_is_replaced_and_no_text_is_altered(lab):
    lab.prepare()
    before = (lab / "problem.apps").read_text()
    assert "exists" in lab.gopt("convert", "problem.apps", "-o", "problem.apps", status=2).stderr
    assert (lab / "problem.apps").read_text() == before
    refusal = lab.gopt("convert", "problem.apps", "--simulator", 'sim.sh "a" #b', status=2)
    assert (refusal.stdout, "cannot hold" in refusal.stderr) == ("", True)
