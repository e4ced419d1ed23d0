"""Which variables matter: Sobol's total index of each, for each response in its own units.

A Gaussian process is fitted to trials that lie well apart. A variable's index is half the mean squared change of the
prediction when that variable alone is drawn anew, as a share of the predictions' variance (Jansen, 1999).

The indices are withheld unless the model passes three tests. It must predict each trial from the others; predict a part
of the trials that it was neither tuned nor fitted on; and by its own account be sure over the whole region, which it is
not if the trials lie in a corner or along the axes.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import qmc

from gopt_cli.analysis.coordinates import well_apart
from gopt_cli.common.huge import HUGE
from gopt_cli.numerics.arrays import TINY, Array, small_algebra
from gopt_cli.numerics.gaussian_process import GaussianProcess
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.summary import CONSTANT, Effects

MOST_VARIABLES, MOST_RESPONSES = 60, 30
_MOST_TRIALS, _LEAST_TRIALS, _TRIALS_PER_VARIABLE = 512, 10, 3
_LEAST_DISTANCE = 0.02  # Between trials, where the range of each variable is 1.
_COVERED = 0.7  # If the trials span this share of a variable's range, the region has all of it.
_MOST_UNEXPLAINED, _MOST_UNEXPLAINED_UNSEEN = 0.1, 0.3  # Shares of the variance. The second test has fewer trials.
_UNSEEN_SHARE = 0.25
_WORTH_LOGARITHM = 0.01  # If more than this is unexplained, a model of the logarithm is tried too.
_PAIRS, _LEAST_PAIRS = 2048, 100
_ROUNDING = 1e-12  # A response that varies by less than this share of itself is constant.


def total_effects(
    problem: Problem, points: Sequence[Point], values: Mapping[str, Sequence[float]], failed: Sequence[Point] = ()
) -> Effects:
    """Each response has a value for each of the points. Near those that have `failed`, the indices do not hold."""
    order = np.random.default_rng(0).permutation(len(points))
    used = order[well_apart(problem, [points[i] for i in order], _MOST_TRIALS, _LEAST_DISTANCE)]
    needed = max(_LEAST_TRIALS, _TRIALS_PER_VARIABLE * (len(problem.free) + 1))
    if not 0 < len(problem.free) <= MOST_VARIABLES:
        return Effects({}, dict.fromkeys(values, f"they need from 1 to {MOST_VARIABLES} variables"))
    if len(used) < needed:
        return Effects({}, dict.fromkeys(values, f"they need {needed} trials that lie apart, and have {len(used)}"))
    region = _Region(problem, [points[i] for i in used], points, failed)
    indices, withheld = {}, dict.fromkeys(list(values)[MOST_RESPONSES:], f"only {MOST_RESPONSES} responses get them")
    with small_algebra():
        for name, own in list(values.items())[:MOST_RESPONSES]:
            found = _indices(region, np.clip(np.array(own)[used], -HUGE, HUGE))
            if isinstance(found, str):
                withheld[name] = found
            else:
                indices[name] = {problem.names[i]: index for i, index in zip(problem.free, found)}
    return Effects(indices, withheld, len(used), region.ranges, region.is_partial)


class _Region:
    """The box that the trials cover, less where they may not go or have failed; and points drawn evenly from it."""

    def __init__(
        self, problem: Problem, used: Sequence[Point], successes: Sequence[Point], failed: Sequence[Point]
    ) -> None:
        self._problem, self._successes, self._failed = problem, successes, failed
        free, searched, tried = problem.free, problem.recoded or problem, self._coordinates(used)
        lower, upper = np.array(searched.lower)[free], np.array(searched.upper)[free]
        with np.errstate(over="ignore"):
            is_covered = np.ptp(tried, axis=0) >= _COVERED * (upper - lower)
        self._low = np.where(is_covered, lower, tried.min(axis=0))
        self._high = np.where(is_covered, upper, tried.max(axis=0))
        self._is_discrete = np.isin(free, searched.integers)
        self._choices = {k: np.unique(tried[:, k]) for k, i in enumerate(free) if i in problem.choices}
        self.variables = np.repeat(np.arange(len(free)), [len(self._choices.get(k, [0])) for k in range(len(free))])
        self.trials = self.features(tried)
        self.is_partial = bool(failed or problem.polytope or problem.formulas.known)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        problem, low, high = self._problem, self._point(self._low), self._point(self._high)
        return {problem.names[i]: (low[i], high[i]) for i in problem.free if i not in problem.choices}

    def features(self, coordinates: Array) -> Array:
        """What the model sees. Each choice has a column of its own, so that any two lie a distance of 1 apart."""
        units = (coordinates - self._low) / (self._high - self._low + TINY)
        blocks = (
            np.equal.outer(coordinates[:, k], self._choices[k]) / np.sqrt(2) if k in self._choices else column[:, None]
            for k, column in enumerate(units.T)
        )
        return np.hstack(list(blocks))

    @cached_property
    def pairs(self) -> tuple[Array, list[tuple[Array, Array]]]:
        """Points inside the region; and for each variable, which stay inside when it is drawn anew, and where."""
        size = len(self._low)
        first, second = map(self._spread, np.hsplit(qmc.Sobol(2 * size, seed=0).random(_PAIRS), 2))
        inside = self._are_inside(first)
        moved = (np.where(np.arange(size) == k, second[inside], first[inside]) for k in range(size))
        staying = ((self._are_inside(one), one) for one in moved)
        return self.features(first[inside]), [(stays, self.features(one[stays])) for stays, one in staying]

    def _spread(self, units: Array) -> Array:
        even = self._low + units * (self._high - self._low + self._is_discrete)
        coordinates = np.where(self._is_discrete, np.floor(even), even)
        for k, tried in self._choices.items():
            coordinates[:, k] = tried[(units[:, k] * len(tried)).astype(int)]
        return np.asarray(coordinates)

    def _are_inside(self, coordinates: Array) -> Array:
        inside, problem = np.ones(len(coordinates), dtype=bool), self._problem
        if self._failed and len(coordinates):
            inside &= self._trial_tree.query(self.features(coordinates))[1] < len(self._successes)
        if problem.polytope or problem.formulas.known:
            inside[inside] = [not problem.fault_of(self._point(one)) for one in coordinates[inside]]
        return inside

    @cached_property
    def _trial_tree(self) -> KDTree:
        return KDTree(self.features(self._coordinates([*self._successes, *self._failed])))

    def _coordinates(self, points: Sequence[Point]) -> Array:
        problem = self._problem
        return np.array([problem.encode(x) if problem.recoded else x for x in points])[:, problem.free]

    def _point(self, coordinates: Array) -> Point:
        problem = self._problem
        given = dict(zip(problem.free, coordinates.tolist()))
        return problem.decode(tuple(given.get(i, value) for i, value in enumerate(problem.encode(problem.start))))


class _Model:
    """A Gaussian process of one response, or of its logarithm. Whatever it says is in the response's own units."""

    def __init__(self, variables: Array, points: Array, values: Array, is_logarithmic: bool) -> None:
        self.is_logarithmic, self._sign = is_logarithmic, np.sign(values[0])
        modelled = np.log(np.abs(values)) if is_logarithmic else values
        self._process = GaussianProcess(variables)
        self._process.tune(points, modelled)
        self._process.fit(points, modelled, points[:0])
        left_out = self._stated(modelled - self._process.leave_one_out_errors())
        self.unexplained = float(np.mean((left_out - values) ** 2) / values.var())

    def predict(self, points: Array) -> Array:
        return self._stated(self._process.means(points))

    def doubt(self, points: Array) -> float:
        """The mean variance of its predictions at these points."""
        means, deviations = self._process.predict(points)
        return float(np.mean((self._stated(means + deviations) - self._stated(means)) ** 2))

    def _stated(self, modelled: Array) -> Array:
        return self._sign * np.exp(np.minimum(modelled, np.log(HUGE))) if self.is_logarithmic else modelled


def _indices(region: _Region, values: Array) -> list[float] | str:
    """Returns each free variable's index, or why the trials do not support them."""
    if np.ptp(values) <= _ROUNDING * np.abs(values).max():
        return CONSTANT
    values, points = values / np.abs(values).max(), region.trials
    model = _Model(region.variables, points, values, is_logarithmic=False)
    if model.unexplained > _WORTH_LOGARITHM and (values.min() > 0 or values.max() < 0):
        model = min(model, _Model(region.variables, points, values, True), key=lambda one: one.unexplained)
    if (unexplained := model.unexplained) <= _MOST_UNEXPLAINED:
        count = int(_UNSEEN_SHARE * len(points))
        with np.errstate(invalid="ignore", divide="ignore"):  # The rest may all be equal.
            of_rest = _Model(region.variables, points[count:], values[count:], model.is_logarithmic)
        unexplained = float(np.mean((of_rest.predict(points[:count]) - values[:count]) ** 2) / values.var())
    if model.unexplained > _MOST_UNEXPLAINED or unexplained > _MOST_UNEXPLAINED_UNSEEN:
        return f"a model foresees only {max(0.0, 1 - unexplained):.0%} of its variance in trials that it has not seen"
    inside, moves = region.pairs
    if min(len(moved) for _, moved in moves) < _LEAST_PAIRS:
        return "limits or failures leave too little room to move one variable at a time"
    before = model.predict(inside)
    if model.doubt(inside) > _MOST_UNEXPLAINED * before.var():
        return "the trials leave too much of the region untried"
    changes = (model.predict(moved) - before[stays] for stays, moved in moves)
    return [min(1.0, float(np.mean(change**2) / (2 * before.var()))) for change in changes]
