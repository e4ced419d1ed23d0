"""The coordinates in which Auto's members work: a variable's range is about 1, and equalities are gone."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gopt_cli.model.problem import Problem
from gopt_cli.model.trial import Point

Array = NDArray[Any]

TINY = 1e-300  # Keeps a logarithm or a division finite.

_UNBOUNDED_REACH = 2.0  # Where a bound is missing, samples go this many Scalings from the start.
_FARTHEST, _LARGEST_SCALE = 1e100, 1e307  # So that no coordinate overflows.
_ON_BOUND, _PARALLEL = 1e-14, 1e-9
_LONGEST_FIRST_STEP = 0.17  # A share of the extent.
_SHORTEST_FIRST_STEP = 0.01  # A share of the longest.


class Space:
    """Maps the user's points x to coordinates y, and back.

    y has `size` coordinates. It meets the bounds and the linear constraints if `normals @ y <= offsets`. `extent` is
    a typical range of a coordinate, and `lattice` has the spacing of each integer coordinate, or 0.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._polytope, self._free = problem, problem.polytope, problem.free
        self._start = np.array(problem.start)
        self._lower, self._upper = np.array(problem.lower), np.array(problem.upper)
        widths = [high - low for low, high in zip(problem.lower, problem.upper)]
        scales = [width if 0 < width < math.inf else scale for width, scale in zip(widths, problem.scaling)]
        self._scale = np.array(problem.scaling if self._polytope else scales)
        reach = np.where(np.isfinite(widths), np.inf, _UNBOUNDED_REACH * np.minimum(self._scale, _LARGEST_SCALE))
        self._sampled = np.maximum(self._lower, self._start - reach), np.minimum(self._upper, self._start + reach)
        self._is_integer = np.isin(np.arange(problem.size), problem.integers)

        self.size = self._polytope.basis.shape[1] if self._polytope else len(self._free)
        if self._polytope:
            self.normals, self.offsets = self._polytope.normals, self._polytope.offsets
        else:
            offsets = np.concatenate([self.to_y(problem.upper), -self.to_y(problem.lower)])
            self.normals = np.vstack([np.eye(self.size), -np.eye(self.size)])[np.isfinite(offsets)]
            self.offsets = offsets[np.isfinite(offsets)]
        # Equalities mix the variables, and then rounding alone must do.
        aligned = self.size == len(self._free)
        self.lattice = (self._is_integer / self._scale)[self._free] if aligned else np.zeros(self.size)
        sides = (self._sampled[1] / self._scale - self._sampled[0] / self._scale)[self._free]
        self.extent = float(np.sqrt(np.mean(sides**2))) if self._polytope else 1.0

    def to_y(self, x: Point) -> Array:
        if self._polytope:
            return self._polytope.reduce(x)
        with np.errstate(over="ignore"):
            return np.asarray(((np.array(x) - self._start) / self._scale)[self._free])

    def to_x(self, y: Array) -> Point:
        """The nearest point that may be tried."""
        y = np.clip(np.nan_to_num(y), -_FARTHEST, _FARTHEST)
        if self._polytope:
            return self._problem.admit(self._polytope.expand(y))
        x = self._start.copy()
        x[self._free] += y * self._scale[self._free]
        # What the subproblem put on a bound is meant to be exactly there.
        for bound in (self._lower, self._upper):
            x = np.where(np.abs(x - bound) <= _ON_BOUND * self._scale, bound, x)
        return self._problem.admit(tuple(np.clip(np.nan_to_num(x), self._lower, self._upper).tolist()))

    def snap(self, y: Array) -> Array:
        """The nearest point that may be tried, as y."""
        return self.to_y(self.to_x(y))

    def first_steps(self) -> Array:
        """Along each axis. A start that is not 0 is a guess, and its size tells how far off it may be."""
        widest = np.full(self.size, _LONGEST_FIRST_STEP * self.extent)
        sizes = np.abs(self._start / self._scale)[self._free]
        if not sizes.any() or self.size != len(self._free):
            return widest
        sizes = np.where(sizes > 0, sizes, sizes[sizes > 0].mean())
        return np.asarray(np.clip(sizes, _SHORTEST_FIRST_STEP * widest, widest))

    def ends(self, y: Array, axis: int) -> tuple[float, float]:
        """How far the axis through `y` is feasible; for an integer, to just beyond the last whole numbers."""
        rates, room = self.normals[:, axis], np.maximum(self.offsets - self.normals @ y, 0)

        def reach(sign: int) -> float:
            ahead = sign * rates > _PARALLEL
            to_face = np.min(room[ahead] / np.abs(rates[ahead]), initial=np.inf)
            return float(min(to_face, _UNBOUNDED_REACH * self.extent) + self.lattice[axis])

        return float(y[axis] - reach(-1)), float(y[axis] + reach(1))

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        """Uniform in the bounds; `to_x` then moves a point that breaks a linear constraint."""
        margin = np.where(self._is_integer & (self._lower < self._upper), 0.5, 0.0)  # So that the ends get their share.
        share = rng.random((count, len(margin)))
        x = (self._sampled[0] - margin) * (1 - share) + (self._sampled[1] + margin) * share
        x = np.where(self._is_integer, np.round(x), x)
        if self._polytope:
            return np.asarray((x - self._polytope.origin) / self._scale @ self._polytope.basis)
        return np.asarray((x / self._scale - self._start / self._scale)[:, self._free])
