"""Quadratic functions of a step z, one at a time or many together."""

import math
from typing import NamedTuple

import numpy as np

from gopt_cli.numerics.arrays import Array

_LARGEST_EXPONENT = 30.0


class Quadratic(NamedTuple):
    """The function m(z) = gradient·z + ½ z·hessian·z."""

    gradient: Array
    hessian: Array

    def at(self, z: Array) -> float:
        return float(z @ (self.gradient + self.hessian @ z / 2))

    def slope(self, z: Array) -> Array:
        return np.asarray(self.gradient + self.hessian @ z)

    def restricted(self, base: Array, basis: Array) -> "Quadratic":
        """The same, less a constant, as a function of u where z = base + basis @ u."""
        return Quadratic(self.slope(base) @ basis, basis.T @ self.hessian @ basis)


class Quadratics(NamedTuple):
    """Several functions, one a row, each with its Hessian written out."""

    values: Array  # At z = 0.
    gradients: Array
    hessians: Array

    def at(self, z: Array) -> Array:
        return np.asarray(self.values + (self.gradients + self.hessians @ z / 2) @ z)

    def slopes(self, z: Array) -> Array:
        return np.asarray(self.gradients + self.hessians @ z)

    def row(self, index: int) -> Quadratic:
        return Quadratic(self.gradients[index], self.hessians[index])

    def typical_changes(self) -> Array:
        """About how much each function changes over a distance of 1, in a random direction."""
        sizes = np.linalg.norm(self.gradients, axis=1) + np.linalg.norm(self.hessians, axis=(1, 2)) / 2
        return np.asarray(sizes / math.sqrt(self.gradients.shape[1]))

    def smoothed(self, base: Array, basis: Array) -> "Quadratics":
        """The same as functions of u, where z = base + basis @ u. They have no kinks to remove."""
        return Quadratics(self.at(base), self.slopes(base) @ basis, basis.T @ self.hessians @ basis)

    def lifted(self, u: Array) -> Array:
        return u

    def expansion(self) -> "Quadratics":
        return self


class ManyQuadratics(NamedTuple):
    """Functions whose curvatures are weighted sums of the same squares (d·z)², one function a column.

    A fit to N points gives this form with about N directions d. So thousands of functions need no Hessian each.
    """

    values: Array  # At z = 0.
    gradients: Array
    directions: Array  # One a row.
    weights: Array  # A row for each direction.
    is_logarithmic: Array | None = None  # For such a function v, the quadratic is that of v(0)·log(v / v(0)).

    def at(self, z: Array) -> Array:
        changes = z @ self.gradients + (z @ self.directions.T) ** 2 @ self.weights
        if self.is_logarithmic is None:
            return np.asarray(self.values + changes)
        growth = np.exp(np.minimum(changes / self.values, _LARGEST_EXPONENT))
        return np.asarray(np.where(self.is_logarithmic, self.values * growth, self.values + changes))

    def slopes_along(self, z: Array, basis: Array) -> Array:
        """A row of derivatives for each column of `basis`."""
        rates = (self.directions @ basis).T * (2 * self.directions @ z)
        slopes: Array = basis.T @ self.gradients + rates @ self.weights
        if self.is_logarithmic is not None:
            slopes *= np.where(self.is_logarithmic, self.at(z) / self.values, 1)
        return slopes

    def hessian(self, weights: Array) -> Array:
        """The Hessian of the function, or the mix of functions, that has these weights."""
        return np.asarray(2 * (self.directions.T * weights) @ self.directions)

    def columns(self, chosen: slice) -> "ManyQuadratics":
        return ManyQuadratics(self.values[chosen], self.gradients[:, chosen], self.directions, self.weights[:, chosen])

    def spread(self, places: Array, count: int) -> "ManyQuadratics":
        """Returns `count` functions, of which these have the given places. The others have no value."""
        values, gradients, weights = (
            np.full(count, np.nan),
            np.zeros((len(self.gradients), count)),
            np.zeros((len(self.weights), count)),
        )
        values[places], gradients[:, places], weights[:, places] = self.values, self.gradients, self.weights
        return ManyQuadratics(values, gradients, self.directions, weights)

    def written_out(self) -> Quadratics:
        return Quadratics(self.values, self.gradients.T, np.array([self.hessian(column) for column in self.weights.T]))
