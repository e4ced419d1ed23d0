"""The ellipsoid in which a model is trusted, and the best step inside it.

It takes the shape of the Hessian, so that a narrow valley looks round to the model.
"""

import math

import numpy as np

from gopt_cli.solvers.auto.models.local_model import LocalModel
from gopt_cli.solvers.auto.models.subproblem import Quadratic, constrained_step, linear_step
from gopt_cli.solvers.auto.space import TINY, Array, Space

# Integer variables, in steps of their lattice.
_FIRST_INTEGER_REACH = 1.2  # The first ellipsoid holds the next values.
_LEAST_INTEGER_REACH = 0.55  # Rounding then moves the variable.
_UNDECIDED = 0.05  # A step that ends this far from a whole number is also tried with the next.
_VIOLATION_DIGITS = 4  # Roundings whose modelled violations agree to so many decimals are compared by f.

# Reshaping.
_MOST_STRETCH = 1e5  # Of the longest axis over the shortest.
_MOST_PULL = 3.0  # On the logarithm of a curvature.
_SLOPE_FLOOR = 0.1  # Where the slope outweighs the curvature, the shape stays.
_FASTEST_RATE = 0.5  # The first reshapings go this share of the way, and later ones 1/n.
_ROUNDING_RATE, _ROUNDING_HIT_RATE = 0.05, 0.3  # How fast it turns back into a ball, and below which hit rate.

_PARALLEL = 1e-100  # A face whose normal is shorter than this in a subspace does not cut it.


class Ellipsoid:
    """The points centre + frame @ z with |z| ≤ 1. `frame` is `radius` times a shape of determinant about 1."""

    def __init__(self, space: Space, half_axes: Array) -> None:
        self.radius = float(np.exp(np.log(half_axes).mean()))
        self._shape = np.diag(np.maximum(half_axes, _FIRST_INTEGER_REACH * space.lattice) / self.radius)
        self._space = space
        self._reshapes = 0

    @property
    def frame(self) -> Array:
        return self.radius * self._shape

    @property
    def movable(self) -> Array:
        """1 for each coordinate, but 0 for an integer whose next value is out of reach."""
        return np.asarray(np.abs(self.frame).max(axis=1) >= _LEAST_INTEGER_REACH * self._space.lattice, dtype=float)

    def best_step(self, model: LocalModel, centre: Array, radii: float) -> Array:
        """The best z with |z| ≤ radii. Integers are rounded, and the other coordinates are then placed again."""
        axes, lattice = radii * np.eye(len(centre)), self._space.lattice
        z = self._best_in_subspace(model, centre, np.zeros(len(centre)), axes[:, self.movable > 0])
        if not lattice.any():
            return z
        roundings = [np.linalg.solve(self.frame, y - centre) for y in self._roundings(centre + self.frame @ z)]
        steps = [self._best_in_subspace(model, centre, base, axes[:, lattice == 0]) for base in roundings]

        def violation_then_value(z: Array) -> tuple[float, float]:
            violation = np.abs(model.constraints.shortfalls(model.constraints.at(z))).sum()
            return round(violation, _VIOLATION_DIGITS), model.objective.at(z)

        return min(steps, key=violation_then_value)

    def reshape(self, objective: Quadratic, hit_rate: float) -> None:
        """Move towards the shape in which the model curves alike in all directions; towards a ball if it often errs.

        Along each eigenvector of the Hessian, the shape is multiplied by |curvature|^(−rate/2), normalised so that
        the volume stays. A rate of 1 would make the Hessian a multiple of the identity at once.
        """
        size = self._space.size
        curvatures, axes = np.linalg.eigh(objective.hessian)
        floor = _SLOPE_FLOOR * np.linalg.norm(objective.gradient) / math.sqrt(size) + TINY
        logs = np.log(np.abs(curvatures) + floor)
        logs = np.clip(logs - logs.mean(), -_MOST_PULL, _MOST_PULL)
        self._reshapes += 1
        rate = min(_FASTEST_RATE, 1 / size + _FASTEST_RATE / self._reshapes**2)
        directions, lengths, _ = np.linalg.svd(self._shape @ axes * np.exp(-rate / 2 * logs))
        lengths = np.maximum(lengths, lengths[0] / _MOST_STRETCH)
        lengths **= 1 - _ROUNDING_RATE / size * max(0, 1 - hit_rate / _ROUNDING_HIT_RATE)
        self._shape = directions * (lengths / np.exp(np.mean(np.log(lengths))))

    def _roundings(self, y: Array) -> list[Array]:
        """The nearest point of the lattice; and the same with its least decided integer rounded the other way."""
        lattice, nearest = self._space.lattice, self._space.snap(y)
        remainders = np.divide(y - nearest, lattice, out=np.zeros(len(y)), where=lattice > 0)
        axis = int(np.abs(remainders).argmax())
        if not abs(remainders[axis]) > _UNDECIDED:
            return [nearest]
        other = nearest.copy()
        other[axis] += lattice[axis] * np.sign(remainders[axis])
        return [nearest, self._space.snap(other)]

    def _best_in_subspace(self, model: LocalModel, centre: Array, base: Array, basis: Array) -> Array:
        """The best z = base + basis @ u with |u| ≤ 1, within the bounds and the constraints of both kinds."""
        if not basis.size:
            return base
        space = self._space
        normals = space.normals @ self.frame @ basis
        lengths = np.maximum(np.linalg.norm(normals, axis=1), TINY)
        room = np.maximum(space.offsets - space.normals @ (centre + self.frame @ base), 0)
        cuts_ball = (room < lengths) & (lengths > _PARALLEL)
        faces = (normals[cuts_ball] / lengths[cuts_ball, None], room[cuts_ball] / lengths[cuts_ball])
        objective = model.objective.restricted(base, basis)
        if len(model.constraint_units):
            step = constrained_step(objective, model.constraints.restricted(base, basis), *faces)
        else:
            step = linear_step(objective, *faces)
        return np.asarray(base + basis @ step)
