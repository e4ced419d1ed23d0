"""What a member sees of the archive: the trials of one combination of choices, with one objective."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gopt_cli.common.huge import compress_huge
from gopt_cli.numerics.arrays import Array
from gopt_cli.numerics.composite import Composite
from gopt_cli.numerics.graph import Input, Node
from gopt_cli.numerics.quadratics import ManyQuadratics, Quadratics
from gopt_cli.problem.domains import Point
from gopt_cli.solvers.auto.archive import Archive, Record
from gopt_cli.solvers.auto.proposal import Proposal
from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Space
from gopt_cli.solvers.auto.tuning import Memory, Views

Scalarisation = Callable[[Sequence[Node]], Node]  # From the graphs of the costs to that of one objective.


class Minimum(NamedTuple):
    """Where a local search has ended."""

    sample: Sample
    is_smooth: bool  # Quadratic models predicted the values around it well.


class View:
    """The records that have the choices of the point `origin`, as samples. Several costs need a `scalarisation`."""

    def __init__(self, archive: Archive, origin: Point, scalarisation: Scalarisation | None = None) -> None:
        problem, goal = archive.problem, archive.goal
        self.archive, self.combination = archive, archive.combination(origin)
        if problem.unordered:
            problem = replace(problem.with_fixed({i: origin[i] for i in problem.unordered}), start=origin)
        self.space = Space(problem, archive.scales)
        self.is_noisy, self.inequalities, self.has_constraints = (
            archive.is_noisy,
            goal.inequalities,
            goal.constraints > 0,
        )
        self.is_least_squares = goal.is_least_squares
        self.local_search_name = "Gauss-Newton" if self.is_least_squares else "trust region"
        self.best: Sample | None = None
        self.minima: deque[Minimum] = deque(maxlen=Views.REMEMBERED_MINIMA)
        self.best_is_smooth = False  # The last search to hold the best point ended in a smooth minimum.
        self._scalarisation = scalarisation
        self._objective = scalarisation and scalarisation([Input(i) for i in range(goal.objectives)])  # Of the costs.
        self._typical = -math.inf
        self._random_values: list[float] = []
        own = [record for record in archive.records.values() if self.holds(record)]
        ys, nothing = self.space.to_ys([record.x for record in own]), np.empty(0)
        self._samples = {record.x: Sample(record, y, nothing) for record, y in zip(own, ys)}
        self.revise()

    def revise(self) -> None:
        """Reads all records again, after the archive has changed them."""
        composition, objectives = self.archive.composition, self.archive.goal.objectives
        costs = [composition.graphs.get(i) or composition.input(i) for i in range(objectives)]
        objective = self._scalarisation(costs) if self._scalarisation else composition.graphs.get(0)
        # These are by row of a sample's values.
        self.graphs = {
            output - objectives + 1: node for output, node in composition.graphs.items() if output >= objectives
        }
        self.graphs |= {0: objective} if objective else {}
        self.exact = [
            row for row in self.graphs if composition.exact >= ({row + objectives - 1} if row else {*range(objectives)})
        ]
        self.has_composed_objective = 0 in self.graphs and 0 not in self.exact
        self.has_plain_objective = not (self.has_constraints or self.graphs or composition.awaited)
        self._fill_in(list(self._samples.values()))
        self._find_best()

    def holds(self, record: Record) -> bool:
        return self.archive.combination(record.x) == self.combination

    def sample(self, record: Record) -> Sample:
        """Returns the record's sample. One with other choices, to which a known limit has moved a trial, has failed."""
        sample = self._samples.get(record.x)
        if not sample or sample.record is not record:
            sample = Sample(record, self.space.to_y(record.x), np.full(1 + self.archive.goal.constraints, np.nan))
            self._fill_in([sample] if self.holds(record) else [])
        return sample

    def add(self, record: Record, is_new: bool) -> Sample:
        """Takes a record of its own that is new, or has a further draw."""
        sample = self.sample(record)
        if is_new:
            self._samples[record.x] = sample
            if len(self._samples) > Memory.REMEMBERED_TRIALS:
                del self._samples[next(x for x, one in self._samples.items() if one is not self.best)]
        elif self.is_noisy:
            self._fill_in([sample])
            if sample is self.best:
                self._find_best()
        if sample.ok and sample.rank < self.best_rank:
            self.best = sample
        return sample

    @property
    def best_rank(self) -> float:
        return self.best.rank if self.best else math.inf

    @property
    def has_smooth_minimum(self) -> bool:
        return any(minimum.is_smooth for minimum in self.minima)

    @property
    def depth(self) -> float:
        """How far the best point lies below a typical one. Gains are measured against this, whatever f's units."""
        return max(0.0, self._typical - self.best_rank)

    @property
    def noise(self) -> Array:
        """The standard deviation of each of a sample's values, as repeated points have shown it."""
        noise, objectives = self.archive.accuracy.noise, self.archive.goal.objectives
        if not (self._objective and self.best and self.is_noisy):
            return noise[objectives - 1 :]
        jet = np.vstack([self.best.record.parts[:objectives], np.diag(noise[:objectives])])
        return np.append(np.linalg.norm(self._objective.jets(jet)[self._objective][1:]), noise[objectives:])

    def least_gain(self, centre: Sample) -> float:
        """Returns the least gain in f that is worth a trial. From an infeasible point, any step is worth one."""
        if centre.violation:
            return 0.0
        shown = 0.0 if self._objective else self.archive.accuracy.least_gain(centre.f, self.is_least_squares)
        return max(shown, Views.NOISE_DEVIATIONS * float(self.noise[0]))

    def composite(
        self, direct: Quadratics, parts: ManyQuadratics, rows: Sequence[int], centre: Array, frame: Array
    ) -> Composite:
        """Puts models of the parts through the formulas of these rows. A point of the space is centre + frame @ z."""
        size, graphs = self.archive.problem.size, {row: self.graphs[row] for row in rows}
        nodes = (node for graph in graphs.values() for node in graph.order)
        needs_variables = any(isinstance(node, Input) and node.columns.start < size for node in nodes)

        def variables(z: Array, basis: Array) -> Array:
            if needs_variables:
                return self.space.variables(centre + frame @ z, frame @ basis)
            return np.zeros((1 + basis.shape[1], size))

        return Composite(direct, graphs, variables, parts)

    def parts_needed(self, row: int) -> Array:
        """The places of the parts that this row's graph takes."""
        size, inputs = self.archive.problem.size, (node for node in self.graphs[row].order if isinstance(node, Input))
        places = np.concatenate([[], *(np.arange(one.columns.start, one.columns.stop) - size for one in inputs)])
        return np.unique(places[places >= 0].astype(int))

    def proposal(self, y: Array, learn: Callable[[Sample], None]) -> Proposal:
        return Proposal(self.space.to_x(y), lambda record: learn(self.sample(record)))

    def note_random(self, sample: Sample) -> None:
        """Count a sample of the whole space towards the typical value."""
        if not sample.violation and len(self._random_values) < Views.TYPICAL_SAMPLE_SIZE:
            self._random_values.append(sample.f)
            self._typical = float(np.percentile(self._random_values, Views.TYPICAL_PERCENTILE))

    def nearest(self, y: Array, count: int, with_failures: bool = False, frame: Array | None = None) -> list[Sample]:
        """The recent samples that are nearest to `y`, nearest first. Distances are in units of `frame`, if given."""
        known = [sample for sample in self._samples.values() if sample.ok or with_failures]
        offsets = np.array([sample.y for sample in known]).reshape(-1, len(y)) - y
        distances = np.linalg.norm(offsets if frame is None else offsets @ np.linalg.inv(frame).T, axis=1)
        return [known[i] for i in np.argsort(distances, kind="stable")[:count]]

    def has_minimum(self, y: Array, within: float, worst_rank: float, smooth_only: bool = False) -> bool:
        """Has a local search ended this near to `y`, and at least this low?"""
        minima = (one.sample for one in self.minima if one.is_smooth or not smooth_only)
        points = [sample.y for sample in minima if sample.rank <= worst_rank]
        return bool(points) and bool(np.linalg.norm(np.array(points) - y, axis=1).min() < within)

    def _find_best(self) -> None:
        self.best = min((one for one in self._samples.values() if one.ok), key=lambda one: one.rank, default=None)

    def _fill_in(self, samples: list[Sample]) -> None:
        if not samples:
            return
        goal, outputs = self.archive.goal, self.archive.composition.outputs
        rows = np.array([sample.record.parts[:outputs] for sample in samples])
        if self._objective:
            rows = np.hstack([self._objective.values(rows), rows[:, goal.objectives :]])
        for sample, values in zip(samples, rows):
            outcome, sample.values = sample.record.outcome, values
            sample.f, sample.violation = (float(values[0]), 0.0) if outcome.ok else (math.inf, math.inf)
            if outcome.ok and outcome.violation:
                sample.violation = compress_huge(sum(goal.breaches(outcome.slacks)))
