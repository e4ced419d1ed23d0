"""The rule for splitting the domain into subdomains, each with a search of its own (VTDIRECT95, §3.2)."""

from collections.abc import Sequence
from itertools import pairwise

from gopt_cli.problem.domains import Point
from gopt_cli.solvers.cube import Cube


def split(lower: Point, upper: Point, weights: Sequence[float], count: int) -> list[Cube]:
    """Cuts the two longest weighted sides, D1 and D2, into s1 × s2 = count parts with s2/s1 nearest to D2/D1."""
    lengths = [weight * (high - low) for weight, low, high in zip(weights, lower, upper)]
    longest_first = sorted(range(len(lower)), key=lambda i: -lengths[i])
    first = longest_first[0]
    second = longest_first[1] if len(lower) > 1 else first
    ratio = lengths[second] / lengths[first] if second != first and lengths[first] else 0.0
    divisors = [s1 for s1 in range(1, count + 1) if count % s1 == 0]
    along_first = min(divisors, key=lambda s1: abs(count / s1 / s1 - ratio))
    boxes = [(lower, upper)]
    for axis, parts in ((second, count // along_first), (first, along_first)):
        width = (upper[axis] - lower[axis]) / parts
        edges = [*(lower[axis] + part * width for part in range(parts)), upper[axis]]
        boxes = [
            ((*low[:axis], start, *low[axis + 1 :]), (*high[:axis], end, *high[axis + 1 :]))
            for low, high in boxes
            for start, end in pairwise(edges)
        ]
    return [Cube(*box) for box in boxes]
