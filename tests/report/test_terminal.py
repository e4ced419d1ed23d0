"""The last screen, `gopt status` and the progress display."""

import json
import os
import pty
import re
import shlex
from types import SimpleNamespace

import pytest
from harness import ANSWER, wait_until

from gopt_cli.system.flights import FlightWatch
from gopt_cli.trials.trial import Job


def test_status_of_a_run_that_is_going_then_killed_then_finished(lab):
    assert "there is no run" in lab.gopt("status", status=2).stderr
    lab.prepare(
        f'[ -e go ] || [ "$3" = 1 ] || sleep 1000; [ "$3" = 1 ] && f=Diverged; {ANSWER}',
        Problem={"Variable Names": "a b"},
    )
    process = lab.start()
    wait_until(lambda: len(lab.calls()) == 2 and "In flight: 1 simulation" in lab.gopt("status").stdout)
    text = lab.gopt("status").stdout
    assert re.search(r"State: +Running\n.*Best: +none\n.*Evaluations: +1, 1 failed\n.*Diverged: 1", text, re.S)
    lab.gopt("report")
    assert "No trial has succeeded" in (lab.run_folder() / "report.html").read_text()
    process.kill()
    lab.finish(process, -9)
    killed = json.loads(lab.gopt("status", "--json").stdout)
    assert (killed["state"], [one["tag"] for one in killed["in_flight"]]) == ("Killed", [2])
    lab.write("go", "")
    result = lab.result("--resume")
    assert json.loads(lab.gopt("status", "--json").stdout) == result
    assert f"  b = {result['x'][1]}" in lab.gopt("status", "gopt-runs/problem-1").stdout
    assert "no HTML file" in lab.gopt("report", "-o", "problem.apps", status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("how", ["mpi", "joined"])
def test_status_lists_what_every_worker_has_in_flight(lab, how):
    lab.prepare(f"sleep 1000; {ANSWER}")
    commands = [lab.command(how="mpi", workers=2)] if how == "mpi" else [lab.command("--join", "-m", "Auto")] * 2
    for command in commands:
        lab.launch([*command, "--run-dir", "run"])

    def in_flight():
        flights = json.loads(lab.gopt("status", "run", "--json", status=None).stdout or "{}").get("in_flight", [])
        return {(one["tag"], tuple(one["variables"].values())) for one in flights}

    wait_until(lambda: len(lab.calls()) == len(in_flight()) == 2)
    assert [x for _, x in sorted(in_flight())] == [pytest.approx(x) for _, x in sorted(lab.calls())]
    assert {tag for tag, _ in in_flight()} == {tag for tag, _ in lab.calls()}


def test_the_last_screen_names_the_answers_tag_and_files_and_its_commands_work(lab):
    lab.gopt("init", "design", "my case")
    options = ["--run-dir=my run", "--max-evaluations=6", "--set", "Response stress.Upper=240"]
    screen = lab.run(*options, problem="my case/problem.apps").stdout
    tag = json.loads((lab / "my run/best/gopt-trial.json").read_text())["tag"]
    for text in (screen, lab.gopt("status", "my run").stdout):
        assert (f"(tag {tag}, " in text, f"The files of tag {tag} are in my run/best." in text) == (True, True)
    resumed = lab.gopt(*shlex.split(screen.splitlines()[-1])[1:]).stdout
    assert ("Resumed after 6 evaluations" in resumed, "limit ≤ 240" in resumed) == (True, True)
    lab.gopt("rerun", "my run", "--set", "Response stress.Upper=100", "--run-dir", "again")
    assert re.search(r"before +now.*stress +231.4\d+ +231.4.*Now BROKEN", lab.gopt("status", "again").stdout, re.S)


def test_a_long_list_keeps_the_active_limit_and_says_what_it_leaves_out(lab):
    lab.write("model.py", 'def f(x):\n    return {"f": x[0], **{f"r{k}": 1 + (k == 49) for k in range(50)}}\n')
    responses = {"Response f": {"Goal": "Minimize"}} | {f"Response r{k}": {"Upper": 2} for k in range(50)}
    lab.named(Evaluator={"Python Function": "model:f"}, **{"Variable a": {"Lower": 0, "Upper": 1}}, **responses)
    assert re.search(r"r49 = 2 +limit ≤ 2, active\n  ... and 11 more", lab.run("--max-evaluations", "2").stdout)


@pytest.mark.slow
def test_progress_is_live_on_a_terminal_and_plain_in_a_log(lab):
    lab.prepare(f'[ "$3" = 1 ] || until [ -e go ]; do sleep 0.1; done; {ANSWER}', Problem={"Variable Names": "a b"})
    screen, terminal = pty.openpty()
    live = lab.launch(lab.command("--max-evaluations", "2"), stdout=terminal, env=lab.environment | {"TERM": "xterm"})
    os.close(terminal)
    seen = ""
    while "left" not in seen:
        seen += os.read(screen, 4096).decode(errors="replace")
    for part in (
        "\x1b[",
        "best 1.18",
        "1/2 evaluations",
        "0 failed",
        "1/1 workers busy",
        "x=[ a=1.000e+00 b=3.000e-01 ]",
    ):
        assert part in seen
    with (lab / "log").open("w") as log:
        logged = lab.launch(lab.command("--max-evaluations", "2"), stdout=log)
    wait_until(
        lambda: os.read(screen, 4096) and "Progress: no valid point yet, 0/2 evaluations" in (lab / "log").read_text()
    )
    lab.write("go", "")
    assert (live.wait(60), logged.wait(60)) == (0, 0)
    assert "\x1b" not in (lab / "log").read_text()


def test_a_pareto_set_reaches_the_output_and_a_file(lab):
    goal = {"Number Objectives": 2, "Objective Type": "Maximize", "Variable Types": "C I"}
    lab.prepare(
        """awk -v x="$x" -v y="$y" 'BEGIN { print x; print y - x * x }' > "$2"; grep -qx -- '-*[01]' "$1\"""",
        Problem=goal,
    )
    assert "Pareto Set (" in lab.run("--max-evaluations", "60").stdout
    points = json.loads((lab.run_folder() / "result.json").read_text())["pareto"]
    assert len(points) > 5
    assert points[0] == {"f": [1, 0], "x": [1, 1]}
    assert (lab.run_folder() / "pareto.csv").read_text().splitlines()[:2] == ["f1,f2,x1,x2,tag", "1.0,0.0,1.0,1,4"]


def test_an_infeasible_result_is_marked_everywhere(lab):
    lab.prepare('printf "%s\\n-2\\n" "$f" > "$2"', Problem={"Number Inequalities": 1})
    done = lab.run("--max-evaluations", "5", status=1)
    assert "violation=2.000e+00 INFEASIBLE" in done.stdout
    assert "no feasible point" in done.stderr
    assert "INFEASIBLE by 2" in lab.gopt("status").stdout


def test_the_solvers_own_time_is_not_blamed_on_a_simulation(monkeypatch):
    watch, clock = FlightWatch(), iter([0, 1, 31, 33, 33])
    monkeypatch.setattr("gopt_cli.system.flights.time", SimpleNamespace(monotonic=lambda: next(clock)))
    watch.dispatched([Job(7, (0.5,))])
    watch.returned([])
    watch.proposed([], list)
    assert list(watch.in_flight()) == [(7, (0.5,), 33, 3)]


def test_a_file_that_the_trial_lacks_gets_the_remedy(lab):
    lab.write("model.awk", "BEGIN { print a }")
    lab.named(Deck={"Command": "awk -v a={{a}} -f model.awk"}, **{"Variable a": {"Lower": 0, "Upper": 1}})
    assert (
        'cannot find model.awk in the folder of its trial. Name it in "Copy"'
        in lab.gopt("check", "problem.apps", status=1).stderr
    )
