"""The ellipsoid in which models are trusted, and the best step inside it.

It takes the shape of the Hessian, so that a narrow valley looks round to the model.
"""

import math

import numpy as np

from gopt_cli.numerics.arrays import TINY, Array, null_space
from gopt_cli.numerics.models import Models
from gopt_cli.numerics.quadratics import Quadratic
from gopt_cli.numerics.subproblem import Faces
from gopt_cli.solvers.auto.space import Space

SMALLEST_RADIUS = 1e-12

# Integer variables, in steps of their lattice.
_FIRST_INTEGER_REACH = 1.2  # The first ellipsoid holds the next values.
_LEAST_INTEGER_REACH = 0.55  # Rounding then moves the variable.
_FINE_REACH = 8  # With so many values along a half-axis, it is as good as continuous.
_REPLACING_REACH = 0.2  # Radii. If all integers are so fine, rounding them calls for no more than this.
_UNDECIDED = 0.05  # A step that ends this far from a whole number is also tried with the next.
_VIOLATION_DIGITS = 4  # Roundings whose modelled violations agree to so many decimals are compared by f.

# Reshaping.
_MOST_STRETCH = 1e5  # Of the longest axis over the shortest.
_MOST_PULL = 3.0  # On the logarithm of a curvature.
_SLOPE_FLOOR = 0.1  # Where the slope outweighs the curvature, the shape stays.
_FIRST_RATE = 0.5  # The first reshapings go this share of the way, and later ones 1/n for each step,
_SAMPLES_PER_STEP = 2  # or for so many new samples. After a round that renews the whole model, it goes all the way.
_RELAXING_RATE, _RELAXING_HIT_RATE = 0.05, 0.3  # How fast it turns back into a ball, and below which hit rate.

_PARALLEL = 1e-100  # A face whose normal is shorter than this in a subspace does not cut it.


class Ellipsoid:
    """The points centre + frame @ z with |z| ≤ 1. `frame` is `radius` times a shape of determinant about 1."""

    def __init__(self, space: Space, half_axes: Array) -> None:
        self.radius = float(np.exp(np.log(half_axes).mean()))
        self._shape = np.diag(np.maximum(half_axes, _FIRST_INTEGER_REACH * space.lattice) / self.radius)
        self._space = space
        self._reshapes = 0
        # An integer with few values within reach needs its own axis. The other coordinates may be reshaped.
        self._flexible = np.flatnonzero(_FINE_REACH * space.lattice <= half_axes)
        self.can_reshape = len(self._flexible) > 1

    @property
    def frame(self) -> Array:
        return self.radius * self._shape

    @property
    def movable(self) -> Array:
        """An orthonormal basis of the steps that move no integer whose next value is out of reach."""
        return self._holding(np.linalg.norm(self.frame, axis=1) < _LEAST_INTEGER_REACH * self._space.lattice)

    def scale(self, factor: float, centre: Array) -> None:
        """Where bounds are missing, the radius may grow with the distance from the start."""
        self.radius = min(max(self.radius * factor, SMALLEST_RADIUS), self._space.extent_at(centre))

    def best_step(self, models: Models, centre: Array, radii: float = 1.0, edge: Faces | None = None) -> Array:
        """The best z with |z| ≤ radii that meets the bounds, the linear and the modelled constraints, and `edge`.

        Integers are then rounded, and the other coordinates placed again in a ball of their own. So with integers
        the step may be somewhat longer.
        """
        lattice = self._space.lattice
        faces = self._faces(centre, edge)
        z = _best_in_subspace(models, faces, np.zeros(len(centre)), radii * self.movable)
        if not lattice.any():
            return z
        roundings = [np.linalg.solve(self.frame, y - centre) for y in self._roundings(centre + self.frame @ z)]
        radii *= _REPLACING_REACH if len(self._flexible) == len(lattice) else 1
        steps = [_best_in_subspace(models, faces, base, radii * self._holding(lattice > 0)) for base in roundings]

        def violation_then_value(z: Array) -> tuple[float, float]:
            return round(models.violation(z), _VIOLATION_DIGITS), models.change(z)

        return min(steps, key=violation_then_value)

    def reshape(self, curvature: Quadratic, hit_rate: float, new_samples: int = 1) -> None:
        """Move towards the shape in which the models curve alike in all directions; towards a ball if they often err.

        Along each eigenvector of the Hessian, the shape is multiplied by |curvature|^(−rate/2), normalised so that
        the volume stays. A rate of 1 would make the Hessian a multiple of the identity at once.
        """
        if not self.can_reshape:
            return
        block = np.ix_(self._flexible, self._flexible)
        size, gradient, hessian = len(self._flexible), curvature.gradient[self._flexible], curvature.hessian[block]
        curvatures, axes = np.linalg.eigh(hessian)
        floor = _SLOPE_FLOOR * np.linalg.norm(gradient) / math.sqrt(size) + TINY
        logs = np.log(np.abs(curvatures) + floor)
        logs = np.clip(logs - logs.mean(), -_MOST_PULL, _MOST_PULL)
        self._reshapes += 1
        share = min(1, max(1, new_samples // _SAMPLES_PER_STEP) / size)
        is_renewed = new_samples >= _SAMPLES_PER_STEP * size
        rate = 1 if is_renewed else min(_FIRST_RATE, share + _FIRST_RATE / self._reshapes**2)
        directions, lengths, _ = np.linalg.svd(self._shape[block] @ axes * np.exp(-rate / 2 * logs))
        volume = np.mean(np.log(lengths)) if size < self._space.size else 0.0
        lengths = np.maximum(lengths, lengths[0] / _MOST_STRETCH)
        lengths **= 1 - _RELAXING_RATE * share * max(0, 1 - hit_rate / _RELAXING_HIT_RATE)
        self._shape = self._shape.copy()
        self._shape[block] = directions * (lengths * np.exp(volume - np.mean(np.log(lengths))))

    def _holding(self, is_held: Array) -> Array:
        """An orthonormal basis of the steps that leave these coordinates as they are."""
        if not is_held.any():
            return np.eye(len(is_held))
        rows = self._shape[is_held]
        return null_space(rows / np.linalg.norm(rows, axis=1)[:, None])

    def _faces(self, centre: Array, edge: Faces | None) -> Faces:
        space = self._space
        normals, room = space.normals @ self.frame, space.offsets - space.normals @ centre
        return Faces(np.vstack([normals, edge.normals]), np.append(room, edge.room)) if edge else Faces(normals, room)

    def _roundings(self, y: Array) -> list[Array]:
        """The nearest point that may be tried; and the same with its least decided integer rounded the other way."""
        lattice, nearest = self._space.lattice, self._space.snap(y)
        remainders = np.divide(y - nearest, lattice, out=np.zeros(len(y)), where=lattice > 0)
        axis = int(np.abs(remainders).argmax())
        if not abs(remainders[axis]) > _UNDECIDED:
            return [nearest]
        other = nearest.copy()
        other[axis] += lattice[axis] * np.sign(remainders[axis])
        return [nearest, self._space.snap(other)]


def _best_in_subspace(models: Models, faces: Faces, base: Array, basis: Array) -> Array:
    """The best z = base + basis @ u with |u| ≤ 1."""
    if not basis.size:
        return base
    normals, room = faces.normals @ basis, np.maximum(faces.room - faces.normals @ base, 0)
    lengths = np.maximum(np.linalg.norm(normals, axis=1), TINY)
    cuts_ball = (room < lengths) & (lengths > _PARALLEL)
    near = Faces(normals[cuts_ball] / lengths[cuts_ball, None], room[cuts_ball] / lengths[cuts_ball])
    return np.asarray(base + basis @ models.best_step(base, basis, near))
