"""Sampling around one box, and cutting it into thirds."""

import math

from gopt_cli.solvers.direct.box import Box, shifted


class Division:
    """Sample 2k is c + δ·e along the k-th longest side, and sample 2k + 1 is c − δ·e."""

    def __init__(self, box: Box) -> None:
        self.box = box
        centre = box.coordinates
        self._size = len(centre)
        delta = 3.0 ** -(box.depth // self._size + 1)
        axes = [axis for axis in range(self._size) if not box.short >> axis & 1]
        self.samples = [(axis, min(max(centre[axis] + d, 0.0), 1.0)) for axis in axes for d in (delta, -delta)]
        self.values: list[float | None] = [None] * len(self.samples)  # inf for a failure.

    def centre(self, sample: int) -> bytes:
        return shifted(self.box.centre, *self.samples[sample])

    def children(self) -> list[Box]:
        """The lowest samples get the largest boxes. A sample with no value yet is left out."""
        box = self.box
        values = [math.inf if value is None else value for value in self.values]
        # A failed centre ranks just behind the best success around it. So the edge of a failed region is searched
        # as its neighbourhood deserves, and its inside only when nothing larger is left.
        successes = [value for value in (*values, math.inf if box.failed else box.value) if value < math.inf]
        stand_in = math.nextafter(min(successes), math.inf) if successes else math.inf

        children = []
        depth, short = box.depth, box.short
        for first in sorted(range(0, len(values), 2), key=lambda first: min(values[first], values[first + 1])):
            depth += 1
            short = short | 1 << self.samples[first][0] if depth % self._size else 0
            for sample in (first, first + 1):
                if self.values[sample] is not None:
                    failed = values[sample] == math.inf
                    children.append(
                        Box(stand_in if failed else values[sample], self.centre(sample), depth, short, failed)
                    )
        children.append(Box(stand_in if box.failed else box.value, box.centre, depth, short, box.failed))
        return children
