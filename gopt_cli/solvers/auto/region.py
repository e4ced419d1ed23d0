"""The ellipsoid in which a model is trusted, and the steps inside it.

It takes the shape of the Hessian, so that a narrow valley looks round to the model.
"""

import math

import numpy as np

from gopt_cli.solvers.auto.local_model import LocalModel
from gopt_cli.solvers.auto.space import Array, Space
from gopt_cli.solvers.auto.subproblem import Quadratic, constrained_step, linear_step

_MOST_STRETCH = 1e5
_MOST_PULL = 3.0  # On the logarithm of a curvature.
_SLOPE_FLOOR = 0.1  # Where the slope outweighs the curvature, the shape stays.
_ROUNDING_RATE, _ROUNDING_ACCURACY = 0.05, 0.3


class Region:
    def __init__(self, space: Space, steps: Array) -> None:
        """`steps` are its first half-axes."""
        self.radius = float(np.exp(np.log(steps).mean()))
        self._shape = np.diag(np.maximum(steps, 1.2 * space.lattice) / self.radius)
        self._space = space
        self._reshapes = 0

    @property
    def frame(self) -> Array:
        return self.radius * self._shape

    @property
    def movable(self) -> Array:
        """1 for each coordinate, but 0 for an integer whose next value is out of reach."""
        return np.asarray(np.abs(self.frame).max(axis=1) >= 0.55 * self._space.lattice, dtype=float)

    def step(self, model: LocalModel, centre: Array, reach: float) -> Array:
        """The best z within `reach` radii. Integers are rounded, and the other coordinates then placed again."""
        axes, lattice = reach * np.eye(len(centre)), self._space.lattice
        z = self._solve(model, centre, np.zeros(len(centre)), axes[:, self.movable > 0])
        if not lattice.any():
            return z
        y = centre + self.frame @ z
        nearest = self._space.snap(y)
        # The integer that was least decided is also tried on its other side.
        doubt = np.divide(y - nearest, lattice, out=np.zeros(len(y)), where=lattice > 0)
        axis = int(np.abs(doubt).argmax())
        other = self._space.snap(nearest + axes[axis] / reach * lattice * np.sign(doubt[axis]))
        roundings = [
            np.linalg.solve(self.frame, one - centre) for one in (nearest, other)[: 1 + (abs(doubt[axis]) > 0.05)]
        ]
        steps = [self._solve(model, centre, base, axes[:, lattice == 0]) for base in roundings]
        constraints = model.constraints
        return min(
            steps,
            key=lambda z: (round(np.abs(constraints.shortfalls(constraints.at(z))).sum(), 4), model.objective.at(z)),
        )

    def reshape(self, objective: Quadratic, accuracy: float) -> None:
        """Towards the shape in which the model curves alike in all directions; towards a ball if it often errs."""
        size = self._space.size
        curvatures, axes = np.linalg.eigh(objective.hessian)
        floor = _SLOPE_FLOOR * np.linalg.norm(objective.gradient) / math.sqrt(size) + 1e-300
        logs = np.log(np.abs(curvatures) + floor)
        logs = np.clip(logs - logs.mean(), -_MOST_PULL, _MOST_PULL)
        self._reshapes += 1
        rate = min(0.5, 1 / size + 0.5 / self._reshapes**2)
        directions, lengths, _ = np.linalg.svd(self._shape @ axes * np.exp(-rate / 2 * logs))
        lengths = np.maximum(lengths, lengths[0] / _MOST_STRETCH)
        lengths **= 1 - _ROUNDING_RATE / size * max(0, 1 - accuracy / _ROUNDING_ACCURACY)
        self._shape = directions * (lengths / np.exp(np.mean(np.log(lengths))))

    def _solve(self, model: LocalModel, centre: Array, base: Array, basis: Array) -> Array:
        if not basis.size:
            return base
        space = self._space
        normals = space.normals @ self.frame @ basis
        lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
        room = np.maximum(space.offsets - space.normals @ (centre + self.frame @ base), 0)
        near = (room < lengths) & (lengths > 1e-100)
        faces = (normals[near] / lengths[near, None], room[near] / lengths[near])
        objective = model.objective.restricted(base, basis)
        if len(model.units):
            step = constrained_step(objective, model.constraints.restricted(base, basis), *faces)
        else:
            step = linear_step(objective, *faces)
        return np.asarray(base + basis @ step)
