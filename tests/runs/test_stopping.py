"""Cancelled jobs, bins that are cut short, and standard streams that misbehave."""

import os
import shlex
import signal
import time

import pytest
from harness import ANSWER, wait_until

SOLVER = {"Method": "DIRECT", "Maximum Evaluations": 5, "Initial X": None}


@pytest.mark.parametrize("whole_group", [True, False], ids=["group", "process"])
@pytest.mark.parametrize("on_term", ["exit 1", 'echo -1 > "$2"; exit 0'], ids=["exit 1", "partial value"])
def test_a_trial_that_a_cancelled_job_cuts_short_is_run_again(lab, on_term, whole_group):
    lab.prepare(f"[ -e go ] || {{ trap '{on_term}' TERM; sleep 20 & echo $$ > pid; wait; }}; {ANSWER}", Solver=SOLVER)
    process = lab.start()
    wait_until(lambda: (lab / "pid").exists() and (lab / "pid").read_text())
    pid = int((lab / "pid").read_text())
    time.sleep(0.1)
    os.kill(-os.getpgid(pid) if whole_group else pid, signal.SIGTERM)
    time.sleep(0.05)
    process.terminate()
    lab.finish(process, 143)
    lab.write("go", "")
    result = lab.result("--resume")
    assert (result["f"], result["messages"]) == (0, {"Success": 5})


@pytest.mark.parametrize("wrapper_is_first", [True, False])
def test_a_simulator_has_time_to_clean_up_after_its_wrapper_has_ended(lab, wrapper_is_first):
    """A scheduler signals in no fixed order. To clean up may be to cancel a job in the queue."""
    on_term = 'trap "" TERM; sleep 0.3; touch cleaned; exit'
    lab.prepare(f"(trap '{on_term}' TERM; echo $$ > pid; sleep 20 & wait) & wait", Solver=SOLVER)
    process = lab.start()
    wait_until(lambda: (lab / "pid").exists() and (lab / "pid").read_text())
    if wrapper_is_first:
        os.kill(int((lab / "pid").read_text()), signal.SIGTERM)
        time.sleep(0.05)
    process.terminate()
    lab.finish(process, 143)
    assert (lab / "cleaned").exists()
    lab.assert_clean()


def test_a_script_that_ends_its_own_group_has_not_been_cancelled(lab):
    lab.prepare(f"trap 'kill 0' EXIT; {ANSWER}", Solver=SOLVER)
    assert lab.result()["messages"] == {"Success": 5}


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_finished_part_of_a_bin_is_kept(lab, how, number):
    stall = "[ -e ran.$PPID ] && [ ! -e go ] && { trap 'sleep 0.5; exit 143' TERM; echo >> waiting; sleep 20 & wait; }"
    workers = 1 if how == "serial" else 2
    lab.prepare(f"{stall}; sleep 0.1; touch ran.$PPID; {ANSWER}", Evaluator={"Bin Size": 2}, Solver=SOLVER)
    process = lab.start(how=how, workers=workers)
    wait_until(lambda: (lab / "waiting").exists() and len((lab / "waiting").read_text()) == workers)
    wait_until(lambda: (lab.run_folder() / "journal.jsonl").read_text().count('"trial"') == workers)
    os.killpg(process.pid, number)
    lab.finish(process, None)
    lab.write("go", "")
    assert lab.result("--resume")["messages"] == {"Success": 5}
    assert len(lab.calls()) == 5 + workers


@pytest.mark.parametrize("isolate", [True, False])
@pytest.mark.parametrize("reading", ["sys.stdin.read()", "subprocess.run('cat')"])
def test_a_function_gets_an_empty_standard_input(lab, reading, isolate):
    lab.write("model.py", f"import subprocess, sys\ndef f(x):\n    {reading}\n    return x[0]\n")
    lab.problem(Evaluator={"Python Function": "model:f", "Isolate": isolate}, Solver=SOLVER)
    lab.write("list", "next.apps\n")
    with (lab / "list").open("rb", buffering=0) as given:
        lab.finish(lab.launch(lab.command(), stdin=given))
        assert given.read() == b"next.apps\n"


@pytest.mark.parametrize("ending", ["| head -1", ">&- 2>&- <&-"])
@pytest.mark.parametrize("printing", ["print('solved', flush=True)", "subprocess.run('date', check=True)"])
def test_an_output_that_nobody_reads_harms_no_trial(lab, printing, ending):
    lab.write(
        "model.py", f"import subprocess, time\ndef f(x):\n    time.sleep(0.05)\n    {printing}\n    return x[0]\n"
    )
    lab.problem(Evaluator={"Python Function": "model:f"}, Solver=SOLVER)
    lab.finish(lab.launch(["sh", "-c", f"{shlex.join(lab.command())} {ending}"]))
    assert [row["message"] for row in lab.history()] == ["Success"] * 5
