"""Runs with no manager: MPI peers, and processes that join."""

import json
import os
import signal

import pytest
from harness import ANSWER, processes_in, wait_until

CURVES = {"Solver": {"Method": "MAGS", "Maximum Evaluations": 90}, "MAGS": {"Curves": 3}}
GATED = f"until [ -e go ] || [ $(wc -l < calls.log) -lt 12 ]; do sleep 0.05; done; {ANSWER}"


def rank(lab, number):
    return processes_in(lab.folder, "gopt-mpi", lambda process: process.environ().get("PMI_RANK") == str(number))[0]


def points(lab):
    return [(float(row["x1"]), float(row["x2"])) for row in lab.history()]


@pytest.mark.parametrize(("ranks", "workers"), [(1, 1), (2, 2), (4, 3), (9, 6)])
def test_peers_keep_one_budget_and_one_record(lab, ranks, workers):
    lab.prepare(f"sleep 0.02; {ANSWER}", **CURVES)
    result = lab.result("--set", "Solver.Cache Output File=cache", how="mpi", workers=ranks - 1)
    assert (result["evaluations"], result["workers"]) == (90, workers)
    assert result["f"] < 0.01
    assert sorted(points(lab)) == sorted(x for _, x in lab.calls())
    assert len({tag for tag, _ in lab.calls()}) == len((lab / "cache").read_text().splitlines()) == 90
    assert len({row["worker"] for row in lab.history()}) == workers
    assert not list(lab.run_folder().glob("peer-*"))
    lab.assert_clean()


@pytest.mark.parametrize("suspended", [0, 2])
@pytest.mark.slow
def test_the_others_go_on_while_a_peer_is_suspended(lab, suspended):
    lab.prepare(GATED, **CURVES)
    process = lab.start("--json", how="mpi", workers=5)
    wait_until(lambda: len(lab.calls()) >= 12 and len({tag // 10**6 for tag, _ in lab.calls()}) == 3)
    sleeper = rank(lab, suspended)
    sleeper.suspend()
    lab.write("go", "")
    wait_until(lambda: sum(tag // 10**6 != suspended for tag, _ in lab.calls()) == 60)
    assert len(lab.calls()) < 90
    sleeper.resume()
    assert json.loads(lab.finish(process).stdout)["evaluations"] == len(lab.history()) == 90


@pytest.mark.parametrize("going_on", ["--resume", "--join"])
@pytest.mark.slow
def test_what_rank_0_never_heard_survives_a_kill(lab, going_on):
    lab.prepare(GATED, **CURVES)
    process = lab.start(how="mpi", workers=5)
    wait_until(lambda: len(lab.calls()) >= 12 and len({tag // 10**6 for tag, _ in lab.calls()}) == 3)
    rank(lab, 0).suspend()
    lab.write("go", "")
    wait_until(lambda: sum(path.read_text().count('"trial"') for path in lab.run_folder().glob("peer-*")) == 60)
    rank(lab, 0).kill()
    lab.finish(process, None)
    assert lab.result(going_on, how="mpi", workers=3)["evaluations"] == len(lab.history()) == 90
    assert len(lab.calls()) <= 91


@pytest.mark.slow
def test_a_stopping_rule_a_signal_or_an_error_ends_every_peer(lab):
    lab.prepare(**CURVES)
    result = lab.result("--set", "MAGS.Accuracy=0.05", "--max-evaluations", "-1", how="mpi", workers=5)
    assert (result["state"], result["evaluations"]) == ("Accuracy Reached", len(lab.calls()))

    lab.simulator('[ "$3" -gt 2000005 ] && { touch stalled; sleep 1000; }; sleep 0.05; ' + ANSWER)
    process = lab.start("--max-evaluations", "9000", how="mpi", workers=5)
    wait_until((lab / "stalled").exists)
    os.killpg(process.pid, signal.SIGINT)
    lab.finish(process, 130)
    lab.assert_clean()

    lab.simulator('[ "$3" -gt 2000005 ] && echo "No space left on device" >&2 && exit 1; ' + ANSWER)
    assert lab.run("--max-evaluations", "9000", how="mpi", workers=5, status=1).stderr.count("No space left") == 1
    lab.assert_clean()


@pytest.mark.parametrize("method", ["MAGS", "DIRECT"])
@pytest.mark.slow
def test_three_joiners_finish_though_one_is_killed(lab, method):
    stall = '[ -n "$DOOMED" ] && [ $(wc -l < calls.log) -gt 20 ] && echo "$x $y" > stalled && sleep 1000'
    gate = 'until [ -e stalled ] || [ -n "$DOOMED" ] || [ $(wc -l < calls.log) -lt 40 ]; do sleep 0.05; done'
    lab.prepare(f"{stall}; {gate}; sleep 0.02; {ANSWER}", Solver={"Method": method, "Maximum Evaluations": 120})
    command = lab.command("--join", "--json")
    doomed, early = lab.launch(command, env=lab.environment | {"DOOMED": "1"}), lab.launch(command)
    wait_until(lambda: (lab / "stalled").exists() and (lab / "stalled").read_text())
    late = lab.start("--join", "--json", how="local", workers=2)
    wait_until(lambda: (lab.run_folder() / "journal.jsonl").read_text().count('"type":"session"') == 3)
    doomed.kill()
    results = [json.loads(lab.finish(process).stdout) for process in (early, late)]

    assert [(result["evaluations"], result["f"]) for result in results] == [(120, results[0]["f"])] * 2
    assert results[0]["f"] < 1e-3
    assert json.loads((lab.run_folder() / "result.json").read_text())["state"] == "Evaluations Exhausted"
    assert len(set(points(lab))) == len(points(lab)) == 120
    freed = tuple(map(float, (lab / "stalled").read_text().split()))
    assert sorted(x for _, x in lab.calls()) == sorted([*points(lab), freed])
    assert method == "MAGS" or freed in points(lab)
    lab.finish(doomed, -9)
    lab.assert_clean()


def test_joiners_of_apps_and_a_later_resume_repeat_nothing(lab):
    lab.prepare(f"sleep 0.05; {ANSWER}")
    for process in [lab.start("--join") for _ in range(3)]:
        assert "Step Converged" in lab.finish(process).stdout
    result = lab.result("--resume")
    assert result["f"] < 1e-3
    assert len({x for _, x in lab.calls()}) == len(lab.calls()) == result["evaluations"] < 100


def test_who_may_not_join(lab):
    lab.prepare(f"until [ -e go ]; do sleep 0.05; done; {ANSWER}", Solver={"Method": "MAGS", "Maximum Evaluations": 2})
    joined, alone = lab.start("--join"), lab.start("--run-dir", "alone")
    wait_until(lambda: len(lab.calls()) == 2)
    assert '"Density" was 10 and is now 8' in lab.run("--join", "--set", "MAGS.Density=8", status=2).stderr
    assert "cannot use other" in lab.run("--join", "--set", "MAGS.Blocks=2", status=2).stderr
    assert "Use --join" in lab.run("--resume", status=2).stderr
    assert "not started with --join" in lab.run("--join", "--run-dir", "alone", status=2).stderr
    lab.write("go", "")
    lab.finish(joined)
    lab.finish(alone)


@pytest.mark.parametrize("code", ["ENOLCK", "ENOSYS"])
def test_a_file_system_without_locks_allows_single_runs_only(lab, code):
    lab.prepare(Solver={"Cache Output File": "cache", "Maximum Evaluations": 3})
    refuse = f"def refuse(*_):\n    raise OSError(errno.{code}, 'No locks available')\nfcntl.flock = refuse\n"
    lab.write("site/sitecustomize.py", "import errno, fcntl\n" + refuse)
    lab.environment["PYTHONPATH"] = str(lab / "site")
    first, notes = lab.noted_result()
    assert (first["evaluations"], lab.result("--resume")["evaluations"], notes) == (3, 3, "")
    assert "needs file locks" in lab.run("--join", status=2).stderr
