"""How busy the workers are under real MPI, and what the waiting ranks cost."""

import contextlib
import json
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from benchmarks.overhead import NO_CONVERGENCE
from benchmarks.page import table
from benchmarks.programs import build_sleeper, command, run, write_problem

# Method, ranks, variables, evaluations, and the least and most seconds of each.
WORKLOADS = (
    ("APPS", 9, 10, 300, 0.1, 0.3),
    ("MAGS", 17, 10, 600, 0.5, 1.5),
    ("APPS", 64, 40, 1500, 0.5, 1.5),
    ("DIRECT", 64, 40, 3000, 0.5, 1.5),
    ("DIRECT, speculative", 64, 40, 3000, 0.5, 1.5),
    ("DIRECT", 64, 150, 4000, 0.5, 1.5),
    ("APPS, 4 cases", 64, 10, 2000, 0.5, 1.5),
    ("Auto, 4 cases", 64, 10, 2000, 0.5, 1.5),
)


def _sleeping(folder: Path, method: str, ranks: int, size: int, budget: int, least: float, most: float) -> list[object]:
    cases = '\n@ "Condition load"\n"Values" vector 4 0 0.1 0.2 0.3' * ("cases" in method)
    write_problem(folder, f'"Executable Name" string "sleeper {least} {most}"{cases}', size)
    run_dir = folder / f"{method}-{ranks}-{size}"
    arguments = (
        "-m",
        method.partition(",")[0],
        f"--set=DIRECT.Speculative={'speculative' in method}",
        "--max-evaluations",
        str(budget),
        "--run-dir",
        str(run_dir),
        *NO_CONVERGENCE,
    )
    launched = time.monotonic()
    process = subprocess.Popen(command(ranks, arguments), cwd=folder, stdout=subprocess.PIPE)
    while not (run_dir / "result.json").exists() and process.poll() is None:
        time.sleep(0.05)
    members = []
    for child in psutil.Process(process.pid).children(recursive=True):
        with contextlib.suppress(psutil.NoSuchProcess):  # A simulator may have ended since it was listed.
            members += [child] if child.name() == "gopt-mpi" else []
    samples = []
    with contextlib.suppress(psutil.Error):
        while json.loads((run_dir / "result.json").read_text())["state"] == "Running":
            samples.append((time.monotonic(), sum(sum(member.cpu_times()[:2]) for member in members)))
            time.sleep(1)
    result = json.loads(process.communicate()[0])
    used = result["evaluations"] - result.get("speculative", {}).get("unused", 0)
    ideal = used * (least + most) / 2 / result["workers"]
    cores = (samples[-1][1] - samples[0][1]) / (samples[-1][0] - samples[0][0])
    workload = f"{method}, `-np {ranks}`, n = {size}, {result['evaluations']} × {least}–{most} s"
    shares = (f"{share:.1%}" for share in (ideal / result["seconds"], result["utilization"]))
    return [workload, *shares, f"{cores:.2f}", f"{samples[0][0] - launched:.1f}"]


def _throughput(folder: Path, count: int) -> str:
    (folder / "model.py").write_text("def f(x):\n    return float((x - 0.3) @ (x - 0.3))\n")
    write_problem(folder, '"Python Function" string "model:f"\n"Isolate" bool false', 10)
    rows = []
    for method in ("DIRECT", "MAGS"):
        result = run(folder, "-m", method, "--max-evaluations", str(count), ranks=9)
        rows.append((method, f"{result['evaluations'] / result['seconds']:.0f}"))
    return table(["Instant function, `-np 9`, journal on", "Trials a second"], rows)


def measure(quick: bool) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        build_sleeper(Path(name))
        rows = [_sleeping(Path(name), *workload) for workload in WORKLOADS[: 1 if quick else None]]
        yield table(["Sleeping simulator", "Ideal time / time", "Busy", "Cores used by all ranks", "Start-up, s"], rows)
        yield _throughput(Path(name), 3000 if quick else 20_000)
