"""Sampling around one box, and cutting it into thirds (VTDIRECT95, §2, steps 3 and 4).

With c the centre and δ a third of the longest side, the samples are c ± δeᵢ along each longest side i. The box is cut
into thirds along the side with the lowest wᵢ = min(f(c + δeᵢ), f(c − δeᵢ)), its middle third along the side with the
next lowest, and so on. So the lowest samples become the centres of the largest boxes.
"""

import math

from gopt_cli.solvers.direct.box import Box, shifted


class Division:
    """A box that is being divided. Along the k-th of its longest sides, sample 2k is c + δe and 2k + 1 is c − δe."""

    def __init__(self, box: Box) -> None:
        self.box = box
        centre = box.coordinates
        self._size = len(centre)
        delta = 3.0 ** -(box.depth // self._size + 1)
        longest = [axis for axis in range(self._size) if not (box.short_sides >> axis) & 1]
        # Each is an axis, and the coordinate on it in which the sample differs from the centre.
        self.samples = [(axis, min(max(centre[axis] + d, 0.0), 1.0)) for axis in longest for d in (delta, -delta)]
        self.values: list[float | None] = [None] * len(self.samples)  # None until it comes; inf for a failure.

    def centre(self, sample: int) -> bytes:
        return shifted(self.box.centre, *self.samples[sample])

    def children(self) -> list[Box]:
        """The boxes around the samples, then what is left around the centre. A sample with no value yet is left out."""
        box = self.box
        values = [math.inf if value is None else value for value in self.values]
        stand_in = self._stand_in(values)
        pairs = sorted(range(0, len(values), 2), key=lambda first: min(values[first], values[first + 1]))  # By wᵢ.

        children = []
        depth, short_sides = box.depth, box.short_sides
        for first in pairs:
            axis, _ = self.samples[first]
            depth += 1
            is_cube = depth % self._size == 0
            short_sides = 0 if is_cube else short_sides | (1 << axis)
            for sample in (first, first + 1):
                if self.values[sample] is not None:
                    failed = values[sample] == math.inf
                    value = stand_in if failed else values[sample]
                    children.append(Box(value, self.centre(sample), depth, short_sides, failed))
        children.append(Box(stand_in if box.failed else box.value, box.centre, depth, short_sides, box.failed))
        return children

    def _stand_in(self, values: list[float]) -> float:
        """The value for a failed centre: just behind the best success around it.

        So the edge of a failed region is searched as its neighbourhood deserves, and its inside only when nothing
        larger is left.
        """
        best = min(values) if self.box.failed else min(*values, self.box.value)
        return math.nextafter(best, math.inf)
