"""Lets any method search logarithmic, stepped and listed variables, through their coordinates (problem/domains.py)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import (
    Divisible,
    Reporting,
    Speculating,
    description_of,
    findings_of,
    guesses_of,
)
from gopt_cli.solvers.base import MakeSolver, Solver
from gopt_cli.trials.summary import Findings
from gopt_cli.trials.trial import Trial


class _Key(NamedTuple):
    """The inner solver's key, and the coordinates that it asked for."""

    inner: object
    coordinates: Point


def recoded(problem: Problem, settings: Settings, make: MakeSolver) -> Solver:
    inner = make(problem.searched, settings)
    return (_DivisibleRecoded if isinstance(inner, Divisible) else _Recoded)(problem, inner)


class _Recoded(Solver, Reporting, Speculating):
    """Passes every call on to the inner solver, with the points translated."""

    def __init__(self, problem: Problem, inner: Solver) -> None:
        super().__init__(problem, inner.settings)
        self.traits, self._inner = inner.traits, inner
        self._follow_inner()

    def ask(self, free: int) -> list[Trial]:
        return self._decoded(self._inner.ask(free))

    def guess(self, free: int) -> list[Trial]:
        return self._decoded(guesses_of(self._inner, free))

    def tell(self, trials: Sequence[Trial]) -> bool:
        are_waiting_stale = self._inner.tell(list(map(self._encoded, trials)))
        self._follow_inner()
        return are_waiting_stale

    def findings(self) -> Findings:
        findings = findings_of(self._inner)
        return replace(findings, minima=findings.minima and [(f, self.problem.decode(x)) for f, x in findings.minima])

    def describe(self, show: Callable[[float], str]) -> list[str]:
        return description_of(self._inner, show)

    def _follow_inner(self) -> None:
        self.state, self.iterations = self._inner.state, self._inner.iterations

    def _decoded(self, trials: list[Trial]) -> list[Trial]:
        self._follow_inner()
        admitted = ((trial, self._inner.problem.admit(trial.x)) for trial in trials)
        return [replace(trial, x=self.problem.decode(x), key=_Key(trial.key, x)) for trial, x in admitted]

    def _encoded(self, trial: Trial) -> Trial:
        if isinstance(trial.key, _Key):
            return replace(trial, x=trial.key.coordinates, key=trial.key.inner)
        return replace(trial, x=self.problem.encode(trial.x))


class _DivisibleRecoded(_Recoded, Divisible):
    @property
    def _divisible(self) -> Divisible:
        assert isinstance(self._inner, Divisible)
        return self._inner

    @property
    def search_count(self) -> int:
        return self._divisible.search_count

    def keep_share(self, process: int, processes: int) -> None:
        self._divisible.keep_share(process, processes)

    def note_claim(self, x: Point) -> None:
        self._divisible.note_claim(self.problem.encode(x))
