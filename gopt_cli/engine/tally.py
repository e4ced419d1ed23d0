"""The counts of a run, and its best points."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Callable

from gopt_cli.engine.fit_trials import FitTrials
from gopt_cli.estimates.front import Front
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.course import Course
from gopt_cli.trials.gate import TOO_FEW, Gate
from gopt_cli.trials.summary import Best, Estimate
from gopt_cli.trials.trial import SUCCESS, Evaluation, Evidence, Outcome, Point

_TIMED_SUCCESSES = 15


class Tally:
    """Every result of a run is judged, counted and considered for the best point here, in that order."""

    def __init__(
        self, problem: Problem, gate: Gate, ties_by_position: bool, is_noisy: bool, on_new_best: Callable[[], None]
    ) -> None:
        self.goal = problem.goal
        self.gate = gate
        self.evaluations = 0  # Calls of the simulator.
        self.forgiven = 0  # Those of them that failed, and that --retry-failed tries again.
        self.cached = 0  # Trials that the cache or the cache input file has answered.
        self.speculated = 0
        self.speculation_used = 0
        self.messages: Counter[str] = Counter({SUCCESS: 0})
        self.worker_messages: defaultdict[int, Counter[str]] = defaultdict(Counter)
        self.busy_seconds = 0.0
        self.recent_seconds: deque[float] = deque(maxlen=_TIMED_SUCCESSES)  # How long the latest successes took.
        self.best: Best | None = None  # By the values as they came.
        self.front = Front(problem.goal) if problem.goal.objectives > 1 else None
        self.first_failure: Evidence | None = None
        self.course = Course(problem.start)
        self.fit_trials = FitTrials(problem) if self.goal.is_least_squares else None
        self.largest_slacks = [0.0] * self.goal.constraints  # Each constraint's largest absolute value.
        self._problem = problem
        self._ties_by_position = ties_by_position
        self._best_rank = (math.inf, math.inf)
        self._on_new_best = on_new_best
        self._draws: dict[Point, list[Best]] | None = {} if is_noisy else None  # Each point's successes.
        self._estimated: Best | None = None
        self._member_evaluations: Counter[str] = Counter()
        self._member_minima: Counter[str] = Counter()

    @property
    def result(self) -> Best | None:
        """The point to hand to the user."""
        return self._estimated or self.best

    @property
    def has_members(self) -> bool:
        return any(self._member_evaluations)

    @property
    def members(self) -> dict[str, tuple[int, int]]:
        """Each member's evaluations and new minima."""
        return {name: (count, self._member_minima[name]) for name, count in self._member_evaluations.items() if name}

    def judge(self, evaluation: Evaluation) -> None:
        """Give a result its objective and violation, or make it a failure. It may show earlier ones to be failures."""
        revisions = self.gate.revisions
        evaluation.outcome = self.gate.judge(evaluation.outcome, evaluation.bad_ending)
        if self.gate.revisions != revisions:
            self._reject_successes(TOO_FEW)

    def rejudged(self, outcome: Outcome) -> Outcome:
        """An outcome that was judged earlier, as it stands now."""
        return self.gate.judge(outcome) if self.gate.revisions else outcome

    def _reject_successes(self, message: str) -> None:
        for counts in (self.messages, *self.worker_messages.values()):
            if counts[SUCCESS]:
                counts[message], counts[SUCCESS] = counts[message] + counts[SUCCESS], 0
        self._member_minima.clear()
        self.course = Course(self._problem.start)
        if self._draws:
            self._draws.clear()
        self.best, self._estimated, self._best_rank = None, None, (math.inf, math.inf)

    def count(self, evaluation: Evaluation) -> None:
        if evaluation.stored:
            self.cached += 1
            return
        self.evaluations += 1
        self.speculated += evaluation.speculative
        self.messages[evaluation.outcome.message] += 1
        self.worker_messages[evaluation.worker][evaluation.outcome.message] += 1
        self._member_evaluations[evaluation.member] += 1
        self.busy_seconds += evaluation.seconds
        if evaluation.outcome.ok:
            self.recent_seconds.append(evaluation.seconds)
        self.first_failure = self.first_failure or evaluation.evidence

    def consider(self, evaluation: Evaluation, number: int, step: float | None = None, quietly: bool = False) -> None:
        """Make it the best point, or add it to the Pareto set, if it deserves that. `number` is its trial's."""
        x, outcome, before = evaluation.x, evaluation.outcome, self.best
        self.course.add(self.evaluations, x, outcome)
        if self.fit_trials and outcome.ok:
            self.fit_trials.add(x, outcome)
        if self.largest_slacks and outcome.ok:
            self.largest_slacks = list(map(max, self.largest_slacks, map(abs, self.goal.slacks(outcome.values))))
        if self.front:
            self.front.add(self._problem.shown(x), outcome)
        if self._draws is not None and outcome.ok:
            self._draws.setdefault(x, []).append(Best.of(self._problem, evaluation, number, step))
        if not outcome.ok or outcome.rank > self._best_rank:
            return
        better = outcome.rank < self._best_rank
        # A tie is never decided by which result arrived first.
        if before and not better and (x >= before.x if self._ties_by_position else number >= before.number):
            return
        self._best_rank = outcome.rank
        self.best = Best.of(self._problem, evaluation, number, step)
        if better:
            self._member_minima[evaluation.member] += 1
            if not quietly:
                self._on_new_best()

    def take_estimate(self, estimate: Estimate | None) -> None:
        """With noise, the result is the point that the solver's models show to be best, not the luckiest."""
        if estimate and self._draws and (draws := self._draws.get(estimate.x)):
            draw = min(draws, key=lambda one: one.violation or 0.0)
            self._estimated = draw._replace(f=self.goal.sign * estimate.f, error=estimate.error)

    def is_another_draw(self, evaluation: Evaluation) -> bool:
        """Is this a new value of a noisy simulator, at a point that has others?"""
        if self._draws is None or not evaluation.outcome.ok:
            return False
        return all(draw.values != evaluation.outcome.values for draw in self._draws.get(evaluation.x, ()))
