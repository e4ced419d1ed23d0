"""Input decks, with real programs."""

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
            'in.dat.tmpl:2: "{{widht}}" names no variable\n  The nearest in "Variable Names" is width',
        ),
        ({"template": "{{width:wide}}"}, "has no number format"),
        ({"template": "{{width:5.2d}}"}, "has no number format"),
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
