"""Speculation: plays the next iterations on what is known so far, to find the points that they will probably need."""

from collections.abc import Iterator
from typing import NamedTuple

from gopt_cli.solvers.direct.box import Packed
from gopt_cli.solvers.direct.division import Division
from gopt_cli.solvers.direct.search import Search
from gopt_cli.trials.trial import Trial

_HORIZON = 8  # Iterations.


class GuessKey(NamedTuple):
    """Says which future box's centre a speculative trial is."""

    speculation: "Speculation"
    centre: bytes


class Speculation:
    """Guesses the trials of one Search's next iterations, for workers that would otherwise wait."""

    def __init__(self, search: Search, last_iteration: float) -> None:
        self.guessed: dict[bytes, float | None] = {}  # By centre, those not yet used; None until the value comes.
        self._search = search
        self._last_iteration = last_iteration
        self._iteration = -1  # The one in which the lowest boxes were fetched.
        self._pending_at_forecast = 0
        self._lowest_boxes: list[Packed] = []
        self._forecast: Iterator[Trial] = iter(())

    def next_guess(self) -> Trial | None:
        search = self._search
        is_new_iteration = self._iteration != search.iterations
        if is_new_iteration:
            self._iteration, self._lowest_boxes = search.iterations, search.boxes.lowest(_HORIZON)
        half_are_in = 2 * search.pending <= self._pending_at_forecast
        if is_new_iteration or half_are_in:
            self._pending_at_forecast = search.pending or -1  # With none pending, there is nothing more to learn.
            self._forecast = self._play()
        return next(self._forecast, None)

    def learn(self, centre: bytes, f: float) -> None:
        if centre in self.guessed:
            self.guessed[centre] = f

    def forget_used(self) -> None:
        """Called when an iteration begins. Guesses that are now its samples must not count twice in the budget."""
        if not self.guessed:
            return
        for division in self._search.divisions:
            for sample in range(len(division.samples)):
                self.guessed.pop(division.centre(sample), None)

    def _play(self) -> Iterator[Trial]:
        """Divide and select on a copy of the lowest boxes, leaving out the samples that have no value yet."""
        search, layout = self._search, self._search.selection.layout
        boxes = set(self._lowest_boxes)
        divisions = search.divisions
        for _ in range(int(min(_HORIZON, self._last_iteration - search.iterations - 1))):
            boxes.update(layout.pack(child) for division in divisions for child in division.children())
            hull = search.selection.select(boxes, search.finite_worst)
            boxes.difference_update(hull)
            divisions = [Division(box) for box in map(layout.unpack, hull) if search.can_divide(box)]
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
