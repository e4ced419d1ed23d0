"""What `minimize` promises on any `concurrent.futures` executor. Dask's is that of a real cluster of processes."""

import itertools
import os
import shutil
import signal
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import pytest
from functions import SAMPLES, bowl
from harness import ANSWER, ROOT, do_without, wait_until
from in_turn import InTurn

from gopt_cli import minimize

pytestmark = pytest.mark.xdist_group("pools")
SQUARE = [(-1, 1)] * 2


def dask_client(workers=3, **options):
    try:
        from dask import config
        from distributed import Client
    except ImportError:
        do_without("Dask is not installed")
    # Else Dask gives a worker up for good if it needs over 15 s to restart, as it may on busy cores.
    config.set({"distributed.deploy.lost-worker-timeout": "1 hour"})
    config.set({"distributed.scheduler.allowed-failures": 1})  # Each death costs a worker's start.
    return Client(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=50,
        **options,
    )


@pytest.fixture(scope="module", params=["threads", "processes", pytest.param("Dask", marks=pytest.mark.slow)])
def pool(request):
    if request.param == "Dask":
        with dask_client() as client:
            yield client.get_executor()
    else:
        kind = (
            ThreadPoolExecutor
            if request.param == "threads"
            else partial(ProcessPoolExecutor, mp_context=get_context("spawn"))
        )
        with kind(3) as executor:
            yield executor


def logged(x, folder):
    """Returns how often this point has been tried."""
    with (folder / repr(x.tolist())).open("a") as log:
        log.write("-")
        return log.tell()


def flaky(x, folder):
    return bowl(x) if logged(x, folder) > 1 else "Not This Time"


def fatal(x):
    if x[0] > 0.6 and x[1] == 0:
        os.kill(os.getpid(), signal.SIGKILL)
    return bowl(x)


def hanging(x):
    time.sleep(1000 * (x[0] > 0.6))
    return bowl(x)


def endless(x, folder):
    logged(x, folder)
    try:
        while True:
            time.sleep(0.01)
    finally:
        (folder / repr(x.tolist())).unlink()


def alone(x, folder):
    (folder / "licence").mkdir()
    time.sleep(0.02)
    (folder / "licence").rmdir()
    return bowl(x)


def meeting(x, folder):
    logged(x, folder)
    wait_until(lambda: len(list(folder.iterdir())) >= 3)
    return bowl(x)


def test_direct_gives_the_package_sample(pool):
    options = {"DIRECT": {"Objective Convergence": 1e-6}}
    result = minimize(*SAMPLES["SC"], executor=pool, method="DIRECT", options=options)
    assert (result.nit, result.nfev, round(result.fun, 5)) == (27, 317, -837.96577)


def test_every_method_solves_within_the_budget(pool, method):
    result = minimize(bowl, SQUARE, method=method, max_evaluations=120, executor=pool)
    assert result.fun == bowl(result.x) < 5e-3
    assert result.nfev == result.messages["Success"] <= 120


def test_all_workers_are_used_unless_fewer_are_asked_for(pool, tmp_path):
    arguments = {"bounds": SQUARE, "executor": pool, "args": tmp_path}
    assert minimize(meeting, max_evaluations=3, **arguments).messages == {"Success": 3}
    assert minimize(alone, max_evaluations=12, workers=1, **arguments).messages == {"Success": 12}


def test_a_retry_calls_the_function_again(pool, tmp_path):
    options = {"Evaluator": {"Retries": 1}}
    result = minimize(flaky, SQUARE, None, "DIRECT", 10, executor=pool, options=options, args=tmp_path)
    assert result.messages == {"Success": 5, "Not This Time": 5}
    assert [path.read_text() for path in tmp_path.iterdir()] == ["--"] * 5


@pytest.mark.parametrize(
    ("function", "setting", "message"),
    [(hanging, {"Timeout": 3}, "Timeout"), (fatal, {"Isolate": True}, "Killed by SIGKILL")],
)
@pytest.mark.slow
def test_a_hang_or_a_crash_costs_one_trial(pool, function, setting, message):
    result = minimize(function, SQUARE, None, "DIRECT", 5, executor=pool, options={"Evaluator": setting})
    assert result.messages == {"Success": 4, message: 1}


@pytest.mark.slow
def test_the_time_limit_ends_the_calls(pool, tmp_path):
    result = minimize(endless, SQUARE, executor=pool, options={"Solver": {"Maximum Time": 2}}, args=tmp_path)
    assert (result.message, result.nfev) == ("Time Exhausted", 0)
    assert "No simulation can finish" in result.notes[-1]
    wait_until(lambda: not list(tmp_path.iterdir()))


@pytest.mark.slow
def test_a_deck_from_its_problem_file(pool, tmp_path):
    shutil.copytree(ROOT / "templates/design", tmp_path / "design")
    here = Path.cwd()
    in_turn = {"executor": InTurn(pool, tmp_path / "run"), "workers": 3, "run_dir": tmp_path / "run"}
    result = minimize(tmp_path / "design/problem.apps", max_evaluations=35, **in_turn)
    assert (result.nfev, result.variables["material"], result.variables["thickness"]) == (35, "aluminium", 4)
    assert (tmp_path / "run/best/stress.csv").exists()
    assert Path.cwd() == here == pool.submit(Path.cwd).result()


def test_a_program_from_options(pool, lab, monkeypatch):
    monkeypatch.chdir(lab.folder)
    lab.simulator(f'holds "x > 0.6" && exit 3; {ANSWER}')
    result = minimize(
        None, SQUARE, None, "DIRECT", 5, executor=pool, options={"Evaluator": {"Executable Name": "sim.sh"}}
    )
    assert (result.fun, result.messages["Success"], len(lab.calls())) == (0, 4, 5)
    assert len(list(lab.folder.glob("gopt-runs/minimize-1/failed/*/failure.txt"))) == 1


@pytest.mark.slow
def test_on_dask_a_dead_worker_costs_one_trial():
    with dask_client(1) as client:
        result = minimize(fatal, SQUARE, None, "DIRECT", 5, workers=1, executor=client.get_executor())
    assert (result.messages, result.success) == ({"Success": 4, "Worker Died": 1}, True)


@pytest.mark.slow
def test_a_closed_dask_cluster_leaves_the_result_so_far():
    with dask_client(1) as client:
        closing = threading.Thread(target=client.close)

        def close_once(result):
            if result.nfev >= 5 and not closing.ident:
                closing.start()

        result = minimize(bowl, SQUARE, None, "MAGS", 10**6, executor=client.get_executor(), callback=close_once)
        closing.join()
    assert result.nfev >= 5
    assert result.message.startswith("Error: the executor has broken")


def test_a_broken_pool_leaves_the_result_so_far_and_a_run_to_resume(tmp_path):
    arguments = {"bounds": SQUARE, "method": "DIRECT", "max_evaluations": 21, "run_dir": tmp_path / "run"}
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        broken = minimize(fatal, executor=executor, **arguments)
    assert 1 <= broken.nfev == broken.messages["Success"] < 5
    assert broken.fun == bowl(broken.x)
    assert "BrokenProcessPool" in broken.message
    assert minimize(bowl, resume=True, **arguments).messages == {"Success": 21}


def test_a_function_that_cannot_be_sent_is_the_callers_mistake():
    with ProcessPoolExecutor(1, get_context("spawn")) as executor, pytest.raises(Exception, match="local object"):
        minimize(lambda x: 0, SQUARE, executor=executor)


@pytest.mark.slow
def test_a_call_that_a_closing_dask_client_forgets_does_not_hang_the_run():
    with dask_client(1) as client:
        pool, calls = client.get_executor(), itertools.count(1)
        submit = pool.submit

        def forgetting_the_fourth(*arguments):
            if next(calls) < 4:
                return submit(*arguments)
            client.close()
            return Future()

        pool.submit = forgetting_the_fourth
        result = minimize(bowl, SQUARE, None, "MAGS", 10, executor=pool)
    assert (result.nfev, result.message) == (3, "Error: the executor has broken: Dask's client is closed")
