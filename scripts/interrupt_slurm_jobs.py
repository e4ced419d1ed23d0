"""Cancel, preempt and time out real Slurm jobs at random moments: interrupt_slurm_jobs.py [SEED]

Each of the three Slurm templates gets ten interruptions, on a private Slurm of its own, and then runs to its end. The
simulator prints a wrong value first, and exits with 0 when it is signalled. No result may be lost, repeated or false.
"""

import csv
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from private_slurm import CPUS, Slurm, private_slurm, wait_until, why_impossible

_INTERRUPTIONS = 10
_KINDS = ("cancel", "preempt", "time out")
# A job that is past its time can start no more steps. gopt may notice that, and fail, before Slurm ends it.
_FINAL_STATES = {"cancel": ["CANCELLED"], "time out": ["TIMEOUT", "FAILED"]}
_LAST_EVALUATIONS = 6  # Of the start that is left in peace.
_RUN = "run"
# For each template: the job's tasks, how it starts a simulation, and how long gopt may take to hear of one's end.
# `sbatch --wait` looks after 2, 10 and 42 seconds.
_TEMPLATES = {
    "slurm": (5, "./solver.sh", 2.0),
    "slurm-steps": (8, "srun --exact --ntasks=4 ./solver.sh", 2.0),
    "slurm-jobs": (1, "./submit.sh simulation.sh", 10.0),
}
_SOLVER = """#!/bin/bash
[ "$SLURM_PROCID" = 0 ] || [ ! -e several ] || exit 0
trap 'exit 0' TERM
read -r x y < point
echo "start $x $y $EPOCHREALTIME" >> {log}
echo "f = -1" > out
sleep 0.$((RANDOM % 7 + 3)) & wait $! || exit 0
awk -v x="$x" -v y="$y" 'BEGIN {{ printf "f = %.17g\\n", x * x + 2 * y * y }}' > out
echo "end $x $y $EPOCHREALTIME" >> {log}
"""
_PROBLEM = """@ "Deck"
"Templates" string "point.tmpl"
"Link" strvec {count} {links}
"Command" string "{command}"
"Output File" string "out"
"Pattern" string "f"
@ "Variable x"
"Lower" double -1
"Upper" double 2
@ "Variable y"
"Lower" double -1
"Upper" double 2
@ "Solver"
"Method" string "MAGS"
"""


def _prepare(folder: Path, template: str) -> None:
    subprocess.run(["gopt", "init", template, str(folder)], check=True, capture_output=True)
    (folder / "solver.sh").write_text(_SOLVER.format(log=folder / "calls"))
    (folder / "solver.sh").chmod(0o755)
    (folder / "point.tmpl").write_text("{{x}} {{y}}\n")
    (folder / "calls").touch()
    if template != "slurm":
        (folder / "several").touch()
    names = [name for name in ("solver.sh", "several", "submit.sh", "simulation.sh") if (folder / name).exists()]
    links = " ".join(f'"{name}"' for name in names)
    (folder / "problem.apps").write_text(
        _PROBLEM.format(count=len(names), links=links, command=_TEMPLATES[template][1])
    )


def _interrupt(slurm: Slurm, job: str, kind: str, folder: Path) -> None:
    if kind == "cancel":
        slurm.ask("scancel", job)
    elif kind == "time out":  # gopt has not been told of this limit. Slurm looks for such jobs every 30 seconds.
        slurm.ask("scontrol", "update", f"JobId={job}", "EndTime=now+2")
    else:
        urgent = slurm.submit(folder, "--partition=urgent", f"--ntasks={CPUS}", "--wrap=true")
        slurm.await_end(urgent)
        wait_until(lambda: slurm.fact(job, "State") != "COMPLETING")
        return
    if (state := slurm.await_end(job)) not in _FINAL_STATES[kind]:
        raise SystemExit(f"job {job} was to {kind}, and is {state}")
    wait_until(lambda: not slurm.jobs(), seconds=20)  # Nothing is left behind.


def _calls(folder: Path, event: str) -> list[tuple[tuple[float, float], float]]:
    lines = (line.split() for line in (folder / "calls").read_text().splitlines())
    return [((float(x), float(y)), float(when)) for word, x, y, when in lines if word == event]


def _faults(folder: Path, budget: int, stops: list[float], lag: float) -> list[str]:
    with (folder / _RUN / "history.csv").open() as file:
        rows = [((float(row["x"]), float(row["y"])), row["f"], row["message"]) for row in csv.DictReader(file)]
    recorded = Counter(x for x, _, _ in rows)
    faults = [f"{len(rows)} evaluations of {budget}"] * (len(rows) != budget)
    faults += [f"recorded twice: {x}" for x, count in recorded.items() if count > 1]
    faults += [
        f"false: {x} {f} {why}" for x, f, why in rows if not f or abs(float(f) - x[0] ** 2 - 2 * x[1] ** 2) > 1e-12
    ]
    starts = _calls(folder, "start")
    for x, ended in _calls(folder, "end"):
        was_in_flight = any(stop - lag <= ended <= stop + lag for stop in stops)
        is_repeated = any(other == x and when > ended for other, when in starts)
        if not was_in_flight and (is_repeated or x not in recorded):
            faults.append(f"{'repeated' if is_repeated else 'lost'}: {x}")
    return faults


def _try(template: str, seed: int) -> list[str]:
    chance, (tasks, _, lag) = random.Random(f"{template} {seed}"), _TEMPLATES[template]
    with private_slurm() as slurm, tempfile.TemporaryDirectory() as name:
        folder, stops, job = Path(name), [], ""
        _prepare(folder, template)

        def submit(budget: int) -> str:
            return slurm.submit(
                folder, f"--ntasks={tasks}", "job.sh", f"--run-dir={_RUN}", f"--max-evaluations={budget}"
            )

        kinds = [_KINDS[(i + len(template)) % len(_KINDS)] for i in range(_INTERRUPTIONS)]
        for kind in chance.sample(kinds, len(kinds)):
            job = job if job in slurm.jobs() else submit(10_000)
            slurm.await_start(job)
            time.sleep(chance.uniform(0, 10))
            _interrupt(slurm, job, kind, folder)
            stops.append(max((when for _, when in _calls(folder, "start") + _calls(folder, "end")), default=0.0))
        if job in slurm.jobs():
            _interrupt(slurm, job, "cancel", folder)
        status = slurm.ask("gopt", "status", _RUN, "--json", cwd=folder)
        budget = json.loads(status)["evaluations"] + _LAST_EVALUATIONS
        state = slurm.await_end(submit(budget))
        faults = [f"the last job is {state}"] * (state != "COMPLETED") + _faults(folder, budget, stops, lag)
        again = len(_calls(folder, "start")) - budget
        print(
            f"{template}: {dict(Counter(kinds))}, {budget} results, {again} cut off, {len(faults)} faults", flush=True
        )
        return [f"{template}: {fault}" for fault in faults]


def main() -> None:
    if reason := why_impossible():
        sys.exit(reason)
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    seed = int(sys.argv[1]) if sys.argv[1:] else 0
    with ThreadPoolExecutor() as pool:
        faults = [fault for own in pool.map(lambda template: _try(template, seed), _TEMPLATES) for fault in own]
    sys.exit("\n".join(faults[:30]) or None)


if __name__ == "__main__":
    main()
