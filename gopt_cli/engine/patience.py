""" "Patience": the rule that stops a run which gains no more."""

from collections.abc import Callable

from gopt_cli.engine.tally import Tally
from gopt_cli.trials.summary import Best

_SIXTH_DIGIT = 1e-6
_SHARE_OF_VIOLATION = 0.01


class Patience:
    """Counts the evaluations since the last gain that mattered. Smaller gains add up until they do.

    A gain matters if it reaches the sixth digit of f, or of the whole gain so far if that is smaller, and exceeds any
    noise. While no point is feasible, a hundredth less violation matters; with several objectives, a new point of the
    Pareto set.
    """

    def __init__(self, tally: Tally, evaluations: int, watched: Callable[[], Best | None]) -> None:
        self._tally, self._evaluations, self._watched = tally, evaluations, watched
        self._first_f: float | None = None  # The objective of the first feasible result.
        self._mark: Best | None = None  # The result after the last gain that mattered.
        self._marked_at = 0
        self._front_changes = 0

    def has_run_out(self) -> bool:
        tally, result = self._tally, self._watched()
        front_changes = tally.standings.front.changes if tally.standings.front else 0
        if not result or front_changes > self._front_changes or self._matters(result):
            self._mark, self._marked_at, self._front_changes = result, tally.evaluations, front_changes
        return tally.evaluations - self._marked_at >= self._evaluations

    def _matters(self, result: Best) -> bool:
        mark = self._mark
        if result.feasible and self._first_f is None:
            self._first_f = result.f
        if not mark or (result.feasible, result.is_acceptable) != (mark.feasible, mark.is_acceptable):
            return True
        if self._first_f is None or not result.feasible:
            return (result.violation or 0.0) < (1 - _SHARE_OF_VIOLATION) * (mark.violation or 0.0)
        size = min(abs(result.f), abs(self._first_f - result.f))
        return self._tally.goal.sign * (mark.f - result.f) > max(_SIXTH_DIGIT * size, result.error or 0.0)
