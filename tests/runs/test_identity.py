"""A run belongs to one problem file and to the content of what it uses."""

import shutil

import pytest
from harness import ANSWER

SOLVER = {"Method": "DIRECT", "Maximum Evaluations": 5, "Initial X": None}
MORE = ("--resume", "--max-evaluations", "9")
CACHE = {"Cache Input File": "cache", "Cache Output File": "cache"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file() and path.suffix != ".lock"}


def deck(lab, template="{{a}} - {{b}}", names="a b"):
    lab.write("model.awk", "BEGIN { print " + template + " }\n")
    files = {"Templates": "model.awk", "Copy": "data", "Command": "awk -f model.awk"}
    lab.problem(Evaluator={"Executable Name": None}, Problem={"Variable Names": names}, Deck=files, Solver=SOLVER)


@pytest.mark.parametrize("option", ["--resume", "--join"])
def test_namesakes_in_two_folders_each_go_on_with_their_own_run(lab, option):
    for folder, offset in (("wing", 100), ("tail", 0)):
        lab.simulator(f"""calc 'x * x + {offset}' > "$2" """, f"{folder}/sim.sh")
        lab.problem(f"{folder}/problem.apps", Solver=SOLVER)
        lab.run(problem=f"{folder}/problem.apps")
    result = lab.result(option, "--max-evaluations", "9", problem="wing/problem.apps")
    assert (result["f"], result["evaluations"], result["run_dir"]) == (100, 9, "gopt-runs/problem-1")
    named = lab.run(option, "--run-dir", "gopt-runs/problem-2", problem="wing/problem.apps", status=2)
    assert f"its problem file is {lab / 'tail/problem.apps'}" in named.stderr


def test_a_folder_that_is_moved_or_copied_whole_resumes(lab):
    lab.simulator(name="old/sim.sh")
    lab.problem("old/problem.apps", Solver=SOLVER)
    lab.finish(lab.launch(lab.command(), cwd=lab / "old"))
    shutil.copytree(lab / "old", lab / "new")
    done = lab.finish(lab.launch(lab.command(*MORE, "-q"), cwd=lab / "new"))
    assert (done.stderr, len(lab.calls())) == ("", 9)


@pytest.mark.parametrize(
    ("change", "said"),
    [({"template": "{{a}} - {{b}} + 1"}, 'the template "model.awk" has changed'), ({"names": "b a"}, "Variable Names")],
)
def test_a_changed_deck_is_refused_until_the_change_is_accepted(lab, change, said):
    lab.write("data", "")
    deck(lab)
    lab.run()
    before = contents(lab.run_folder())
    deck(lab, **change)
    assert said in lab.run(*MORE, status=2).stderr
    assert contents(lab.run_folder()) == before
    result, notes = lab.noted_result(*MORE, "--accept-changes")
    assert (result["evaluations"], said in notes) == (9, True)
    assert lab.noted_result(*MORE)[1] == ""


def test_a_changed_simulator_module_or_copied_file_gets_a_note(lab):
    lab.write("data", "")
    deck(lab)
    lab.run()
    lab.write("data", "new")
    assert '"data" has changed' in lab.noted_result(*MORE)[1]

    lab.prepare(Solver=SOLVER)
    lab.run()
    lab.simulator(f"{ANSWER}  # Mended.")
    assert '"sim.sh" has changed' in lab.noted_result(*MORE)[1]

    lab.problem(Evaluator={"Executable Name": None, "Python Function": "model:f"}, Solver=SOLVER)
    lab.write("model.py", "from physics import f\n")
    lab.write("physics.py", "f = sum\n")
    lab.run()
    lab.write("physics.py", "f = max  # Changed.\n")
    assert '"physics.py" has changed' in lab.noted_result(*MORE)[1]


@pytest.mark.parametrize("option", ["--resume", "--join"])
@pytest.mark.parametrize("journal", [None, "", "my own notes\n"])
def test_a_folder_with_results_but_no_journal_keeps_its_files(lab, option, journal):
    lab.prepare(Solver=SOLVER)
    lab.run("--run-dir", "kept")
    (lab / "kept/journal.jsonl").unlink()
    if journal is not None:
        lab.write("kept/journal.jsonl", journal)
    before = contents(lab / "kept")
    assert "journal" in lab.run(option, "--run-dir", "kept", status=2).stderr
    assert contents(lab / "kept") == before


def test_a_refused_resume_does_not_merge_the_peers_journals(lab):
    lab.prepare(Solver=SOLVER)
    lab.run("--run-dir", "theirs")
    lines = (lab / "theirs/journal.jsonl").read_text().splitlines(keepends=True)
    lab.write("theirs/journal.jsonl", "".join(lines[:3]))
    lab.write("theirs/peer-1.jsonl", "".join(lines[:1] + lines[3:]))
    before = contents(lab / "theirs")
    lab.run("--resume", "--run-dir", "theirs", "--set", "Bounds.Upper=1 2", status=2)
    assert contents(lab / "theirs") == before


def test_failures_are_tried_again_once_the_simulator_is_mended(lab, method):
    lab.prepare("""echo 'No licence' > "$2" """, Solver={"Method": method, "Maximum Initial Failures": 4})
    assert "--retry-failed" in lab.run(status=1).stderr
    failed = {x for _, x in lab.calls()}
    lab.simulator()
    assert lab.result("--resume", "--retry-failed", "--max-evaluations", "40")["messages"]["No licence"] == 4
    result = lab.result("--resume", "--max-evaluations", "100")
    later = [x for _, x in lab.calls()[4:]]
    assert (set(later[:4]), len(set(later)), result["evaluations"]) == (failed, len(later), 4 + len(later))
    assert result["f"] < 0.01


def test_a_failure_in_a_cache_file_gets_a_note_and_can_be_tried_again(lab):
    lab.prepare("""echo 'No licence' > "$2" """, Solver=SOLVER | CACHE)
    lab.run(status=1)
    lab.simulator()
    result, notes = lab.noted_result()
    assert (result["f"] > 0, "add --retry-failed" in notes) == (True, True)
    assert lab.result("--retry-failed")["f"] == 0
    assert lab.result()["f"] == 0


def test_a_history_serves_as_a_cache_file_and_is_not_written_to(lab):
    lab.prepare(Solver=SOLVER)
    lab.run("--run-dir", "first")
    result, notes = lab.noted_result("--set", "Solver.Cache Input File=first/history.csv")
    assert (result["cached"], result["f"], notes) == (5, 0, "")
    assert "would spoil it" in lab.run("--set", "Solver.Cache Output File=first/history.csv", status=2).stderr


@pytest.mark.parametrize("name", ["problem.apps", "sim.sh", "cache"])
def test_the_solution_file_replaces_nothing_that_the_run_uses(lab, name):
    lab.prepare(Solver=CACHE | {"Solution File": name})
    assert f'would spoil "{name}"' in lab.run(status=2).stderr
