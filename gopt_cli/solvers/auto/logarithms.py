"""Decides from the trials whether the variables that span decades are better taken as logarithms.

Such a variable is often a rate or a size, in whose logarithm the problem is simple. But not always. So Auto begins in
the likelier coordinates (scales.py), and from time to time asks in which a quadratic model predicts its trials better.
"""

import math
from collections.abc import Sequence

import numpy as np

from gopt_cli.estimates.composition import Composition
from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.quadratic_fit import Kernel, QuadraticFit
from gopt_cli.numerics.robust import as_logarithms, as_usages
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.solvers.auto.archive import Archive, Record
from gopt_cli.solvers.auto.members.trust_region.local_model import capacity
from gopt_cli.solvers.auto.scales import may_be_logarithmic, other_scales
from gopt_cli.solvers.auto.space import Scales, Space
from gopt_cli.solvers.auto.tuning import Logarithms


class LogarithmChoice:
    """Keeps the schedule of the comparisons."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._size = problem, len(problem.free) - len(problem.unordered)
        self._least = Logarithms.FIRST_PER_VARIABLE * self._size + Logarithms.FIRST_MORE
        self._due_at = self._size + Logarithms.FIRST_MORE if may_be_logarithmic(problem).any() else math.inf
        self._switches = 0

    def better_scales(self, archive: Archive) -> Scales | None:
        """None unless a comparison is due, and the other coordinates clearly win it."""
        count, best = archive.count, archive.best
        least = self._size + Logarithms.FIRST_MORE if archive.has_rounds else self._least
        if count < max(least, self._due_at) or self._switches >= Logarithms.MOST_SWITCHES or not best:
            return None
        self._due_at = count * Logarithms.GROWTH if count < Logarithms.LAST_PER_VARIABLE * self._size else math.inf
        alike = (one for one in archive.records.values() if archive.combination(one.x) == archive.combination(best.x))
        records = sorted((one for one in alike if one.outcome.ok), key=lambda one: one.outcome.rank)
        if len(records := records[: max(capacity(self._size), self._least)]) < least:
            return None
        problem = self._problem.with_fixed({i: best.x[i] for i in self._problem.unordered})
        other = other_scales(self._problem, archive.scales, best.x)
        points, values = [one.x for one in records], _modelled_values(archive.composition, records)
        present_error, other_error = (
            _log_prediction_error(Space(problem, scales), points, values, problem.goal.constraints > 0)
            for scales in (archive.scales, other)
        )
        if not other_error < present_error - (
            Logarithms.DECISIVE_WITH_LIMITS if problem.goal.constraints else Logarithms.DECISIVE
        ):
            return None
        self._switches += 1
        return other


def _modelled_values(composition: Composition, records: Sequence[Record]) -> Array:
    """A row for each record, of the outputs that have no graph and of some parts of those that have."""
    parts = np.array([record.parts for record in records])
    own = [output for output in range(composition.outputs) if output not in composition.graphs]
    further = composition.outputs + np.flatnonzero(np.isfinite(parts[:, composition.outputs :]).all(axis=0))
    columns = [*own, *further[:: len(further) // Logarithms.MOST_PARTS + 1]]
    return np.asarray(parts[:, columns or slice(composition.outputs)])


def _log_prediction_error(space: Space, points: Sequence[Point], values: Array, may_warp: bool) -> float:
    """The mean logarithm of the relative errors with which models in these coordinates predict left-out values.

    The first point is the best. `values` has a row for each point, and a column for each function.
    """
    is_varied = (values != values[0]).any(axis=0)
    if not is_varied.any():
        return 0.0
    offsets = space.to_ys(points) - space.to_y(points[0])
    spreads = np.sqrt(np.mean(offsets**2, axis=0)) * np.sqrt(space.size) + TINY
    fit, values = QuadraticFit(offsets / spreads, np.diag(spreads), Kernel(Logarithms.CUBIC)), values[:, is_varied]

    def mean_log_errors(warped: Array) -> Array:
        changes = np.nan_to_num(warped - warped[0], nan=0, posinf=0, neginf=0)
        shares = np.abs(fit.leave_one_out_errors(changes)) / (np.abs(changes) + TINY)
        logs = np.log(np.clip(shares, 0, 1 / Logarithms.GOOD_ENOUGH) + Logarithms.GOOD_ENOUGH)[1:]
        return np.where(np.isfinite(warped).all(axis=0), logs.mean(axis=0), np.inf)

    warps = [as_logarithms(values - values[0], values[0]), *as_usages(values, values[0])] if may_warp else []
    return float(np.mean(np.min([mean_log_errors(one) for one in (values, *(warp.values for warp in warps))], axis=0)))
