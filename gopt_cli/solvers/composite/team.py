"""Citizens: solvers that run together or in sequence, on one cache and one pool of workers.

Each citizen belongs to a *stage*: the first, or the one that follows the stage of the citizen that its "After" names.
The citizens of a stage run together. When all have finished, those of the next start from their best points.
"""

import math
import random
from collections import deque
from collections.abc import Callable, Sequence

from gopt_cli.common.errors import InputError
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import Reporting, Speculating, findings_of
from gopt_cli.solvers.base import MakeSolver, Solver, Traits, default_budget
from gopt_cli.solvers.composite.delegate import Delegate, started_at
from gopt_cli.trials.summary import Findings, State
from gopt_cli.trials.trial import Trial

_POLISHING_STEP = 0.05  # The default "Initial Step" from an earlier stage's point: short, to stay in its basin.


class _Citizen:
    """One search, or one from each of several starts."""

    def __init__(self, number: int, problem: Problem, settings: Settings, make: MakeSolver, budget: float) -> None:
        self.number, self.settings = number, settings
        self.first = make(problem, settings)  # Made at once, so that bad settings are refused before any trial.
        self.searches: list[Delegate] = []
        self.ended: list[Delegate] = []
        self.starts: deque[Point] | None = None  # Those not yet used. None until its stage begins.
        self._problem, self._make, self._budget = problem, make, budget
        self._start_count = 0

    @property
    def finished(self) -> bool:
        has_begun = self.starts is not None
        return has_begun and not self.searches and (not self.starts or self._budget_left <= 0)

    def begin(self, starts: Sequence[Point]) -> None:
        """Random starts follow the given ones, up to "Start Points"."""
        chance = random.Random(self.settings.solver.seed + self.number)
        self.starts = deque(starts)
        while len(self.starts) < self.settings.citizen.start_points:
            self.starts.append(self._problem.random_point(chance.uniform))
        self._start_count = len(self.starts)

    def ask(self, free: int) -> list[Trial]:
        trials: list[Trial] = []
        while True:
            for search in self.searches:
                trials += search.ask(max(0, free - len(trials)))
            self.ended += [search for search in self.searches if search.finished]
            self.searches = [search for search in self.searches if not search.finished]
            most = self.settings.citizen.concurrent_searches
            has_enough = len(self.searches) >= most if most else len(trials) >= free
            if not self.starts or has_enough or self._budget_left <= 0:
                return trials
            self.searches.append(self._search_from(self.starts.popleft()))

    def best_points(self) -> list[tuple[float, Point]]:
        """(f, x), lowest first: the minima that each search reports, or else its best point if that is feasible."""
        points = []
        for search in (*self.ended, *self.searches):
            best = [(search.best.outcome.f, search.best.x)] if search.best and not search.best.outcome.violation else []
            points += findings_of(search.solver).minima or best
        return sorted(set(points))

    @property
    def _budget_left(self) -> float:
        return self._budget - sum(search.spent for search in (*self.ended, *self.searches))

    def _search_from(self, x: Point) -> Delegate:
        settings, own = self.settings, self.settings.citizen
        if self._start_count == 1 and not own.after:
            solver = self.first
        elif own.after and not settings.where("Solver", "Initial Step"):
            solver = self._make(*started_at(self._problem, settings, x, initial_step=_POLISHING_STEP))
        else:
            solver = self._make(*started_at(self._problem, settings, x))
        budget = min(
            self._budget_left,
            math.ceil(own.search_evaluations / self._problem.case_count) if own.search_evaluations else math.inf,
        )
        # Searches from several starts keep to their own basins.
        hears_others = self._start_count == 1 and not own.ignore_other_points
        return Delegate(solver, f"{settings.solver.method} #{self.number}", budget, hears_others=hears_others)


class Team(Solver, Reporting, Speculating):
    """Runs the citizens stage by stage, and shares the free workers among those that are running."""

    def __init__(self, problem: Problem, settings: Settings, make: MakeSolver) -> None:
        super().__init__(problem, settings)
        self._stage_of = self._stages()
        self._last_stage = max(self._stage_of.values())
        awaited = {number for number, stage in self._stage_of.items() if stage < self._last_stage}
        total = (settings.solver.maximum_evaluations or 0) // problem.case_count or default_budget(problem)
        self._citizens: deque[_Citizen] = deque()
        for number, own in settings.citizens.items():
            # One that others wait for gets an equal share, unless it has a budget of its own.
            budget = total // self._last_stage if number in awaited else math.inf
            if any(row.name == "Maximum Evaluations" for row in own.own):
                most = own.solver.maximum_evaluations
                budget = math.inf if most is None else most // problem.case_count
            self._citizens.append(_Citizen(number, problem, own, make, budget))
        traits = {citizen.number: citizen.first.traits for citizen in self._citizens}
        self.traits = Traits(
            stops_by_itself=all(own.stops_by_itself or number in awaited for number, own in traits.items()),
            cache_tolerance=min(own.cache_tolerance for own in traits.values()),
            cannot_join=next((own.cannot_join for own in traits.values() if own.cannot_join), ""),
        )

    def ask(self, free: int) -> list[Trial]:
        """The lowest priority number is served first, and equals take turns."""
        trials: list[Trial] = []
        if free:  # A resumed run asks once more with no room, which must change nothing.
            self._citizens.rotate(-1)
        for _ in range(self._last_stage):  # A stage may end, and so start the next.
            for citizen in sorted(self._citizens, key=lambda one: one.settings.citizen.priority):
                if citizen.starts is None:
                    self._begin_if_due(citizen)
                trials += citizen.ask(max(0, free - len(trials)))
        if all(citizen.finished for citizen in self._citizens):
            last = max(self._citizens, key=lambda citizen: (self._stage_of[citizen.number], citizen.number))
            self.state = last.ended[-1].state if last.ended else State.EVALUATIONS_EXHAUSTED
        return trials

    def tell(self, trials: Sequence[Trial]) -> bool:
        for search in self._searches():
            search.tell(trials)
        self.iterations += 1
        return False

    def guess(self, free: int) -> list[Trial]:
        for search in self._searches():
            if guesses := search.guess(free):
                return guesses
        return []

    def findings(self) -> Findings:
        stage = max(self._stage_of[citizen.number] for citizen in self._citizens if citizen.starts is not None)
        latest = [citizen for citizen in self._citizens if self._stage_of[citizen.number] == stage]
        minima = max((citizen.best_points() for citizen in latest), key=len)
        notes = [note for citizen in latest for search in citizen.ended for note in findings_of(search.solver).notes]
        return Findings(minima if len(minima) > 1 else None, notes=notes)

    def describe(self, show: Callable[[float], str]) -> list[str]:
        lines = ["Citizens"]
        for citizen in sorted(self._citizens, key=lambda one: one.number):
            for search in (*citizen.ended, *citizen.searches):
                best = f", f={show(self.problem.goal.sign * search.best.outcome.f)}" if search.best else ""
                facts = f"{search.state.text}, {search.spent} evaluations{best}"
                lines.append(f"{citizen.number:4} : {citizen.settings.solver.method}, {facts}")
        return lines

    def _searches(self) -> list[Delegate]:
        return [search for citizen in self._citizens for search in citizen.searches]

    def _stages(self) -> dict[int, int]:
        """By citizen number, counted from 1."""
        stages: dict[int, int] = {}
        for number, own in self.settings.citizens.items():
            if own.citizen.after and own.citizen.after not in stages:
                raise InputError(
                    '"After" must be the number of an earlier citizen', where=own.where("Citizen", "After")
                )
            stages[number] = stages.get(own.citizen.after or 0, 0) + 1
        return stages

    def _begin_if_due(self, citizen: _Citizen) -> None:
        """It waits for the whole stage of the citizen that it names, and starts from the best points of that stage."""
        stage = self._stage_of[citizen.number] - 1
        earlier = [other for other in self._citizens if self._stage_of[other.number] == stage]
        if all(other.finished for other in earlier):
            points = sorted({point for other in earlier for point in other.best_points()})
            count = max((len(other.best_points()) for other in earlier), default=0)
            citizen.begin([x for _, x in points[:count]] or [self.problem.start])
