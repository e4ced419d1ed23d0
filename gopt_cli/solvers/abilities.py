"""What a solver may offer beyond ask and tell. It inherits the classes that it wants; none is needed."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from gopt_cli.problem.domains import Point
from gopt_cli.solvers.base import Solver
from gopt_cli.trials.summary import Findings
from gopt_cli.trials.trial import Trial


class Reporting:
    """A solver that has more to say than its best point."""

    def findings(self) -> Findings:
        """For the result, once the run has ended."""
        return Findings()

    def describe(self, show: Callable[[float], str]) -> list[str]:
        """Its state, for the console: a title, then lines. `show` writes a number."""
        return []


class Speculating(ABC):
    """A solver that can foresee its later trials."""

    @abstractmethod
    def guess(self, free: int) -> list[Trial]:
        """Up to `free` trials that it will probably ask for later, for workers that would otherwise wait."""


class Divisible(ABC):
    """A solver made of searches that need only each other's trials, and so can run in separate processes."""

    @property
    @abstractmethod
    def search_count(self) -> int: ...

    @abstractmethod
    def keep_share(self, process: int, processes: int) -> None:
        """Keep the searches that fall to this one of so many processes, counted from 0."""

    @abstractmethod
    def note_claim(self, x: Point) -> None:
        """Another process has begun to evaluate this point."""


def findings_of(solver: Solver) -> Findings:
    return solver.findings() if isinstance(solver, Reporting) else Findings()


def description_of(solver: Solver, show: Callable[[float], str]) -> list[str]:
    return solver.describe(show) if isinstance(solver, Reporting) else []


def guesses_of(solver: Solver, free: int) -> list[Trial]:
    return solver.guess(free) if isinstance(solver, Speculating) else []
