"""Kinds that are made from COCO's functions. Each function here makes the case of a function number and an instance."""

import contextlib
import math
import os
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import cocoex
import numpy as np

from benchmarks.kinds.case import COARSE_TARGETS, Case

SMOOTH = (1, 2, 6, 8, 9, 10, 11, 12, 13, 14, 17, 21)
VARIED = (1, 2, 3, 6, 7, 8, 10, 12, 13, 15, 17, 21)  # From each of BBOB's five groups.
CONSTRAINED = tuple(first + more for first in range(1, 55, 6) for more in (0, 1, 2))  # With 1, 3 and 9 constraints.
MIXED_INTEGER = tuple(range(1, 25, 2))

_PLATEAU = 0.2  # A constraint is flat once it is broken by this share of its standard deviation over the box.
_TILT = 1.0  # The slope towards the cliff.


def plain(number: int, instance: int, size: int, budget: int) -> Case:
    problem = cocoex.BareProblem("bbob", number, size, instance)
    return Case(problem, np.zeros(size), np.array([(-5.0, 5.0)] * size), budget, problem.best_value())


def wide(number: int, instance: int) -> Case:
    return replace(plain(number, instance, 10, 20 * 63), workers=63)


def large(number: int, instance: int) -> Case:
    return plain(number, instance, 40, 2000)


def digits(number: int, instance: int) -> Case:
    return replace(plain(number, instance, 5, 400), targets=COARSE_TARGETS, shown=lambda _, f: float(f"{f:.3e}"))


def noise(number: int, instance: int) -> Case:
    rng = np.random.default_rng([number, instance])
    case = plain(number, instance, 3, 300)
    return replace(case, targets=COARSE_TARGETS, shown=lambda _, f: f + rng.normal(), is_noisy=True, is_misleading=True)


def cliff(number: int, instance: int, curvature: float = 0.0) -> Case:
    """The simulator fails beyond a surface through the optimum, and f falls towards that surface."""
    case = plain(number, instance, 5, 400)
    problem: Any = case.function
    optimum = np.array(problem.best_parameter())
    normal = np.random.default_rng([number, instance]).normal(size=len(optimum))
    normal *= math.copysign(1 / np.linalg.norm(normal), normal @ optimum)  # So that the start, 0, works.
    reach = float(optimum @ optimum)
    bend = min(curvature, 0.9 * float(normal @ optimum) / reach) if reach else 0.0

    def function(x: Any) -> float:
        beyond = float(normal @ (x - optimum) + bend * (x - optimum) @ (x - optimum))
        return math.nan if beyond > 0 else float(problem(x)) - _TILT * beyond

    return replace(case, function=function)


def curved_cliff(number: int, instance: int) -> Case:
    return cliff(number, instance, curvature=0.1)


def plateaus(number: int, instance: int) -> Case:
    problem, optimum = _from_suite("bbob-constrained", number, instance, 5)
    rng = np.random.default_rng([number, instance])
    box = np.column_stack([problem.lower_bounds, problem.upper_bounds])
    points = rng.uniform(box[:, 0], box[:, 1], (200, len(box)))
    ceilings = _PLATEAU * np.std([problem.constraint(x) for x in points], axis=0)

    def function(x: Any) -> Any:
        return np.concatenate([[problem(x)], -np.minimum(problem.constraint(x), ceilings)])

    return Case(function, points[0], box, 300, optimum, inequalities=len(ceilings))


def integers(number: int, instance: int) -> Case:
    problem, optimum = _from_suite("bbob-mixint", number, instance, 10)
    box = np.column_stack([problem.lower_bounds, problem.upper_bounds])
    return Case(problem, problem.initial_solution, box, 600, optimum, integers=problem.number_of_integer_variables)


def _from_suite(name: str, number: int, instance: int, size: int) -> tuple[Any, float]:
    """A problem and its optimal value. These suites give their optimum only by writing it into a file."""
    suite = cocoex.Suite(name, f"instances: {instance}", f"dimensions: {size} function_indices: {number}")
    problem = suite.get_problem(0)
    with _in_new_folder():
        problem._best_parameter("print")
        [written] = os.listdir()
        return problem, float(problem(np.loadtxt(written)))


@contextlib.contextmanager
def _in_new_folder() -> Iterator[None]:
    before = os.getcwd()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            yield
        finally:
            os.chdir(before)
