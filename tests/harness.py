"""A folder in which tests write simulators and problem files, and run the installed commands.

`gopt`, `run` and `result` fork a process that has the imports loaded. A new interpreter is started by `start` and
`launch`, under MPI, in a lab whose environment or `BIN` was changed, and after `use_new_interpreters`.
"""

import contextlib
import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).resolve().parents[1]
COMMAND_SECONDS = 180

# Sets $f to x1² + 2·x2² + ..., and $x and $y to the first two variables; logs the call. `calc` prints an
# expression of x and y, and `holds` tests one.
PRELUDE = """#!/bin/sh
eval "$(awk 'NR > 1 { f += (NR - 1) * $1 * $1; v[NR] = $1 } END { printf "f=%.17g x=%s y=%s", f, v[2], v[3] }' "$1")"
echo "$3 $x $y" >> "{log}"
calc() { awk -v x="$x" -v y="$y" "BEGIN { printf \\"%.17g\\\\n\\", ($1) }"; }
holds() { awk -v x="$x" -v y="$y" "BEGIN { exit !($1) }"; }
"""
ANSWER = 'echo "$f" > "$2"'


def need(program):
    """The path of a program from outside Python."""
    return shutil.which(program) or do_without(f"{program} is not installed")


def do_without(reason):
    """CI installs all that the tests need, so there a missing thing is a failure."""
    (pytest.fail if os.environ.get("GOPT_TEST_ALL") else pytest.skip)(reason)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def processes_in(folder, name=None, such_that=lambda process: True):
    """A script's `sleep` or `awk` may end at any moment. So choose by these arguments, and not from the list."""
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            is_there = process.pid != os.getpid() and Path(process.cwd()).is_relative_to(folder)
            if is_there and (name is None or process.name() == name) and such_that(process):
                found.append(process)
    return found


def end_processes_in(folder, name=None, number=signal.SIGKILL):
    for process in processes_in(folder, name):
        with contextlib.suppress(psutil.Error):
            process.send_signal(number)


def entry(name, value):
    if isinstance(value, bool):
        return f'"{name}" bool {str(value).lower()}'
    if isinstance(value, str):
        return f'"{name}" string "{value}"'
    if isinstance(value, list) and isinstance(value[0], list):
        return "\n".join([f'"{name}" matrix {len(value)} {len(value[0])}', *(" ".join(map(str, r)) for r in value)])
    if isinstance(value, list):
        return f'"{name}" vector {len(value)} {" ".join(map(str, value))}'
    return f'"{name}" {"int" if isinstance(value, int) else "double"} {value}'


def checked(done, status):
    assert "Traceback" not in done.stderr, done.stderr
    assert status is None or done.returncode == status, done.stdout + done.stderr
    return done


class Lab:
    BIN = Path(sys.executable).parent

    def __init__(self, folder, preloaded=None):
        self.folder = folder
        self.environment = dict(preloaded.environment if preloaded else os.environ)
        self._preloaded = preloaded
        self.mpirun = [shutil.which("mpirun", path=self.BIN) or "mpirun"]

    def __truediv__(self, name):
        return self.folder / name

    def use_new_interpreters(self):
        """For tests of start-up, and of runs that must agree though each process hashes strings in its own way."""
        self._preloaded = None

    def use_open_mpi(self):
        self.mpirun = [need("mpirun.openmpi"), "--oversubscribe"]
        self.environment |= {
            "MPI4PY_LIBMPI": "libmpi.so.40",
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_btl": "self,vader",
        }

    def write(self, name, text, executable=False):
        (self / name).parent.mkdir(parents=True, exist_ok=True)
        (self / name).write_text(text)
        if executable:
            (self / name).chmod(0o755)

    def simulator(self, body=ANSWER, name="sim.sh"):
        self.write(name, PRELUDE.replace("{log}", str(self / "calls.log")) + body + "\n", executable=True)

    def problem(self, name="problem.apps", **changes):
        """APPSPACK's first example, with changes by section; None removes a parameter."""
        sections = {
            "Evaluator": {"Executable Name": "sim.sh"},
            "Bounds": {"Lower": [-1, -1], "Upper": [1, 1]},
            "Solver": {"Initial X": [0.2, 0.3]},
        }
        self._write_problem(name, sections, changes)

    def named(self, **sections):
        """A problem in the named form, for Auto."""
        self._write_problem("problem.apps", {"Solver": {"Method": "Auto"}}, sections)

    def _write_problem(self, name, sections, changes):
        lines = []
        for section in sections | changes:
            values = sections.get(section, {}) | changes.get(section, {})
            lines += [f'@ "{section}"', *(entry(*item) for item in values.items() if item[1] is not None), "@@"]
        self.write(name, "\n".join(lines) + "\n")

    def prepare(self, body=ANSWER, **changes):
        self.simulator(body)
        self.problem(**changes)

    def command(self, *arguments, how="serial", workers=3, problem="problem.apps"):
        if how == "mpi":
            return [*self.mpirun, "-np", str(workers + 1), f"{self.BIN}/gopt-mpi", problem, *arguments]
        return [f"{self.BIN}/gopt", "run", problem, *arguments, *(["-j", str(workers)] if how == "local" else [])]

    def launch(self, command, **options):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        options = {
            "cwd": self.folder,
            "env": self.environment,
            "text": True,
            "start_new_session": True,
            **pipes,
            **options,
        }
        return subprocess.Popen(command, **options)

    def start(self, *arguments, **where):
        return self.launch(self.command(*arguments, **where))

    def finish(self, process, status=0):
        out, err = process.communicate(timeout=COMMAND_SECONDS)
        return checked(subprocess.CompletedProcess(process.args, process.returncode, out, err), status)

    def _complete(self, command, status):
        if self._preloaded and self._preloaded.can_give(self.environment) and command[0] == f"{Lab.BIN}/gopt":
            return checked(self._preloaded.run(command, self.folder, self.environment, COMMAND_SECONDS), status)
        return self.finish(self.launch(command), status)

    def gopt(self, *arguments, status=0):
        return self._complete([f"{self.BIN}/gopt", *arguments], status)

    def run(self, *arguments, status=0, **where):
        return self._complete(self.command(*arguments, **where), status)

    def result(self, *arguments, **where):
        return json.loads(self.run("--json", *arguments, **where).stdout, parse_constant=pytest.fail)

    def noted_result(self, *arguments, **where):
        """With --json, notes and errors are all that standard error holds."""
        done = self.run("--json", *arguments, **where)
        return json.loads(done.stdout), done.stderr

    def calls(self):
        lines = (self / "calls.log").read_text().splitlines() if (self / "calls.log").exists() else []
        return [(int(line.split()[0]), tuple(map(float, line.split()[1:]))) for line in lines]

    def run_folder(self, number=1):
        return self / f"gopt-runs/problem-{number}"

    def history(self, number=1):
        with (self.run_folder(number) / "history.csv").open(newline="") as file:
            return list(csv.DictReader(file))

    def assert_clean(self):
        wait_until(lambda: not processes_in(self.folder), seconds=10)
        assert [*self.folder.glob("input.*"), *self.folder.glob("output.*")] == []
