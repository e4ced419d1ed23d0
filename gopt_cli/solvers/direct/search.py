"""One DIRECT search of one box of the user's space.

Sections are those of He, Watson and Sosonkina, "VTDIRECT95: Serial and Parallel Codes for the Global Optimization
Algorithm DIRECT". The search partitions the unit cube into boxes, each with the value of f at its centre (box.py). It
begins with the whole cube selected. One iteration (§2):

1. Sample around the centre of every selected box, all at once (division.py).
2. When all the values are in, divide those boxes into thirds, so that each sample is the centre of a new box.
3. Select the potentially optimal boxes for the next iteration (hull.py).

The stopping rules are tested after an iteration. "Objective Convergence" holds when f_min fell, but by less than that
share of 1 + |the f_min before|.
"""

import math
import sys
from typing import NamedTuple

from gopt_cli.problem.domains import Point
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.cube import Cube
from gopt_cli.solvers.direct.box import Box
from gopt_cli.solvers.direct.columns import Separation
from gopt_cli.solvers.direct.division import Division
from gopt_cli.solvers.direct.hull import Selection
from gopt_cli.solvers.direct.masters import Masters
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import Trial

_CENTRE = -1  # The sample that is the first box's own centre.
_DEEPEST_LEVEL = 33  # A third of 3^-33 no longer moves a coordinate of the unit cube.


class SampleKey(NamedTuple):
    """Says which sample of which box a trial is."""

    search: "Search"
    division: Division
    sample: int


class Search:
    """The iterations in one subdomain: `sample`, then `record` for each trial, then `divide`."""

    def __init__(
        self, cube: Cube, selection: Selection, boxes: Masters, settings: Settings, all_integers: bool
    ) -> None:
        """With `all_integers`, no box is divided below one value, and a best box that small does not end the search."""
        self.cube = cube
        self.selection = selection
        self.boxes = boxes
        self.iterations = 0
        self.divisions: list[Division] = []
        self.pending = 0  # Samples of this iteration with no value yet.
        self.worst = -math.inf  # The highest value of a success.
        self.best: Box = selection.layout.unit_cube()
        self._settings = settings
        self._selected = [self.best]
        self._relative_gain = math.inf
        self._all_integers = all_integers
        self._deepest_level = _deepest_level(cube, all_integers)

    @property
    def finite_worst(self) -> float:
        """What the hull takes for the value of a box with no success around it."""
        return self.worst if self.worst > -math.inf else 0.0

    def sample(self) -> list[Trial]:
        """Begin an iteration. The first evaluates the centre too: its box is divided whatever its value."""
        if self.iterations:
            self.boxes.take([self.selection.layout.pack(box) for box in self._selected])
        self.divisions = [Division(box) for box in self._selected]
        trials = []
        for division in self.divisions:
            x = self.cube.point(division.box.coordinates)
            if not self.iterations:
                trials.append(Trial(x, SampleKey(self, division, _CENTRE)))
            for sample, (axis, unit) in enumerate(division.samples):
                trials.append(Trial(self.cube.moved(x, axis, unit), SampleKey(self, division, sample)))
        self.pending = len(trials)
        return trials

    def record(self, division: Division, sample: int, value: float) -> None:
        if sample == _CENTRE:
            self.best = division.box = division.box._replace(value=value, failed=value == math.inf)
        else:
            division.values[sample] = value
        if value < math.inf:
            self.worst = max(self.worst, value)
        self.pending -= 1

    def divide(self) -> None:
        """End the iteration, once every sample has its value, and choose the boxes of the next."""
        layout = self.selection.layout
        self.boxes.add([[layout.pack(child) for child in division.children()] for division in self.divisions])
        self.divisions = []
        self.iterations += 1
        last_iteration = self._settings.solver.maximum_iterations
        if last_iteration and self._settings.direct.best_boxes == 1:  # Else any box may still be needed.
            self.boxes.limit(last_iteration - self.iterations + 1)
        candidates = self.boxes.local_hulls(self.finite_worst)
        before = self.best.value
        self.best = layout.unpack(min(candidates))
        has_fallen = self.best.value < before < math.inf
        self._relative_gain = (before - self.best.value) / (1 + abs(before)) if has_fallen else math.inf
        hull = map(layout.unpack, self.selection.select(candidates, self.finite_worst))
        self._selected = [box for box in hull if self.can_divide(box)]

    def can_divide(self, box: Box) -> bool:
        return box.depth // self.cube.size < self._deepest_level

    @property
    def can_go_on(self) -> bool:
        iterations_left = self.iterations < (self._settings.solver.maximum_iterations or math.inf)
        at_round_off = not self._all_integers and not self.can_divide(self.best)
        return iterations_left and bool(self._selected) and not at_round_off

    def best_separated(self, separation: Separation) -> list[tuple[float, Point]]:
        """Each master's best centre that `separation` admits, and any from an iteration that the budget cut short."""
        unfinished = (child for division in self.divisions for child in division.children())
        successes = (box for box in unfinished if not box.failed and box.value < math.inf)
        centres = ((box.value, self.cube.point(box.coordinates)) for box in successes)
        return self.boxes.best_separated(separation) + [(f, x) for f, x in centres if separation.admits(x)]

    @property
    def diameter(self) -> float:
        """Of the best box, in the user's units."""
        sides = self.selection.layout.sides(self.best)
        return min(math.hypot(*(side * width for side, width in zip(sides, self.cube.widths))), sys.float_info.max)

    def verdict(self) -> State:
        """Which stopping rule holds after this iteration."""
        options = self._settings.direct
        if self.iterations >= (self._settings.solver.maximum_iterations or math.inf):
            return State.ITERATIONS_EXHAUSTED
        if options.minimum_diameter and not self.best.failed and self.diameter <= options.minimum_diameter:
            return State.DIAMETER_CONVERGED
        if not self.can_go_on:
            return State.ROUND_OFF
        return State.OBJECTIVE_CONVERGED if self._relative_gain < options.objective_convergence else State.RUNNING


def _deepest_level(cube: Cube, all_integers: bool) -> int:
    """A box whose longest side is 3^-level is not divided: its samples would be no new points in the user's units."""
    spacings = (math.ulp(max(-low, high)) for low, high in zip(cube.lower, cube.upper))
    most_doubles = max(width / spacing for width, spacing in zip(cube.widths, spacings))  # On any one side.
    level = min(_DEEPEST_LEVEL, max(1, int(math.log(most_doubles, 3))))
    if all_integers:
        most_integers = max(1.0, *cube.widths)
        level = min(level, 1 + int(math.log(most_integers, 3)))
    return level
