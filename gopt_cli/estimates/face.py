"""The directions in which a point can move while the constraints on the variables alone stay as active as they are."""

import numpy as np
from scipy.linalg import qr

from gopt_cli.numerics.arrays import Array
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import ACTIVE_SLACK

_NEAR_ZERO = 1e-2  # A variable that may change its sign has a size of at least this share of its Scaling.
_AT_ZERO = 1e-3  # The same for one that has 0 as a bound.
_SAME_SLACK = 1e-7
_DIFFERENCE_STEP, _RANK_TOLERANCE = 1e-6, 1e-7
_CORRECTIONS, _INSIDE = 30, 1e-14


class Face:
    """The continuous variables at `centre`. Each active constraint makes one of them follow the `independent` ones."""

    def __init__(self, problem: Problem, centre: Point) -> None:
        self.problem, self.centre = problem, np.array(centre, dtype=float)
        self.varied = [i for i in problem.free if problem.is_continuous(i)]
        self.on_bounds = [i for i in self.varied if problem.bound_at(centre, i)]
        self.keeps_sign = (np.array(problem.lower) > 0) | (np.array(problem.upper) < 0)
        self.sizes = np.array([self._size_of(i) for i in range(problem.size)])
        self._rows = problem.polytope.active_rows(centre) if problem.polytope else None
        slacks = problem.known_slacks(centre) if problem.formulas.known else []
        self._limits = [k for k, slack in enumerate(slacks) if slack <= ACTIVE_SLACK]
        self._slacks = self._slacks_at(self.centre)
        self.dependent: list[int] = []
        inside = [i for i in self.varied if i not in self.on_bounds]
        if self._slacks.size and inside:
            steps = np.diag(_DIFFERENCE_STEP * self.sizes)[inside]
            rises = [self._slacks_at(self.centre + step) - self._slacks_at(self.centre - step) for step in steps]
            normals = np.nan_to_num(np.transpose(rises) / (2 * _DIFFERENCE_STEP))
            lengths = np.linalg.norm(normals, axis=1, keepdims=True)
            _, triangle, order = qr(normals / np.where(lengths, lengths, 1), pivoting=True)
            pivots = order[: np.count_nonzero(np.abs(np.diag(triangle)) > _RANK_TOLERANCE)]
            self.dependent = [inside[k] for k in pivots]
            self._correction = self.sizes[self.dependent, None] * np.linalg.pinv(normals[:, pivots])
        self.independent = [i for i in self.varied if i not in self.dependent]

    def holds(self, x: Point) -> bool:
        """Does x differ from the centre only along the face?"""
        is_alike = all(x[i] == self.centre[i] for i in range(len(x)) if i not in self.varied)
        return is_alike and bool(np.all(np.abs(self._slacks_at(np.array(x)) - self._slacks) <= _SAME_SLACK))

    def moved(self, variable: int, offset: float) -> Point | None:
        """Returns the centre with one independent variable moved; None if the simulator may not be given that point."""
        x = self.centre.copy()
        x[variable] += offset
        for _ in range(_CORRECTIONS if self.dependent else 0):  # Newton's method, with the centre's derivatives.
            x[self.dependent] -= self._correction @ np.nan_to_num(self._slacks_at(x) - self._slacks - _INSIDE)
        point = tuple(x.tolist())
        if not np.isfinite(x).all() or self.problem.clip(point) != point:
            return None
        return admitted if self.holds(admitted := self.problem.admit(point)) else None

    def _slacks_at(self, x: Array) -> Array:
        slacks = self.problem.known_slacks(tuple(x.tolist())) if self._limits else []
        return np.append([slacks[k] for k in self._limits], () if self._rows is None else self._rows @ x)

    def _size_of(self, i: int) -> float:
        """Returns a length over which the simulator may well be far from linear."""
        problem, size = self.problem, abs(float(self.centre[i]))
        low, high = problem.lower[i], problem.upper[i]
        least = 0.0 if self.keeps_sign[i] else _NEAR_ZERO if low < 0 < high else _AT_ZERO
        return min(max(size, least * problem.scaling[i]), high - low) or 1.0
