import math
from collections.abc import Sequence


def cost(x: Sequence[float]) -> float:
    """gopt passes a numpy array. An exception, NaN or a string is a failed trial, and the search goes on."""
    radius, height = x
    if height > 20 * radius:
        raise ValueError("too slender")
    metal = 2 * math.pi * radius * (radius + height)
    misfit = math.log(math.pi * radius**2 * height / 330)
    return metal + 1000 * misfit**2
