"""The boxes of a finished or running search, rebuilt from its trials for the report."""

import heapq
from collections.abc import Iterator, Mapping

from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.trial import Point
from gopt_cli.solvers.direct.box import Shape
from gopt_cli.solvers.direct.division import Division
from gopt_cli.solvers.direct.subdomains import split


def partition(
    problem: Problem, settings: Settings, values: Mapping[Point, float], most: int
) -> Iterator[tuple[Point, Point]]:
    """Opposite corners. A box was divided if all its samples were tried; past `most`, the smallest stay whole."""
    weights = settings.direct.weights or (1.0,) * problem.size
    cubes = split(problem.lower, problem.upper, weights, settings.direct.subdomains)
    shape = Shape(cubes[0].size, locally_biased=False)
    boxes, count = [(0, i, shape.whole()) for i in range(len(cubes))], len(cubes)
    while boxes:
        _, i, box = heapq.heappop(boxes)
        cube, division, centre = cubes[i], Division(box), box.coordinates
        x = cube.point(centre)
        division.values = [values.get(cube.moved(x, *sample)) for sample in division.samples]
        if count < most and None not in division.values:
            count += len(division.samples)
            for child in division.children():
                heapq.heappush(boxes, (child.depth, i, child))
        else:
            sides = shape.sides(box)
            low, high = (cube.point([c + half * side for c, side in zip(centre, sides)]) for half in (-0.5, 0.5))
            yield low, high
