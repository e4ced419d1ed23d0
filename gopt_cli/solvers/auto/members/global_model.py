"""Bayesian optimisation of one objective or several, over the whole space and all choices.

Each trial is the candidate with the highest expected gain in hypervolume, times the probability that it meets the
inequalities and does not fail (forecast.py). With one objective that gain is the expected improvement. Candidates are
bred from the best points, and the best of them are bred again. A trial in flight counts as if it had returned the
models' prediction.
"""

import heapq
from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.hypervolume import FreeRegion
from gopt_cli.problem.domains import Point
from gopt_cli.solvers.auto.archive import Archive, Record
from gopt_cli.solvers.auto.members.forecast import Forecast
from gopt_cli.solvers.auto.mixed_space import MixedSpace
from gopt_cli.solvers.auto.proposal import Proposal
from gopt_cli.solvers.auto.tuning import Acquisition


class GlobalModel:
    """Begins with a Latin hypercube, unless the archive has enough trials that lie apart."""

    def __init__(self, archive: Archive, rng: np.random.Generator) -> None:
        problem = archive.problem
        self.name = (
            "front model" if problem.goal.objectives > 1 else "choice model" if problem.unordered else "global model"
        )
        self._archive, self._goal, self._rng = archive, problem.goal, rng
        self._space = space = MixedSpace(problem, archive.scales, rng)
        self._forecast = Forecast(archive, space, rng)
        self.first_sample_size = (
            space.size + Acquisition.FIRST_SAMPLES + min(space.choice_count, Acquisition.MOST_MODELLED) // 2
        )
        self._design: deque[Point] | None = None
        self._pending: dict[Point, None] = {}
        self._cells: dict[bytes, Record] = {}  # The one that changed last comes last.
        self._unsorted = deque(archive.records.values(), maxlen=Acquisition.MOST_CELLS)  # They are in no cell yet.

    def add(self, record: Record) -> None:
        self._unsorted.append(record)

    def propose(self) -> Proposal | None:
        self._sort_into_cells()
        if self._design is None:
            self._design = deque(self._first_sample())
        x = None
        if len(self._cells or self._archive.records) < 2 * self.first_sample_size:
            x = self._first_new(self._design.popleft() for _ in range(len(self._design)))
        if not x:
            candidates: Iterable[Array] = self._ranked_candidates()
            if self._cells:  # A point in a known cell would teach the models nothing.
                candidates = (one for one in candidates if _cell_of(one) not in self._cells)
            x = self._first_new(map(self._space.to_x, candidates))
        return self._proposal(x) if x else None

    def random_point(self) -> Proposal:
        return self._proposal(self._space.to_x(self._space.sample(1)[0]))

    def most_promising(self, handicap: Callable[[Point], float]) -> Point:
        """Returns the most promising of the candidates that have the least handicap."""
        self._sort_into_cells()
        candidates = self._ranked_candidates()
        return self._space.to_x(min(candidates, key=lambda one: handicap(self._space.with_choices_of(one))))

    def _first_sample(self) -> list[Point]:
        """An earlier run with the same seed has made the same sample, and its points may be known only as rounded."""
        points = list(map(self._space.to_x, self._space.latin_hypercube(self.first_sample_size)))
        known = self._space.candidates_at(list(self._archive.records) or points)
        distances = cdist(self._space.candidates_at(points), known, "chebyshev").min(axis=1)
        is_repeated = self._archive.records and np.median(distances) < Acquisition.CELL
        return [x for x, distance in zip(points, distances) if not (is_repeated and distance < Acquisition.CELL)]

    def _proposal(self, x: Point) -> Proposal:
        self._pending[x] = None
        return Proposal(x, partial(self._land, x))

    def _land(self, x: Point, record: Record) -> None:
        self._pending.pop(x, None)

    def _sort_into_cells(self) -> None:
        """A local search leaves a cluster of points, which would crowd all others out of the models."""
        records = list(self._unsorted) if self._goal.objectives == 1 else []
        self._unsorted.clear()
        for record, cell in zip(records, map(_cell_of, self._space.candidates_at([record.x for record in records]))):
            if cell not in self._cells or record.outcome.rank < self._cells[cell].outcome.rank:
                self._cells.pop(cell, None)
                self._cells[cell] = record
        if len(self._cells) > Acquisition.MOST_CELLS:
            kept = set(self._modelled())
            self._cells = {cell: record for cell, record in self._cells.items() if record in kept}

    def _first_new(self, points: Iterable[Point]) -> Point | None:
        return next((x for x in points if x not in self._archive.records and x not in self._pending), None)

    def _modelled(self) -> list[Record]:
        """The best ones first."""
        most_chosen, pool = 2 * Acquisition.MOST_MODELLED // 3, self._cells.values() or self._archive.records.values()
        if self._cells:
            chosen = heapq.nsmallest(most_chosen, pool, key=lambda record: record.outcome.rank)
        else:
            front = list(self._archive.front.points.values())
            chosen = [front[i] for i in self._rng.permutation(len(front))[:most_chosen]]
        records = dict.fromkeys([*chosen, *islice(reversed(pool), Acquisition.MOST_MODELLED)])
        return [record for record in records if len(record.parts) == self._archive.composition.count][
            : Acquisition.MOST_MODELLED
        ]

    def _ranked_candidates(self) -> Array:
        """The most promising first."""
        modelled, space = self._modelled(), self._space
        if sum(record.outcome.ok for record in modelled) < Acquisition.FIRST_SAMPLES:
            return space.sample(Acquisition.PARENTS)
        pending = space.candidates_at(list(self._pending)[-Acquisition.MOST_PENDING :])
        front, objectives = self._forecast.fit(modelled, pending), self._goal.objectives
        if len(pending):
            means = self._forecast.at(pending).means
            front = np.vstack([front, means[(means[:, objectives:] >= 0).all(axis=1), :objectives]])
        is_far = objectives == 2 and (self._archive.count + len(self._pending)) % Acquisition.FAR_EVERY == 0
        return self._search(
            FreeRegion(front, np.full(objectives, Acquisition.FAR_REFERENCE if is_far else Acquisition.REFERENCE)),
            modelled,
        )

    def _search(self, region: FreeRegion, modelled: list[Record]) -> Array:
        """Candidates, the most promising first."""
        objectives, space, best_record = self._goal.objectives, self._space, self._archive.best
        has_feasible = best_record and not best_record.outcome.violation

        def log_promise(candidates: Array) -> Array:
            means, deviations = self._forecast.at(candidates)
            logs = log_ndtr(means[:, objectives:] / deviations[:, objectives:]).sum(axis=1)
            if has_feasible:  # Else any feasible point will do.
                logs += np.log(region.expected_gains(means[:, :objectives], deviations[:, :objectives]) + TINY)
            return np.asarray(np.nan_to_num(logs, nan=-np.inf))

        best = [record for record in modelled if record.outcome.ok]
        if objectives == 1 or not has_feasible:
            best = sorted(best, key=lambda record: record.outcome.rank)[: Acquisition.PARENTS]
        else:
            best = best[: len(self._archive.front.points)]
        more = Acquisition.MORE_WITH_CHOICES if space.choice_count else 1
        random = space.sample(int(more * Acquisition.RANDOM_SHARE * Acquisition.CANDIDATES))
        bred = space.bred(
            space.candidates_at([record.x for record in best]), more * Acquisition.CANDIDATES - len(random)
        )
        candidates = space.snapped(np.vstack([random, bred]))
        promises = log_promise(candidates)
        for _ in range(Acquisition.GENERATIONS):
            children = space.snapped(
                space.bred(candidates[np.argsort(-promises)[: Acquisition.PARENTS]], more * Acquisition.CHILDREN)
            )
            candidates, promises = np.vstack([candidates, children]), np.append(promises, log_promise(children))
        return np.asarray(candidates[np.argsort(-promises)])


def _cell_of(candidate: Array) -> bytes:
    return bytes((np.round(candidate / Acquisition.CELL) + 0.0).tobytes())  # Adding 0 turns −0 into 0.
