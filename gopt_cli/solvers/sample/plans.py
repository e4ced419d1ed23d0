"""Which points each "Design" of a sample has. All are in the user's own values."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Set
from typing import NamedTuple

from gopt_cli.common.errors import InputError
from gopt_cli.common.limits import MAX_SAMPLE_SIZE
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.named import VARIABLE
from gopt_cli.settings.table import AXES, CENTRE, COPIES, GRID, LATIN_HYPERCUBE, ROWS
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.sample.filling import SpaceFilling, copies_of

_LEAST_SIZE, _SIZE_PER_VARIABLE = 32, 16  # The default size is the next power of 2, at which Sobol's points are even.
_COPIES = 100
_LEVELS = 5
_DIGITS = 12  # A level is 0.3, and not 0.30000000000000004.


class Plan(NamedTuple):
    """The points to simulate."""

    points: Iterator[Point]
    size: float = math.inf  # So many different ones are wanted, if not all.
    notes: Callable[[Set[Point]], list[str]] = lambda taken: []
    is_as_built: bool = False  # They need not be points that a search may try.
    has_replicates: bool = False  # A point that stands twice is simulated twice.


def plan_of(problem: Problem, settings: Settings) -> Plan:
    design, size = settings.sample_design or settings.sample.kind, _size(problem, settings)
    if design == ROWS:
        return Plan(iter(_rows(problem, settings)), has_replicates=settings.problem.noisy)
    if design in (COPIES, CENTRE):
        if settings.own:
            raise InputError(f"a sample of {design} cannot be part of a team", "", settings.where("Sample", "Design"))
        centre = settings.sample.centre or problem.start
        if design == CENTRE:
            return Plan(iter([centre]), 1, is_as_built=True)
        return Plan(copies_of(centre, problem.variations, settings), size or _COPIES, is_as_built=True)
    _require_bounds(problem, settings)
    if design in (GRID, AXES):
        return _Levels(problem, settings, size).plan()
    wanted = size or 2 ** math.ceil(math.log2(max(_LEAST_SIZE, _SIZE_PER_VARIABLE * len(problem.free))))
    filling = SpaceFilling(problem, design, wanted, settings.solver.seed)
    return Plan(filling.points(), wanted, filling.notes if design == LATIN_HYPERCUBE else lambda _: filling.doubts)


def _size(problem: Problem, settings: Settings) -> int | None:
    """The user's number of designs. The budget stands for it, unless other methods need that too."""
    budget = None if settings.own else settings.solver.maximum_evaluations
    return settings.sample.size or (budget and max(1, min(budget // problem.case_count, MAX_SAMPLE_SIZE)))


def _rows(problem: Problem, settings: Settings) -> list[Point]:
    rows, where = [], settings.where("Sample", "Rows")
    for number, row in enumerate(settings.sample.rows or (), 1):
        x = tuple(value for value in row if value is not None and math.isfinite(value))
        if len(x) != len(row) or len(x) != problem.size:
            raise InputError(f"row {number} of the sample is not {problem.size} finite numbers", "Mend it.", where)
        if fault := problem.fault_of(x):
            raise InputError(f"row {number} of the sample {fault}", "Mend it, or the problem.", where)
        rows.append(x)
    return rows


def _require_bounds(problem: Problem, settings: Settings) -> None:
    for i in problem.free:
        if math.isinf(problem.upper[i] - problem.lower[i]):
            where = settings.where(f"{VARIABLE} {problem.names[i]}", "") or settings.where("Bounds", "Lower", "Upper")
            cause = f"a sample covers the bounds, and {problem.called(i)} has no finite range"
            raise InputError(cause, 'Give it a "Lower" and an "Upper".', where)


class _Levels:
    """Evenly spaced values of each variable: in all combinations, or one variable at a time from the start."""

    def __init__(self, problem: Problem, settings: Settings, size: int | None) -> None:
        self._problem, self._is_grid = problem, settings.sample.kind == GRID
        self._where = settings.where("Sample", "Levels", "Size", "Design")
        given = settings.sample.levels or ((self._most_levels(size) if size else _LEVELS),)
        if len(given) not in (1, problem.size):
            cause = f'"Levels" has {len(given)} values for {problem.size} variables'
            raise InputError(cause, "Give one for all, or one for each.", self._where)
        self._counts = self._counts_for(given * problem.size if len(given) == 1 else given)
        self._forbidden = 0

    def plan(self) -> Plan:
        if (total := self._total(self._counts)) > MAX_SAMPLE_SIZE:
            cause = f"{total if total < 10**12 else 'over 10¹²'} points are more than the limit of {MAX_SAMPLE_SIZE}"
            raise InputError(cause, 'Give fewer "Levels", or take Sobol\'s points.', self._where)
        values, start = list(itertools.starmap(self._values, enumerate(self._counts))), self._problem.start
        on_axes = ((*start[:i], value, *start[i + 1 :]) for i, own in enumerate(values) for value in own)
        points = filter(self._is_allowed, itertools.product(*values) if self._is_grid else [start, *on_axes])
        if not (first := next(points, None)):
            remedy = "Give more levels, or take Sobol's points."
            raise InputError("no point of the grid meets the limits on the variables", remedy, self._where)
        return Plan(itertools.chain([first], points), notes=self._notes)

    def _most_levels(self, size: int) -> int:
        """The most levels, from 2 up, that make no more than so many points."""
        low, high = 2, max(2, size)
        while low < high:
            middle = (low + high + 1) // 2
            fits = self._total(self._counts_for([middle] * self._problem.size)) <= size
            low, high = (middle, high) if fits else (low, middle - 1)
        return low

    def _counts_for(self, levels: Iterable[float]) -> list[int]:
        """A variable has no more levels than values. A choice has all of its own, unless it is held by one level."""
        problem, counts = self._problem, []
        for i, wanted in enumerate(levels):
            most = problem.domains[i].count(problem.lower[i], problem.upper[i]) if i in problem.free else 1
            counts.append(int(most if i in problem.choices and wanted > 1 else min(wanted, most)))
        return counts

    def _total(self, counts: list[int]) -> int:
        return math.prod(counts) if self._is_grid else 1 + sum(count for count in counts if count > 1)

    def _values(self, index: int, count: int) -> list[float]:
        problem = self._problem
        if count == 1:
            return [problem.start[index]]
        domain, ends = problem.domains[index], (problem.lower[index], problem.upper[index])
        low, high = map(domain.encode, ends)
        inner = [low + (high - low) * level / (count - 1) for level in range(1, count - 1)]
        if not (domain.is_recoded or domain.is_discrete):
            inner = [round(value, _DIGITS - math.ceil(math.log10(high - low))) for value in inner]
        return list(dict.fromkeys([ends[0], *map(domain.decode, inner), ends[1]]))

    def _is_allowed(self, x: Point) -> bool:
        is_forbidden = bool(self._problem.fault_of(x))
        self._forbidden += is_forbidden
        return not is_forbidden

    def _notes(self, taken: Set[Point]) -> list[str]:
        return [f"{self._forbidden} points break a limit on the variables, and are left out."] * bool(self._forbidden)
