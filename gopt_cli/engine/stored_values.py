"""Results that were known before the run began: "Initial F", the cache input file, and "Start From"."""

import heapq
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from gopt_cli.common.limits import MAX_KNOWN_POINTS
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import UNKNOWN
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.cache import FILE_ROUNDING, Cache, make_cache
from gopt_cli.trials.trial import EARLIER_BEST, Evaluation

_FILE_FORMAT = ".14e"  # The number format of APPSPACK's cache files, which do not give a point back exactly.


class _Stored(NamedTuple):
    """An evaluation without what follows from its results, which may be large, and how good and how whole it is."""

    evaluation: Evaluation
    order: tuple[float, ...]
    value_count: int


class StoredValues:
    """Answers trials in place of the simulator. Unlike the run's cache, it holds points that no trial has asked for.

    Some are also *known points*: the solver is told of them before its first trial, and they can be the result.
    """

    def __init__(self, problem: Problem, tolerances: Sequence[float]) -> None:
        self.known_count = 0
        self.earlier_best: list[Point] = []  # They have no results, and are the first to be tried.
        # One case alone does not show which are the best.
        self.most_known = sys.maxsize if problem.cases else MAX_KNOWN_POINTS
        self._start, self._has_cases = problem.start, bool(problem.cases)
        self._cache: Cache[_Stored] = make_cache(tolerances)
        self._is_empty = True
        self._known: list[_Stored] = []

    def add(self, evaluations: Iterable[Evaluation], are_known_points: bool = False) -> None:
        """Stores judged evaluations. Of two for one point, the one with more values answers; a failure has none."""
        in_another_file = {(one.evaluation.x, one.order) for one in self._known}  # They are no further replicates.
        for evaluation in evaluations:
            if evaluation.member == EARLIER_BEST:
                self.earlier_best += [evaluation.x] * are_known_points
                continue
            readings = evaluation.results.readings.values() if evaluation.responses else ()
            stored = _Stored(
                replace(evaluation, outcome=UNKNOWN, responses={}),
                evaluation.outcome.order,
                sum(len(reading.values) for reading in readings),
            )
            is_start = all(abs(a - b) <= FILE_ROUNDING * abs(a) for a, b in zip(self._start, evaluation.x))
            cell = self._cache.cell(evaluation.x, exact=is_start)
            if cell.value is None or stored.value_count > cell.value.value_count:
                cell.value = stored
            self._is_empty = False
            if are_known_points and (evaluation.x, stored.order) not in in_another_file:
                self.known_count += 1
                self._known.append(stored)
                if len(self._known) > 2 * self.most_known:
                    self._known = self._best_known()

    def known_points(self) -> list[Evaluation]:
        """Returns the known points, best first and at most `most_known` of them."""
        return [replace(stored.evaluation) for stored in self._best_known()]

    def look_up(self, x: Point, exact: bool) -> Evaluation | None:
        if self._is_empty:
            return None
        stored = self._cache.get(x, exact) or self._cache.get(tuple(float(format(v, _FILE_FORMAT)) for v in x), exact)
        # The cases of a design find each other by their points, which a file may have rounded.
        return stored and (replace(stored.evaluation, x=x) if self._has_cases else stored.evaluation)

    def _best_known(self) -> list[_Stored]:
        return heapq.nsmallest(self.most_known, self._known, key=lambda stored: stored.order)
