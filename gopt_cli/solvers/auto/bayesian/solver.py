"""Bayesian optimisation of one objective or several, with Gaussian processes.

After a Latin hypercube, each trial is the candidate with the highest expected gain in hypervolume, times the
probability that it meets the inequalities and does not fail. With one objective that gain is the expected improvement.
Candidates are bred from the best points, and the best of them are bred again. A trial in flight counts as if it had
returned the models' prediction.
"""

import heapq
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from gopt_cli.estimates.front import Front
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.auto import scales
from gopt_cli.solvers.auto.bayesian.gaussian_process import GaussianProcess
from gopt_cli.solvers.auto.bayesian.hypervolume import FreeRegion
from gopt_cli.solvers.auto.bayesian.mixed_space import MixedSpace
from gopt_cli.solvers.auto.models.robust import drawn_in
from gopt_cli.solvers.auto.penalties import Penalties
from gopt_cli.solvers.auto.small_algebra import small_algebra
from gopt_cli.solvers.auto.space import TINY, Array
from gopt_cli.solvers.base import Solver, Traits
from gopt_cli.solvers.cube import HUGE
from gopt_cli.trials.trial import Trial

_FIRST_SAMPLES = 4  # Beyond one for each variable.
_MOST_MODELLED = 150  # Points: those of the front, up to two thirds, and then the latest.
_MOST_PENDING = 100
_CELL = 0.02  # With one objective, of the points in a cell so wide only the best is modelled.
_MOST_CONSTRAINTS = 12  # Of more, those that are most often broken are modelled.
_RETUNE_GROWTH, _RETUNE_EVERY = 1.2, 50  # The models are tuned when the results have grown so, or by so many.

# The reference point, in units in which the front spans 0 to 1. With two objectives, every so manyth trial has a far
# one, which looks beyond the front's ends. With more, that only finds points which are barely undominated.
_REFERENCE, _FAR_REFERENCE, _FAR_EVERY = 1.2, 2.5, 4
_LEAST_SPREAD = 1e-6  # Of one objective, as a share of its whole range.
_DRAWN_IN_ABOVE = 3.0  # In those units, or in a constraint's median size.

_CANDIDATES, _RANDOM_SHARE = 160, 0.25
_GENERATIONS, _PARENTS, _CHILDREN = 3, 5, 60
_MORE_WITH_CHOICES = 2  # Times as many candidates and children.


class _Posterior(NamedTuple):
    """Objectives first, then what must be 0 or more. A row for each candidate."""

    means: Array
    deviations: Array


class BayesianSearch(Solver):
    """One of the searches for a Pareto front, or among choices. It learns from the trials of the others, too."""

    traits = Traits(learns_from_cache=True)

    def __init__(self, problem: Problem, settings: Settings) -> None:
        super().__init__(problem, settings)
        self._rng, self._goal = np.random.default_rng(settings.solver.seed), problem.goal
        self._space = space = MixedSpace(problem, scales.first_scales(problem, settings), self._rng)
        self.first_sample_size = space.size + _FIRST_SAMPLES + min(space.choice_count, _MOST_MODELLED) // 2
        self._penalties = Penalties()
        self._front: Front[Point] = Front()
        self._results: dict[Point, Outcome] = {}
        self._pending: dict[Point, None] = {}
        self._cells: dict[bytes, Point] = {}  # The one that changed last comes last.
        self._design = deque([problem.start, *map(space.to_x, space.latin_hypercube(self.first_sample_size))])
        self._processes: dict[int, GaussianProcess] = {}  # By column of the values; −1 is for success.
        self._tuned_at = 0

    def ask(self, free: int) -> list[Trial]:
        trials = []
        with small_algebra():
            for _ in range(free):
                x = self._next_point()
                self._pending[x] = None
                trials.append(Trial(x, key=self))
        return trials

    def tell(self, trials: Sequence[Trial]) -> bool:
        for trial in trials:
            self._pending.pop(trial.x, None)
            self._results[trial.x] = trial.outcome
            self._put_in_cell(trial.x)
            new = {trial.x: trial.outcome}
            if self._penalties.add(trial.outcome):  # A point of the front may have turned out to be a failure.
                self._front, new = Front(), self._results
            for x, outcome in new.items():
                if self._is_usable(outcome):
                    self._front.add(x, outcome)
        self._count_iteration()
        return False

    def most_promising(self, handicap: Callable[[Point], float]) -> Point:
        """Among the candidates that have the least handicap."""
        with small_algebra():
            return min(map(self._space.to_x, self._ranked_candidates()), key=handicap)

    def _cell_of(self, x: Point) -> bytes | None:
        return np.round(self._space.candidates_at([x]) / _CELL).tobytes() if self._goal.objectives == 1 else None

    def _put_in_cell(self, x: Point) -> None:
        """A local search leaves a cluster of points, which would crowd all others out of the models."""
        cell = self._cell_of(x)
        if cell and (cell not in self._cells or self._results[x].rank < self._results[self._cells[cell]].rank):
            self._cells.pop(cell, None)
            self._cells[cell] = x

    def _is_usable(self, outcome: Outcome) -> bool:
        return outcome.ok and not self._penalties.is_penalised(outcome)

    def _next_point(self) -> Point:
        if self._design and len(self._results) < 2 * self.first_sample_size:
            x = self._first_new(self._design.popleft() for _ in range(len(self._design)))
        else:
            x = self._first_new(map(self._space.to_x, self._ranked_candidates()))
            if x and self._cell_of(x) in self._cells:  # It would teach the models nothing, so explore instead.
                x = None
        return x or self._space.to_x(self._space.sample(1)[0])

    def _first_new(self, points: Iterable[Point]) -> Point | None:
        return next((x for x in points if x not in self._results and x not in self._pending), None)

    def _ranked_candidates(self) -> Array:
        """The most promising first."""
        modelled = self._modelled_points()
        if sum(self._is_usable(self._results[x]) for x in modelled) < _FIRST_SAMPLES:
            return self._space.sample(_PARENTS)
        pending = self._features(list(self._pending)[-_MOST_PENDING:])
        processes, front = self._fit(modelled, pending)
        return self._search(processes, self._free_region(processes, front, pending), modelled)

    def _features(self, points: Sequence[Point]) -> Array:
        return self._space.features(self._space.candidates_at(points))

    def _modelled_points(self) -> list[Point]:
        """The best ones first."""
        most_chosen, pool = 2 * _MOST_MODELLED // 3, self._cells.values() or self._results.keys()
        if self._cells:
            chosen = heapq.nsmallest(most_chosen, pool, key=lambda x: self._results[x].rank)
        else:
            front = list(self._front.points.values())
            chosen = [front[i] for i in self._rng.permutation(len(front))[:most_chosen]]
        return list(dict.fromkeys([*chosen, *islice(reversed(pool), _MOST_MODELLED)]))[:_MOST_MODELLED]

    def _fit(self, modelled: list[Point], pending: Array) -> tuple[list[GaussianProcess], Array]:
        """The models, those of the objectives first; and the front in their units."""
        goal, outcomes = self._goal, [self._results[x] for x in modelled]
        is_usable, points = np.array(list(map(self._is_usable, outcomes))), self._features(modelled)
        rows = [(*one.costs, *one.slacks) for one, ok in zip(outcomes, is_usable) if ok]
        costs, slacks = np.hsplit(np.clip(rows, -HUGE, HUGE), [goal.objectives])
        front = np.clip(list(self._front.points), -HUGE, HUGE).reshape(-1, goal.objectives)
        low, spread = (front if len(front) else costs).min(axis=0), np.ptp(costs, axis=0)
        if goal.objectives == 1:  # The worst values may be far larger than any that matter.
            spread = np.median(np.abs(costs - low), axis=0) + _LEAST_SPREAD * spread
        elif len(front) > goal.objectives:
            spread = np.where(np.ptp(front, axis=0) > 0, np.ptp(front, axis=0), spread)
        sizes = np.median(np.abs(slacks), axis=0)
        sizes = np.where(sizes > 0, sizes, np.abs(slacks).max(axis=0))
        values = drawn_in(np.hstack([(costs - low) / (spread + TINY), slacks / (sizes + TINY)]), _DRAWN_IN_ABOVE)

        breaches = (slacks[:, : goal.inequalities] < 0).sum(axis=0)
        most_broken = np.argsort(-breaches, kind="stable")[:_MOST_CONSTRAINTS]
        broken = [goal.objectives + int(i) for i in most_broken if breaches[i]]
        data = {column: (points[is_usable], values[:, column]) for column in (*range(goal.objectives), *broken)}
        if not is_usable.all():
            data[-1] = (points, np.where(is_usable, 1.0, -1.0))
        is_due = len(self._results) >= min(_RETUNE_GROWTH * self._tuned_at, self._tuned_at + _RETUNE_EVERY)
        if is_due:
            self._tuned_at = len(self._results)
        for column, (ys, column_values) in data.items():
            if is_due or column not in self._processes:
                self._processes.setdefault(column, GaussianProcess(self._space.variables)).tune(ys, column_values)
            self._processes[column].fit(ys, column_values, pending)
        return [self._processes[column] for column in data], (front - low) / (spread + TINY)

    def _free_region(self, processes: list[GaussianProcess], front: Array, pending: Array) -> FreeRegion:
        objectives = self._goal.objectives
        if len(pending):
            means = _predict(processes, pending).means
            front = np.vstack([front, means[(means[:, objectives:] >= 0).all(axis=1), :objectives]])
        is_far = objectives == 2 and (len(self._results) + len(self._pending)) % _FAR_EVERY == 0
        return FreeRegion(front, np.full(objectives, _FAR_REFERENCE if is_far else _REFERENCE))

    def _search(self, processes: list[GaussianProcess], region: FreeRegion, modelled: list[Point]) -> Array:
        """Candidates, the most promising first."""
        objectives, space = self._goal.objectives, self._space

        def log_promise(candidates: Array) -> Array:
            means, deviations = _predict(processes, space.features(candidates))
            logs = log_ndtr(means[:, objectives:] / deviations[:, objectives:]).sum(axis=1)
            if self._front.points:  # Else any feasible point will do.
                logs += np.log(region.expected_gains(means[:, :objectives], deviations[:, :objectives]) + TINY)
            return np.asarray(logs)

        best = [x for x in modelled if self._is_usable(self._results[x])]
        if objectives == 1 or not self._front.points:
            best = sorted(best, key=lambda x: self._results[x].rank)[:_PARENTS]
        else:
            best = best[: len(self._front.points)]
        more = _MORE_WITH_CHOICES if space.choice_count else 1
        random = space.sample(int(more * _RANDOM_SHARE * _CANDIDATES))
        bred = space.bred(space.candidates_at(best), more * _CANDIDATES - len(random))
        candidates = space.snapped(np.vstack([random, bred]))
        promises = log_promise(candidates)
        for _ in range(_GENERATIONS):
            children = space.snapped(space.bred(candidates[np.argsort(-promises)[:_PARENTS]], more * _CHILDREN))
            candidates, promises = np.vstack([candidates, children]), np.append(promises, log_promise(children))
        return np.asarray(candidates[np.argsort(-promises)])


def _predict(processes: list[GaussianProcess], points: Array) -> _Posterior:
    means, deviations = zip(*(process.predict(points) for process in processes))
    return _Posterior(np.column_stack(means), np.column_stack(deviations))
