"""Runs that are interrupted, killed, resumed, or let down by their surroundings."""

import contextlib
import json
import os
import resource
import shlex
import signal
import subprocess

import pytest
from harness import ANSWER, end_processes_in, need, wait_until
from kill_and_resume import kill_and_resume

from gopt_cli.system.cancellation import CancellationWatch
from gopt_cli.system.halt import Halt
from gopt_cli.system.process_group import ProcessGroup

DIRECT = ("-m", "DIRECT", "--max-evaluations")
STALLS = f'[ "$3" -gt 12 ] && [ ! -e go ] && {{ sleep 1000 & wait; }}; {ANSWER}'


def start_and_stall(lab, how, *arguments):
    process = lab.start(*DIRECT, "30", *arguments, how=how)
    wait_until(lambda: any(tag > 12 for tag, _ in lab.calls()))
    wait_until(lambda: (lab.run_folder() / "journal.jsonl").read_text().count('"trial"') == 12)
    return process


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_best_and_shows_the_command_that_resumes(lab, how, number):
    lab.prepare(STALLS)
    process = start_and_stall(lab, how)
    os.killpg(process.pid, number)
    done = lab.finish(process, 128 + number)
    assert "Final State: Interrupted" in done.stdout
    assert "Final Min: f= 0.000e+00" in done.stdout
    saved = json.loads((lab.run_folder() / "result.json").read_text())
    assert (saved["state"], saved["f"], saved["evaluations"], len(lab.history())) == ("Interrupted", 0, 12, 12)
    lab.assert_clean()

    lab.write("go", "")
    command = done.stderr.split("To go on:")[1].strip().splitlines()[0]
    assert "Number of Evaluations: 30" in lab.finish(lab.launch(shlex.split(command))).stdout
    assert sum(tag <= 12 for tag, _ in lab.calls()) == 12


@pytest.mark.slow
def test_a_signal_to_open_mpi_saves_the_best(lab):
    lab.prepare(STALLS)
    lab.use_open_mpi()
    process = start_and_stall(lab, "mpi")
    process.terminate()
    assert "--resume" in lab.finish(process, None).stderr
    assert json.loads((lab.run_folder() / "result.json").read_text())["state"] == "Interrupted"
    lab.assert_clean()


def test_a_scheduler_that_signals_simulators_first_causes_no_failure(lab, how):
    lab.prepare(STALLS)
    process = start_and_stall(lab, how)
    for name in ("sim.sh", "gopt", "gopt-mpi"):
        end_processes_in(lab.folder, name, signal.SIGTERM)
    lab.finish(process, 128 + signal.SIGTERM)
    assert {row["message"] for row in lab.history()} == {"Success"}


@pytest.mark.parametrize(("how", "number"), [("serial", signal.SIGUSR1), ("local", signal.SIGUSR2)])
def test_a_schedulers_warning_is_a_clean_stop(lab, how, number):
    lab.prepare(STALLS)
    process = start_and_stall(lab, how)
    for name in ("sim.sh", "gopt"):  # LSF signals every process of the job.
        end_processes_in(lab.folder, name, number)
    assert "Final State: Interrupted" in lab.finish(process, 128 + number).stdout
    assert {row["message"] for row in lab.history()} == {"Success"}
    lab.assert_clean()


@pytest.mark.parametrize("isolate", [True, False])
def test_a_signal_ends_a_python_function(lab, how, isolate):
    lab.problem(Evaluator={"Python Function": "model:f", "Isolate": isolate})
    lab.write("model.py", "import time\ndef f(x):\n    open('begun', 'w').close()\n    time.sleep(1000)\n")
    process = lab.start(how=how)
    wait_until((lab / "begun").exists)
    os.killpg(process.pid, signal.SIGINT)
    lab.finish(process, 128 + signal.SIGINT)
    lab.assert_clean()


@pytest.mark.parametrize("how", ["serial", "local"])
def test_kill_9_leaves_no_simulator_or_exchange_file(lab, how):
    lab.prepare(STALLS)
    process = start_and_stall(lab, how)
    process.kill()
    lab.finish(process, -9)
    lab.assert_clean()


@pytest.mark.parametrize(
    ("method", "how", "has_loads"),
    [("APPS", "serial", False), ("MAGS", "local", False), ("DIRECT", "mpi", False), ("APPS", "mpi", True)],
)
@pytest.mark.slow
def test_kills_at_random_moments(tmp_path, method, how, has_loads):
    assert kill_and_resume(tmp_path, method, how, has_loads, seed=1, kills=2).kills > 0


@pytest.mark.slow
def test_maximum_time_ends_the_simulators_and_can_be_resumed(lab, how):
    lab.prepare(STALLS)
    result = lab.result(*DIRECT, "30", "--set", "Solver.Maximum Time=3", how=how)
    assert (result["state"], result["stopped_by"], result["evaluations"]) == ("Time Exhausted", "Maximum Time", 12)
    lab.assert_clean()
    lab.write("go", "")
    assert lab.result(*DIRECT, "30", "--resume")["messages"] == {"Success": 30}


@pytest.mark.slow
def test_resuming_with_more_budget_and_other_workers(lab, method):
    lab.prepare(Solver={"Method": method})
    assert 'Stopped by "Maximum Evaluations" = 10' in lab.run("--max-evaluations", "10", how="local").stdout
    journal = (lab.run_folder() / "journal.jsonl").read_text()
    result = lab.result("--max-evaluations", "25", "--resume", how="mpi", workers=2)
    assert result["evaluations"] == len(lab.history()) == len({x for _, x in lab.calls()}) == len(lab.calls()) == 25
    assert (lab.run_folder() / "journal.jsonl").read_text().startswith(journal)
    assert result == json.loads((lab.run_folder() / "result.json").read_text())


def test_resuming_with_a_cache_file_that_the_run_itself_has_grown(lab):
    lab.prepare(Solver={"Cache Input File": "cache", "Cache Output File": "cache"})
    lab.run("--max-evaluations", "10")
    lab.run("--max-evaluations", "10")
    result = lab.result("--resume")
    assert (len(lab.calls()), result["evaluations"], result["cached"]) == (35, 25, 18)
    assert result["x"] == pytest.approx([0, -0.0125])


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("Bounds.Upper=1 2", 'value 2 of "Upper" was 1.0 and is now 2.0'),
        ("Evaluator.Executable Name=sh sim.sh", '"Executable Name" was "sim.sh" and is now "sh sim.sh"'),
        ("DIRECT.Epsilon=0.1", '"Epsilon" was 0.0 and is now 0.1'),
        ("Solver.Method=MAGS", '"Method" was "DIRECT" and is now "MAGS"'),
    ],
)
def test_resuming_another_problem_is_refused_and_changes_nothing(lab, change, said):
    lab.prepare(Solver={"Method": "DIRECT", "Maximum Evaluations": 3})
    lab.run()
    before = {path: path.read_bytes() for path in lab.run_folder().rglob("*.*")}
    assert said in lab.run("--resume", "--set", change, status=2).stderr
    assert {path: path.read_bytes() for path in lab.run_folder().rglob("*.*")} == before


def test_resuming_needs_a_run_that_has_stopped(lab):
    lab.prepare(STALLS)
    assert "no run to resume" in lab.run("--resume", status=2).stderr
    process = start_and_stall(lab, "serial")
    assert "still going" in lab.run(*DIRECT, "30", "--resume", status=2).stderr
    process.terminate()
    lab.finish(process, 143)
    assert "not an empty folder" in lab.run("--run-dir", "gopt-runs/problem-1", status=2).stderr


@pytest.mark.parametrize("name", ["cache", "gopt-runs/problem-1/journal.jsonl"])
def test_torn_and_glued_lines(lab, name):
    lab.prepare(Solver={"Method": "DIRECT", "Cache Output File": "cache", "Maximum Iterations": 2})
    lab.run()
    count = len(lab.calls())
    lines = (lab / name).read_text().splitlines(keepends=True)
    lines[2], lines[4], lines[-1] = lines[2].rstrip(), lines[4][:40], lines[-1][:-30]
    (lab / name).write_text("".join(lines))
    again = ("--set", "Solver.Cache Input File=cache") if name == "cache" else ("--resume",)
    assert lab.run(*again).stderr.count("skipped") == 1
    assert len(lab.calls()) == count + 2
    assert (lab / name).read_text().startswith("".join(lines) + "\n")
    lab.run(*again)
    assert len(lab.calls()) == count + 2


def test_a_journal_from_a_later_release_is_refused(lab):
    lab.prepare()
    lab.write("gopt-runs/problem-1/journal.jsonl", '{"type":"session","format":99,"gopt":"9.0"}\n')
    assert "Upgrade gopt" in lab.run("--resume", status=2).stderr


@pytest.mark.parametrize("name", ["Cache Input File", "Cache Output File"])
def test_a_cache_of_another_dimension_is_refused(lab, name):
    lab.prepare(Solver={name: "old.cache"})
    lab.write("old.cache", "f=[ 1 ] x=[ 1 2 3 ]\n")
    assert "old.cache:1: this cache file has points of 3 variables" in lab.run(status=2).stderr


def test_a_purged_scratch_folder_is_no_points_failure(lab, how):
    prefixes = {"Input Prefix": "scratch/input", "Output Prefix": "scratch/output"}
    lab.prepare(f'[ "$3" = 6 ] && [ ! -e go ] && mv scratch purged; {ANSWER}', Evaluator=prefixes)
    (lab / "scratch").mkdir()
    assert "missing or has been removed" in lab.run(*DIRECT, "20", how=how, status=1).stderr
    (lab / "scratch").mkdir()
    lab.write("go", "")
    assert lab.result(*DIRECT, "20", "--resume")["messages"] == {"Success": 20}


def test_a_purged_run_folder_stops_the_run(lab):
    lab.prepare(f'[ "$3" = 6 ] && rm -r gopt-runs && sleep 0.2; {ANSWER}')
    done = lab.run(*DIRECT, "20", status=1)
    assert "has been removed" in done.stderr
    assert "Final Min: f= 0.000e+00" in done.stdout


@pytest.mark.parametrize(
    ("mishap", "said"),
    [("cat /dev/zero > disk/filler 2> /dev/null", "No space left"), ("mount -o remount,ro disk", "Read-only")],
)
def test_a_full_or_read_only_disk_is_no_points_failure(lab, mishap, said):
    private = [need("unshare"), "--map-root-user", "--mount"]
    if subprocess.run([*private, "true"]).returncode:
        pytest.skip("this system does not let a test mount a small disk of its own")
    lab.prepare(f'[ "$3" = 6 ] && {mishap}; {ANSWER}', Evaluator={"Output Prefix": "disk/output"})
    (lab / "disk").mkdir()
    mounted = [*private, "sh", "-c", 'mount -t tmpfs -o size=64k none disk && exec "$@"', "sh"]
    assert said in lab.finish(lab.launch([*mounted, *lab.command(*DIRECT, "20")]), 1).stderr
    assert [row["message"] for row in lab.history()] == ["Success"] * 5


def test_a_journal_that_cannot_grow_stops_the_run_and_resumes(lab):
    lab.prepare()
    process = lab.launch(
        lab.command(*DIRECT, "60"), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000,) * 2)
    )
    assert "journal.jsonl: File too large" in lab.finish(process, 1).stderr
    assert lab.result(*DIRECT, "60", "--resume")["messages"] == {"Success": 60}
    assert len(lab.calls()) == 61


def test_two_runs_share_a_folder_and_a_cache_file(lab):
    both = "until [ -e a.apps.began ] && [ -e b.apps.began ]; do sleep 0.02; done"
    for name, offset in (("a.apps", 0), ("b.apps", 100)):
        lab.simulator(
            f'touch {name}.began; {both}; echo "$f" > "work.$3"; awk "{{ print \\$1 + {offset} }}" "work.$3" > "$2"',
            name=f"{name}.sh",
        )
        lab.problem(name, Evaluator={"Executable Name": f"{name}.sh"}, Solver={"Cache Output File": "cache"})
    runs = [lab.start(*DIRECT, "80", "--json", how="local", problem=name) for name in ("a.apps", "b.apps")]
    results = [json.loads(lab.finish(process).stdout) for process in runs]
    assert [(result["f"], result["messages"]) for result in results] == [(0, {"Success": 80}), (100, {"Success": 80})]
    assert len({tag for tag, _ in lab.calls()}) == 160
    assert [len(line.split()) for line in (lab / "cache").read_text().splitlines()] == [7] * 160


def test_a_closed_pipe_does_not_end_the_run(lab):
    lab.prepare()
    lab.finish(lab.launch(["sh", "-c", f"{shlex.join(lab.command())} | true"]))
    assert len(lab.history()) == 35


def test_a_simulation_that_is_cut_short_as_it_begins_is_not_taken_for_a_quick_one():
    with contextlib.closing(ProcessGroup()) as group:
        os.killpg(group.id(), signal.SIGTERM)
        assert CancellationWatch(Halt(), group).rule_out(seconds=0.001, ended_well=True)
