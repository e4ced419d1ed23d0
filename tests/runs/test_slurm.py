"""The job templates, and gopt under srun, on a real Slurm that is the tests' own."""

import json

import pytest
from harness import ANSWER, Lab, do_without, need, wait_until
from in_turn import turn_script
from private_slurm import CPUS, private_slurm, why_impossible

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("slurm")]  # One worker starts it, and serves all these tests.


@pytest.fixture(scope="module")
def cluster():
    if reason := why_impossible():
        do_without(reason)
    with private_slurm() as slurm:
        yield slurm


@pytest.fixture
def slurm(cluster):
    yield cluster
    cluster.ask("scancel", "--user=root")


def srun(slurm, lab, *words, status=0):
    return lab.finish(lab.launch([*slurm.prefix, "srun", *words]), status)


def result_of(lab, job):
    return json.loads((lab / f"gopt-runs/slurm-{job}/result.json").read_text())


def log_of(lab, job):
    return (lab / f"slurm-{job}.out").read_text()


def use_job_script(lab, body, **sections):
    lab.gopt("init", "slurm")
    lab.prepare(body, **sections)


def test_tasks_that_are_not_connected_are_refused(slurm, lab):
    lab.prepare(Solver={"Maximum Evaluations": 10})
    assert srun(slurm, lab, "-n3", "gopt-mpi", "problem.apps", status=1).stderr.count("srun --mpi=pmi2") == 1
    assert srun(slurm, lab, "-n2", "gopt", "run", "problem.apps", status=2).stderr.count("use gopt-mpi") == 1
    assert lab.calls() == []
    assert "with 2 workers" in srun(slurm, lab, "-n3", "--mpi=pmi2", "gopt-mpi", "problem.apps").stdout
    assert len(lab.calls()) == 10


def test_workers_auto_takes_the_allocation_and_not_the_node(slurm, lab):
    lab.prepare(Solver={"Maximum Evaluations": 2})
    assert "with 1 worker" in srun(slurm, lab, "-n1", "-c1", "gopt", "run", "problem.apps", "-j", "auto").stdout


@pytest.mark.parametrize("outer", ["mpirun -np 3", "srun --mpi=pmi2"])
def test_a_simulator_may_call_mpirun_and_srun(slurm, lab, outer):
    lab.prepare(f"mpirun -np 2 true && srun -n 1 true && {ANSWER}", Evaluator={"Timeout": 30})
    job = slurm.submit(lab.folder, "-n3", f"--wrap={outer} gopt-mpi problem.apps --requeue --max-evaluations 4")
    assert slurm.await_end(job) == "COMPLETED"
    assert result_of(lab, job)["messages"] == {"Success": 4}


def test_a_job_requeues_at_its_time_limit_only_while_it_makes_progress(slurm, lab):
    """A minute is Slurm's shortest limit, so the two jobs run side by side."""
    hopeless = Lab(lab / "hopeless")
    hopeless.folder.mkdir()
    use_job_script(hopeless, "sleep 1000")
    use_job_script(lab, f'[ "$SLURM_RESTART_COUNT" ] || sleep 15; {ANSWER}', Solver={"Method": "DIRECT"})
    stuck = slurm.submit(hopeless.folder, "-n2", "--time=1", "job.sh")
    job = slurm.submit(lab.folder, "-n2", "--time=1", "job.sh", "--max-evaluations=9")

    assert (slurm.await_end(job), slurm.fact(job, "RestartCnt")) == ("COMPLETED", "1")
    assert (result_of(lab, job)["messages"], result_of(lab, job)["f"]) == ({"Success": 9}, 0)
    assert len(lab.calls()) == 9  # None was started that the limit then cut off.
    assert "Stopped by the job's time limit" in log_of(lab, job)
    assert (slurm.await_end(stuck), slurm.fact(stuck, "RestartCnt")) == ("FAILED", "0")
    assert "No simulation can finish" in log_of(hopeless, stuck)


def test_a_run_goes_on_after_preemption_and_in_a_later_job(slurm, lab):
    body = f"[ $(wc -l < calls.log) -le $(cat quick) ] || {{ touch asleep.$(cat quick); sleep 1000; }}; {ANSWER}"
    use_job_script(lab, body, Solver={"Method": "DIRECT"})
    lab.write("quick", "5")
    job = slurm.submit(lab.folder, "-n2", "job.sh", "--max-evaluations=20")
    wait_until((lab / "asleep.5").exists)
    lab.write("quick", "11")
    slurm.submit(lab.folder, "--partition=urgent", f"-n{CPUS}", "--wrap=true")
    wait_until((lab / "asleep.11").exists, seconds=120)
    slurm.ask("scancel", job)
    assert slurm.await_end(job) == "CANCELLED"
    lab.write("quick", "99")
    later = slurm.submit(
        lab.folder, "-n2", "job.sh", "--max-evaluations=20", "--resume", f"--run-dir=gopt-runs/slurm-{job}"
    )
    assert slurm.await_end(later) == "COMPLETED"
    assert (result_of(lab, job)["messages"], len(lab.calls())) == ({"Success": 20}, 22)
    lab.assert_clean()


def test_simulations_as_steps_run_side_by_side(slurm, lab):
    lab.gopt("init", "slurm-steps")
    tasks = lab / "tasks"
    meet = f"echo >> {tasks}; until [ $(wc -l < {tasks}) -ge 16 ]; do sleep 0.1; done\nawk "
    lab.write("solver.sh", (lab / "solver.sh").read_text().replace("awk ", meet))
    in_turn = f'tube.in && {turn_script(lab, workers=4, run="run")} {{{{tag}}}}"'
    lab.write("problem.apps", (lab / "problem.apps").read_text().replace('tube.in"', in_turn))
    job = slurm.submit(lab.folder, "job.sh")
    (lab / "run").symlink_to(f"gopt-runs/slurm-{job}")
    assert slurm.await_end(job) == "COMPLETED"
    result = result_of(lab, job)
    assert (result["workers"], result["messages"]) == (4, {"Success": 60})
    assert result["f"] == pytest.approx(4.6016, rel=0.01)


def test_simulations_as_jobs(slurm, lab):
    lab.gopt("init", "slurm-jobs")
    job = slurm.submit(lab.folder, "job.sh", "--max-evaluations=3")
    assert slurm.await_end(job) == "COMPLETED"
    assert result_of(lab, job)["messages"] == {"Success": 3}
    assert result_of(lab, job)["responses"]["stress"] <= 250


@pytest.mark.parametrize("template", ["slurm-steps", "slurm-jobs"])
@pytest.mark.parametrize("order", [[], ["--batch", "--signal=KILL"]], ids=["cancelled", "killed"])
def test_a_run_that_is_ended_leaves_no_step_or_job(slurm, lab, template, order):
    lab.gopt("init", template)
    lab.write("solver.sh", f'#!/bin/sh\necho >> "{lab / "tasks"}"\nexec sleep 1000\n')
    lab.write("tasks", "")
    job = slurm.submit(lab.folder, "job.sh")
    wait_until(lambda: len((lab / "tasks").read_text()) >= 12)
    slurm.ask("scancel", *order, job)
    wait_until(lambda: not slurm.jobs())
    assert result_of(lab, job)["evaluations"] == 0
    lab.assert_clean()


def test_requeue_needs_a_job(lab):
    lab.prepare()
    assert "only in a Slurm job" in lab.run("--requeue", status=2).stderr


def test_a_step_that_slurm_refuses_or_cancels_gives_no_value(slurm, lab):
    step = "srun sh -c 'trap \"exit 0\" TERM; echo -1 > $0; scancel -s TERM $SLURM_JOB_ID.$SLURM_STEP_ID; sleep 9' $2"
    lab.prepare(f'[ "$3" = 2 ] && exec {step}; [ "$3" = 4 ] && exec srun -n 99 true; {ANSWER}')
    job = slurm.submit(lab.folder, "--wrap=gopt run problem.apps --requeue -m DIRECT")
    assert slurm.await_end(job) == "FAILED"
    assert "Slurm has not started the simulation" in log_of(lab, job)
    assert (result_of(lab, job)["messages"], result_of(lab, job)["f"]) == ({"Success": 2, "Cancelled By Slurm": 1}, 0)


def test_what_an_interactive_shell_starts_is_told_from_what_is_typed_there(slurm, lab):
    """Each inherits the variables of the shell's step, which has two tasks."""
    lab.prepare(Solver={"Maximum Evaluations": 1})
    run = f"{Lab.BIN}/gopt run problem.apps -q"
    lab.write(
        "typed.sh",
        f"""[ $SLURM_PROCID = 0 ] || exit 0  # The other task's shell has no terminal to read from.
            {run}; echo $? > statuses
        srun --overlap -n2 {run}; echo $? >> statuses
        sbatch --wait -n1 --wrap='{run}'; echo $? >> statuses""",
    )
    lab.finish(lab.launch([*slurm.prefix, need("script"), "-qec", "srun -n2 --pty sh typed.sh", "/dev/null"]))
    assert ((lab / "statuses").read_text().split(), len(lab.calls())) == (["0", "2", "0"], 2)


def test_a_job_that_an_array_task_submits_has_a_run_of_its_own(slurm, lab):
    lab.prepare(Solver={"Maximum Evaluations": 1})
    run = "gopt run problem.apps --requeue"
    lab.write("task.sh", f"#!/bin/sh\n{run}\nsbatch --parsable --wrap='{run}' > child.$SLURM_ARRAY_TASK_ID\n")
    array = slurm.submit(lab.folder, "--array=1-2", "task.sh")
    wait_until(lambda: len(list(lab.folder.glob("gopt-runs/*/best"))) == 4)
    jobs = {f"{array}_1", f"{array}_2", *(path.read_text().strip() for path in lab.folder.glob("child.*"))}
    assert {path.name for path in lab.folder.glob("gopt-runs/slurm-*")} == {f"slurm-{job}" for job in jobs}
