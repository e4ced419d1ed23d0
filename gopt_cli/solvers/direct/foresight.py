"""Speculation: plays the next iterations on what is known so far, to find the points that they will probably need."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from gopt_cli.model.trial import Trial
from gopt_cli.solvers.direct.box import Packed
from gopt_cli.solvers.direct.division import Division
from gopt_cli.solvers.direct.search import Search

_HORIZON = 8  # Iterations.


class GuessKey(NamedTuple):
    """Says which future box's centre a speculative trial is."""

    foresight: "Foresight"
    centre: bytes


class Foresight:
    def __init__(self, search: Search, last_iteration: float) -> None:
        self.guessed: dict[bytes, float | None] = {}  # By centre, those not yet used; None until the value comes.
        self._search = search
        self._last_iteration = last_iteration
        self._iteration = -1
        self._missing = 0
        self._heads: list[Packed] = []
        self._forecast: Iterator[Trial] = iter(())

    def next_guess(self) -> Trial | None:
        search = self._search
        fresh = self._iteration != search.iterations
        if fresh:
            self._iteration, self._heads = search.iterations, search.boxes.lowest(_HORIZON)
        if fresh or 2 * search.missing <= self._missing:  # Look again whenever half of the open samples are in.
            self._missing, self._forecast = search.missing or -1, self._play()
        return next(self._forecast, None)

    def learn(self, centre: bytes, f: float) -> None:
        if centre in self.guessed:
            self.guessed[centre] = f

    def forget_used(self) -> None:
        """Called when an iteration begins."""
        for division in self._search.divisions if self.guessed else ():
            for sample in range(len(division.samples)):
                self.guessed.pop(division.centre(sample), None)

    def _play(self) -> Iterator[Trial]:
        search, shape = self._search, self._search.selection.shape
        boxes = set(self._heads)
        divisions = search.divisions
        for _ in range(int(min(_HORIZON, self._last_iteration - search.iterations - 1))):
            boxes.update(shape.pack(child) for division in divisions for child in division.children())
            hull = search.selection.select(boxes, search.worst if search.worst > -math.inf else 0.0)
            boxes.difference_update(hull)
            divisions = [Division(box) for box in map(shape.unpack, hull) if search.can_divide(box)]
            if not divisions:
                return
            for division in divisions:  # Largest first: new values are least likely to push those off the hull.
                x = search.cube.point(division.box.coordinates)
                for sample, (axis, unit) in enumerate(division.samples):
                    centre = division.centre(sample)
                    if centre in self.guessed:
                        division.values[sample] = self.guessed[centre]
                    else:
                        self.guessed[centre] = None
                        yield Trial(search.cube.moved(x, axis, unit), GuessKey(self, centre), speculative=True)
