"""Values that were known before the run began: "Initial F", and those of the cache input file."""

from collections.abc import Iterable, Sequence

from gopt_cli.model.cache import FILE_ROUNDING, Cache, make_cache
from gopt_cli.model.problem import Problem
from gopt_cli.model.trial import Evaluation, Point


class StoredValues:
    """Answers trials in place of the simulator. Unlike the run's cache, it holds points that no trial has asked for."""

    def __init__(self, problem: Problem, tolerances: Sequence[float]) -> None:
        self._start = problem.start
        self._cache: Cache[Evaluation] = make_cache(tolerances)
        self._is_empty = True

    def add(self, evaluations: Iterable[Evaluation]) -> None:
        """Of two for one point, the one with more values is kept: a failure has none, and a short result fewer."""
        for evaluation in evaluations:
            is_start = all(abs(a - b) <= FILE_ROUNDING * abs(a) for a, b in zip(self._start, evaluation.x))
            cell = self._cache.cell(evaluation.x, exact=is_start)
            if cell.value is None or len(evaluation.outcome.values) > len(cell.value.outcome.values):
                cell.value = evaluation
            self._is_empty = False

    def look_up(self, x: Point, exact: bool) -> Evaluation | None:
        return None if self._is_empty else self._cache.get(x, exact)
