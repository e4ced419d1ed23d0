"""Asynchronous parallel pattern search, which makes APPSPACK's trials in APPSPACK's order.

Equations, figures and sections are those of Gray and Kolda, "APPSPACK 4.0" (SAND2004-6391). The search keeps a centre
x, which is its best point, and a step length Δᵢ for each direction dᵢ. One iteration (Figure 1):

1. For each direction that has not converged and has no trial in flight, try y = x + Δᵢdᵢ (2), cut short where it would
   leave the feasible region (§2.4).
2. Take whichever trials have finished. One counts only if it gives a sufficient decrease on the centre that it was a
   step from, its *parent*: f(y) < f(parent) − αΔ² (5), where α is "Sufficient Decrease Factor".
3. If the best of those is better than x (Figure 2), it becomes the centre. The directions are made anew, each with the
   step that led there, but at least "Minimum Step".
4. Otherwise, for each finished step from x, Δᵢ ← θΔᵢ, where θ is "Contraction Factor".

It stops when every Δᵢ is below "Step Tolerance" (7). The directions depend on the constraints within
ε = min(Δ, "Epsilon Max") of x: see box_pattern.py for bounds, and cone_pattern.py for linear constraints.

Before it stops, it does two things that APPSPACK does not: it takes a better point that (5) turned down, and it
evaluates the starting point.
"""

import math
import random
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

from gopt_cli.common.errors import InputError
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import Reporting
from gopt_cli.solvers.apps.box_pattern import BoxPattern
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import Trial

_LONG_STEP = 4  # Step Tolerances. A gain from a shorter step that fails (5) is just a sign of convergence.
_ROUNDS_TO_ONE = 1.5  # A shorter step in an integer variable is rounded to 1, so contracting it gives no new point.

_Direction = TypeVar("_Direction", bound=Hashable)


class _Centre(NamedTuple):
    x: Point
    f: float
    number: int  # Of its trial, which breaks ties in f; 0 for the starting point.


class _StepKey(NamedTuple):
    """Says from which centre, and in which direction, a trial is a step."""

    parent: _Centre
    direction: Hashable | None  # None for the starting point.


class _Pattern(Protocol[_Direction]):
    """The geometry of the search. The solver only hands a direction back, so each pattern has its own type for it."""

    def directions(self, x: Point, epsilon: float) -> list[_Direction]:
        """Those that conform to the constraints within `epsilon` of x, in the order in which to try them."""

    def move(self, x: Point, direction: _Direction, step: float) -> Point | None:
        """The point a step away, or as far as is feasible. None if there is no room, or the point overflows."""

    def leaves_boundary(self, direction: _Direction) -> bool:
        """Does it lead away from a constraint that was near at the last call of `directions`?"""

    def integer_step(self, direction: _Direction) -> float:
        """The step that changes an integer by one; 0 if the direction changes a continuous variable."""

    def vector(self, direction: _Direction) -> Point:
        """The direction in the user's units."""


def _pattern_for(problem: Problem, settings: Settings) -> _Pattern[Any]:
    if problem.polytope:
        from gopt_cli.solvers.apps.cone_pattern import ConePattern  # It loads numpy, which is slow.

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
        self._start_in_flight = False
        self._hit_round_off = False
        self._passed_over: Trial | None = None  # Better than the centre, but not by enough for (5).
        self._decrease_factor = options.sufficient_decrease_factor  # α
        f = problem.start_outcome.f if problem.start_outcome else math.inf
        self._move_to(_Centre(problem.start, f, 0), options.initial_step)

    def ask(self, free: int) -> list[Trial]:
        if self._options.evaluate_start and not self._start_known and self._centre.number == 0:
            return [] if self._start_in_flight else self._ask_for_start()
        trials = self._poll(0 if self._options.synchronous else free)
        if self._options.use_random_order:
            self._random.shuffle(trials)
        if self._unconverged or self._start_in_flight:
            return trials
        if not self._start_known:  # APPSPACK never evaluates it, so its answer can be worse than what the user had.
            return self._ask_for_start()
        if self._passed_over:
            self._take_passed_over(self._passed_over)
            return self.ask(free)
        self.state = State.ROUND_OFF if self._hit_round_off else State.STEP_CONVERGED
        return trials

    def tell(self, trials: Sequence[Trial]) -> bool:
        winner = min(filter(self._decreases_enough, trials), key=lambda t: (t.outcome.f, t.number), default=None)
        centre = self._centre
        moved = winner is not None and (winner.outcome.f, winner.number) < (centre.f, centre.number)
        for trial in trials:
            if not isinstance(trial.key, _StepKey):
                continue
            if trial.key.direction is None:
                self._start_known, self._start_in_flight = True, False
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

    def _ask_for_start(self) -> list[Trial]:
        self._start_in_flight = True
        return [Trial(self.problem.start, _StepKey(self._centre, None), self._options.initial_step, exact=True)]

    def _decreases_enough(self, trial: Trial) -> bool:
        """Equation (5). A point that no step led to need only be better."""
        if not isinstance(trial.key, _StepKey) or trial.key.direction is None:
            return trial.outcome.f < self._centre.f
        step = trial.step or 0.0
        return bool(trial.outcome.f < trial.key.parent.f - self._decrease_factor * step * step)

    def _note_if_passed_over(self, trial: Trial) -> None:
        """Equation (5) asks for a gain of αΔ² whatever the units of f, so small values of f never give it.

        The sign of that is a long step that gained, while no shorter one gained enough.
        """
        is_long = (trial.step or 0.0) >= _LONG_STEP * self._options.step_tolerance
        lowest = self._passed_over.outcome.f if self._passed_over else self._centre.f
        if is_long and trial.outcome.f < lowest:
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
        self._steps: dict[Hashable, float] = {}  # Δᵢ, by direction.
        self._unconverged: set[Hashable] = set()
        self._due: list[Hashable] = []  # The unconverged directions with no trial in flight.
        self._epsilon = math.inf  # The least ε for which directions have been made.
        self._passed_over = None
        self._hit_round_off = self._start_in_flight = False
        self._add_directions(max(step, self._options.minimum_step))

    def _add_directions(self, step: float) -> None:
        """A shorter step leaves fewer constraints nearby, and so may allow new directions."""
        while step >= self._options.step_tolerance and min(step, self._options.epsilon_max) < self._epsilon:
            self._epsilon = min(step, self._options.epsilon_max)
            for direction in self._pattern.directions(self._centre.x, self._epsilon):
                if direction not in self._steps:
                    self._steps[direction] = step
                    self._unconverged.add(direction)
                    self._due.append(direction)
            if self._unconverged:
                return
            step = min(step, self._options.epsilon_max) * self._options.contraction_factor

    def _contract(self, direction: Hashable) -> None:
        failed_step = self._steps[direction]
        step = self._steps[direction] = failed_step * self._options.contraction_factor
        if integer_step := self._pattern.integer_step(direction):
            has_converged = failed_step < _ROUNDS_TO_ONE * integer_step
        else:
            has_converged = step < self._options.step_tolerance
        if has_converged:
            self._unconverged.discard(direction)
        else:
            self._due.append(direction)
            self._add_directions(step)

    def _poll(self, free: int) -> list[Trial]:
        """A step away from the faces nearby seldom pays. Unless a worker is free, it waits for those along them."""
        due = set(self._due)
        ordered = [direction for direction in self._steps if direction in due] if len(due) > 1 else self._due
        leaving = [direction for direction in ordered if self._pattern.leaves_boundary(direction)]
        trials = [trial for direction in ordered if direction not in leaving and (trial := self._trial(direction))]
        self._due = []
        for direction in leaving:
            if len(trials) >= free and self._longest_step_along_boundary() >= self._steps[direction]:
                self._due.append(direction)
            elif trial := self._trial(direction):
                trials.append(trial)
        return trials

    def _longest_step_along_boundary(self) -> float:
        along = (direction for direction in self._unconverged if not self._pattern.leaves_boundary(direction))
        return max((self._steps[direction] for direction in along), default=0)

    def _trial(self, direction: Hashable) -> Trial | None:
        """None if the step leads to no new point, and then the direction has converged."""
        centre, step = self._centre, self._steps[direction]
        x = self._pattern.move(centre.x, direction, step)
        if x is not None and x != centre.x:
            return Trial(x, _StepKey(centre, direction), step)
        if x is not None and step > self._options.bounds_tolerance:  # Too long to have been snapped back.
            self._hit_round_off = True
        self._steps[direction] = 0.0
        self._unconverged.discard(direction)
        return None
