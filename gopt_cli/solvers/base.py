"""What every method offers the loop."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from gopt_cli.model.problem import Problem
from gopt_cli.model.protocols import Peers
from gopt_cli.model.settings import Settings
from gopt_cli.model.summary import Findings, State
from gopt_cli.model.trial import Point, Trial

DEFAULT_BUDGET_PER_VARIABLE = 500


def default_budget(problem: Problem) -> int:
    return DEFAULT_BUDGET_PER_VARIABLE * len(problem.free)


class Solver(ABC):
    """A function of the calls made to it and of nothing else: that is what lets `--resume` replay a run."""

    is_local = False  # It searches from its start, so it can serve for the short searches of a composite.
    takes_constraints = False  # Nonlinear ones, by itself.
    cache_tolerance = 0.0  # The cache may answer with the value of a point this near, in units of Scaling.
    breaks_ties_by_position = False  # Of equal points the lexicographically first is the best, not the earliest.
    cannot_join = ""  # Why it cannot share a run with other processes, if it cannot.
    counts_budget = False  # It applies Maximum Evaluations itself.

    def __init__(self, problem: Problem, settings: Settings, peers: Peers) -> None:
        self.problem = problem
        self.settings = settings
        self.state = State.RUNNING
        self.iterations = 0

    @classmethod
    def create(cls, problem: Problem, settings: Settings, peers: Peers) -> "Solver":
        return cls(problem, settings, peers)

    @abstractmethod
    def ask(self, free: int) -> list[Trial]:
        """New trials, given room for `free` of them. Any beyond that wait their turn."""

    @abstractmethod
    def tell(self, trials: Sequence[Trial]) -> bool:
        """Take finished trials, in any order, others' among them. True if the waiting ones are now out of date."""

    @property
    def stops_by_itself(self) -> bool:
        return True

    def guess(self, free: int) -> list[Trial]:
        """Trials that it will probably ask for later, for workers that would otherwise wait."""
        return []

    def brief(self, trials: Sequence[Trial]) -> None:
        """Before a short search within a composite: earlier trials to learn from, without leaving the start."""

    def notice(self, x: Point) -> None:
        """Someone else has begun to evaluate this point."""

    @property
    def strands(self) -> int:
        """How many searches it has that need only each other's trials, and so can run as equal peers."""
        return 1

    def keep_strands(self, first: int, step: int) -> None:
        """Leave the other strands to other peers."""

    def findings(self) -> Findings:
        return Findings()

    def describe(self, show: Callable[[float], str]) -> list[str]:
        """Its state, for the console: a title, then lines."""
        return []

    def _count_iteration(self) -> None:
        self.iterations += 1
        limit = self.settings.solver.maximum_iterations
        if limit and self.iterations >= limit and self.state is State.RUNNING:
            self.state = State.ITERATIONS_EXHAUSTED


class OnlyPoint(Solver):
    """Stands in for any method when the bounds fix every variable."""

    _asked = False

    def ask(self, free: int) -> list[Trial]:
        asked, self._asked = self._asked, True
        return [] if asked else [Trial(self.problem.start, key=True)]

    def tell(self, trials: Sequence[Trial]) -> bool:
        if any(trial.key for trial in trials):
            self.state = State.ALL_FIXED
        return False
