"""Rotated evolvents: the set of mappings (15) of the Globalizer paper, §3.3.

Points that are close in the cube may be far apart on one curve, but are then likely to be close on another.
"""

import random
from collections.abc import Sequence

from gopt_cli.solvers.mags.evolvent import Evolvent

_DRAWS = 20  # Random rotations, among which to look for a new one. Few variables have only a few.


class RotatedEvolvent(Evolvent):
    """The plain curve with its axes exchanged and mirrored."""

    def __init__(self, size: int, density: int, axes: Sequence[int], mirrored: Sequence[bool]) -> None:
        """Coordinate i is the plain curve's coordinate `axes[i]`, taken from 1 if `mirrored[i]`."""
        super().__init__(size, density)
        self._rotation = list(zip(axes, mirrored))
        self._inverse = sorted((axis, i, mirror) for i, (axis, mirror) in enumerate(self._rotation))

    def point(self, position: int) -> list[float]:
        plain = super().point(position)
        return [1 - plain[axis] if mirror else plain[axis] for axis, mirror in self._rotation]

    def position(self, unit: Sequence[float]) -> int:
        return super().position([1 - unit[i] if mirror else unit[i] for _, i, mirror in self._inverse])


def make_curves(size: int, density: int, count: int) -> list[Evolvent]:
    """The plain curve, then rotations that differ as far as there are any."""
    chance = random.Random(size)  # A fixed seed, so that every process makes the same curves.
    rotations = [(list(range(size)), [False] * size)]
    while len(rotations) < count:
        drawn = [_random_rotation(size, chance) for _ in range(_DRAWS)]
        rotations.append(next((rotation for rotation in drawn if rotation not in rotations), drawn[0]))
    return [Evolvent(size, density), *(RotatedEvolvent(size, density, *rotation) for rotation in rotations[1:])]


def _random_rotation(size: int, chance: random.Random) -> tuple[list[int], list[bool]]:
    axes = sorted(range(size), key=lambda _: chance.random())
    mirrored = [chance.random() < 0.5 for _ in range(size)]
    return axes, mirrored
