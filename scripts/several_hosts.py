"""Run MPI and --join across several hosts, made of network namespaces on this machine. It needs root and iproute2.

The namespaces reach only each other. Each has its own host name, and under MPI its own empty scratch and run folders.
"""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.programs import BIN
from kill_and_resume import require

HOSTS = {f"10.77.0.{i}": f"gopt{os.getpid()}-{i}" for i in (1, 2, 3)}
SIMULATOR = """#!/bin/sh
echo "$(hostname) $(tail -n +2 "$1" | xargs)" >> "$(dirname "$0")/calls.log"
sleep 0.05
awk 'NR > 1 { f += ($1 - 0.3) ^ 2; s += $1 } END { if (s < -1) print "Diverged"; else print f }' "$1" > "$2"
"""
PROBLEM = """@ "Evaluator"
"Executable Name" string "simulator.sh"
"Input Prefix" string "scratch/input"
"Output Prefix" string "scratch/output"
@ "Bounds"
"Lower" vector 2 -1 -1
"Upper" vector 2 1 1
@ "Solver"
"Maximum Evaluations" int 150
"""
# Stands in for ssh: `enter [options] HOST COMMAND...`. With $PRIVATE, those folders are the host's own.
ENTER = """#!/bin/sh
while case $1 in -*) true ;; *) false ;; esac; do shift; done
name={prefix}-${{1##*.}}; shift
exec ip netns exec "$name" unshare --uts --ipc sh -c '
    hostname "$0"
    for folder in $PRIVATE; do mount -t tmpfs none "$folder"; done
    eval "exec $*"' "$name" "$@"
"""


def _ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)


@contextlib.contextmanager
def _network() -> Iterator[None]:
    switch = f"gopt{os.getpid()}-switch"
    with contextlib.ExitStack() as stack:
        for name in (switch, *HOSTS.values()):
            _ip(f"netns add {name}")
            stack.callback(_ip, f"netns delete {name}")
        _ip(f"-n {switch} link add name bridge0 up type bridge")
        for port, (address, name) in enumerate(HOSTS.items()):
            _ip(f"-n {switch} link add name port{port} up master bridge0 type veth peer name eth0 netns {name}")
            for words in (f"address add {address}/24 dev eth0", "link set eth0 up", "link set lo up"):
                _ip(f"-n {name} {words}")
        yield


def _calls(folder: Path) -> list[tuple[str, ...]]:
    return [tuple(line.split()) for line in (folder / "calls.log").read_text().splitlines()]


def _mpi(folder: Path, title: str, *arguments: str, private: bool) -> None:
    launcher = f"{BIN}/mpirun -launcher ssh -launcher-exec {folder}/enter -hosts {','.join(HOSTS)} -np 7"
    # Only the other hosts hide the run folder, so that it can be read afterwards.
    environment = {
        "UCX_TLS": "tcp,self",
        "FI_PROVIDER": "tcp",
        "PRIVATE": f"{folder}/scratch {folder}/gopt-runs" * private,
    }
    variables = [f"'{name}={value}'" for name, value in environment.items()]
    command = [
        "./enter",
        next(iter(HOSTS)),
        "env",
        *variables,
        launcher,
        f"{BIN}/gopt-mpi problem.apps --json",
        *arguments,
    ]
    result = json.loads(subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, timeout=120).stdout)
    calls = _calls(folder)
    require(len(calls) == result["evaluations"] == 150 and result["f"] < 0.01, f"{title}: {result}")
    require(len({call[0] for call in calls}) == len(HOSTS), f"{title}: not every host has worked")
    kept = len(list((folder / result["run_dir"]).glob("failed/*")))
    require(kept == result["messages"]["Diverged"], f"{title}: the files of failed trials did not reach rank 0")
    print(f"{title}: {result['workers']} workers on {len(HOSTS)} hosts, {result['utilization']:.0%} busy")


def _join(folder: Path) -> None:
    command = f"{BIN}/gopt run problem.apps -m MAGS --join -j 2 --json"
    doomed, *others = (
        subprocess.Popen(["./enter", host, command], cwd=folder, stdout=subprocess.PIPE) for host in HOSTS
    )
    while len({call[0] for call in _calls(folder)}) < len(HOSTS) and doomed.poll() is None:
        time.sleep(0.05)
    doomed.kill()
    doomed.communicate()
    results = [json.loads(process.communicate(timeout=120)[0]) for process in others]
    calls = _calls(folder)
    require(all(result["evaluations"] == 150 for result in results), f"--join: {results}")
    require(150 <= len({call[1:] for call in calls}) <= len(calls) <= 152, "--join: points were lost or repeated")
    print(f"--join: one of {len(HOSTS)} hosts killed, {len(calls) - 150} trials in flight repeated")


def main() -> None:
    with tempfile.TemporaryDirectory() as name, _network():
        folder = Path(name)
        (folder / "problem.apps").write_text(PROBLEM)
        for script, text in (("simulator.sh", SIMULATOR), ("enter", ENTER.format(prefix=f"gopt{os.getpid()}"))):
            (folder / script).write_text(text)
            (folder / script).chmod(0o755)

        def fresh() -> Path:
            (folder / "calls.log").write_text("")
            for inner in ("scratch", "gopt-runs"):
                shutil.rmtree(folder / inner, ignore_errors=True)
                (folder / inner).mkdir()
            return folder

        _mpi(fresh(), "MPI, shared folders", "-m DIRECT --set DIRECT.Masters=2", private=False)
        _mpi(fresh(), "MPI, no shared scratch", "-m DIRECT --set Evaluator.WorkDirectory=true", private=True)
        _mpi(fresh(), "MPI peers, no shared scratch", "-m MAGS --set MAGS.Curves=3", private=True)
        _join(fresh())


if __name__ == "__main__":
    main()
