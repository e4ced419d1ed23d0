"""How a run's best value came about: where it began, and when it improved."""

import math
from bisect import bisect_right
from dataclasses import dataclass, field

from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome

_LATE_SHARE = 0.2  # A run is still improving if this last share of its evaluations has brought a gain that matters:
_MATTERS = 1e-3  # this share of |f|, or of the whole gain if that is smaller.
_NOTHING_LEFT = 1e-9  # But not if |f| itself is only this share of the whole gain.


@dataclass
class Course:
    """Takes a run's results in order. Its values are as solvers see them, to be minimised."""

    start: Point
    first: Outcome | None = None  # The start's outcome; or, while that has no value, the first success.
    is_of_start: bool = False
    # Each feasible new best value, after so many evaluations.
    improvements: list[tuple[int, float]] = field(default_factory=list)

    def add(self, evaluations: int, x: Point, outcome: Outcome) -> None:
        if not outcome.ok:
            return
        if not self.first or (x == self.start and not self.is_of_start):
            self.first, self.is_of_start = outcome, x == self.start
        if not outcome.violation:
            self._offer(evaluations, outcome.f)

    def absorb(self, other: "Course") -> None:
        """Take in the course of other results of the same run, whose first came later."""
        if other.first and (not self.first or (other.is_of_start and not self.is_of_start)):
            self.first, self.is_of_start = other.first, other.is_of_start
        every, self.improvements = sorted(self.improvements + other.improvements), []
        for evaluations, f in every:
            self._offer(evaluations, f)

    def _offer(self, evaluations: int, f: float) -> None:
        if f < (self.improvements[-1][1] if self.improvements else math.inf):
            self.improvements.append((evaluations, f))

    def settled_after(self, noise: float = 0.0) -> int:
        """The evaluations after which there was no more gain that matters."""
        first, last = self.improvements[0][1], self.improvements[-1][1]
        least = max(_MATTERS * min(abs(last), first - last), _NOTHING_LEFT * (first - last), noise)
        return next(count for count, f in self.improvements if f - last <= least)

    def late_gain(self, evaluations: int, noise: float = 0.0) -> tuple[int, float] | None:
        """Returns the count and the gain of the run's last evaluations, or None if that gain does not matter.

        The gain is infinite if the first feasible value is among them.
        """
        late = max(1, round(_LATE_SHARE * evaluations))
        if self.settled_after(noise) <= evaluations - late:
            return None
        before = bisect_right(self.improvements, (evaluations - late, math.inf))
        return late, self.improvements[before - 1][1] - self.improvements[-1][1] if before else math.inf
