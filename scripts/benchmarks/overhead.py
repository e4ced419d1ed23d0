"""What gopt itself costs for each trial."""

import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.page import table
from benchmarks.programs import build_rosenbrock, run, write_problem

SIZE = 10
METHODS = ("APPS", "DIRECT", "MAGS")
NO_CONVERGENCE = ("--set", "Solver.Step Tolerance=1e-12")


def _bare_loop(program: Path, count: int) -> float:
    """The least that any Python driver does: write, spawn, wait, read, unlink."""
    started = time.perf_counter()
    for tag in range(count):
        given, returned = f"{program.parent}/input.{tag}", f"{program.parent}/output.{tag}"
        with open(given, "w") as file:
            file.write(f"{SIZE}\n" + "".join(f"{0.1 * i + 1e-5 * tag!r}\n" for i in range(SIZE)))
        os.waitpid(os.posix_spawn(program, [str(program), given, returned, str(tag)], os.environ), 0)
        with open(returned) as file:
            float(file.read())
        os.unlink(given)
        os.unlink(returned)
    return (time.perf_counter() - started) / count


def _instant_program(folder: Path, count: int, repeats: int) -> str:
    program = build_rosenbrock(folder)
    write_problem(folder, '"Executable Name" string "rosenbrock"', SIZE)
    seconds: dict[str, list[float]] = {name: [] for name in ("bare loop", *METHODS)}
    for _ in range(repeats):  # In turns, so that a slow spell of the machine falls on all.
        seconds["bare loop"].append(_bare_loop(program, count))
        for method in METHODS:
            result = run(
                folder, "-m", method, "--max-evaluations", str(count), *(NO_CONVERGENCE if method == "APPS" else ())
            )
            seconds[method].append(result["seconds"] / result["evaluations"])
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    rows = [(name, f"{1e3 * median:.3f}", f"{median / medians['bare loop']:.2f}") for name, median in medians.items()]
    return table(["Instant C simulator, journal on", "ms an evaluation", "× the bare loop"], rows)


def measure(quick: bool) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        yield _instant_program(Path(folder), 500 if quick else 3000, 1 if quick else 5)
