"""How a run's best value came about: where it began, when it improved, and whether it is still improving."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field
from typing import NamedTuple

from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem

_LATE_SHARE = 0.2  # A run is still improving if this last share of its evaluations has brought a gain that matters:
_MATTERS = 1e-3  # this share of |f|, or of the whole gain if that is smaller.
_NOTHING_LEFT = 1e-9  # But not if |f| itself is only this share of the whole gain.
# A pause in Auto's gains counts as their end once it is so many designs long, and so many rounds of the workers.
# The benchmark `verdicts` shows how often that is wrong.
_PAUSE_DESIGNS, _PAUSE_DESIGNS_PER_VARIABLE, _PAUSE_ROUNDS = 28, 8, 10


class Trend(NamedTuple):
    """What the end of a run shows. With a `gain` it is still improving, and else its gains have paused or ended."""

    pause: int  # The evaluations since the last gain that matters.
    telling_pause: float  # From this length on, a pause is seldom followed by a large gain.
    late: int  # How many evaluations count as the run's last.
    gain: float | None  # Theirs, if it matters. It is infinite if they brought the first feasible value.

    @property
    def has_ended(self) -> bool:
        return self.gain is None and self.pause >= self.telling_pause


def telling_pause(problem: Problem, methods: set[str], workers: int) -> float:
    """Only Auto has one. DIRECT, MAGS and APPS under limits often gain much after a pause of any length."""
    designs = _PAUSE_DESIGNS + _PAUSE_DESIGNS_PER_VARIABLE * len(problem.free)
    return max(designs * problem.case_count, _PAUSE_ROUNDS * workers) if methods == {"Auto"} else math.inf


@dataclass
class Course:
    """Takes a run's results in order. Its values are as solvers see them, to be minimised."""

    start: Point
    first: Outcome | None = None  # The start's outcome; or, while that has no value, the run's own first success.
    is_of_start: bool = False
    inherited: Outcome | None = None  # The best of the results that come from earlier runs.
    # Each feasible new best value, after so many evaluations.
    improvements: list[tuple[int, float]] = field(default_factory=list)

    def add(self, evaluations: int, x: Point, outcome: Outcome, is_inherited: bool = False) -> None:
        if not outcome.ok:
            return
        if not (self.first or is_inherited) or (x == self.start and not self.is_of_start):
            self.first, self.is_of_start = outcome, x == self.start
        if is_inherited:
            self._inherit(outcome)
        if not outcome.violation:
            self._offer(evaluations, outcome.f)

    def absorb(self, other: "Course") -> None:
        """Take in the course of other results of the same run, whose first came later."""
        if other.first and (not self.first or (other.is_of_start and not self.is_of_start)):
            self.first, self.is_of_start = other.first, other.is_of_start
        if other.inherited:
            self._inherit(other.inherited)
        every, self.improvements = sorted(self.improvements + other.improvements), []
        for evaluations, f in every:
            self._offer(evaluations, f)

    def trend(self, evaluations: int, telling: float) -> Trend | None:
        """Returns None while there is no feasible value, or no simulation."""
        if not (self.improvements and evaluations):
            return None
        late, pause = max(1, round(_LATE_SHARE * evaluations)), evaluations - self._settled_after()
        if pause >= late:
            return Trend(pause, telling, late, None)
        before = bisect_right(self.improvements, (evaluations - late, math.inf))
        gain = self.improvements[before - 1][1] - self.improvements[-1][1] if before else math.inf
        return Trend(pause, telling, late, gain)

    def _inherit(self, outcome: Outcome) -> None:
        if not self.inherited or outcome.rank < self.inherited.rank:
            self.inherited = outcome

    def _offer(self, evaluations: int, f: float) -> None:
        if f < (self.improvements[-1][1] if self.improvements else math.inf):
            self.improvements.append((evaluations, f))

    def _settled_after(self) -> int:
        """The evaluations after which there was no more gain that matters."""
        first, last = self.improvements[0][1], self.improvements[-1][1]
        # After "Start From", the first record may be the optimum already, and the start be tried later.
        whole = max(first, self.first.f if self.first and not self.first.violation else first) - last
        least = max(_MATTERS * min(abs(last), whole), _NOTHING_LEFT * (first - last))
        return next(count for count, f in self.improvements if f - last <= least)
