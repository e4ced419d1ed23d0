"""MAGS as ask and tell: each free worker gets the best interval with no trial in flight, on each curve in turn."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gopt_cli.model.errors import InputError
from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.summary import Findings, State
from gopt_cli.model.trial import Point, Trial
from gopt_cli.solvers.abilities import Divisible, Reporting
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.solvers.cube import Cube
from gopt_cli.solvers.mags.curves import make_curves
from gopt_cli.solvers.mags.line import Line, value_of
from gopt_cli.solvers.mags.nested import NestedMags


def make_mags(problem: Problem, settings: Settings) -> Solver:
    if problem.goal.equalities:
        cause = "MAGS cannot take nonlinear equalities: its curve would never meet them"
        raise InputError(cause, "Use the method Auto or APPS.", settings.where("Problem", "Number Equalities"))
    return NestedMags(problem, settings) if settings.mags.is_nested else Mags(problem, settings)


class _Positions(NamedTuple):
    """A trial's key: where its point lies on each curve."""

    on: dict[Line, int]


class Mags(Solver, Reporting, Divisible):
    """Searches along one or more curves through the box. Every curve learns from every trial."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        options = settings.mags
        self.traits = Traits(stops_by_itself=bool(options.accuracy))
        self._cube = Cube.of(problem, settings)
        curves = make_curves(self._cube.size, options.density, options.curves)
        self._lines = [Line(curve, options.reliability, options.accuracy) for curve in curves]
        self._turns = deque(self._lines)

    @property
    def search_count(self) -> int:
        return self.settings.mags.curves

    def keep_share(self, process: int, processes: int) -> None:
        self._lines = self._lines[process::processes]
        self._turns = deque(self._lines)

    def ask(self, free: int) -> list[Trial]:
        trials = []
        for _ in range(free):
            line = self._turns[0]
            self._turns.rotate(-1)
            position = line.choose()
            if isinstance(position, State):
                self.state = position
                return []
            unit = line.curve.point(position)
            positions = {other: position if other is line else other.reserve(unit) for other in self._lines}
            trials.append(Trial(self._cube.point(unit), _Positions(positions)))
        return trials

    def note_claim(self, x: Point) -> None:
        for line in self._lines:
            line.reserve(self._cube.unit(x))

    def tell(self, trials: Sequence[Trial]) -> bool:
        for trial in trials:
            for line in self._lines:
                key = trial.key
                position = key.on[line] if isinstance(key, _Positions) else line.reserve(self._cube.unit(trial.x))
                line.record(position, value_of(trial.outcome, self.problem.goal))
        self._count_iteration()
        return False

    def findings(self) -> Findings:
        return Findings(figures={"reliability": max(line.reliability for line in self._lines)})

    def describe(self, show: Callable[[float], str]) -> list[str]:
        return ["Curves"] + [
            f"{i:4} : reliability = {line.reliability:.3g} Hölder estimate = {show(line.slope).strip()}"
            for i, line in enumerate(self._lines, 1)
        ]
