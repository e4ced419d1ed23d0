"""The iteration of the report's Figure 1, which makes APPSPACK's trials in APPSPACK's order."""

import math
import random
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from gopt_cli.model.errors import InputError
from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.summary import State
from gopt_cli.model.trial import Point, Trial
from gopt_cli.solvers.abilities import Reporting
from gopt_cli.solvers.apps.box_pattern import BoxPattern
from gopt_cli.solvers.base import Solver, Traits

_LONG_STEP = 4  # Step Tolerances.


class _Centre(NamedTuple):
    x: Point
    f: float
    number: int


class _Origin(NamedTuple):
    parent: _Centre
    direction: Any  # None for the starting point.


class _Pattern(Protocol):
    def directions(self, x: Point, epsilon: float) -> list[Any]: ...
    def move(self, x: Point, direction: Any, step: float) -> Point | None: ...
    def retreats(self, direction: Any) -> bool: ...
    def finest(self, direction: Any) -> float: ...
    def vector(self, direction: Any) -> Point: ...


def _pattern_for(problem: Problem, settings: Settings) -> _Pattern:
    if problem.polytope:
        from gopt_cli.solvers.apps.cone_pattern import ConePattern

        return ConePattern(problem, problem.polytope, settings)
    return BoxPattern(problem, settings)


class Apps(Solver, Reporting):
    """Pattern search in which each direction has its own step length, and none waits for another."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self._options = options = settings.solver
        if options.minimum_step < options.step_tolerance:
            cause = '"Minimum Step" must not be below "Step Tolerance"'
            raise InputError(cause, where=settings.where("Solver", "Minimum Step"))
        self.traits = Traits(stops_by_itself=True, cache_tolerance=options.cache_comparison_tolerance)
        self._pattern = _pattern_for(problem, settings)
        self._random = random.Random(options.seed)
        self._start_known = problem.start_outcome is not None
        self._start_due = False
        self._hit_round_off = False
        self._passed_over: Trial | None = None
        self._decrease_factor = options.sufficient_decrease_factor
        f = problem.start_outcome.f if problem.start_outcome else math.inf
        self._move_to(_Centre(problem.start, f, 0), options.initial_step)

    def ask(self, free: int) -> list[Trial]:
        if self._options.evaluate_start and not self._start_known and self._centre.number == 0:
            due, self._start_due = self._start_due, True
            return [] if due else [self._start_trial()]
        trials = self._poll(0 if self._options.synchronous else free)
        if self._options.use_random_order:
            self._random.shuffle(trials)
        if not self._open and not self._start_due and self._start_known and self._passed_over:
            self._take_passed_over(self._passed_over)
            return self.ask(free)
        if not self._open and not self._start_due:
            # APPSPACK never evaluates the start, so its answer can be worse than what the user had.
            self._start_due = not self._start_known
            if self._start_due:
                return [self._start_trial()]
            self.state = State.ROUND_OFF if self._hit_round_off else State.STEP_CONVERGED
        return trials

    def tell(self, trials: Sequence[Trial]) -> bool:
        winner = min(filter(self._gains_enough, trials), key=lambda t: (t.outcome.f, t.number), default=None)
        centre = self._centre
        moved = winner is not None and (winner.outcome.f, winner.number) < (centre.f, centre.number)
        for trial in trials:
            if not isinstance(trial.key, _Origin):
                continue
            if trial.key.direction is None:
                self._start_known, self._start_due = True, False
            elif trial.key.parent is centre:
                self._contract(trial.key.direction)
                self._note_if_passed_over(trial)
        if winner and moved:
            self._move_to(_Centre(winner.x, winner.outcome.f, winner.number), winner.step or self._longest_step())
        self._count_iteration()
        return moved

    def describe(self, show: Callable[[float], str]) -> list[str]:
        return ["Directions"] + [
            f"{index:4} : d = [{' '.join(map(show, self._pattern.vector(direction)))} ] step = {show(step).strip()}"
            for index, (direction, step) in enumerate(self._steps.items())
        ]

    def _start_trial(self) -> Trial:
        return Trial(self.problem.start, _Origin(self._centre, None), self._options.initial_step, exact=True)

    def _gains_enough(self, trial: Trial) -> bool:
        """Equation (5). A point that no step led to need only be better."""
        if not isinstance(trial.key, _Origin) or trial.key.direction is None:
            return trial.outcome.f < self._centre.f
        step = trial.step or 0.0
        return bool(trial.outcome.f < trial.key.parent.f - self._decrease_factor * step * step)

    def _note_if_passed_over(self, trial: Trial) -> None:
        """Equation (5) asks for a gain of 0.01 × step² whatever the units of f, so small values never give it.

        The sign of that is a long step that gained, while no shorter one gained enough.
        """
        is_long = (trial.step or 0.0) >= _LONG_STEP * self._options.step_tolerance
        if is_long and trial.outcome.f < (self._passed_over.outcome.f if self._passed_over else self._centre.f):
            is_users_choice = self.settings.where("Solver", "Sufficient Decrease Factor")
            self._passed_over = None if is_users_choice else trial

    def _take_passed_over(self, trial: Trial) -> None:
        """APPSPACK would stop here. From now on any gain is enough."""
        self._decrease_factor = 0.0
        self._move_to(_Centre(trial.x, trial.outcome.f, trial.number), trial.step or 0.0)

    def _longest_step(self) -> float:
        return max(self._steps.values(), default=0.0)

    def _move_to(self, centre: _Centre, step: float) -> None:
        self._centre = centre
        self._steps: dict[Any, float] = {}
        self._open: set[Any] = set()  # Directions that have not converged.
        self._due: list[Any] = []  # Those of them with no trial in the conveyor.
        self._epsilon = math.inf
        self._passed_over = None
        self._hit_round_off = self._start_due = False
        self._add_directions(max(step, self._options.minimum_step))

    def _add_directions(self, step: float) -> None:
        """A shorter step leaves fewer constraints nearby, and so may allow new directions."""
        while step >= self._options.step_tolerance and min(step, self._options.epsilon_max) < self._epsilon:
            self._epsilon = min(step, self._options.epsilon_max)
            for direction in self._pattern.directions(self._centre.x, self._epsilon):
                if direction not in self._steps:
                    self._steps[direction] = step
                    self._open.add(direction)
                    self._due.append(direction)
            if self._open:
                return
            step = min(step, self._options.epsilon_max) * self._options.contraction_factor

    def _contract(self, direction: Any) -> None:
        before, finest = self._steps[direction], self._pattern.finest(direction)
        step = self._steps[direction] = before * self._options.contraction_factor
        if before < 1.5 * finest if finest else step < self._options.step_tolerance:
            self._open.discard(direction)
        else:
            self._due.append(direction)
            self._add_directions(step)

    def _poll(self, free: int) -> list[Trial]:
        """A step away from the faces nearby seldom pays. Unless a worker is free, it waits for those along them."""
        due = set(self._due)
        ordered = [direction for direction in self._steps if direction in due] if len(due) > 1 else self._due
        retreating = [direction for direction in ordered if self._pattern.retreats(direction)]
        trials = [trial for d in ordered if d not in retreating and (trial := self._trial(d))]
        self._due = []
        for direction in retreating:
            along = (self._steps[other] for other in self._open if not self._pattern.retreats(other))
            if len(trials) >= free and max(along, default=0) >= self._steps[direction]:
                self._due.append(direction)
            elif trial := self._trial(direction):
                trials.append(trial)
        return trials

    def _trial(self, direction: Any) -> Trial | None:
        centre, step = self._centre, self._steps[direction]
        x = self._pattern.move(centre.x, direction, step)
        if x is not None and x != centre.x:
            return Trial(x, _Origin(centre, direction), step)
        self._hit_round_off |= x is not None and step > self._options.bounds_tolerance
        self._steps[direction] = 0.0
        self._open.discard(direction)
        return None
