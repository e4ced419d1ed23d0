"""VTDIRECT95's rule for splitting the domain."""

from collections.abc import Sequence
from itertools import pairwise

from gopt_cli.model.trial import Point
from gopt_cli.solvers.cube import Cube


def split(lower: Point, upper: Point, weights: Sequence[float], count: int) -> list[Cube]:
    """Cuts the two longest weighted sides, D1 and D2, into s1 × s2 = count parts with s2/s1 nearest to D2/D1."""
    lengths = [weight * (high - low) for weight, low, high in zip(weights, lower, upper)]
    first, second = (*sorted(range(len(lower)), key=lambda i: -lengths[i]), 0)[:2]
    ratio = lengths[second] / lengths[first] if len(lower) > 1 and lengths[first] else 0.0
    along_first = min((s for s in range(1, count + 1) if count % s == 0), key=lambda s: abs(count / s / s - ratio))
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
