"""Formulas as graphs over a vector of inputs, evaluated for many inputs at once or with their derivatives.

Every node gives a row of numbers, and an array holds one row for each of several cases. In a *batch* the cases are
unrelated inputs. In a *jet* the first row has the values, and each further row their derivatives along one direction.

All kinks are maxima: |a| is max(a, −a), and a minimum is a negated maximum. A jet follows the piece that is largest.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from gopt_cli.numerics.arrays import Array

_DIFFERENCE_STEP, _LEAST_STEP = 1e-6, 1e-12  # For the derivative of an elementary function: relative, and absolute.

Function = Callable[..., Array]


class Node:
    """One operation. A node that `is_affine` is a constant plus a linear function of the inputs."""

    is_affine = False

    def __init__(self, length: int, arguments: Sequence["Node"] = ()) -> None:
        self.length, self.arguments = length, tuple(arguments)

    def batch(self, inputs: Array, *arguments: Array) -> Array:
        raise NotImplementedError

    def jet(self, inputs: Array, *arguments: Array) -> Array:
        return self.batch(inputs, *arguments)

    @cached_property
    def order(self) -> list["Node"]:
        """This node and all that it needs, each after its arguments."""
        return list(dict.fromkeys([*(node for argument in self.arguments for node in argument.order), self]))

    def values(self, inputs: Array) -> Array:
        """Evaluates a batch."""
        done: dict[Node, Array] = {}
        for node in self.order:
            done[node] = node.batch(inputs, *(done[argument] for argument in node.arguments))
        return done[self]

    def jets(self, inputs: Array, changes: Mapping["Node", Function] | None = None) -> dict["Node", Array]:
        """Returns the jet of every node.

        A function in `changes` gets a node's jet and its arguments', and alters it.
        """
        done: dict[Node, Array] = {}
        for node in self.order:
            arguments = [done[argument] for argument in node.arguments]
            rows = max(map(len, arguments), default=0)
            done[node] = node.jet(inputs, *(padded(argument, rows) for argument in arguments))
            if changes and node in changes:
                done[node] = changes[node](done[node], *arguments)
        return done


class Input(Node):
    """`length` of the inputs, from `first` on."""

    is_affine = True

    def __init__(self, first: int, length: int = 1) -> None:
        super().__init__(length)
        self.columns = slice(first, first + length)

    def batch(self, inputs: Array, *arguments: Array) -> Array:
        return inputs[:, self.columns]


class Constant(Node):
    is_affine = True

    def __init__(self, value: float) -> None:
        super().__init__(1)
        self.value = value

    def batch(self, inputs: Array, *arguments: Array) -> Array:
        return np.full((len(inputs), 1), self.value)

    def jet(self, inputs: Array, *arguments: Array) -> Array:
        jet = np.zeros((len(inputs), 1))
        jet[0] = self.value
        return jet


class Row(Node):
    """Several constants."""

    is_affine = True

    def __init__(self, values: Sequence[float]) -> None:
        super().__init__(len(values))
        self._row = np.array([values], dtype=float)

    def batch(self, inputs: Array, *arguments: Array) -> Array:
        return np.repeat(self._row, len(inputs), axis=0)

    def jet(self, inputs: Array, *arguments: Array) -> Array:
        return padded(self._row, len(inputs))


class Linear(Node):
    """A linear map, such as a sum or a slice. It acts on derivatives as it does on values."""

    def __init__(self, function: Function, length: int, *arguments: Node) -> None:
        super().__init__(length, arguments)
        self._function, self.is_affine = function, all(argument.is_affine for argument in arguments)

    def batch(self, inputs: Array, *arguments: Array) -> Array:
        return self._function(*arguments)


class Smooth(Node):
    """A function that acts value by value. `partials` gives its derivatives; else they are central differences."""

    def __init__(self, function: Function, *arguments: Node, partials: Callable[..., Sequence[Array]] | None = None):
        super().__init__(max(argument.length for argument in arguments), arguments)
        self.function, self._partials = function, partials or self._differences

    def batch(self, inputs: Array, *arguments: Array) -> Array:
        return np.asarray(self.function(*arguments), dtype=float)

    def jet(self, inputs: Array, *arguments: Array) -> Array:
        values, jet = [argument[0] for argument in arguments], np.zeros((len(arguments[0]), self.length))
        jet[0] = self.function(*values)
        if len(jet) > 1:
            for node, argument, slope in zip(self.arguments, arguments, self._partials(*values)):
                if not isinstance(node, Constant):
                    jet[1:] += np.where(np.isfinite(slope), slope, 0) * argument[1:]
        return jet

    def _differences(self, *values: Array) -> list[Array]:
        slopes = []
        for i, value in enumerate(values):
            step = np.where(value, _DIFFERENCE_STEP * np.abs(value), _LEAST_STEP)
            above, below = (self.function(*values[:i], value + move, *values[i + 1 :]) for move in (step, -step))
            slopes.append((above - below) / (2 * step))
        return slopes


class Choice(Node):
    """`a if test else b`, value by value."""

    def __init__(self, test: Node, a: Node, b: Node) -> None:
        super().__init__(max(test.length, a.length, b.length), (test, a, b))

    def batch(self, inputs: Array, *arguments: Array) -> Array:
        test, a, b = arguments
        return np.where(test != 0, a, b)

    def jet(self, inputs: Array, *arguments: Array) -> Array:
        return self.batch(inputs, arguments[0][:1], *arguments[1:])


class Largest(Node):
    """`length` maxima. Its argument has the first piece of each, then the second of each, and so on."""

    def __init__(self, pieces: Node, length: int) -> None:
        super().__init__(length, (pieces,))

    def batch(self, inputs: Array, *arguments: Array) -> Array:
        return np.asarray(arguments[0].reshape(len(inputs), -1, self.length).max(axis=1))

    def jet(self, inputs: Array, *arguments: Array) -> Array:
        if arguments[0].shape[1] == 2 * self.length:  # The commonest case needs no slow gathering.
            first, second = arguments[0][:, : self.length], arguments[0][:, self.length :]
            return np.where(second[0] > first[0], second, first)
        largest = arguments[0][0].reshape(-1, self.length).argmax(axis=0)
        return arguments[0][:, largest * self.length + np.arange(self.length)]


def padded(jet: Array, rows: int) -> Array:
    """Returns the jet with so many rows. Those that it lacks are derivatives of 0."""
    if len(jet) == rows:
        return jet
    longer = np.zeros((rows, jet.shape[1]))
    longer[: len(jet)] = jet
    return longer


def stepped(function: Function, *arguments: Node) -> Node:
    """A function that is constant between its jumps, such as a comparison."""
    return Smooth(function, *arguments, partials=lambda *_: ())


def plus(a: Node, b: Node) -> Node:
    return Linear(np.add, max(a.length, b.length), a, b)


def scaled(node: Node, factor: float) -> Node:
    if isinstance(node, Constant):
        return Constant(factor * node.value)
    return node if factor == 1 else Linear(partial(np.multiply, factor), node.length, node)


def times(a: Node, b: Node) -> Node:
    if isinstance(a, Constant):
        return scaled(b, a.value)
    return scaled(a, b.value) if isinstance(b, Constant) else Smooth(np.multiply, a, b, partials=lambda u, v: (v, u))


def over(a: Node, b: Node) -> Node:
    if isinstance(b, Constant) and b.value:
        return scaled(a, 1 / b.value)
    return Smooth(np.divide, a, b, partials=lambda u, v: (1 / v, -u / v / v))


def total(node: Node) -> Node:
    return Linear(lambda values: values.sum(axis=1, keepdims=True), 1, node)


def weighted_sum(nodes: Sequence[Node], factors: Sequence[float]) -> Node:
    """The sum of several single numbers, each times its factor."""
    return Linear(lambda *values: np.hstack(values) @ np.array(factors)[:, None], 1, *nodes)


def sum_of_squares(node: Node) -> Node:
    return total(Smooth(np.square, node, partials=lambda values: (2 * values,)))


def picked(node: Node, places: slice) -> Node:
    return Linear(lambda values: values[:, places], len(range(node.length)[places]), node)


def largest(node: Node) -> Node:
    """The largest value of a row. A maximum of maxima becomes one maximum of all their pieces."""
    if node.length == 1:
        return node
    return Largest(node.arguments[0] if isinstance(node, Largest) else node, 1)


def larger(*nodes: Node) -> Node:
    """The largest of several rows, value by value."""
    length = max(node.length for node in nodes)
    parts = [node.arguments[0] if isinstance(node, Largest) and node.length == length else node for node in nodes]

    def joined(*rows: Array) -> Array:
        return np.hstack([np.repeat(row, length, axis=1) if row.shape[1] < length else row for row in rows])

    return Largest(Linear(joined, sum(max(part.length, length) for part in parts), *parts), length)
