"""DIRECT as ask and tell. Nothing in it depends on the order in which results arrive."""

from collections.abc import Callable, Sequence

from gopt_cli.model.errors import InputError
from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.summary import Findings, State
from gopt_cli.model.trial import Trial
from gopt_cli.solvers.base import Solver
from gopt_cli.solvers.cube import Cube
from gopt_cli.solvers.direct.box import Shape
from gopt_cli.solvers.direct.columns import Columns
from gopt_cli.solvers.direct.hull import Selection
from gopt_cli.solvers.direct.search import Search


class Direct(Solver):
    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        options = settings.direct
        if options.aggressive and options.epsilon:
            cause = '"Aggressive" divides boxes whatever they promise, so "Epsilon" cannot be above 0 with it'
            raise InputError(cause, "Remove one of them.", settings.where("DIRECT", "Aggressive"))
        cube = Cube.of(problem, settings)
        selection = Selection(Shape(cube.size, options.locally_biased), options.epsilon, options.aggressive)
        self.counts_budget = options.finish_iteration
        self._search = Search(cube, selection, Columns(selection), settings)
        self._ready = self._search.sample()
        self._sampled = len(self._ready)

    @property
    def stops_by_itself(self) -> bool:
        return bool(self.settings.direct.minimum_diameter or self.settings.direct.objective_convergence)

    def ask(self, free: int) -> list[Trial]:
        ready, self._ready = self._ready, []
        return ready

    def tell(self, trials: Sequence[Trial]) -> bool:
        for trial in trials:
            if trial.key:
                search, division, sample = trial.key
                search.record(division, sample, trial.outcome.f)
        search = self._search
        if not search.missing and self.state is State.RUNNING:
            search.divide()
            self.iterations = search.iterations
            self.state = search.verdict()
            budget = self.settings.solver.maximum_evaluations
            if self.counts_budget and budget is not None and self._sampled >= budget:
                self.state = State.EVALUATIONS_EXHAUSTED
            if self.state is State.RUNNING:
                self._ready = search.sample()
                self._sampled += len(self._ready)
        return False

    def findings(self) -> Findings:
        return Findings(figures={"diameter": self._search.diameter})

    def describe(self, show: Callable[[float], str]) -> list[str]:
        return ["Best Box", f"  iteration = {self.iterations} diameter = {show(self._search.diameter).strip()}"]
