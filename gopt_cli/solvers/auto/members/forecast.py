"""What Gaussian processes predict of the costs and the slacks, anywhere in the space.

Each output has a process of its own, fitted to all trials that gave it. But one that is a formula of the variables
alone is computed. And for one that has a graph, a process models its parts, and draws from that go through the graph,
as in Astudillo and Frazier's "Bayesian optimization of composite functions". That is used if it predicts left-out
trials better.
"""

from typing import NamedTuple

import numpy as np

from gopt_cli.common.huge import HUGE
from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.gaussian_process import GaussianProcess
from gopt_cli.numerics.robust import drawn_in
from gopt_cli.solvers.auto.archive import Archive, Record
from gopt_cli.solvers.auto.mixed_space import MixedSpace
from gopt_cli.solvers.auto.tuning import Forecasts

_SURE = 1e-9  # The deviation of what is known exactly.

_SUCCESS, _PARTS = -1, -2  # The keys of the processes that model no output.


class Posterior(NamedTuple):
    """The objectives, then what must be 0 or more. A row for each candidate."""

    means: Array
    deviations: Array


class Forecast:
    """Its values are in units in which the front spans 0 to 1, and in which a slack is typically 1."""

    def __init__(self, archive: Archive, space: MixedSpace, rng: np.random.Generator) -> None:
        self._archive, self._space, self._rng = archive, space, rng
        self._processes: dict[int, GaussianProcess] = {}
        self._tuned_at = 0

    def fit(self, records: list[Record], pending: Array) -> Array:
        """Returns the front, in the forecast's units."""
        archive, goal, composition = self._archive, self._archive.goal, self._archive.composition
        candidates = self._space.candidates_at([record.x for record in records])
        self._points, self._pending = self._space.features(candidates), self._space.features(pending)
        parts, is_ok = np.array([record.parts for record in records]), np.array([one.outcome.ok for one in records])
        outputs = np.clip(parts[:, : composition.outputs], -HUGE, HUGE)
        front = self._measure(outputs[is_ok])
        self._is_due = archive.count >= min(
            Forecasts.RETUNE_GROWTH * self._tuned_at, self._tuned_at + Forecasts.RETUNE_EVERY
        )
        self._tuned_at = archive.count if self._is_due else self._tuned_at

        slacks = outputs[:, goal.objectives : goal.objectives + goal.inequalities]
        breaches = (slacks < 0).sum(axis=0)
        broken = [
            goal.objectives + int(i)
            for i in np.argsort(-breaches, kind="stable")[: Forecasts.MOST_CONSTRAINTS]
            if breaches[i]
        ]
        known = sorted(output for output in composition.exact if output < goal.objectives + goal.inequalities)
        self._columns = list(dict.fromkeys([*range(goal.objectives), *broken, *known]))
        values = self._in_units(outputs)
        for column in (column for column in self._columns if column not in composition.exact):
            self._fit_process(column, np.isfinite(values[:, column]), values[:, column])
        is_explained = (archive.ranges.guards & (outputs[:, goal.objectives :] < 0)).any(axis=1)
        if not np.all(is_ok | is_explained):
            self._fit_process(_SUCCESS, is_ok | ~is_explained, np.where(is_ok, 1.0, -1.0))
            self._columns.append(_SUCCESS)
        self._composed = self._worth_composing(candidates, parts, is_ok, values)
        return front

    def at(self, candidates: Array) -> Posterior:
        composition, points = self._archive.composition, self._space.features(candidates)
        found: dict[int, tuple[Array, Array]] = {}
        if exact := composition.exact.intersection(self._columns):
            variables = self._space.variables_of(candidates)
            for column in exact:
                values = self._in_units(composition.graphs[column].values(variables)[:, 0], column)
                found[column] = values + _SURE * (column >= self._archive.goal.objectives), np.full(len(points), _SURE)
        if self._composed:
            means, doubts = self._processes[_PARTS].predict_together(points)
            variables = self._space.variables_of(candidates)
            draws = [self._through_graphs(variables, means + doubts[:, None] * move) for move in self._moves]
            for column in self._composed:
                own = np.array([draw[column] for draw in draws])
                found[column] = own.mean(axis=0), own.std(axis=0) + _SURE
        columns = (found.get(column) or self._processes[column].predict(points) for column in self._columns)
        return Posterior(*map(np.column_stack, zip(*columns)))

    def _measure(self, outputs: Array) -> Array:
        """Sets the units from the outputs of the successes, and returns the front in them."""
        archive, objectives = self._archive, self._archive.goal.objectives
        costs, slacks = np.hsplit(outputs, [objectives])
        assert archive.best
        best = [] if archive.best.outcome.violation else [archive.best.outcome.costs]
        front = np.clip(list(archive.front.points) or best, -HUGE, HUGE).reshape(-1, objectives)
        low, spread = (front if len(front) else costs).min(axis=0), np.ptp(costs, axis=0)
        if objectives == 1:  # The worst values may be far larger than any that matter.
            spread = np.median(np.abs(costs - low), axis=0) + Forecasts.LEAST_SPREAD * spread
        elif len(front) > objectives:
            spread = np.where(np.ptp(front, axis=0) > 0, np.ptp(front, axis=0), spread)
        sizes = np.median(np.abs(slacks), axis=0)
        sizes = np.where(sizes > 0, sizes, np.abs(slacks).max(axis=0))
        self._origins, self._units = np.append(low, 0 * sizes), np.append(spread, sizes) + TINY
        return np.asarray((front - low) / (spread + TINY))

    def _in_units(self, values: Array, column: int | slice = slice(None)) -> Array:
        return drawn_in((values - self._origins[column]) / self._units[column], Forecasts.DRAWN_IN_ABOVE)

    def _fit_process(self, key: int, rows: Array, values: Array) -> GaussianProcess:
        if self._is_due or key not in self._processes:
            self._processes.setdefault(key, GaussianProcess(self._space.variables)).tune(
                self._points[rows], values[rows]
            )
        self._processes[key].fit(self._points[rows], values[rows], self._pending)
        return self._processes[key]

    def _worth_composing(self, candidates: Array, parts: Array, is_ok: Array, values: Array) -> list[int]:
        """Fits the process of the parts, and returns the outputs that it predicts better than their own do."""
        composition = self._archive.composition
        self._composed = [one for one in self._columns if one in composition.graphs and one not in composition.exact]
        if not self._composed or composition.count > Forecasts.MOST_PARTS:
            return []
        self._is_given = np.isfinite(parts[is_ok]).all(axis=0) & (np.arange(composition.count) >= composition.outputs)
        if not self._is_given.any():
            return []
        process = self._fit_process(_PARTS, is_ok, parts[:, self._is_given])
        moves = process.draws(self._rng, Forecasts.DRAWS // 2)
        self._moves = np.vstack([moves, -moves])
        left_out = parts[is_ok][:, self._is_given] - process.leave_one_out_errors()
        predicted = self._through_graphs(self._space.variables_of(candidates[is_ok]), left_out)

        def is_better(column: int) -> bool:
            own = np.abs(self._processes[column].leave_one_out_errors()).mean()
            return bool(np.abs(predicted[column] - values[is_ok, column]).mean() < own)

        return list(filter(is_better, self._composed))

    def _through_graphs(self, variables: Array, given: Array) -> dict[int, Array]:
        inputs = np.full((len(given), variables.shape[1] + len(self._is_given)), np.nan)
        inputs[:, : variables.shape[1]] = variables
        inputs[:, variables.shape[1] + np.flatnonzero(self._is_given)] = given
        graphs = self._archive.composition.graphs
        return {column: self._in_units(graphs[column].values(inputs)[:, 0], column) for column in self._composed}
