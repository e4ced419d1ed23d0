"""Who evaluates a run's trials. The kinds that need MPI are in ranks.py and peers.py."""

from abc import ABC, abstractmethod
from concurrent import futures

from gopt_cli.assembly.records import Scratch
from gopt_cli.engine.by_caller import CallerDrivenRun, CallersDesk
from gopt_cli.engine.loop import Run
from gopt_cli.executors import local_executor
from gopt_cli.executors.futures import FuturesExecutor, size_of
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers import make_solver
from gopt_cli.solvers.base import Solver
from gopt_cli.system.halt import Halt, Recipe
from gopt_cli.trials.events import Observer
from gopt_cli.trials.protocols import Evaluator, Executor


class Workers(ABC):
    """The processes that a run may use. A subclass needs only `start`; the rest is for spreading a solver over MPI."""

    peer_count = 1  # Processes that each run the loop on a share of the solver. It is known after `make_solver`.
    run_class = Run

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    @abstractmethod
    def start(self, recipe: Recipe) -> Executor:
        """Start the workers of this process's loop. Each makes its evaluator from `recipe`."""

    def make_solver(self, problem: Problem) -> Solver:
        """The solver, or this process's share of it. A run calls this again if it has to begin its search anew."""
        return make_solver(problem, self._settings)

    def count(self, executor: Executor) -> int:
        """How many workers the run has, those of other peers included."""
        return executor.workers

    def connect_peers(self, run: Run, scratch: Scratch) -> list[Observer]:
        """Have `run` share its work with the other peers. Returns the observers that send them its results."""
        return []


class LocalWorkers(Workers):
    """So many processes on this machine as "Workers" says. A single worker is this process itself."""

    def __init__(self, settings: Settings, halt: Halt) -> None:
        super().__init__(settings)
        self._halt = halt

    def start(self, recipe: Recipe) -> Executor:
        return local_executor(recipe, self._halt, self._settings.solver.workers)


class PoolWorkers(Workers):
    """The user's own `concurrent.futures.Executor`: all of it, unless "Workers" is set."""

    def __init__(self, settings: Settings, pool: futures.Executor, halt: Halt) -> None:
        super().__init__(settings)
        self._pool, self._halt = pool, halt

    def start(self, recipe: Recipe) -> Executor:
        is_set = self._settings.where("Solver", "Workers")
        count = self._settings.solver.workers if is_set else size_of(self._pool)
        return FuturesExecutor(self._pool, recipe, count, self._halt)


class CallerAsWorkers(Workers):
    """The caller of `Optimizer`. `evaluator` reads the values that it tells, and is set by `start`."""

    evaluator: Evaluator
    run_class = CallerDrivenRun

    def start(self, recipe: Recipe) -> Executor:
        self.evaluator = recipe(Halt())
        return CallersDesk()

    def count(self, executor: Executor) -> int:
        return 1
