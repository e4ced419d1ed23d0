"""Real runs of the installed commands, for the benchmarks that time them."""

import json
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.page import ROOT

BIN = Path(sys.executable).parent


def build_rosenbrock(folder: Path) -> Path:
    subprocess.run(["cc", "-O2", "-o", folder / "rosenbrock", ROOT / "examples/c/rosenbrock.c"], check=True)
    return folder / "rosenbrock"


def write_problem(folder: Path, evaluator: str, size: int) -> None:
    bounds = f'"Lower" vector {size}{" -2.048" * size}\n"Upper" vector {size}{" 2.048" * size}'
    (folder / "problem.apps").write_text(f'@ "Evaluator"\n{evaluator}\n@ "Bounds"\n{bounds}\n')


def command(ranks: int, arguments: Sequence[str]) -> list[str]:
    start = [f"{BIN}/mpirun", "-np", str(ranks), f"{BIN}/gopt-mpi"] if ranks else [f"{BIN}/gopt", "run"]
    return [*start, "problem.apps", "--json", *arguments]


def run(folder: Path, *arguments: str, ranks: int = 0) -> dict[str, Any]:
    done = subprocess.run(command(ranks, arguments), cwd=folder, check=True, stdout=subprocess.PIPE)
    result: dict[str, Any] = json.loads(done.stdout)
    return result


def build_sleeper(folder: Path) -> None:
    """`sleeper LEAST MOST INPUT OUTPUT TAG` is `rosenbrock` after LEAST to MOST seconds, chosen by the tag."""
    source = f"""#include <stdlib.h>
#include <unistd.h>
#define main rosenbrock
#include "{ROOT / "examples/c/rosenbrock.c"}"
#undef main
int main(int argc, char **argv) {{
    double share = atol(argv[5]) * 0.6180339887;
    usleep(1e6 * (atof(argv[1]) + (atof(argv[2]) - atof(argv[1])) * (share - (long) share)));
    return rosenbrock(argc - 2, argv + 2);
}}
"""
    subprocess.run(["cc", "-O2", "-o", folder / "sleeper", "-x", "c", "-"], input=source, text=True, check=True)
