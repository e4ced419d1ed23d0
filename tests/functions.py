"""Test functions, with the boxes that the VTDIRECT95 paper gives them."""

import math
from itertools import pairwise


def griewank(x):
    return 1 + sum(v * v for v in x) / 500 - math.prod(math.cos(v / math.sqrt(i)) for i, v in enumerate(x, 1))


def quartic(x):
    return sum(2.2 * (v + 0.3) ** 2 - (v - 0.3) ** 4 for v in x)


def rosenbrock(x):
    return sum(100 * (b - a**2) ** 2 + (1 - a) ** 2 for a, b in pairwise(x))


def schwefel(x):
    return -sum(v * math.sin(math.sqrt(abs(v))) for v in x)


def michalewicz(x):
    return -sum(math.sin(v) * math.sin(i * v * v / math.pi) ** 20 for i, v in enumerate(x, 1))


def bowl(x):
    """0 at (0.3, −0.2, 0.3, ...)."""
    return sum((v - (-0.2 if i % 2 else 0.3)) ** 2 for i, v in enumerate(x))


SAMPLES = {
    "GR": (griewank, [(-20, 30)] * 2),
    "QU": (quartic, [(-2, 3)] * 3),
    "RO": (rosenbrock, [(-2.048, 2.048)] * 4),
    "SC": (schwefel, [(-500, 500)] * 2),
    "MI": (michalewicz, [(0, 3.14159)] * 5),
}
