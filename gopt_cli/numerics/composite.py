"""Models of a simulator's results, put through the formulas that make an objective and constraints of them.

A formula's maxima are kinks, on which a solver for smooth problems stalls. So for a step, each maximum that may change
its piece nearby is *lifted*: a new variable t stands for it, with a constraint t ≥ piece for each piece. That is exact
wherever a larger t is worse. GOOMBAH takes the same step on such models (Larson and Menickelly, "Structure-aware
methods for expensive derivative-free nonsmooth composite optimization"). The other maxima are evaluated as they are.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from gopt_cli.numerics.arrays import TINY, Array
from gopt_cli.numerics.graph import Function, Largest, Node, padded
from gopt_cli.numerics.quadratics import ManyQuadratics, Quadratics

_REACH = 2.0  # Radii. A kink that is farther away, by the slopes of its pieces, is not lifted.
_LEAST_LIFTED, _LIFTED_PER_VARIABLE = 40, 2  # The nearest so many kinks are.
# A maximum of more pieces than its share of the rows has a row for each of its nearest, and one for each block of
# others.
_ROWS, _LEAST_ROWS, _MOST_ROWS = 400, 8, 100
_UNDEFINED = 1e3  # In slopes. Where a formula has no value, it is taken to be so much worse than at the centre.
_LEAST_UNIT = 0.1  # A row is scaled by the slope of its pieces, or by this share of the maximum's if that is more.
_CURVATURE_STEP = 1e-4  # Radii.

# From z and a basis to a jet of the inputs that are known exactly: their values, then a row for each column of the
# basis.
Exact = Callable[[Array, Array], Array]


class Composite:
    """An objective and constraints as functions of z. Those in `graphs` go through a formula; the others are `direct`.

    A graph's inputs are the `exact` ones and then the `parts`. Each row is shifted to the direct model's value at 0,
    unless that is NaN.
    """

    def __init__(self, direct: Quadratics, graphs: Mapping[int, Node], exact: Exact, parts: ManyQuadratics) -> None:
        self._exact, self._parts = exact, parts
        self.size = direct.gradients.shape[1]
        inputs = self.inputs(np.zeros(self.size), np.eye(self.size))
        jets = {row: graph.jets(inputs)[graph][:, 0] for row, graph in graphs.items()}
        self.graphs = {row: graph for row, graph in graphs.items() if np.isfinite(jets[row]).all()}
        values = [jets[row][0] if math.isnan(value) else value for row, value in enumerate(direct.values)]
        self.direct = direct = direct._replace(values=np.nan_to_num(values))
        self._shifts = {row: direct.values[row] - jets[row][0] for row in self.graphs}
        self._undefined = direct.values.copy()
        self.gradients = direct.gradients.copy()
        for row in self.graphs:
            self.gradients[row] = jets[row][1:]
            self._undefined[row] += (-1 if row else 1) * _UNDEFINED * np.linalg.norm(jets[row][1:])

    def inputs(self, z: Array, basis: Array) -> Array:
        parts = self._parts.at(z)[None]
        if basis.size:
            parts = np.vstack([parts, self._parts.slopes_along(z, basis)])
        return np.hstack([self._exact(z, basis), parts])

    def jet(self, z: Array, basis: Array, more: int = 0, changes: Mapping[Node, Function] | None = None) -> Array:
        """The rows' values, their derivatives along the basis, and `more` derivatives that only `changes` make."""
        inputs = self.inputs(z, basis)
        jet = np.zeros((len(inputs) + more, len(self._undefined)))
        jet[0] = self.direct.at(z)
        if basis.size:
            jet[1 : len(inputs)] = (self.direct.slopes(z) @ basis).T
        for row, graph in self.graphs.items():
            own = padded(graph.jets(inputs, changes)[graph], len(jet))[:, 0]
            jet[:, row] = np.where(np.isfinite(own), own, 0)
            jet[0, row] = own[0] + self._shifts[row] if math.isfinite(own[0]) else self._undefined[row]
        return jet

    def at(self, z: Array) -> Array:
        return np.asarray(self.jet(z, np.empty((self.size, 0)))[0])

    def typical_changes(self) -> Array:
        """The root mean square of each row's changes over a distance of 1 along the axes."""
        moves = np.vstack([np.eye(self.size), -np.eye(self.size)])
        return np.asarray(np.sqrt(np.mean((np.array([self.at(z) for z in moves]) - self.direct.values) ** 2, axis=0)))

    def smoothed(self, base: Array, basis: Array) -> "Lifted":
        """The same as smooth functions of u and the lifted maxima, where z = base + basis @ u."""
        most = max(_LEAST_LIFTED, _LIFTED_PER_VARIABLE * self.size)
        kinks = sorted(self._kinks(base, basis), key=lambda kink: kink.distance)[:most]
        lifted = Lifted(self, base, basis, kinks)
        convex = [kink for kink, is_convex in zip(kinks, lifted.are_convex()) if is_convex]
        return lifted if len(convex) == len(kinks) else Lifted(self, base, basis, convex)

    def expansion(self) -> Quadratics:
        """Quadratics that agree at 0 with the rows, and then with the constraints on the lifted maxima."""
        axes, lifted = np.eye(self.size), self.smoothed(np.zeros(self.size), np.eye(self.size))
        centre = lifted.lifted(np.zeros(self.size))
        slopes = lifted.slopes(centre)[:, : self.size]
        moved = (lifted.slopes(np.append(_CURVATURE_STEP * axis, centre[self.size :])) for axis in axes)
        hessians = np.stack([one[:, : self.size] - slopes for one in moved], axis=1) / _CURVATURE_STEP
        slopes[: len(self.gradients)] = self.gradients
        return Quadratics(lifted.at(centre), slopes, (hessians + hessians.transpose(0, 2, 1)) / 2)

    def _kinks(self, base: Array, basis: Array) -> Iterator["_Kink"]:
        inputs = self.inputs(base, basis)
        for graph in self.graphs.values():
            jets = graph.jets(inputs)
            for node in (node for node in graph.order if isinstance(node, Largest)):
                pieces = jets[node.arguments[0]].reshape(len(inputs), -1, node.length)
                gaps = jets[node][:, None] - pieces
                rates = np.linalg.norm(gaps[1:], axis=0)
                distances = np.where(rates > 0, gaps[0] / (rates + TINY), np.inf).min(axis=0)
                # One maximum of many pieces is lifted even if it is far: a piece may curve up to it.
                for place in np.argsort(distances)[: max(_LEAST_LIFTED, _LIFTED_PER_VARIABLE * self.size)]:
                    own = pieces[:, :, place]
                    if np.isfinite(own).all() and (distances[place] < _REACH or node.length == 1):
                        distance = 0.0 if node.length == 1 else distances[place]
                        yield _Kink(node, int(place), own[0], np.linalg.norm(own[1:], axis=0), distance)


class _Kink(NamedTuple):
    """One maximum of a node."""

    node: Largest
    place: int
    pieces: Array  # Their values.
    slopes: Array  # The length of each piece's gradient.
    distance: float

    @property
    def unit(self) -> float:
        """About how much the maximum changes within one radius."""
        return float(self.slopes[self.pieces.argmax()] or self.slopes.max() or 1.0)

    def groups(self, rows: int) -> Array:
        """For each row of constraints, the pieces that it bounds."""
        order = np.argsort((self.pieces.max() - self.pieces) / (self.slopes + self.unit), kind="stable")
        if len(order) <= rows:
            return order[:, None]
        largest, others = order[: rows // 2], np.sort(order[rows // 2 :])
        width = math.ceil(len(others) / (rows - len(largest)))
        blocks = np.pad(others, (0, -len(others) % width), mode="edge").reshape(-1, width)
        return np.vstack([np.repeat(largest[:, None], width, axis=1), blocks])


class _LiftedNode:
    """The lifted maxima of one node. `variables` are their places among all the new variables."""

    def __init__(self, kinks: list[_Kink], variables: list[int], rows: int) -> None:
        groups = [kink.groups(rows) for kink in kinks]
        self.variables = np.array(variables)
        self._groups = np.vstack([own * kink.node.length + kink.place for kink, own in zip(kinks, groups)])
        self._row_units = np.concatenate(
            [np.maximum(kink.slopes[own].max(axis=1), _LEAST_UNIT * kink.unit) for kink, own in zip(kinks, groups)]
        )
        self._owners = np.repeat(np.arange(len(kinks)), list(map(len, groups)))
        self.owner_variables = self.variables[self._owners]
        self._places = np.array([kink.place for kink in kinks])
        self._origins, self._units = np.array([(kink.pieces.max(), kink.unit) for kink in kinks]).T
        self.constraints = np.empty(0)  # The jet of t − piece, from the latest evaluation.

    def replace(self, new_variables: Array, maxima: Array, pieces: Array) -> Array:
        """Returns the node's jet with the new variables, whose jet is given, in place of its lifted maxima."""
        standing = new_variables[:, self.variables] * self._units
        standing[0] += self._origins
        largest = self._groups[np.arange(len(self._groups)), pieces[0, self._groups].argmax(axis=1)]
        excess = (standing[:, self._owners] - padded(pieces[:, largest], len(standing))) / self._row_units
        self.constraints = np.clip(np.nan_to_num(excess, nan=-_UNDEFINED), -(_UNDEFINED**2), _UNDEFINED**2)
        maxima = padded(maxima, len(standing))
        maxima[:, self._places] = standing
        return maxima

    def measure(self, new_variables: Array, maxima: Array, pieces: Array) -> Array:
        """Sets the new variables to the maxima that they stand for."""
        new_variables[self.variables] = (maxima[0, self._places] - self._origins) / self._units
        return maxima


class Lifted:
    """A Composite's rows and then the constraints t ≥ piece, as functions of v = (u, t)."""

    def __init__(self, composite: Composite, base: Array, basis: Array, kinks: list[_Kink]) -> None:
        self._composite, self._base, self._basis, self._count = composite, base, basis, len(kinks)
        long = sum(len(kink.pieces) > _LEAST_ROWS for kink in kinks)
        rows = min(max(_ROWS // max(1, long), _LEAST_ROWS), _MOST_ROWS)
        variables: dict[Node, list[int]] = {}
        for variable, kink in enumerate(kinks):
            variables.setdefault(kink.node, []).append(variable)
        self._nodes = {node: _LiftedNode([kinks[i] for i in own], own, rows) for node, own in variables.items()}

    def lifted(self, u: Array) -> Array:
        """Returns v, with each t at its maximum."""
        t = np.zeros(self._count)
        changes = {node: partial(own.measure, t) for node, own in self._nodes.items()}
        self._composite.jet(self._base + self._basis @ u, self._basis[:, :0], 0, changes)
        return np.append(u, np.nan_to_num(t))

    def at(self, v: Array) -> Array:
        return np.asarray(self._jet(v, with_slopes=False)[0])

    def slopes(self, v: Array) -> Array:
        return self._jet(v, with_slopes=True)[1:].T

    def are_convex(self) -> Array:
        """For each t: does raising it harm the objective, a constraint or another maximum, and help none?"""
        size = self._basis.shape[1]
        harms = -self.slopes(np.zeros(size + self._count))[:, size:]
        harms[0] *= -1
        own_rows = np.concatenate([[], *(own.owner_variables for own in self._nodes.values())]).astype(int)
        harms[len(harms) - len(own_rows) + np.arange(len(own_rows)), own_rows] = 0
        return np.asarray((harms >= 0).all(axis=0) & (harms > 0).any(axis=0))

    def _jet(self, v: Array, with_slopes: bool) -> Array:
        size = self._basis.shape[1]
        t = np.vstack([v[size:], np.eye(len(v))[:, size:]]) if with_slopes else v[None, size:]
        changes = {node: partial(own.replace, t) for node, own in self._nodes.items()}
        z, basis = self._base + self._basis @ v[:size], self._basis if with_slopes else self._basis[:, :0]
        jet = self._composite.jet(z, basis, self._count if with_slopes else 0, changes)
        return np.hstack([jet, *(own.constraints for own in self._nodes.values())])
