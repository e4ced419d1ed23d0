"""Runs in this process, on the simulated clock."""

import random
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from gopt_cli.engine.loop import Run
from gopt_cli.evaluators.python_function import PythonFunction
from gopt_cli.executors.simulated import SimulatedExecutor
from gopt_cli.formats.responses.reader import ResultReader
from gopt_cli.problem.posing import pose
from gopt_cli.settings.configure import configure
from gopt_cli.settings.parameters import Entry
from gopt_cli.solvers import make_solver
from gopt_cli.system.halt import Halt
from gopt_cli.trials.events import Observer
from gopt_cli.trials.summary import Summary

CONSTANT = (1.0, 1.0)
THREEFOLD = (0.5, 1.5)


def rosenbrock(x: Any) -> float:
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def simulate(
    function: Callable[[Any], object],
    bounds: Sequence[tuple[float, float]],
    options: Mapping[str, Mapping[str, object]],
    workers: int = 1,
    seconds: tuple[float, float] = CONSTANT,
    observers: Sequence[Observer] = (),
    warn: Callable[[str], None] = print,
) -> Summary:
    """Each evaluation takes a time drawn uniformly from the range `seconds`."""
    sections = {**options, "Bounds": dict(zip(("Lower", "Upper"), zip(*bounds)))}
    entries = [Entry(section, *item, "benchmark", False) for section in sections for item in sections[section].items()]
    settings = configure(entries, print)
    chance, halt = random.Random(0), Halt()
    problem = pose(settings, warn)
    executor = SimulatedExecutor(
        PythonFunction(function, halt, ResultReader(problem)), workers, lambda: chance.uniform(*seconds)
    )
    run = Run(lambda problem: make_solver(problem, settings), problem, warn)
    return run.solve(executor, list(observers), halt)
