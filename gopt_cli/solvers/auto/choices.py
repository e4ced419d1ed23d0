"""Auto for a problem with unordered choices, such as materials.

A *combination* is one choice for each such variable. Within one, the problem is an ordinary one, and a *branch* is an
ordinary Auto that searches there. Three claimants share the trials:

    the model        Bayesian optimisation over all variables, which compares combinations without searching each
    the leader       the branch that holds the best point
    the challenger   a branch in another combination, which the model finds promising; it is dropped when, at its
                     present rate, it would not catch up

The challenger is the extended poll of Audet and Dennis's pattern search for mixed variables: a combination may look
poor only because the other variables do not suit it yet.
"""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace

from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.abilities import Estimating, Reporting
from gopt_cli.solvers.auto.bayesian.solver import BayesianSearch
from gopt_cli.solvers.auto.solver import Auto
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.solvers.composite.delegate import Delegate, started_at
from gopt_cli.trials.summary import Estimate, Findings
from gopt_cli.trials.trial import Trial

_Combination = tuple[float, ...]
_Rank = tuple[float, float]

_MODEL, _LEADER, _CHALLENGER = "choice model", "leader", "challenger"
# The claimants' weights while the leader gains, and once it has stalled.
_WEIGHTS = {_MODEL: 1.0, _LEADER: 1.5, _CHALLENGER: 0.25}
_STALLED_WEIGHTS = {_MODEL: 1.0, _LEADER: 0.3, _CHALLENGER: 1.0}
_MODEL_FIRST = 2.0  # The model has all trials until it has had so many times its first sample.
_MODEL_FADES_AFTER = 150  # Of its own trials. It is by far the slowest claimant, and has told most of what it can.

_WINDOW_PER_VARIABLE, _MORE_WINDOW = 2, 6  # A branch's gain is measured over so many of its trials.
_REAL_GAIN = 1e-3  # A share of all that the run has gained.
_CATCHING_UP = 0.5  # A challenger must gain this share of its gap to the best point in one window.
_REMEMBERED_TRIALS, _REMEMBERED_BRANCHES = 300, 30


class _Branch:
    """The search in one combination, and the rank of that combination's best point after each of its trials."""

    def __init__(self, search: Delegate, window: int) -> None:
        self.search = search
        self.ranks: deque[_Rank] = deque(maxlen=window + 1)

    @property
    def recent_gain(self) -> float:
        """In violation while it has no feasible point, and else in f. Infinite while it is too young to tell."""
        if len(self.ranks) != self.ranks.maxlen:
            return math.inf
        (violation_before, before), (violation, now) = self.ranks[0], self.ranks[-1]
        if violation:
            return violation_before - violation if violation < math.inf else 0.0
        return math.inf if violation_before else before - now


class ChoiceSearch(Solver, Reporting, Estimating):
    """Shares the trials among the model and the branches by weighted fair queuing."""

    traits = Traits(learns_from_cache=True)

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self._unordered = problem.unordered
        self._bayesian = BayesianSearch(problem, settings)
        self._model = Delegate(self._bayesian, _MODEL)
        self._has_branches = not self._restricted(problem.start).is_a_point
        if self._has_branches:
            Auto(self._restricted(problem.start), settings)  # It may refuse the problem, and must do so now.
        self._window = _WINDOW_PER_VARIABLE * (len(problem.free) - len(self._unordered)) + _MORE_WINDOW
        self._branches: dict[_Combination, _Branch] = {}  # The one that was used last comes last.
        self._trials: defaultdict[_Combination, deque[Trial]] = defaultdict(lambda: deque(maxlen=_REMEMBERED_TRIALS))
        self._bests: dict[_Combination, Trial] = {}
        self._best: Trial | None = None
        self._first_f: float | None = None  # Of the first feasible trial.
        self._challenger: _Combination | None = None
        self._challenges: Counter[_Combination] = Counter()
        self._debts = dict.fromkeys(_WEIGHTS, 0.0)
        self._count = 0  # Of results.

    def ask(self, free: int) -> list[Trial]:
        trials: list[Trial] = []
        for _ in range(free):
            is_early = self._count < _MODEL_FIRST * self._bayesian.first_sample_size
            if is_early or not (self._best and self._has_branches):
                trials += self._model.ask(1)
                continue
            weights = self._weights()
            for claimant in sorted(self._debts, key=self._debts.__getitem__):
                self._debts[claimant] += 1 / weights[claimant]
                if proposed := self._search_of(claimant).ask(1):
                    trials += proposed
                    break
        return trials

    def tell(self, trials: Sequence[Trial]) -> bool:
        self._model.tell(trials)
        for trial in trials:
            combination = self._combination(trial.x)
            if not trial.cached:
                self._count += 1
                self._trials[combination].append(replace(trial, key=None))
            self._consider(combination, trial)
            if branch := self._branches.get(combination):
                branch.search.tell([trial])
                if trial.member != _MODEL:
                    best = self._bests.get(combination, trial)
                    branch.ranks.append(best.outcome.rank)
        self._count_iteration()
        return False

    def estimate(self) -> Estimate | None:
        estimates = (solver.estimate() for solver in self._solvers())
        feasible = (one for one in estimates if one and not self._bests[self._combination(one.x)].outcome.violation)
        return min(feasible, key=lambda one: one.f + one.error, default=None)

    def findings(self) -> Findings:
        return Findings(notes=[note for solver in self._solvers() for note in solver.findings().notes])

    def _solvers(self) -> list[Auto]:
        solvers = (branch.search.solver for branch in self._branches.values())
        return [solver for solver in solvers if isinstance(solver, Auto)]

    def _combination(self, x: Point) -> _Combination:
        return tuple(x[i] for i in self._unordered)

    def _restricted(self, x: Point) -> Problem:
        return self.problem.with_fixed({i: x[i] for i in self._unordered})

    def _consider(self, combination: _Combination, trial: Trial) -> None:
        if not trial.outcome.ok:
            return
        if self._first_f is None and not trial.outcome.violation:
            self._first_f = trial.outcome.f
        if combination not in self._bests or trial.outcome.rank < self._bests[combination].outcome.rank:
            self._bests[combination] = trial
        if not self._best or trial.outcome.rank < self._best.outcome.rank:
            self._best = trial

    def _weights(self) -> dict[str, float]:
        assert self._best
        outcome, leader = self._best.outcome, self._branches.get(self._combination(self._best.x))
        size = outcome.violation or min(abs(outcome.f), (self._first_f or 0.0) - outcome.f)
        has_stalled = leader and leader.recent_gain <= _REAL_GAIN * size
        weights = _STALLED_WEIGHTS if has_stalled else _WEIGHTS
        return weights | {_MODEL: weights[_MODEL] * min(1, _MODEL_FADES_AFTER / max(1, self._model.spent))}

    def _search_of(self, claimant: str) -> Delegate:
        assert self._best
        if claimant == _MODEL:
            return self._model
        if claimant == _LEADER:
            return self._branch_at(self._best.x).search
        challenger = self._challenger
        if not (challenger in self._branches and challenger and self._is_catching_up(challenger)):
            challenger = self._challenger = self._next_challenger()
        return self._branches[challenger].search

    def _is_catching_up(self, combination: _Combination) -> bool:
        assert self._best
        if combination == self._combination(self._best.x):
            return False
        gain, own = self._branches[combination].recent_gain, self._bests.get(combination)
        gap = (own.outcome.violation or own.outcome.f - self._best.outcome.f) if own else math.inf
        return gain > 0 and gain >= _CATCHING_UP * gap

    def _next_challenger(self) -> _Combination:
        """The most promising of the combinations that have had the fewest turns, so that in time each has one."""
        assert self._best
        leading = self._combination(self._best.x)

        def turns(x: Point) -> float:
            combination = self._combination(x)
            return math.inf if combination == leading else self._challenges[combination]

        x = self._bayesian.most_promising(turns)
        self._branch_at(x).ranks.clear()
        self._challenges[self._combination(x)] += 1
        return self._combination(x)

    def _branch_at(self, x: Point) -> _Branch:
        """That of the point's combination. A new one starts at the point, and learns from the trials made there."""
        combination = self._combination(x)
        if not (branch := self._branches.pop(combination, None)):
            solver = Auto(*started_at(self._restricted(x), self.settings, x, maximum_iterations=None))
            solver.warm_start(list(self._trials[combination]))
            branch = _Branch(Delegate(solver), self._window)
            if self._best and self._best.x == x:
                self._challenges[combination] += 1
        self._branches[combination] = branch
        if len(self._branches) > _REMEMBERED_BRANCHES:
            del self._branches[next(iter(self._branches))]
        return branch
