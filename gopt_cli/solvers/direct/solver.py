"""DIRECT as ask and tell, over one or more subdomains. search.py has the method itself.

The subdomains take turns in a fixed order, and each begins its next iteration as soon as its turn has come and its
samples are in. So their work overlaps, yet no trial and no stop depends on the order in which results arrive.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence

from gopt_cli.common.errors import InputError
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import Reporting, Speculating
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.solvers.cube import Cube, search_box
from gopt_cli.solvers.direct.box import Layout
from gopt_cli.solvers.direct.columns import Columns, Separation
from gopt_cli.solvers.direct.hull import Selection
from gopt_cli.solvers.direct.masters import Master, Masters
from gopt_cli.solvers.direct.search import SampleKey, Search
from gopt_cli.solvers.direct.speculation import GuessKey, Speculation
from gopt_cli.solvers.direct.subdomains import split
from gopt_cli.trials.peers import InProcessPeers, InstallHandler
from gopt_cli.trials.protocols import Peers
from gopt_cli.trials.summary import Findings, State
from gopt_cli.trials.trial import Trial

_SMALL_VALUES = 0.01  # If |f| stays below this, a note says that tolerances relative to |f| + 1 are too coarse.


class Direct(Solver, Reporting, Speculating):
    """Runs a Search in each subdomain. Their boxes are kept by the masters, in this process or on `ranks`."""

    def __init__(self, problem: Problem, settings: Settings, ranks: Peers | None = None) -> None:
        super().__init__(problem, settings)
        self._options = options = settings.direct
        self._weights = options.weights or (1.0,) * problem.size
        self.traits = Traits(
            stops_by_itself=bool(options.minimum_diameter or options.objective_convergence),
            breaks_ties_by_position=True,
            counts_budget=options.finish_iteration,
        )
        peers = InProcessPeers(ranks)
        size, cubes = Cube.of(problem, settings).size, self._subdomains()
        selection = Selection(Layout(size, options.locally_biased), options.epsilon, options.aggressive)
        for master in range(options.masters):
            peers.send(master, InstallHandler(Master([Columns(selection, cube) for cube in cubes])))
        all_integers = set(problem.free) <= set(problem.integers)
        self._searches = [
            Search(cube, selection, Masters(peers, options.masters, i), settings, all_integers)
            for i, cube in enumerate(cubes)
        ]
        last_iteration = settings.solver.maximum_iterations or math.inf
        self._speculations = {search: Speculation(search, last_iteration) for search in self._searches}
        self._turns = deque(self._searches)  # Those that are still running.
        self._verdicts: dict[Search, State] = {}  # The first stopping rule that held for each.
        self._ready = [trial for search in self._searches for trial in search.sample()]
        self._sampled = len(self._ready)

    @classmethod
    def on_ranks(cls, ranks: Peers, problem: Problem, settings: Settings) -> "Direct":
        return cls(problem, settings, ranks)

    def ask(self, free: int) -> list[Trial]:
        ready, self._ready = self._ready, []
        return ready

    def guess(self, free: int) -> list[Trial]:
        guesses: list[Trial] = []
        wanted = min(free, self._budget_left())
        sources = deque(self._speculations[search] for search in self._turns)
        while sources and len(guesses) < wanted:
            if trial := sources[0].next_guess():
                guesses.append(trial)
                sources.rotate(-1)
            else:
                sources.popleft()
        return guesses

    def tell(self, trials: Sequence[Trial]) -> bool:
        for trial in trials:
            key = trial.key
            if isinstance(key, GuessKey):
                key.speculation.learn(key.centre, trial.outcome.f)
            elif isinstance(key, SampleKey):
                key.search.record(key.division, key.sample, trial.outcome.f)
        while self._turns and not self._turns[0].pending:
            self._take_turn(self._turns.popleft())
        if not self._turns:
            self.state = self._verdicts[self._best_search]
        return False

    def findings(self) -> Findings:
        figures: dict[str, float | list[int]] = {"diameter": self._best_search.diameter}
        figures["boxes"] = [sum(loads) for loads in zip(*(search.boxes.loads for search in self._searches))]
        return Findings(self._minima() if self._options.best_boxes > 1 else None, figures, list(self._scale_notes()))

    def describe(self, show: Callable[[float], str]) -> list[str]:
        lines = ["Best Box" if len(self._searches) == 1 else "Best Box of Each Subdomain"]
        for i, search in enumerate(self._searches, 1):
            f = " <null>" if search.best.failed else show(self.problem.goal.sign * search.best.value)
            lines.append(f"{i:4} : f={f} diameter = {show(search.diameter).strip()} iterations = {search.iterations}")
        return lines

    @property
    def _best_search(self) -> Search:
        return min(self._searches, key=lambda search: search.best.value)

    def _scale_notes(self) -> Iterator[str]:
        """VTDIRECT95 measures gains against abs(f) + 1, in which the 1 drowns an objective of small values."""
        size = max(max(abs(search.best.value), abs(search.worst)) for search in self._searches)
        for name, value in (
            ("Epsilon", self._options.epsilon),
            ("Objective Convergence", self._options.objective_convergence),
        ):
            if value and 0 < size < _SMALL_VALUES:
                yield f'"{name}" is a share of abs(f) + 1, and f stays below {size:.1g}. Lower it to match, or scale f.'

    def _subdomains(self) -> list[Cube]:
        options, problem, where = self._options, self.problem, self.settings.where
        if options.aggressive and options.epsilon:
            cause = '"Aggressive" divides boxes whatever they promise, so "Epsilon" cannot be above 0 with it'
            raise InputError(cause, "Remove one of them.", where("DIRECT", "Aggressive"))
        cubes = split(*search_box(problem), self._weights, options.subdomains)
        if any(cube.size < len(problem.free) for cube in cubes):
            raise InputError("the bounds are too narrow for so many subdomains", where=where("DIRECT", "Subdomains"))
        return cubes

    def _take_turn(self, search: Search) -> None:
        search.divide()
        self.iterations = max(self.iterations, search.iterations)
        verdict = search.verdict()
        if self._budget_left() <= 0:
            verdict = State.EVALUATIONS_EXHAUSTED
        if verdict is not State.RUNNING:
            self._verdicts.setdefault(search, verdict)
        if self._goes_on(search):
            trials = search.sample()
            self._speculations[search].forget_used()
            self._ready += trials
            self._sampled += len(trials)
            self._turns.append(search)

    def _goes_on(self, search: Search) -> bool:
        """With "Stop Together", one that has met a stopping rule goes on, if it can, until all have."""
        if search not in self._verdicts:
            return True
        waits_for_others = self._options.stop_together and len(self._verdicts) < len(self._searches)
        return waits_for_others and search.can_go_on and self._budget_left() > 0

    def _budget_left(self) -> float:
        budget = self.settings.solver.maximum_evaluations
        if budget is None or not self.traits.counts_budget:
            return math.inf
        designs = budget // self.problem.case_count
        return designs - self._sampled - sum(len(speculation.guessed) for speculation in self._speculations.values())

    def _minima(self) -> list[tuple[float, Point]]:
        """The best centre; then, again and again, the best one that keeps its distance from those before it."""
        distance = self._options.minimum_separation
        if distance is None:  # Half the weighted diagonal of the domain.
            sides = zip(self._weights, self.problem.lower, self.problem.upper)
            distance = math.hypot(*(weight**0.5 * (high - low) / 2 for weight, low, high in sides))
        minima: list[tuple[float, Point]] = []
        while len(minima) < self._options.best_boxes:
            separation = Separation([x for _, x in minima], distance, self._weights)
            found = [best for search in self._searches for best in search.best_separated(separation)]
            if not found:
                break
            minima.append(min(found))
        return minima
