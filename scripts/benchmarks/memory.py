"""What DIRECT's boxes take."""

import resource
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.clock import rosenbrock, simulate
from benchmarks.page import table
from gopt_cli.trials.events import Describe, Observer
from gopt_cli.trials.summary import Summary


class _Peak(Observer):
    """Reads the memory in use before the run's objects are freed."""

    megabytes = 0.0

    def finished(self, summary: Summary, describe: Describe) -> None:
        self.megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def _run(size: int, limit: dict[str, object], direct: dict[str, object]) -> list[object]:
    peak = _Peak()
    options = {"Solver": {"Method": "DIRECT", **limit}, "DIRECT": {"Epsilon": 1e-4, **direct}}
    run = simulate(rosenbrock, [(-2.048, 2.048)] * size, options, observers=[peak])
    boxes = run.findings.figures["boxes"]
    assert isinstance(boxes, list)
    return [run.evaluations, f"{peak.megabytes:.0f}", sum(boxes), f"{max(boxes) / sum(boxes):.0%}"]


def in_fresh_process(function: Callable[..., Sequence[object]], *arguments: object) -> Sequence[object]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def measure(quick: bool) -> Iterator[str]:
    budget, iterations = (50_000, 30) if quick else (1_000_000, 200)
    cases: dict[str, tuple[int, dict[str, object], dict[str, object]]] = {
        "n = 150": (150, {"Maximum Evaluations": budget}, {}),
        f"n = 150, {iterations} iterations, whole columns": (
            150,
            {"Maximum Iterations": iterations},
            {"Best Boxes": 2},
        ),
        "the same, limited columns": (150, {"Maximum Iterations": iterations}, {}),
        "n = 50, four masters in one process": (50, {"Maximum Evaluations": budget // 10}, {"Masters": 4}),
    }
    rows = [[name, *in_fresh_process(_run, *case)] for name, case in cases.items()]
    yield table(["DIRECT on Rosenbrock", "Evaluations", "Peak MB", "Boxes at the end", "Fullest master"], rows)
