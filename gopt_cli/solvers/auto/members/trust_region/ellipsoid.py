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
from gopt_cli.solvers.auto.tuning import Shape

SMALLEST_RADIUS = 1e-12

_PARALLEL = 1e-100  # A face whose normal is shorter than this in a subspace does not cut it.


class Ellipsoid:
    """The points centre + frame @ z with |z| ≤ 1. `frame` is `radius` times a shape of determinant about 1."""

    def __init__(self, space: Space, half_axes: Array) -> None:
        self.radius = float(np.exp(np.log(half_axes).mean()))
        self._shape = np.diag(np.maximum(half_axes, Shape.FIRST_INTEGER_REACH * space.lattice) / self.radius)
        self._space = space
        self._reshapes = 0
        # An integer with few values within reach needs its own axis. The other coordinates may be reshaped.
        self._flexible = np.flatnonzero(Shape.FINE_REACH * space.lattice <= half_axes)
        self.can_reshape = len(self._flexible) > 1

    @property
    def frame(self) -> Array:
        return self.radius * self._shape

    @property
    def movable(self) -> Array:
        """An orthonormal basis of the steps that move no integer whose next value is out of reach."""
        return self._holding(np.linalg.norm(self.frame, axis=1) < Shape.LEAST_INTEGER_REACH * self._space.lattice)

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
        others = radii * self._holding(lattice > 0)
        reach = Shape.REPLACING_REACH if len(self._flexible) == len(lattice) else 1
        steps = [_best_in_subspace(models, faces, base, reach * others) for base in roundings]
        if len(models.units):  # Rounding may break a limit, while the centre's own integers leave something to gain.
            steps.append(_best_in_subspace(models, faces, 0 * z, others))

        def violation_then_value(z: Array) -> tuple[float, float]:
            return round(models.violation(z), Shape.VIOLATION_DIGITS), models.change(z)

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
        floor = Shape.SLOPE_FLOOR * np.linalg.norm(gradient) / math.sqrt(size) + TINY
        logs = np.log(np.abs(curvatures) + floor)
        logs = np.clip(logs - logs.mean(), -Shape.MOST_PULL, Shape.MOST_PULL)
        self._reshapes += 1
        share = min(1, max(1, new_samples // Shape.SAMPLES_PER_STEP) / size)
        is_renewed = new_samples >= Shape.SAMPLES_PER_STEP * size
        rate = 1 if is_renewed else min(Shape.FIRST_RATE, share + Shape.FIRST_RATE / self._reshapes**2)
        directions, lengths, _ = np.linalg.svd(self._shape[block] @ axes * np.exp(-rate / 2 * logs))
        volume = np.mean(np.log(lengths)) if size < self._space.size else 0.0
        lengths = np.maximum(lengths, lengths[0] / Shape.MOST_STRETCH)
        lengths **= 1 - Shape.RELAXING_RATE * share * max(0, 1 - hit_rate / Shape.RELAXING_HIT_RATE)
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
        if not abs(remainders[axis]) > Shape.UNDECIDED:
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
