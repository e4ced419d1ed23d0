"""Kill runs with SIGKILL at random moments and resume them: kill_and_resume.py [KILLS]

Checks that no recorded result is lost or run again, that only trials in flight are repeated, and that with one worker
the run ends exactly as an unbroken one does. Every second pass over the methods has load cases.
"""

import contextlib
import itertools
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import psutil
from benchmarks.programs import command

BUDGET = 120
SIMULATOR = """#!/bin/sh
echo $(tail -n +2 "$1") >> calls.log
sleep 0.00$(($3 % 7))
awk 'NR > 1 { f += NR * ($1 - 0.3) ^ 2 + sin(9 * $1) / 5; s += $1 }
     END { if (s > 1.5) print "Diverged"; else printf "%.17g\\n", f }' "$1" > "$2"
"""
PROBLEM = f"""@ "Evaluator"
"Executable Name" string "simulator.sh"
@ "Bounds"
"Lower" vector 3 -1 -1 -1
"Upper" vector 3 1 1 1
@ "Solver"
"Step Tolerance" double 1e-5
"Maximum Evaluations" int {BUDGET}
"""
LOADS = '@ "Condition load"\n"Values" vector 4 0 0.9 -0.5 0.3\n'
ENDED = "Ended Since Another Case Failed"

Point = tuple[float, ...]


class Count(NamedTuple):
    kills: int
    repeated: int


class Case:
    def __init__(self, folder: Path, method: str, has_loads: bool) -> None:
        folder.mkdir()
        self.folder, self.method, self._given = folder, method, 3 + has_loads
        self.journal = folder / "gopt-runs/problem-1/journal.jsonl"
        (folder / "problem.apps").write_text(PROBLEM + LOADS * has_loads)
        (folder / "calls.log").touch()
        (folder / "simulator.sh").write_text(SIMULATOR)
        (folder / "simulator.sh").chmod(0o755)

    def start(self, how: str, workers: int) -> "subprocess.Popen[bytes]":
        arguments = ["-m", self.method, "-j", str(workers), *(["--resume"] if self.journal.parent.exists() else [])]
        words = command(workers + 1 if how == "mpi" else 0, arguments)
        return subprocess.Popen(words, cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE)

    def finish(self, how: str, workers: int) -> dict[str, Any]:
        process = self.start(how, workers)
        out, err = process.communicate(timeout=120)
        require(process.returncode == 0, err.decode())
        result = json.loads(out)
        return {name: result[name] for name in ("state", "f", "x", "evaluations", "cached", "iterations", "messages")}

    def calls(self) -> list[Point]:
        return [tuple(map(float, line.split())) for line in (self.folder / "calls.log").read_text().splitlines()]

    def recorded(self) -> list[tuple[Point, object, str]]:
        records = []
        for line in self.journal.read_text().splitlines() if self.journal.exists() else ():
            with contextlib.suppress(ValueError, KeyError):
                record = json.loads(line)
                records.append((tuple(record["x"][: self._given]), record.get("results"), record["message"]))
        return records


def require(condition: bool, fault: str) -> None:
    if not condition:
        raise AssertionError(fault)


def kill(process: "subprocess.Popen[bytes]", chance: random.Random) -> None:
    """Everything at once, as a power loss does; or one of gopt's own processes, as the out-of-memory killer does."""
    victims = []
    with contextlib.suppress(psutil.Error):
        family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
        victims = family
        if chance.random() < 0.5:
            victims = [chance.choice([one for one in family if one.name().startswith("gopt")] or family[:1])]
    for victim in victims:
        with contextlib.suppress(psutil.Error):
            victim.kill()
    process.communicate(timeout=120)


def kill_and_resume(folder: Path, method: str, how: str, has_loads: bool, seed: int, kills: int) -> Count:
    chance = random.Random(f"{method} {how} {seed}")
    workers = {"serial": 1, "local": 4, "mpi": chance.choice([1, 3])}[how]
    case = Case(folder / "killed", method, has_loads)
    snapshots = []
    for calls in sorted(chance.sample(range(-10, BUDGET - 10), kills)):  # Below 0: while it starts up or replays.
        process = case.start(how, workers)
        while process.poll() is None and len(case.calls()) < calls:
            time.sleep(0.002)
        time.sleep(chance.uniform(0, 0.01 if calls > 0 else 0.4))
        kill(process, chance)
        if process.returncode:
            snapshots.append((case.recorded(), len(case.calls())))
    result = case.finish(how, workers)

    records, every_call = case.recorded(), case.calls()
    for before, count in snapshots:
        require(records[: len(before)] == before, "a recorded result was lost")
        require(not {x for x, _, _ in before} & set(every_call[count:]), "a recorded result was run again")
    called = set(every_call)  # A simulation that was ended for another case's failure may not have logged its call.
    repeated = len(every_call) - sum(x in called or message != ENDED for x, _, message in records)
    require(0 <= repeated <= workers * len(snapshots), f"{repeated} calls were repeated, more than were in flight")
    require(result["evaluations"] == len(records) <= BUDGET, "the count of evaluations is wrong")
    require(set(result["messages"]) <= {"Success", "Diverged", ENDED}, f"a kill was taken for a failure: {result}")
    if workers == 1 or (method == "DIRECT" and not has_loads):
        unbroken = Case(folder / "unbroken", method, has_loads)
        require(result == unbroken.finish("serial", 1), "the result differs from the unbroken run's")
        require(workers > 1 or records == unbroken.recorded(), "the trials differ from the unbroken run's")
    return Count(len(snapshots), repeated)


def main() -> None:
    wanted = int(sys.argv[1]) if sys.argv[1:] else 200
    kills = repeated = 0
    kinds = itertools.product((True, False), ("APPS", "DIRECT", "MAGS", "Auto"), ("serial", "local", "mpi"))
    for seed, (has_loads, method, how) in enumerate(itertools.cycle(kinds)):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            count = kill_and_resume(Path(folder), method, how, has_loads, seed, kills=3)
        kills, repeated = kills + count.kills, repeated + count.repeated
        print(f"{method:6} {how:6} {count.kills} kills, {count.repeated} trials in flight repeated", flush=True)
        if kills >= wanted:
            break
    print(f"{kills} kills: nothing recorded was lost or run again; {repeated} trials in flight were repeated")


if __name__ == "__main__":
    main()
