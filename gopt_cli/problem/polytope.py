"""The points that meet the bounds and the linear constraints."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp, nnls

from gopt_cli.numerics.arrays import Array, null_space
from gopt_cli.problem.domains import Point

_FEASIBILITY_TOLERANCE = 1e-9  # A relative miss beyond this is no rounding error.
_EQUALITY_ROUNDING = 1e-14  # The relative miss that an equality is always allowed.
_LEAST_MAGNITUDE = 1e-3  # In units of Scaling. Added to |x|, so that a relative miss has a meaning at 0.
_ACTIVE = 1e-6  # A constraint with less relative slack is active.
_MARGIN = 1e-13  # How far, relatively, a linear inequality's face is moved inwards.
_ROOM_FOR_MARGINS = 100  # Faces are moved only if the region would survive so many margins.
_NEGLIGIBLE_NORMAL = 1e-12  # If the equalities leave less of a constraint's normal, no move can break it.
_SHORTEST_ROW = 1e-300  # Keeps a row of zeros from being divided by 0.
_FARTHEST_FACE = 1e9  # In units of the worst violation. Capping the distance keeps least squares well scaled.
_NNLS_ITERATIONS_PER_FACE = 30
_ZERO_RESIDUAL = 1e-13  # The least-distance problem has no residual when the constraints are inconsistent.
_REMEMBERED_POINTS, _REMEMBERED_SLICES = 10_000, 100


class Polytope:
    """The region that the bounds and the linear constraints allow, with the projection of a point onto it.

    In coordinates y, with x = origin + scaling × (basis @ y), it is `normals @ y <= offsets`.

    The basis is orthonormal and spans what the equalities and fixed variables leave. The normals have length 1.
    """

    def __init__(
        self, rows: Sequence[Point], sides: Sequence[tuple[float, float]], box: tuple[Point, Point], scaling: Point
    ) -> None:
        self.lower, self.upper, self.scaling = np.array(box[0]), np.array(box[1]), np.array(scaling)
        size = len(scaling)
        self._moved: dict[Point, Point | None] = {}
        self._slices: dict[Point, Polytope] = {}  # By the values of the integers, which are fixed in each.
        self._rows = np.array(rows, dtype=float).reshape(-1, size)
        self._least, self._most = np.array(sides, dtype=float).reshape(-1, 2).T
        free, equal = self.lower < self.upper, self._least == self._most

        self.origin = np.where(free, np.clip(0.0, self.lower, self.upper), self.lower)
        equalities = (self._rows[equal] * self.scaling)[:, free]
        lengths = np.maximum(np.linalg.norm(equalities, axis=1), _SHORTEST_ROW)
        self.basis = np.eye(size)[:, free]
        if equalities.size:
            missing = (self._least[equal] - self._rows[equal] @ self.origin) / lengths
            unit_rows = equalities / lengths[:, None]
            self.origin[free] += self.scaling[free] * np.linalg.lstsq(unit_rows, missing, rcond=None)[0]
            self.basis = self.basis @ null_space(unit_rows)

        outward = np.vstack([np.eye(size), -np.eye(size), self._rows[~equal], -self._rows[~equal]])
        limits = np.concatenate([self.upper, -self.lower, self._most[~equal], -self._least[~equal]])
        normals = (outward * self.scaling) @ self.basis
        lengths = np.linalg.norm(normals, axis=1)
        with np.errstate(all="ignore"):  # A bound so far off that its offset overflows is no bound.
            offsets = (limits - outward @ self.origin) / lengths
        can_be_broken = lengths > _NEGLIGIBLE_NORMAL * np.linalg.norm(outward * self.scaling, axis=1)
        matters = np.isfinite(offsets) & can_be_broken
        self.normals = normals[matters] / lengths[matters, None]
        self.offsets = offsets[matters]
        # Staying just inside makes the user's own arithmetic agree that a point on a face is feasible.
        is_bound = np.arange(len(limits)) < 2 * size
        margins = np.where(is_bound[matters], 0.0, _MARGIN) * (1 + np.abs(self.offsets))
        if self.nearest(np.zeros(self.basis.shape[1]), self.offsets - _ROOM_FOR_MARGINS * margins) is not None:
            self.offsets = self.offsets - margins

    def rescaled(self, scaling: Point) -> "Polytope":
        """The same region, in the coordinates of another scaling."""
        box = tuple(self.lower), tuple(self.upper)
        return Polytope(self._rows.tolist(), list(zip(self._least, self._most)), box, scaling)

    def within(self, box: tuple[Point, Point]) -> "Polytope":
        """The same linear constraints, in other bounds."""
        return Polytope(self._rows.tolist(), list(zip(self._least, self._most)), box, tuple(self.scaling))

    def scaled_constraints(self, origin: Array, basis: Array) -> list[LinearConstraint]:
        """The linear constraints on u, where x = origin + basis @ u, with the equalities apart as SLSQP wants them."""
        rows, at_origin, equal = self._rows @ basis, self._rows @ origin, self._least == self._most
        groups = (group for kind in (equal, ~equal) if (group := kind & rows.any(axis=1)).any())
        return [
            LinearConstraint(rows[own], (self._least - at_origin)[own], (self._most - at_origin)[own]) for own in groups
        ]

    def reduce(self, x: Point) -> Array:
        """From the problem's variables x to the coordinates y. `expand` goes back."""
        return np.asarray(((np.array(x) - self.origin) / self.scaling) @ self.basis)

    def expand(self, y: Array) -> Point:
        return tuple(np.clip(self.origin + self.scaling * (self.basis @ y), self.lower, self.upper).tolist())

    def holds(self, x: Point, tolerance: float = 0.0) -> bool:
        """Does x meet the linear constraints, within this relative tolerance?

        Equalities may always miss by rounding.
        """
        values = self._rows @ x
        sizes = np.abs(self._rows) @ (np.abs(x) + _LEAST_MAGNITUDE * self.scaling)
        allowed = sizes * np.where(self._least == self._most, max(tolerance, _EQUALITY_ROUNDING), tolerance)
        return bool(np.all((values >= self._least - allowed) & (values <= self._most + allowed)))

    def active_rows(self, x: Point) -> Array:
        """Returns the constraints that are active at x, each scaled to give a relative slack."""
        values = self._rows @ x
        sizes = np.abs(self._rows) @ (np.abs(x) + _LEAST_MAGNITUDE * self.scaling) + _SHORTEST_ROW
        is_active = np.minimum(values - self._least, self._most - values) <= _ACTIVE * sizes
        return np.asarray(self._rows[is_active] / sizes[is_active, None])

    def nearest(self, y: Array, offsets: Array | None = None) -> Array | None:
        """Returns the feasible point nearest to y, or None. This is Lawson and Hanson's least-distance problem."""
        excess = self.normals @ y - (self.offsets if offsets is None else offsets)
        unit = np.max(excess, initial=0.0)
        if unit <= 0:
            return y
        system = np.vstack([-self.normals.T, np.maximum(excess / unit, -_FARTHEST_FACE)])
        target = np.eye(len(system))[-1]
        try:
            residual = system @ nnls(system, target, maxiter=_NNLS_ITERATIONS_PER_FACE * len(excess))[0] - target
        except RuntimeError:
            return None
        return np.asarray(y - unit * residual[:-1] / residual[-1]) if residual[-1] < -_ZERO_RESIDUAL else None

    def admit(self, x: Point, integers: Sequence[int]) -> Point | None:
        """The point itself if it is feasible, else the nearest that is; None if there is none."""
        if self.holds(x):
            return x
        if integers:
            if x not in self._moved:  # Methods round to the same few points again and again.
                if len(self._moved) >= _REMEMBERED_POINTS:
                    self._moved.clear()
                self._moved[x] = self._with_fixed(x, integers) or self._nearest_integer(x, integers)
            return self._moved[x]
        y = self.reduce(x)
        for offsets in (self.offsets, self.offsets + _MARGIN * (1 + np.abs(self.offsets))):
            moved = self.nearest(y, offsets)
            if moved is not None and self.holds(inside := self.expand(moved), _FEASIBILITY_TOLERANCE):
                return inside
        return None

    def _nearest_integer(self, x: Point, integers: Sequence[int]) -> Point | None:
        """Finds the feasible point nearest to x in the 1-norm, with whole `integers`, by a mixed-integer program."""
        size, eye = len(x), np.eye(len(x))
        is_integer = np.isin(np.arange(2 * size), integers)
        constraints = [
            LinearConstraint(np.hstack([self._rows, np.zeros_like(self._rows)]), self._least, self._most),
            LinearConstraint(np.block([[eye, -eye], [-eye, -eye]]), ub=np.concatenate([x, np.negative(x)])),
        ]
        bounds = Bounds(np.concatenate([self.lower, np.zeros(size)]), np.concatenate([self.upper, [np.inf] * size]))
        cost = np.concatenate([np.zeros(size), self.scaling.min() / self.scaling])
        # HiGHS prints to standard output, whatever its options say, when it maps a presolved solution back.
        solution = milp(
            cost, constraints=constraints, integrality=is_integer, bounds=bounds, options={"presolve": False}
        ).x
        if solution is None:
            return None
        # The solver's tolerances are loose, so the continuous variables are placed again.
        rounded = np.round(solution) + 0.0  # Adding 0 turns −0 into 0.
        point = np.clip(np.where(is_integer, rounded, solution)[:size], self.lower, self.upper)
        return self._with_fixed(tuple(point.tolist()), integers)

    def _with_fixed(self, x: Point, integers: Sequence[int]) -> Point | None:
        if not (rest := self._slices.get(values := tuple(x[i] for i in integers))):
            if len(self._slices) >= _REMEMBERED_SLICES:
                self._slices.clear()
            is_integer = np.isin(np.arange(len(x)), integers)
            low, high = (tuple(np.where(is_integer, x, side).tolist()) for side in (self.lower, self.upper))
            rest = self._slices[values] = self.within((low, high))
        return rest.admit(x, ())
