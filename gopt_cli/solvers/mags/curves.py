"""Rotated evolvents. Points that are far apart on one of them are close on another."""

import random
from collections.abc import Sequence

from gopt_cli.solvers.mags.evolvent import Evolvent


class RotatedEvolvent(Evolvent):
    """The plain curve with its axes exchanged and mirrored."""

    def __init__(self, size: int, density: int, axes: Sequence[int], mirrored: Sequence[bool]) -> None:
        super().__init__(size, density)
        self._turn = list(zip(axes, mirrored))
        self._turn_back = sorted((axis, i, mirror) for i, (axis, mirror) in enumerate(self._turn))

    def point(self, position: int) -> list[float]:
        plain = super().point(position)
        return [1 - plain[axis] if mirror else plain[axis] for axis, mirror in self._turn]

    def position(self, unit: Sequence[float]) -> int:
        return super().position([1 - unit[i] if mirror else unit[i] for _, i, mirror in self._turn_back])


def make_curves(size: int, density: int, count: int) -> list[Evolvent]:
    """The plain curve, then rotations that differ as far as there are any."""
    chance = random.Random(size)
    turns = [(list(range(size)), [False] * size)]
    while len(turns) < count:
        candidates = [
            (sorted(range(size), key=lambda _: chance.random()), [chance.random() < 0.5 for _ in range(size)])
            for _ in range(20)
        ]
        turns.append(next((turn for turn in candidates if turn not in turns), candidates[0]))
    return [Evolvent(size, density), *(RotatedEvolvent(size, density, *turn) for turn in turns[1:])]
