"""MAGS as ask and tell: each free worker gets the best interval with no trial in flight, on each curve in turn.

curve_search.py has the method itself. Taking the p best intervals for p workers is Rule 4' of the Globalizer paper
(§3.2). With several curves, a trial is reserved on all of them when it starts, and recorded on all when it ends (§3.3).
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gopt_cli.common.errors import InputError
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import Divisible, Reporting
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.solvers.cube import Cube
from gopt_cli.solvers.mags.curve_search import CurveSearch
from gopt_cli.solvers.mags.curves import make_curves
from gopt_cli.solvers.mags.index_method import value_of
from gopt_cli.solvers.mags.nested import NestedMags
from gopt_cli.trials.summary import Findings, State
from gopt_cli.trials.trial import Trial


def make_mags(problem: Problem, settings: Settings) -> Solver:
    if problem.goal.equalities:
        cause = "MAGS cannot take nonlinear equalities: its curve would never meet them"
        raise InputError(cause, "Use the method Auto or APPS.", settings.where("Problem", "Number Equalities"))
    return NestedMags(problem, settings) if settings.mags.is_nested else Mags(problem, settings)


class _PositionsKey(NamedTuple):
    """A trial's key: where its point lies on each curve."""

    on: dict[CurveSearch, int]


class Mags(Solver, Reporting, Divisible):
    """Searches along one or more curves through the box. Every curve learns from every trial."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        options = settings.mags
        self.traits = Traits(stops_by_itself=bool(options.accuracy))
        self._cube = Cube.of(problem, settings)
        curves = make_curves(self._cube.size, options.density, options.curves)
        self._searches = [CurveSearch(curve, options.reliability, options.accuracy) for curve in curves]
        self._turns = deque(self._searches)

    @property
    def search_count(self) -> int:
        return self.settings.mags.curves

    def keep_share(self, process: int, processes: int) -> None:
        self._searches = self._searches[process::processes]
        self._turns = deque(self._searches)

    def ask(self, free: int) -> list[Trial]:
        trials = []
        for _ in range(free):
            search = self._turns[0]
            self._turns.rotate(-1)
            position = search.choose()
            if isinstance(position, State):
                self.state = position
                return []
            unit = search.curve.point(position)
            positions = {other: position if other is search else other.reserve(unit) for other in self._searches}
            trials.append(Trial(self._cube.point(unit), _PositionsKey(positions)))
        return trials

    def note_claim(self, x: Point) -> None:
        for search in self._searches:
            search.reserve(self._cube.unit(x))

    def tell(self, trials: Sequence[Trial]) -> bool:
        for trial in trials:
            key, value = trial.key, value_of(trial.outcome, self.problem.goal)
            for search in self._searches:
                if isinstance(key, _PositionsKey):
                    position = key.on[search]
                else:  # Another solver's trial.
                    position = search.reserve(self._cube.unit(trial.x))
                search.record(position, value)
        self._count_iteration()
        return False

    def findings(self) -> Findings:
        return Findings(figures={"reliability": max(search.reliability for search in self._searches)})

    def describe(self, show: Callable[[float], str]) -> list[str]:
        lines = ["Curves"]
        for i, search in enumerate(self._searches, 1):
            estimate = show(search.holder_estimate).strip()
            lines.append(f"{i:4} : reliability = {search.reliability:.3g} Hölder estimate = {estimate}")
        return lines
