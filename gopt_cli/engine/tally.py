"""The counts of a run, and its standings."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from gopt_cli.analysis.fit_record import FitRecord
from gopt_cli.analysis.sampled import SampledDesigns
from gopt_cli.estimates.standings import Standings, by_number, by_position
from gopt_cli.problem.outcome import SUCCESS, Extent, Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.named import CASE
from gopt_cli.settings.table import SolverSettings
from gopt_cli.settings.values import Settings
from gopt_cli.trials.designs import ENDED_EARLY, design_decided_by
from gopt_cli.trials.failures import Failure
from gopt_cli.trials.gate import Gate, has_all_values
from gopt_cli.trials.lengths import TOO_FEW
from gopt_cli.trials.summary import Best, Survey
from gopt_cli.trials.trial import Evaluation, Evidence

_TIMED_SUCCESSES = 15


class Tally:
    """Every result of a run is judged, counted and considered for the answer here, in that order."""

    def __init__(
        self, problem: Problem, settings: Settings, gate: Gate, ties_by_position: bool, on_new_best: Callable[[], None]
    ) -> None:
        self.goal = problem.goal
        self.gate = gate
        self._problem = problem
        self.evaluations = 0  # Calls of the simulator.
        self.forgiven = 0  # Those of them that failed, and that --retry-failed tries again.
        self.cached = 0  # Trials that the cache or the cache input file has answered.
        self._stored = 0  # Those of them that came from a file.
        self.speculated = 0
        self.speculation_used = 0
        self.messages: Counter[str] = Counter({SUCCESS: 0})
        self.worker_messages: defaultdict[int, Counter[str]] = defaultdict(Counter)
        self.failed_cases: Counter[str] = Counter()  # How many simulations of each case have failed.
        self.busy_seconds = 0.0
        self.recent_seconds: deque[float] = deque(maxlen=_TIMED_SUCCESSES)  # How long the latest successes took.
        self.first_failure: Evidence | None = None
        self._failures: list[Failure] = []  # Short series are left out, since that verdict may be revised.
        self.fit = FitRecord(problem, settings)
        self._sampled = SampledDesigns.of(problem, settings)
        self.largest_slacks = [0.0] * self.goal.constraints  # Each constraint's largest absolute value.
        self._new_standings = partial(Standings, problem, settings, by_position if ties_by_position else by_number)
        self.standings = self._new_standings()
        self._on_new_best = on_new_best
        # With cases, these are the designs that have become whole, until the conveyor takes them.
        self.new_designs: deque[Evaluation] = deque()
        self._gathered: set[int] = set()  # The ids of results that have been judged, and not yet counted.
        self._draws = Counter[int]() if settings.problem.noisy else None  # The simulations, by their hashes.
        self._member_evaluations: Counter[str] = Counter()
        self._member_minima: Counter[str] = Counter()
        # While the gate may yet change its verdict on a length of series, these are kept for each length.
        self._standings_by_sizes: dict[object, Standings] = {}
        self._counts_by_extents: Counter[tuple[int, str, tuple[Extent | None, ...]]] = Counter()

    @property
    def result(self) -> Best | None:
        return self.standings.answer

    @property
    def has_members(self) -> bool:
        return any(self._member_evaluations)

    @property
    def members(self) -> dict[str, tuple[int, int]]:
        """Each member's evaluations and new minima."""
        return {name: (count, self._member_minima[name]) for name, count in self._member_evaluations.items() if name}

    @property
    def failures_without_success(self) -> int:
        """How many simulations have failed, if no design has succeeded; else 0."""
        has_success = self.standings.best if self.gate.designs else self.messages[SUCCESS]
        return 0 if has_success else self.evaluations - self.messages[SUCCESS] - self.forgiven

    def failures(self) -> list[Failure]:
        return [*self._failures, *[Failure(None, TOO_FEW)] * self.messages[TOO_FEW]]

    def survey(self) -> Survey | None:
        return self._sampled.survey(self.gate.as_now) if self._sampled else None

    def spent(self, options: SolverSettings) -> int:
        """How much of the budget is gone."""
        return self.evaluations + (self._stored if options.count_known_points else 0)

    def judge(self, evaluations: Sequence[Evaluation]) -> None:
        """Give results their outcomes. One may change the verdict on those before it, here or earlier."""
        revisions = self.gate.revisions
        for evaluation in evaluations:
            self.gate.judge(evaluation)
        if self.gate.revisions != revisions:
            self._revise()
            for evaluation in evaluations:
                evaluation.outcome = self.gate.as_now(evaluation.outcome)

    def gather(self, evaluations: Sequence[Evaluation]) -> None:
        """Judges results that are about to be counted, and with cases adds each to its design, once."""
        self.judge(evaluations)
        for evaluation in evaluations if self.gate.designs else ():
            if id(evaluation) not in self._gathered:
                self._gathered.add(id(evaluation))
                if (design := self.gate.gather(evaluation)) and design.case_tags:
                    self.new_designs.append(design)

    def draws_like(self, evaluation: Evaluation) -> int | None:
        """How often a noisy simulator has given these very values here. None without noise, and for a failure."""
        return self._draws[draw_of(evaluation)] if self._draws is not None and evaluation.outcome.ok else None

    def count(self, evaluation: Evaluation) -> None:
        self._gathered.discard(id(evaluation))
        if self._draws is not None:
            self._draws[draw_of(evaluation)] += 1
        if evaluation.stored:
            self.cached += 1
            self._stored += 1
            return
        outcome = evaluation.outcome
        self.evaluations += 1
        self.speculated += evaluation.speculative
        self.messages[outcome.message] += 1
        self.worker_messages[evaluation.worker][outcome.message] += 1
        self._member_evaluations[evaluation.member] += 1
        self.busy_seconds += evaluation.seconds
        if outcome.ok:
            self.recent_seconds.append(evaluation.seconds)
        elif self.gate.designs and outcome.message != ENDED_EARLY.failure:
            self.failed_cases[evaluation.choices[CASE]] += 1
        if self._may_be_revised(outcome):
            self._counts_by_extents[evaluation.worker, outcome.message, outcome.extents] += 1
        if not outcome.ok and outcome.message != TOO_FEW and (failure := Failure.of(evaluation)):
            self._failures.append(failure)
        self.first_failure = self.first_failure or evaluation.evidence

    def consider(self, evaluation: Evaluation, number: int, step: float | None = None, quietly: bool = False) -> None:
        """Enters an evaluation in the standings, and announces a new best point. `number` is that of its trial."""
        if self.gate.designs:
            if not (design := design_decided_by(self._problem, evaluation)):
                return
            evaluation = replace(design, outcome=self.gate.as_now(design.outcome))
        outcome = evaluation.outcome
        if self._sampled:
            self._sampled.add(evaluation)
        if self.fit.trials:
            self.fit.add(evaluation)
        if self.largest_slacks and outcome.ok:
            self.largest_slacks = list(map(max, self.largest_slacks, map(abs, outcome.slacks)))
        if self._may_be_revised(outcome):
            alike = self._standings_by_sizes.setdefault(self.gate.sizes(outcome), self._new_standings())
            alike.add(replace(evaluation, outcome=self.gate.as_if_whole(outcome)), number, step, self.evaluations)
        if self.standings.add(evaluation, number, step, self.evaluations):
            self._member_minima[evaluation.member] += 1
            if not quietly:
                self._on_new_best()

    def _may_be_revised(self, outcome: Outcome) -> bool:
        return bool(outcome.extents) and has_all_values(outcome) and self.gate.may_revise

    def _revise(self) -> None:
        counted, self._counts_by_extents = self._counts_by_extents, Counter()
        for (worker, before, extents), count in counted.items():
            after = TOO_FEW if self.gate.is_short(extents) else SUCCESS
            self._counts_by_extents[worker, after, extents] += count
            for messages in (self.messages, self.worker_messages[worker]):
                messages[before] -= count
                messages[after] += count
                if not messages[TOO_FEW]:
                    del messages[TOO_FEW]
        self.standings = self._new_standings()
        for alike in self._standings_by_sizes.values():
            if alike.best and not self.gate.is_short(alike.best.outcome.extents):
                self.standings.absorb(alike)
        if not self.standings.best:
            self._member_minima.clear()


def draw_of(evaluation: Evaluation) -> int:
    return hash((evaluation.x, *evaluation.outcome.values))
