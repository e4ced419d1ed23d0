"""One DIRECT search of one box of the user's space."""

import math
import sys
from typing import NamedTuple

from gopt_cli.model.settings import Settings
from gopt_cli.model.summary import State
from gopt_cli.model.trial import Point, Trial
from gopt_cli.solvers.cube import Cube
from gopt_cli.solvers.direct.box import Box
from gopt_cli.solvers.direct.columns import Apart
from gopt_cli.solvers.direct.division import Division
from gopt_cli.solvers.direct.hull import Selection
from gopt_cli.solvers.direct.masters import Masters

_CENTRE = -1  # The sample that is the first box's own centre.
_DEEPEST_LEVEL = 33  # A third of 3^-33 no longer moves a coordinate of the unit cube.


class SampleKey(NamedTuple):
    """Says which sample of which box a trial is."""

    search: "Search"
    division: Division
    sample: int


class Search:
    def __init__(self, cube: Cube, selection: Selection, boxes: Masters, settings: Settings, whole: bool) -> None:
        """With `whole`, all variables are integers: no box is divided below one value, and none ends the search."""
        self.cube = cube
        self.selection = selection
        self.boxes = boxes
        self.iterations = 0
        self.divisions: list[Division] = []
        self.missing = 0
        self.worst = -math.inf
        self.best: Box = selection.shape.whole()
        self._settings = settings
        self._hull = [self.best]
        self._gain = math.inf
        ulps = (width / math.ulp(max(-low, high)) for low, high, width in zip(cube.lower, cube.upper, cube.widths))
        self._deepest = min(_DEEPEST_LEVEL, max(1, int(math.log(max(ulps), 3))))
        self._whole = whole
        if whole:
            self._deepest = min(self._deepest, 1 + int(math.log(max(1.0, *cube.widths), 3)))

    def sample(self) -> list[Trial]:
        """Begin an iteration. The first evaluates the centre too: its box is divided whatever its value."""
        if self.iterations:
            self.boxes.take([self.selection.shape.pack(box) for box in self._hull])
        self.divisions = [Division(box) for box in self._hull]
        trials = []
        for division in self.divisions:
            x = self.cube.point(division.box.coordinates)
            if not self.iterations:
                trials.append(Trial(x, SampleKey(self, division, _CENTRE)))
            for sample, (axis, unit) in enumerate(division.samples):
                trials.append(Trial(self.cube.moved(x, axis, unit), SampleKey(self, division, sample)))
        self.missing = len(trials)
        return trials

    def record(self, division: Division, sample: int, value: float) -> None:
        if sample == _CENTRE:
            self.best = division.box = division.box._replace(value=value, failed=value == math.inf)
        else:
            division.values[sample] = value
        if value < math.inf:
            self.worst = max(self.worst, value)
        self.missing -= 1

    def divide(self) -> None:
        """End the iteration, once every sample has its value, and choose the boxes of the next."""
        shape = self.selection.shape
        self.boxes.add([[shape.pack(child) for child in division.children()] for division in self.divisions])
        self.divisions = []
        self.iterations += 1
        last_iteration = self._settings.solver.maximum_iterations
        if last_iteration and self._settings.direct.best_boxes == 1:  # Else any box may still be needed.
            self.boxes.limit(last_iteration - self.iterations + 1)
        worst = self.worst if self.worst > -math.inf else 0.0
        candidates = self.boxes.local_hulls(worst)
        before, self.best = self.best.value, shape.unpack(min(candidates))
        changed = self.best.value < before < math.inf
        self._gain = (before - self.best.value) / (1 + abs(before)) if changed else math.inf
        hull = map(shape.unpack, self.selection.select(candidates, worst))
        self._hull = [box for box in hull if self.can_divide(box)]

    def can_divide(self, box: Box) -> bool:
        return box.depth // self.cube.size < self._deepest

    @property
    def can_go_on(self) -> bool:
        iterations_left = self.iterations < (self._settings.solver.maximum_iterations or math.inf)
        return iterations_left and bool(self._hull) and (self._whole or self.can_divide(self.best))

    def best_apart(self, apart: Apart) -> list[tuple[float, Point]]:
        """Each master's best centre that `apart` admits, and any from an iteration that the budget cut short."""
        unfinished = (child for division in self.divisions for child in division.children())
        centres = ((b.value, self.cube.point(b.coordinates)) for b in unfinished if not b.failed and b.value < math.inf)
        return self.boxes.best_apart(apart) + [centre for centre in centres if apart.admits(centre[1])]

    @property
    def diameter(self) -> float:
        """Of the best box, in the user's units."""
        sides = self.selection.shape.sides(self.best)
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
        return State.OBJECTIVE_CONVERGED if self._gain < options.objective_convergence else State.RUNNING
