"""The script that submits a simulation, against a stand-in for Slurm that takes a job only when the test says so."""

import signal

import pytest
from harness import processes_in, wait_until

# A request that is on its way is taken whatever becomes of sbatch, so a process of its own stands for the controller.
SBATCH = """#!/bin/sh
cd "{lab}"
name=$(printf '%s\\n' "$@" | sed -n 's/^--job-name=//p')
(setsid sh -c 'touch sent; until [ -e go ]; do sleep 0.02; done; touch "queue/$0" taken' "$name" > /dev/null 2>&1 &)
until [ -e taken ]; do sleep 0.02; done
echo "Submitted batch job 1"
[ -e status ] && exit "$(cat status)"
exec sleep 1000
"""
SCANCEL = """#!/bin/sh
rm -f "{lab}/queue/$(printf '%s\\n' "$@" | sed -n 's/^--name=//p')"
"""


@pytest.fixture
def queue(lab):
    lab.gopt("init", "slurm-jobs")
    for name, text in {"sbatch": SBATCH, "scancel": SCANCEL}.items():
        lab.write(f"bin/{name}", text.replace("{lab}", str(lab.folder)), executable=True)
    lab.environment["PATH"] = f"{lab / 'bin'}:{lab.environment['PATH']}"
    (lab / "queue").mkdir()
    return lab / "queue"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_job_that_is_taken_after_the_run_has_ended_is_cancelled(lab, queue, number):
    process = lab.start()
    wait_until((lab / "sent").exists)
    # The script's coprocess has the same name, and on a busy machine it may not have ended yet.
    wait_until(lambda: len(processes_in(lab.folder, "submit.sh")) == 1)
    [script] = processes_in(lab.folder, "submit.sh")
    process.send_signal(number)
    lab.finish(process, None)
    wait_until(lambda: script not in processes_in(lab.folder))
    lab.write("go", "")
    wait_until((lab / "taken").exists)
    lab.assert_clean()
    assert list(queue.iterdir()) == []


@pytest.mark.parametrize(("of_sbatch", "of_script", "jobs"), [(0, 0, 1), (3, 3, 1), (137, 143, 0)])
def test_it_exits_as_the_job_did_and_cancels_only_if_sbatch_was_killed(lab, queue, of_sbatch, of_script, jobs):
    lab.write("go", "")
    lab.write("status", str(of_sbatch))
    lab.finish(lab.launch(["./submit.sh", "simulation.sh"]), of_script)
    lab.assert_clean()
    assert len(list(queue.iterdir())) == jobs
