"""Input decks, with real programs."""

import shutil

import pytest

NO_PROGRAM = {"Executable Name": None}
NAMES = {"Variable Names": "width depth"}
SOLVER = """awk '{ print "iteration 1 cost = 99"; print "iteration 2 cost =", $1 * $1 + 2 * $2 * $2 }' in.dat"""


def deck(lab, template="{{width}} {{ depth:8.4f}}\n", **changes):
    lab.write("in.dat.tmpl", template)
    values = {"Templates": "in.dat.tmpl", "Command": SOLVER, "Pattern": "cost"}
    lab.problem(Evaluator=NO_PROGRAM, Problem=NAMES, Deck=values | {n.replace("_", " "): v for n, v in changes.items()})


def test_a_deck_needs_no_wrapper(lab, how):
    deck(lab)
    result = lab.result("-m", "DIRECT", "--max-evaluations", "30", how=how)
    assert (result["f"], result["names"], result["messages"]) == (0, ["width", "depth"], {"Success": 30})
    assert float(lab.history()[-1]["f"]) == pytest.approx(
        float(lab.history()[-1]["width"]) ** 2 + 2 * float(lab.history()[-1]["depth"]) ** 2, abs=1e-3
    )
    assert not (lab.run_folder() / "trials").exists()
    lab.assert_clean()


def test_files_are_filled_copied_and_linked_and_stale_output_is_not(lab):
    lab.write("case/mesh", "mesh\n")
    lab.write("case/result.json", '{"cost": -99}')
    lab.write(
        "case/run.sh",
        """#!/bin/sh\necho changed >> case/mesh; echo '{"cost": {{width}} }' > case/result.json\n""",
        True,
    )
    lab.write("big data/table", "table\n")
    files = {"Templates": "case/run.sh *.tmpl", "Copy": "case", "Link": "big data", "Output_File": "case/result.json"}
    deck(lab, Command="case/run.sh {{tag}}", Pattern=None, JSON_Key="cost", **files)
    (lab / "in.dat.tmpl").write_bytes(b"gr\xf6\xdfe {x} {{width:F6.2}}{{depth:E10.2}} #{{tag:03d}} {{tag:.2}}\r\n")
    assert lab.result("--max-evaluations", "1", "--set", "Evaluator.Keep Files=true")["f"] == 1
    trial = lab.run_folder() / "trials/1"
    assert (trial / "in.dat").read_bytes() == b"gr\xf6\xdfe {x}   1.00  3.00E-01 #001 1.0\r\n"
    assert ((trial / "big data").is_symlink(), (lab / "case/mesh").read_text()) == (True, "mesh\n")
    assert "No Output File" in lab.result("--max-evaluations", "1", "--set", "Deck.Command=true", status=1)["messages"]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"template": "\n{{widht}}"},
            'in.dat.tmpl:2: "{{widht}}" names no variable\n  The nearest variable is width',
        ),
        ({"template": "{{width:wide}}"}, "has no number format"),
        ({"template": "{{width:5.2d}}"}, "has no number format"),
        ({"template": "{{width}} {{10**width + dept}}"}, 'the name "dept" is unknown'),
        ({"template": "{{width}} {{1, 2}}"}, "holds a name"),
        ({"template": "{{width}} {{}}"}, "names no variable"),
        ({"template": "{{width}}\n{{depth} 2"}, "in.dat.tmpl:2: the braces"),
        ({"template": "{{width}} {{depth:{w}f}}"}, "make no placeholder"),
        ({"Output_File": "out{{tag}}"}, "cannot hold a placeholder"),
        ({"template": "{width}"}, "uses no variable"),
        ({"Command": "sim {{height}}"}, "names no variable"),
        ({"Command": None}, 'has no "Command"'),
        ({"Pattern": "cost (["}, "not a regular expression"),
        ({"Copy": "absent"}, 'there is no "absent"'),
        ({"Copy": "."}, "holds the runs"),
        ({"Output_File": "/tmp/shared"}, "inside the trial's folder"),
        ({"Link": "problem.apps", "Output_File": "problem.apps"}, "all trials share"),
    ],
)
def test_a_bad_deck_is_refused_before_the_first_trial(lab, changes, said):
    deck(lab, **changes)
    assert said in lab.run(status=2).stderr


@pytest.mark.parametrize(
    ("changes", "message", "remedy"),
    [
        ({"Pattern": "price"}, "Pattern Not Found: price", 'Compare "Pattern"'),
        ({"template": "{{width:3.2f}} {{depth}}"}, "Value Too Wide For {{width:3.2f}}", "Widen"),
        ({"Command": "echo cost {{width}}; exit 4"}, "Exit Status 4", "Ignore Exit Status"),
    ],
)
def test_a_failed_trial_says_why_and_check_gives_the_remedy(lab, changes, message, remedy):
    deck(lab, **changes)
    assert lab.result("--max-evaluations", "2", status=1)["messages"][message] == 2
    errors = lab.gopt("check", "problem.apps", status=1).stderr
    assert message in errors
    assert remedy in errors
    assert not list(lab.folder.glob("gopt-check*"))


def values_of(lab, *arguments):
    """Each trial's f, with its width. The decks below print the width, so a 99 comes from the user's own file."""
    lab.run("-m", "DIRECT", "--max-evaluations", "3", *arguments)
    return [(float(row["f"]), float(row["width"])) for row in lab.history(len(list(lab.folder.glob("gopt-runs/p*"))))]


@pytest.mark.parametrize(
    ("templates", "command"),
    [
        ("filled.py", "cp filled.py model.py && python3 model.py"),
        ("filled.py", "cat filled.py > model.py && python3 model.py"),
        ("filled.py", "sed -i 's/99/{{width}}/' model.py; python3 model.py"),
        ("filled.py", "sed 's/99/{{width}}/' model.py | python3"),
        ("src/model.py", "cd src && python3 model.py"),
    ],
)
def test_the_trials_own_files_come_first_and_the_users_stay_as_they_are(lab, templates, command):
    lab.write("model.py", "print(99)\n")
    lab.write(templates, "print({{width}})\n")
    deck(lab, Templates=templates, Command=command, Pattern=None)
    assert all(f == width for f, width in values_of(lab))
    assert (lab / "model.py").read_text() == "print(99)\n"


def test_the_shell_gets_the_command_as_typed(lab):
    lab.write("model.py", "")
    deck(lab, Command="echo model.py | wc -c; : {{width}}", Pattern=None)
    assert {f for f, _ in values_of(lab)} == {len("model.py\n")}


@pytest.mark.parametrize(
    "command",
    [
        "run.sh",
        "./run.sh > log && cat log",
        "true && sh run.sh",
        "python3 model.py",
        "cd sub && python3 model.py ../in.dat",
        "python3 'my tools/model.py'",
        "sh ../tools/run.sh",
        "true; ./solver 'NR == 1 { print $1 + 5 }' in.dat",
    ],
)
def test_scripts_beside_the_problem_find_their_modules_and_data(lab, command):
    script = """#!/bin/sh\nawk -v by="$(cat "$(dirname "$0")/offset.txt")" '{ print $1 + by }' in.dat\n"""
    model = """import pathlib, sys, helper
offset = (pathlib.Path(__file__).parent / "offset.txt").read_text()
print(helper.first_number((sys.argv[1:] or ["in.dat"])[0]) + float(offset))
"""
    for folder in ("case", "case/my tools", "tools"):
        lab.write(f"{folder}/run.sh", script, executable=True)
        lab.write(f"{folder}/model.py", model)
        lab.write(f"{folder}/helper.py", "def first_number(name):\n    return float(open(name).read().split()[0])\n")
        lab.write(f"{folder}/offset.txt", "5\n")
    (lab / "case/solver").symlink_to(shutil.which("awk"))
    lab.write("case/in.dat.tmpl", "{{x1}} {{x2}}\n")
    lab.write("case/sub/mesh", "")
    files = {"Templates": "in.dat.tmpl", "Copy": "sub"}
    lab.problem("case/problem.apps", Evaluator=NO_PROGRAM, Deck={**files, "Command": command})
    result = lab.result("-m", "DIRECT", "--max-evaluations", "6", problem="case/problem.apps")
    assert (result["f"], result["messages"]) == (pytest.approx(5 - 2 / 3, abs=1e-5), {"Success": 6})


def test_an_output_of_a_run_by_hand_does_not_reach_a_trial(lab):
    lab.write("out.txt", "99\n")
    lab.write("model.py", "import os\nhere = os.path.dirname(__file__)\nos.system('cat out.txt')\n")
    deck(lab, Command="python3 model.py out.txt", Pattern=None)
    assert lab.result("--max-evaluations", "1", status=1)["f"] is None


def test_writing_to_a_linked_file_spares_a_small_one_and_is_noticed_in_a_folder(lab):
    lab.write("table", "1\n")
    lab.write("data/table", "1\n")
    deck(lab, Link="table data", Command="echo 2 | tee -a table data/table; : {{width}}", Pattern=None)
    assert "data/table has changed" in lab.noted_result("--max-evaluations", "1")[1]
    assert (lab / "table").read_text() == "1\n"


def test_a_long_list_of_files_to_copy(lab):
    names = [f"material_table_{i}.dat" for i in range(20)]
    for name in names:
        lab.write(name, "")
    deck(lab, Copy=" ".join(names), Command="ls *.dat | wc -l", Pattern=None)
    assert {f for f, _ in values_of(lab)} == {21}


@pytest.mark.parametrize("run_dir", ["work/run", "run"])
def test_copying_everything_leaves_out_the_runs(lab, run_dir):
    lab.write("work/mesh", "")
    deck(lab, Copy="*", Command="find . -name journal.jsonl | wc -l", Pattern=None)
    lab.run("--max-evaluations", "1", "--run-dir", run_dir)
    result = lab.result("--max-evaluations", "4", "--run-dir", run_dir, "--resume")
    assert (result["f"], result["messages"]) == (0, {"Success": 4})


def test_literal_braces_and_a_format_that_hides_the_range(lab):
    template = '{{width:4.0f}} {{depth}} m = {{1,2},{3,4}} {{"(("}}\n'
    deck(lab, template, Command=f"cp in.dat '{lab.folder}/seen'; echo 1", Pattern=None)
    notes = lab.noted_result("--max-evaluations", "1")[1]
    assert (lab / "seen").read_text() == "   1 0.3 m = {{1,2},{3,4}} {{\n"
    assert "in.dat.tmpl:1: {{width:4.0f}} writes width from -1 to 1 as only 4 different values" in notes
    assert "nested braces" in notes


def test_standard_output_of_a_child_is_awaited(lab):
    deck(lab, Command="echo cost 99; (sleep 0.2; echo cost {{width}}) &")
    assert all(f == width for f, width in values_of(lab, "--set", "Evaluator.Output Wait=20"))
