"""The tests are quick only while their commands are forked, and true only while a fork acts as the command does."""

import pytest
from harness import processes_in

# Says whether the process that loads it had scipy before, which a new interpreter that runs APPS has not.
MODEL = "import sys\ndef f(x):\n    return float('scipy' in sys.modules)\n"


def test_commands_are_forked_unless_the_environment_is_changed(lab):
    lab.problem(Evaluator={"Python Function": "model:f"}, Solver={"Maximum Evaluations": 1})
    lab.write("model.py", MODEL)
    assert lab.result()["f"] == 1
    lab.environment["ANYTHING"] = "1"
    assert lab.result()["f"] == 0


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--no-such-option"], ["convert", "problem.apps"]])
def test_a_fork_prints_and_exits_as_a_new_interpreter_does(lab, arguments):
    lab.prepare()
    forked = lab.gopt(*arguments, status=None)
    lab.use_new_interpreters()
    assert vars(forked) == vars(lab.gopt(*arguments, status=None))


def test_a_process_that_ends_while_it_is_looked_at_is_passed_over(lab):
    brief, lasting = lab.launch(["sleep", "1000"]), lab.launch(["sleep", "1000"])

    def is_asked_too_late(process):
        if process.pid == brief.pid:
            brief.kill()
            brief.communicate()
        return process.status()

    assert [process.pid for process in processes_in(lab.folder, "sleep", is_asked_too_late)] == [lasting.pid]
    lasting.kill()
    lasting.communicate()
