"""All that a new method has to provide: a Solver with `ask` and `tell`, and a Method that describes it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.trials.protocols import Peers
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import Trial

DEFAULT_BUDGET_PER_VARIABLE = 500


def default_budget(problem: Problem) -> int:
    """In designs."""
    return DEFAULT_BUDGET_PER_VARIABLE * len(problem.free)


@dataclass(frozen=True)
class Traits:
    """How the loop must treat a solver. The defaults suit most."""

    stops_by_itself: bool = False  # Else the run gets a default budget if the user has set no limit.
    cache_tolerance: float = 0.0  # The cache may answer with the value of a point this near, in units of Scaling.
    breaks_ties_by_position: bool = False  # Of equal points the lexicographically first is best, not the earliest.
    counts_budget: bool = False  # It applies "Maximum Evaluations" itself.
    learns_from_cache: bool = False  # It is told all points of the cache input file, not only those it asks for.
    chooses_cases: bool = False  # It names the cases of each trial, and is told of designs that have only some.
    tries_starts: bool = True  # The loop adds the user's starts to its trials, and the best of an earlier run.
    cannot_join: str = ""  # Why it cannot share a run with other processes, if it cannot.


class Solver(ABC):
    """One search. It always minimises, and sets `state` when it has ended.

    It is a function of the calls made to it and of nothing else: that is what lets `--resume` replay a run.
    abilities.py has what a solver may offer beyond this.
    """

    traits = Traits()

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.settings = settings
        self.state = State.RUNNING
        self.iterations = 0

    @abstractmethod
    def ask(self, free: int) -> list[Trial]:
        """New trials, given room for `free` of them. Any beyond that wait their turn."""

    @abstractmethod
    def tell(self, trials: Sequence[Trial]) -> bool:
        """Take finished trials, in any order, others' among them. True if the waiting ones are now out of date."""

    def _count_iteration(self) -> None:
        self.iterations += 1
        limit = self.settings.solver.maximum_iterations
        if limit and self.iterations >= limit and self.state is State.RUNNING:
            self.state = State.ITERATIONS_EXHAUSTED


MakeSolver = Callable[[Problem, Settings], Solver]


@dataclass(frozen=True)
class Method:
    """What a method's folder exports as METHOD: how to make its solver, and which problems that takes by itself."""

    make: MakeSolver
    is_local: bool = False  # It searches from its start, so it can serve for the short searches of a composite.
    takes_constraints: bool = False  # Nonlinear ones. Else an augmented Lagrangian is put around it.
    takes_objectives: bool = False  # Several. Else a local method searches for their front in short runs.
    takes_choices: bool = False  # Unordered ones, which are else refused.
    # For a method that can keep part of its state on other MPI ranks.
    make_on_ranks: Callable[[Peers, Problem, Settings], Solver] | None = None


class OnlyPoint(Solver):
    """Evaluates the problem's start and ends. It stands in for any method when the bounds fix every variable."""

    traits = Traits(stops_by_itself=True)
    _asked = False

    def ask(self, free: int) -> list[Trial]:
        asked, self._asked = self._asked, True
        return [] if asked else [Trial(self.problem.start, key=self)]

    def tell(self, trials: Sequence[Trial]) -> bool:
        if any(trial.key is self for trial in trials):
            self.state = State.ALL_FIXED
        return False
