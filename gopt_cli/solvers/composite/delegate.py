"""A solver that works for another: it has its own wait queue, its own budget and its own view of outcomes."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import guesses_of
from gopt_cli.solvers.base import Solver
from gopt_cli.trials.cache import Cache, make_cache
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import Trial


def started_at(problem: Problem, settings: Settings, x: Point, **solver: object) -> tuple[Problem, Settings]:
    """The same search from another point, whose value it asks for first; the cache may well have it."""
    options = replace(settings.solver, evaluate_start=True, **solver)  # type: ignore[arg-type]
    return replace(problem, start=problem.admit(x), start_outcome=None), replace(settings, solver=options)


class _Key(NamedTuple):
    """Wraps the inner solver's key, so that a result finds its way back to the delegate that asked for it."""

    delegate: "Delegate"
    inner: object


class Delegate:
    """Runs one inner solver of a composite.

    `rescore` turns a true outcome into the one that the solver is told. With `hears_others`, it is told of trials that
    it did not ask for, too. `name` marks its trials in the output.
    """

    def __init__(
        self,
        solver: Solver,
        name: str = "",
        budget: float = math.inf,
        rescore: Callable[[Outcome], Outcome] | None = None,
        hears_others: bool = True,
    ) -> None:
        self.solver = solver
        self.spent = 0  # Trials handed out, less those that the cache answered.
        self.best: Trial | None = None  # Of its own trials, by its own view, with the true outcome.
        self._name, self._budget, self._rescore, self._hears_others = name, budget, rescore, hears_others
        self._best_rank = (math.inf, math.inf)
        self._waiting: deque[Trial] = deque()
        self._in_flight = 0
        # The run's cache is exact for the sake of other methods. So a near point is replaced by the one it is near.
        tolerance = solver.traits.cache_tolerance
        self._seen: Cache[Point] | None = make_cache(solver.problem.tolerances(tolerance)) if tolerance else None

    @property
    def state(self) -> State:
        is_exhausted = self.solver.state is State.RUNNING and self.spent >= self._budget
        return State.EVALUATIONS_EXHAUSTED if is_exhausted else self.solver.state

    @property
    def finished(self) -> bool:
        return self.state is not State.RUNNING and not self._in_flight

    def ask(self, free: int) -> list[Trial]:
        if self.state is State.RUNNING:
            room = min(free, self._budget - self.spent) - len(self._waiting)
            self._waiting += self.solver.ask(int(max(0, room)))
        trials: list[Trial] = []
        at_once = self.solver.settings.solver.synchronous
        while self._waiting and self.state is State.RUNNING and (at_once or len(trials) < free):
            trials += self._hand_out([self._waiting.popleft()])
        return trials

    def guess(self, free: int) -> list[Trial]:
        return self._hand_out(guesses_of(self.solver, free)) if self.state is State.RUNNING else []

    def tell(self, trials: Sequence[Trial]) -> None:
        heard = []
        for trial in trials:
            key = trial.key
            if isinstance(key, _Key) and key.delegate is self:
                outcome = self._view_of(trial.outcome)
                heard.append(replace(trial, key=key.inner, outcome=outcome))
                self._note_own_result(trial, outcome)
            elif self._hears_others and not trial.speculative:
                heard.append(replace(trial, key=None, outcome=self._view_of(trial.outcome)))
        if heard and self.solver.state is State.RUNNING:
            waiting_are_stale = self.solver.tell(heard)
            while waiting_are_stale and len(self._waiting) > self.solver.settings.solver.max_queue_size:
                self._waiting.popleft()

    def _view_of(self, outcome: Outcome) -> Outcome:
        return self._rescore(outcome) if self._rescore and outcome.ok else outcome

    def _note_own_result(self, trial: Trial, rescored: Outcome) -> None:
        self._in_flight -= 1
        if trial.cached:
            self.spent -= 1
        if not trial.speculative and rescored.rank < self._best_rank:
            self.best, self._best_rank = trial, rescored.rank

    def _hand_out(self, trials: Iterable[Trial]) -> list[Trial]:
        wrapped = [
            replace(t, x=self._known_as(t), key=_Key(self, t.key), member=t.member or self._name) for t in trials
        ]
        self.spent += len(wrapped)
        self._in_flight += len(wrapped)
        return wrapped

    def _known_as(self, trial: Trial) -> Point:
        """The first point handed out that the solver's cache tolerance does not tell from this one."""
        if not self._seen:
            return trial.x
        cell = self._seen.cell(trial.x, trial.exact)
        cell.value = cell.value or trial.x
        return cell.value
