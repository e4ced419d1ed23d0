"""Values that were known before the run began: "Initial F", the cache input file, and "Start From"."""

import heapq
from collections.abc import Iterable, Sequence

from gopt_cli.common.limits import MAX_KNOWN_POINTS
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.cache import FILE_ROUNDING, Cache, make_cache
from gopt_cli.trials.trial import Evaluation, Point


class StoredValues:
    """Answers trials in place of the simulator. Unlike the run's cache, it holds points that no trial has asked for.

    Some are also *known points*: the solver is told of them before its first trial, and they can be the result.
    """

    def __init__(self, problem: Problem, tolerances: Sequence[float]) -> None:
        self.known_count = 0
        self._start, self._goal = problem.start, problem.goal
        self._cache: Cache[Evaluation] = make_cache(tolerances)
        self._is_empty = True
        self._known: list[Evaluation] = []

    def add(self, evaluations: Iterable[Evaluation], are_known_points: bool = False) -> None:
        """Of two for one point, the one with more values answers: a failure has none, and a short result fewer."""
        for evaluation in evaluations:
            is_start = all(abs(a - b) <= FILE_ROUNDING * abs(a) for a, b in zip(self._start, evaluation.x))
            cell = self._cache.cell(evaluation.x, exact=is_start)
            if cell.value is None or len(evaluation.outcome.values) > len(cell.value.outcome.values):
                cell.value = evaluation
            self._is_empty = False
            if are_known_points:
                self.known_count += 1
                self._known.append(evaluation)
                if len(self._known) > 2 * MAX_KNOWN_POINTS:
                    self._known = self.known_points()

    def known_points(self) -> list[Evaluation]:
        """The best first, up to the limit."""
        return heapq.nsmallest(MAX_KNOWN_POINTS, self._known, key=lambda one: self._goal.judge(one.outcome).rank)

    def look_up(self, x: Point, exact: bool) -> Evaluation | None:
        return None if self._is_empty else self._cache.get(x, exact)
