"""How busy the workers are, on the simulated clock."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from benchmarks.clock import CONSTANT, THREEFOLD, rosenbrock, simulate
from benchmarks.page import table


def _direct(size: int, seconds: tuple[float, float], workers: int) -> str:
    """Only evaluations that DIRECT used count; each takes one second on average."""
    shares = []
    for speculative in (False, True):
        options: dict[str, dict[str, object]] = {
            "Solver": {"Method": "DIRECT", "Maximum Iterations": 30},
            "DIRECT": {"Speculative": speculative},
        }
        run = simulate(rosenbrock, [(-2.048, 2.048)] * size, options, workers, seconds)
        shares.append((run.evaluations - run.speculated + run.speculation_used) / (workers * run.seconds))
    return " → ".join(f"{100 * share:.1f}" for share in shares)


def measure(quick: bool) -> Iterator[str]:
    counts = (99,) if quick else (10, 30, 99, 300, 1000)
    cases = list(product((10, 50, 150), (CONSTANT, THREEFOLD)))
    with ProcessPoolExecutor() as pool:
        cells = [[pool.submit(_direct, *case, workers) for workers in counts] for case in cases]
        rows = [
            (f"n = {size}", "equal" if seconds == CONSTANT else "threefold", *(cell.result() for cell in row))
            for (size, seconds), row in zip(cases, cells)
        ]
    yield table(["DIRECT, %, plain → speculative", "Times", *(f"{count} workers" for count in counts)], rows)
