"""The boxes of a finished or running search, rebuilt from its trials for the report."""

import heapq
from collections.abc import Iterator, Mapping

from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.direct.box import Layout
from gopt_cli.solvers.direct.division import Division
from gopt_cli.solvers.direct.subdomains import split


def partition(
    problem: Problem, settings: Settings, values: Mapping[Point, float], most: int
) -> Iterator[tuple[Point, Point]]:
    """Opposite corners. A box was divided if all its samples were tried; past `most`, the smallest stay whole."""
    weights = settings.direct.weights or (1.0,) * problem.size
    cubes = split(problem.lower, problem.upper, weights, settings.direct.subdomains)
    layout = Layout(cubes[0].size, locally_biased=False)
    boxes = [(0, subdomain, layout.unit_cube()) for subdomain in range(len(cubes))]  # A heap on depth: largest first.
    count = len(cubes)
    while boxes:
        _, subdomain, box = heapq.heappop(boxes)
        cube, division, centre = cubes[subdomain], Division(box), box.coordinates
        x = cube.point(centre)
        division.values = [values.get(cube.moved(x, *sample)) for sample in division.samples]
        if count < most and None not in division.values:
            count += len(division.samples)
            for child in division.children():
                heapq.heappush(boxes, (child.depth, subdomain, child))
        else:
            sides = layout.sides(box)
            low = [middle - side / 2 for middle, side in zip(centre, sides)]
            high = [middle + side / 2 for middle, side in zip(centre, sides)]
            yield cube.point(low), cube.point(high)
