"""Estimates a design's yield from the trials near it, with no simulation of its own.

A Gaussian process is fitted to the parts of the limits (composition.py), and Sobol's copies of the design are put
through it and through the user's formulas. They are put through once more with errors drawn from the process. The share
of copies whose verdict then changes is the estimate's *doubt*, and those copies are where a further simulation teaches
most. This is the active learning of Echard, Gayton and Lemaire (2011).

Distances are in standard deviations of the variables as built. A copy counts as bad if it lies beyond the edge of a
region where the simulator fails (failing_side.py). Failures that no edge explains count if they are most of a copy's
nearest trials, so a lone crash does not.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import qmc

from gopt_cli.estimates.composition import Composition
from gopt_cli.estimates.failing_side import HalfSpace, edge_near, safe_side, verdicts
from gopt_cli.estimates.penalties import Penalties
from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.failure_edge import Edge
from gopt_cli.numerics.gaussian_process import GaussianProcess
from gopt_cli.numerics.graph import Input
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Reading
from gopt_cli.problem.variations import Variation

_LEAST_COPIES, _BAD_COPIES = 4096, 64  # There are copies enough for so many to be bad at the wanted yield.
_LEAST_DISTANCE, _LEAST_EDGE_DISTANCE = 0.3, 0.05  # Between the trials of a model, and between those of an edge.
# Times √n. Beyond the first distance a trial says less of the slopes, and beyond the second it is unused.
_NEAR, _REACH = 2.0, 12.0
_LEAST_RANGE = 4  # Standard deviations. A fixed variable with a tolerance is taken to have this range.
_LEAST_SPAN = 0.4  # One near trial spans its direction by 1. A model needs all that the copies move in to be spanned.
_RIDGE = 1e-8
_USUAL_SHARE = 0.01  # Of a variable's scale, for the unit of one with no tolerance.
_MOST_TRIALS = 150
_MOST_NUMBERS = 2_000_000  # So many values of parts are predicted at a time.
_MOST_CANDIDATES = 256
_VOTERS = 3


class _Known(NamedTuple):
    """What is kept of a trial."""

    outcome: Outcome
    readings: Mapping[str, Reading]


class Trials:
    """The trials of a run, from which the yield of any successful one can be estimated."""

    def __init__(self, problem: Problem, wanted: float) -> None:
        self.problem, self.wanted = problem, wanted
        self.known: dict[Point, _Known] = {}
        self._penalties = Penalties()
        self._composition: Composition | None = None
        self._parts: dict[Point, Array] = {}

    def add(self, x: Point, outcome: Outcome, readings: Mapping[str, Reading] | None) -> None:
        """A success replaces a failure, as after a retry."""
        if x not in self.known or not self.known[x].outcome.ok:
            self.known[x] = _Known(outcome, readings or {})
            self._penalties.add(outcome)

    def has_failed(self, x: Point) -> bool:
        return not self.known[x].outcome.ok or self._penalties.is_penalised(self.known[x].outcome)

    def scales(self, design: Point) -> Array:
        """Each variable's range; of a logarithmic one, as it looks from the design."""
        problem, scales = self.problem, np.array(self.problem.scaling)
        for i in filter(problem.is_logarithmic, problem.free):
            scales[i] = design[i] * math.log(problem.upper[i] / problem.lower[i])
        return scales

    def units(self, design: Point) -> Array:
        """Each variable's standard deviation; or for one that has none, as large a share of its scale as is usual."""
        problem, deviations = self.problem, np.zeros(self.problem.size)
        for one in problem.variations:
            deviations[one.variable] = one.deviation(design)
        scales = self.scales(design)
        shares = (deviations / scales)[[i for i in problem.free if deviations[i]]]
        units = np.where(deviations > 0, deviations, scales * (np.median(shares) if len(shares) else _USUAL_SHARE))
        units[problem.unordered] = TINY**0.25  # A trial with another choice is nowhere near.
        return np.asarray(np.maximum(units, TINY**0.25))

    def distances(self, design: Point, points: Sequence[Point]) -> Array:
        offsets = (np.array(points).reshape(len(points), len(design)) - design) / self.units(design)
        return np.asarray(np.linalg.norm(offsets, axis=1))

    @property
    def composition(self) -> Composition:
        """Series have the lengths that they had in the first sound success."""
        if not self._composition:
            sound = (one.readings for x, one in self.known.items() if one.readings and not self.has_failed(x))
            if not (readings := next(sound, None)):
                return Composition(self.problem, {}, terms=0)
            self._composition, self._parts = Composition(self.problem, readings, terms=0), {}
        return self._composition

    def parts(self, x: Point, composition: Composition) -> Array:
        if x not in self._parts:
            outcome, readings = self.known[x]
            self._parts[x] = composition.parts((*outcome.costs, *outcome.slacks), readings, outcome)
        return self._parts[x]


class Copies:
    """The built copies of one design, as a model of the trials near it predicts them."""

    def __init__(self, trials: Trials, design: Point) -> None:
        self.design, self.slacks = design, np.array(trials.known[design].outcome.slacks)
        self._trials, self._problem, self._composition = trials, trials.problem, trials.composition
        self._units, self._root_of_size = trials.units(design), math.sqrt(len(design))
        varied = [one for one in self._problem.variations if one.deviation(design)]
        count = 2 ** math.ceil(math.log2(max(_LEAST_COPIES, _BAD_COPIES / (1 - trials.wanted))))
        self._offsets = np.zeros((count, self._problem.size))
        self._varied = [one.variable for one in varied]
        self._offsets[:, self._varied] = _standard_copies(tuple(varied), count)
        self._columns = self._modelled_parts()
        self._near, failed = self._neighbours(_LEAST_DISTANCE, _REACH)
        self._edge = edge = self._failure_edge() if varied else None
        if edge:
            failed = [x for x, z in zip(failed, self._offsets_of(failed)) if edge.safety(z) > 1]

        self.has_failed = np.zeros(count, dtype=bool)  # For each copy.
        self.changes = np.zeros((count, len(self.slacks)))  # Of each copy's slacks, from the design's own.
        self._is_doubtful = np.full(count, bool(varied))
        self.failures: list[Point] = []  # The trials by which those are taken to fail.
        if len(failed) > _VOTERS // 2:
            _, nearest = KDTree(self._offsets_of([*self._near, *failed])).query(self._offsets, _VOTERS)
            self.has_failed = np.mean(nearest >= len(self._near), axis=1) > 0.5
            voters = np.unique(nearest[self.has_failed]) - len(self._near)
            self.failures = [failed[i] for i in voters if i >= 0]
        may_fail = self.has_failed
        if edge:
            self.has_failed, may_fail = (self.has_failed | one for one in verdicts(edge, self._offsets))
        if varied and self._unspanned(self._offsets_of(self._near)) is None:
            predicted, disturbed = self._predicted_slacks()
            self.changes = predicted - self.slacks
            self._is_doubtful = (self._are_met(predicted) & ~self.has_failed) != (self._are_met(disturbed) & ~may_fail)
        self.share, self.doubt = self.share_with(self.slacks), float(self._is_doubtful.mean())

    @property
    def has_model(self) -> bool:
        return self.doubt < 1

    def share_with(self, slacks: Array, spread: float = 1.0) -> float:
        """The yield of a design that has these slacks, if its copies differ from it as ours do, times `spread`."""
        return float(np.mean(self._are_met(slacks + spread * self.changes) & ~self.has_failed))

    def reach_towards_failures(self, share: float) -> float:
        """How far in their direction lies the copy that this share of all copies passes."""
        direction = self._offsets[self.has_failed].mean(axis=0)
        return float(np.quantile(self._offsets @ direction / (np.linalg.norm(direction) + TINY), 1 - share))

    def safe_side(self, share: float) -> HalfSpace | None:
        """The designs of which at most this share of copies lie beyond the edge of failures, if there is one."""
        return self._edge and safe_side(self._edge, self.design, self._units, self._offsets, share)

    def probes(self, count: int) -> list[Point]:
        """The copies that are most worth simulating. They keep to the bounds, and if they can to all known limits."""
        problem, free = self._problem, self._problem.free
        offsets = self._offsets[self._is_doubtful][:_MOST_CANDIDATES]
        points = self.design + offsets * self._units
        points[:, free] = np.clip(points[:, free], np.array(problem.lower)[free], np.array(problem.upper)[free])
        new = [x for x in dict.fromkeys(map(tuple, points.tolist())) if x not in self._trials.known]
        allowed = [x for x in new if problem.allows(x)]
        candidates = [x for x in allowed if not problem.polytope or problem.polytope.holds(x)] or allowed
        if not self.has_model:
            return self._spanning(candidates)
        (process, values), places, chosen = self._model, self._places_of(candidates), list[int]()
        for _ in range(min(count, len(candidates))):
            process.fit(self._places_of(self._near), values, places[chosen])
            chosen.append(int(process.predict_together(places)[1].argmax()))
        return [candidates[i] for i in dict.fromkeys(chosen)]

    def _spanning(self, candidates: list[Point]) -> list[Point]:
        """Those that, with the trials near the design, span the directions that the copies move in."""
        offsets, chosen = self._offsets_of(candidates), list[int]()
        while len(chosen) < min(len(candidates), len(self._varied) + 1):
            if (lacking := self._unspanned(np.vstack([self._offsets_of(self._near), offsets[chosen]]))) is None:
                break
            chosen.append(int(np.abs(offsets[:, self._varied] @ lacking).argmax()))
        return [candidates[i] for i in dict.fromkeys(chosen)]

    def _unspanned(self, offsets: Array) -> Array | None:
        """The direction in which these trials say least of the slopes, if they say too little.

        A process would take a response for flat in such a direction, and be sure of it.
        """
        distances = np.linalg.norm(offsets, axis=1, keepdims=True)
        rows = offsets / (distances * np.maximum(1, distances / (_NEAR * self._root_of_size)) + TINY)
        errors = np.linalg.inv(rows.T @ rows + _RIDGE * np.eye(rows.shape[1]))
        sizes, directions = np.linalg.eigh(errors[np.ix_(self._varied, self._varied)])
        return np.asarray(directions[:, -1]) if sizes[-1] > _LEAST_SPAN**-2 else None

    def _are_met(self, slacks: Array) -> Array:
        return np.asarray((slacks >= -self._problem.goal.tolerance).all(axis=1))

    def _modelled_parts(self) -> Array:
        """A limit is modelled through its graph, unless the design lacks a part of that, as a cached one does."""
        composition, size = self._composition, self._problem.size
        own, columns = self._trials.parts(self.design, composition), set[int]()
        self._graphs = {}
        for output in range(self._problem.goal.objectives, composition.outputs):
            graph = composition.graphs.get(output)
            inputs = [node.columns for node in graph.order if isinstance(node, Input)] if graph else []
            parts = [part - size for one in inputs for part in range(one.start, one.stop) if part >= size]
            if graph and np.isfinite(own[parts]).all():
                self._graphs[output] = graph
            columns.update(parts if output in self._graphs else [output])
        return np.array(sorted(columns), dtype=int)

    def _failure_edge(self) -> Edge | None:
        trials, free = self._trials, self._problem.free
        if not any(map(trials.has_failed, trials.known)):
            return None
        worked, failed = self._neighbours(_LEAST_EDGE_DISTANCE, math.inf)
        ranges = _LEAST_RANGE * self._units
        ranges[free] = np.maximum(ranges, trials.scales(self.design))[free]
        have_failed = [False] * len(worked) + [True] * len(failed)
        return edge_near(self._offsets_of([*worked, *failed]), have_failed, self._units / ranges)

    def _neighbours(self, least_distance: float, reach: float) -> tuple[list[Point], list[Point]]:
        """Returns the nearest trials that lie apart: those that have all parts, with the design first, and failures."""
        trials, choices = self._trials, self._problem.unordered
        points = [x for x in trials.known if all(x[i] == self.design[i] for i in choices)]
        offsets = self._offsets_of(points)
        distances, most = np.linalg.norm(offsets, axis=1), _MOST_TRIALS + 2 * len(self.design)
        near, failed = list[Point](), list[Point]()
        have_failed, is_left = np.array(list(map(trials.has_failed, points))), np.ones(len(points), dtype=bool)
        for i in np.argsort(distances, kind="stable"):
            if len(near) + len(failed) >= most or distances[i] > reach * self._root_of_size:
                break
            x = points[i]
            if is_left[i] and (have_failed[i] or np.isfinite(trials.parts(x, self._composition)[self._columns]).all()):
                (failed if have_failed[i] else near).append(x)
                is_apart = np.linalg.norm(offsets - offsets[i], axis=1) > least_distance
                is_left &= is_apart | (have_failed != have_failed[i])
        return near, failed

    def _offsets_of(self, points: Sequence[Point]) -> Array:
        return np.asarray((np.array(points).reshape(len(points), len(self.design)) - self.design) / self._units)

    @cached_property
    def _extents(self) -> Array:
        return np.asarray(np.ptp(np.vstack([self._offsets_of(self._near), self._offsets]), axis=0))

    def _places_of(self, points: Sequence[Point]) -> Array:
        return self._placed(self._offsets_of(points))

    def _placed(self, offsets: Array) -> Array:
        """Puts the trials and the copies in a unit box, as the process expects."""
        return np.asarray(offsets[:, self._extents > 0] / self._extents[self._extents > 0])

    @cached_property
    def _values(self) -> Array:
        return np.array([self._trials.parts(x, self._composition)[self._columns] for x in self._near])

    @cached_property
    def _model(self) -> tuple[GaussianProcess, Array]:
        """The process, and the standardised values that it is fitted to."""
        places, values = self._places_of(self._near), self._values
        standard = (values - values[0]) / (np.ptp(values, axis=0) + TINY)
        process = GaussianProcess(np.arange(places.shape[1]))
        if standard.size:
            process.tune(places, standard)
        process.fit(places, standard, places[:0])
        return process, standard

    def _predicted_slacks(self) -> tuple[Array, Array]:
        """Returns a row of slacks for each copy; and the same with errors such as the model expects to make."""
        process, values, rng = self._model[0], self._values, np.random.default_rng(0)
        predicted, disturbed = [], []
        for offsets in np.array_split(self._offsets, 1 + len(self._offsets) * self._composition.count // _MOST_NUMBERS):
            means, doubts = process.predict_together(self._placed(offsets))
            errors = doubts[:, None] * process.draws(rng, len(offsets))
            predicted.append(self._slacks_of(offsets, values[0] + means * np.ptp(values, axis=0)))
            disturbed.append(self._slacks_of(offsets, values[0] + (means + errors) * np.ptp(values, axis=0)))
        return np.vstack(predicted), np.vstack(disturbed)

    def _slacks_of(self, offsets: Array, modelled: Array) -> Array:
        """A copy for which a formula has no value breaks its limit."""
        first, last = self._problem.goal.objectives, self._composition.outputs
        parts = np.zeros((len(offsets), self._composition.count))
        parts[:, self._columns] = modelled
        inputs = np.hstack([self.design + offsets * self._units, parts])
        for output, graph in self._graphs.items():
            parts[:, output] = graph.values(inputs)[:, 0]
        return np.asarray(np.nan_to_num(parts[:, first:last], nan=-np.inf))


@cache
def _standard_copies(variations: tuple[Variation, ...], count: int) -> Array:
    """A row for each copy, in standard deviations."""
    units = qmc.Sobol(len(variations), seed=0).random(count).T.tolist() if variations else []
    return np.array([list(map(one.quantile, own)) for one, own in zip(variations, units)]).reshape(-1, count).T
