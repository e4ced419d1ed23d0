"""The GKLS classes of Gaviano, Kvasov, Lera and Sergeyev. iOpt generates their parameters; they are evaluated here."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

DELTA = {2: 1e-4, 3: 1e-6, 4: 1e-6, 5: 1e-7}


class Gkls(NamedTuple):
    """A paraboloid around points[0], with a smooth pit at each other point. The deepest is at points[1]."""

    points: list[list[float]]
    values: list[float]
    radii: list[float]

    def __call__(self, x: Sequence[float]) -> float:
        vertex = self.points[0]
        for centre, value, r in zip(self.points[1:], self.values[1:], self.radii[1:]):
            d = math.dist(x, centre)
            if d == 0:
                return value
            if d <= r:
                a = math.dist(vertex, centre) ** 2 + self.values[0] - value
                s = sum((xi - c) * (v - c) for xi, c, v in zip(x, centre, vertex)) / d
                return (2 * s / r**2 - 2 * a / r**3) * d**3 + (1 - 4 * s / r + 3 * a / r**2) * d**2 + value
        return math.dist(x, vertex) ** 2 + self.values[0]


@cache
def generate(size: int, hard: bool, number: int) -> Gkls:
    from problems.GKLS_function.gkls_function import GKLSClass, GKLSFunction

    generator = GKLSFunction()
    generator.SetDimension(size)
    generator.SetFunctionClass(GKLSClass.Hard if hard else GKLSClass.Simple, size)
    generator.SetFunctionNumber(number)
    minima = generator.GKLS_minima
    return Gkls(minima.local_min.tolist(), minima.f.tolist(), minima.rho.tolist())


class Hits(NamedTuple):
    """The first trial near the global minimiser, by each measure; None if there was none."""

    ball: int | None
    box: int | None


class _Found(BaseException):
    pass


def first_hits(function: Gkls, solve: Callable[[Callable[[Sequence[float]], float]], object], cap: int) -> Hits:
    """Runs `solve` until a trial is in the box, which lies inside the ball."""
    target = function.points[1]
    reach = 2 * DELTA[len(target)] ** (1 / len(target))
    count, ball = 0, None

    def watched(point: Sequence[float]) -> float:
        nonlocal count, ball
        count += 1
        if count > cap:
            raise _Found
        x = list(map(float, point))
        if math.dist(x, target) <= reach * math.sqrt(len(x)):
            ball = ball or count
            if all(abs(a - b) <= reach for a, b in zip(x, target)):
                raise _Found
        return function(x)

    try:
        solve(watched)
    except _Found:
        return Hits(ball, count if count <= cap else None)
    return Hits(ball, None)
