"""What every executor promises, seen through the installed commands."""

import time

import psutil
import pytest
from bench import budget_for
from harness import ANSWER, processes_in, wait_until

FUNCTION = "def f(x):\n    print('chatter')\n    return 'Too Far' if x[0] > 0.6 else x[0] ** 2 + 2 * x[1] ** 2\n"


@pytest.mark.slow_with("Auto")
@pytest.mark.parametrize("kind", ["program", "function"])
def test_solves_within_the_budget_and_leaves_nothing(lab, how, method, kind):
    evaluator = {"Python Function": "model:f"} if kind == "function" else {}
    # In some orders of results Auto never strays too far, so it starts there.
    solver = {"Initial X": [0.7, 0.3]} if method == "Auto" else {}
    lab.prepare(f'holds "x > 0.6" && f="Too Far"; echo chatter; {ANSWER}', Evaluator=evaluator, Solver=solver)
    lab.write("model.py", FUNCTION)
    budget = budget_for(method, 120, 50)
    result = lab.result("-m", method, "--max-evaluations", str(budget), how=how)
    assert result["f"] < 5e-3
    assert result["f"] == pytest.approx(result["x"][0] ** 2 + 2 * result["x"][1] ** 2)
    assert result["evaluations"] == len(lab.history()) == sum(result["messages"].values()) <= budget
    assert result["messages"]["Too Far"] > 0
    assert result["workers"] == len({row["worker"] for row in lab.history()}) == (1 if how == "serial" else 3)
    assert kind == "function" or len(lab.calls()) == result["evaluations"]
    lab.assert_clean()


@pytest.mark.parametrize("how", ["local", "mpi"])
def test_workers_really_run_side_by_side(lab, how):
    lab.prepare(f"until [ $(wc -l < calls.log) -ge 3 ]; do sleep 0.02; done; {ANSWER}", Evaluator={"Timeout": 30})
    assert lab.result("--max-evaluations", "3", how=how)["messages"] == {"Success": 3}


def test_bins_keep_the_answer_and_the_budget(lab, how):
    lab.prepare(Evaluator={"Bin Size": 4})
    result = lab.result("-m", "DIRECT", "--max-evaluations", "41", how=how)
    assert (result["evaluations"], len(lab.calls()), result["f"]) == (41, 41, 0)


@pytest.mark.parametrize("workers", [0, 1])
def test_one_or_two_ranks_make_the_serial_run(lab, workers):
    lab.prepare()
    result = lab.result(how="mpi", workers=workers)
    assert (result["evaluations"], result["cached"], result["workers"]) == (35, 8, 1)


def test_bad_input_is_said_once(lab, how):
    lab.prepare(Solver={"Step Tolerance": -1.0})
    assert lab.run(how=how, status=2).stderr.count("must be above 0") == 1
    assert lab.run("--no-such-option", how=how, status=2).stderr.count("No such option") == 1
    lab.assert_clean()


def test_an_error_on_the_workers_is_said_once(lab, how):
    lab.prepare(Evaluator={"Python Function": "model:f"})
    lab.write("model.py", "\nimport no_such_module\n")
    errors = lab.run(how=how, status=1).stderr
    assert errors.count("No module named 'no_such_module'") == 1
    assert "model.py, line 2" in errors
    lab.assert_clean()


@pytest.mark.parametrize("how", ["local", "mpi"])
def test_a_killed_worker_ends_the_run_and_blames_no_point(lab, how):
    lab.prepare(f'[ "$3" = 9 ] && [ ! -e done ] && touch done && kill -9 $PPID && sleep 100; {ANSWER}')
    assert lab.run("-m", "DIRECT", "--max-evaluations", "40", how=how, status=None).returncode != 0
    assert lab.result("-m", "DIRECT", "--max-evaluations", "40", "--resume")["messages"] == {"Success": 40}


def test_waiting_ranks_sleep_and_stay_light(lab):
    lab.prepare(f"until [ -e go ]; do sleep 0.5; done; {ANSWER}")
    process = lab.start("--max-evaluations", "1", how="mpi", workers=4)
    wait_until(lab.calls)
    ranks = processes_in(lab.folder, "gopt-mpi")
    before = sum(sum(rank.cpu_times()[:2]) for rank in ranks)
    time.sleep(2)
    # Processor time, not elapsed time: five ranks that spin would take several seconds of it.
    assert sum(sum(rank.cpu_times()[:2]) for rank in ranks) - before < 0.4
    assert len(ranks) == 5
    if psutil.LINUX:
        assert not any("numpy" in part.path for rank in ranks for part in rank.memory_maps())
    lab.write("go", "")
    lab.finish(process)


def test_without_an_mpi_library_it_says_how_to_get_one(lab):
    lab.prepare()
    lab.environment["MPI4PY_LIBMPI"] = str(lab / "no-such-library.so")
    assert "pip install mpich" in lab.finish(lab.launch([f"{lab.BIN}/gopt-mpi", "problem.apps"]), 1).stderr
    assert "PROBLEM" in lab.finish(lab.launch([f"{lab.BIN}/gopt-mpi", "--help"])).stdout


def test_the_mpirun_of_another_library_is_refused(lab):
    lab.prepare()
    lab.use_open_mpi()
    lab.mpirun = [f"{lab.BIN}/mpirun"]
    assert lab.run(how="mpi", status=1).stderr.count("does not belong to the MPI library") == 1
    assert lab.calls() == []


@pytest.mark.parametrize("library", ["MPICH", "Open MPI"])
def test_a_simulator_may_be_an_mpi_program(lab, library):
    if library == "Open MPI":
        lab.use_open_mpi()
    lab.environment["OMPI_MCA_mpi_yield_when_idle"] = "1"  # A user's own setting.
    lab.write(
        "ranks.py",
        """import os, sys
from mpi4py import MPI
world = MPI.COMM_WORLD
assert world.size == 2 and os.environ["OMPI_MCA_mpi_yield_when_idle"] == "1"
total = world.reduce((world.rank + 1) * float(open(sys.argv[1]).read().split()[world.rank + 1]) ** 2)
if world.rank == 0:
    print(total, file=open(sys.argv[2], "w"))
""",
    )
    lab.problem(Evaluator={"Executable Name": f"{' '.join(lab.mpirun)} -np 2 {lab.BIN}/python ranks.py"})
    result = lab.result("-m", "DIRECT", "--max-evaluations", "4", how="mpi", workers=2)
    assert (result["messages"], result["f"]) == ({"Success": 4}, 0)
    lab.assert_clean()


def test_copies_of_gopt_run_are_refused_unless_each_has_its_folder(lab):
    lab.prepare(Solver={"Maximum Evaluations": 2})
    copies = [*lab.mpirun, "-np", "2", "sh", "-c"]
    assert lab.finish(lab.launch([*copies, "gopt run problem.apps"]), 2).stderr.count("use gopt-mpi") == 1
    assert lab.calls() == []
    lab.finish(lab.launch([*copies, "gopt run problem.apps --run-dir run-$PMI_RANK"]))
    assert len(lab.calls()) == 4


@pytest.mark.parametrize("evaluator", [{}, {"Python Function": "model:f"}], ids=["program", "function"])
def test_workers_may_be_spawned_as_on_macos(lab, evaluator):
    lab.prepare(Evaluator=evaluator)
    lab.write("model.py", f"{FUNCTION}import multiprocessing as m\nassert 'Spawn' in m.current_process().name\n")
    lab.environment["GOPT_START_METHOD"] = "spawn"
    result = lab.result("-m", "DIRECT", "--max-evaluations", "20", how="local", workers=2)
    assert (result["evaluations"], result["f"]) == (20, 0)
    lab.assert_clean()


@pytest.mark.slow
def test_no_simulation_starts_that_the_time_limit_would_cut_off(lab, how):
    lab.prepare(f"sleep 3; {ANSWER}", Solver={"Method": "MAGS"})
    lab.run("--max-evaluations", "1")
    result, notes = lab.noted_result("--resume", "--set", "Solver.Maximum Time=2", how=how)
    assert (result["state"], result["evaluations"], len(lab.calls())) == ("Time Exhausted", 1, 1)
    assert "No simulation can finish in the 2 s left: one takes about 3" in notes
