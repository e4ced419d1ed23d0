"""The user's formulas as graphs (numerics/graph.py), so that models of the results can be put through them.

A trial's *outputs* are its costs and then its slacks. Its *parts* are those outputs, and then each value of the
simulator that a graph needs. A graph's inputs are the variables, in the user's units, and then the parts.

An output that is linear in the simulator's values has no graph, since its own model is the same and cheaper.
"""

import ast
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce

import numpy as np

from gopt_cli.estimates.fit_graphs import EFFICIENCY_GRAPHS, misfit
from gopt_cli.numerics import graph
from gopt_cli.numerics.arrays import Array
from gopt_cli.numerics.graph import Constant, Input, Node, Smooth, larger, largest, plus, scaled, stepped
from gopt_cli.problem.case_formulas import OverCases
from gopt_cli.problem.expression import CONSTANTS, Expression
from gopt_cli.problem.expression_trees import OBSERVED, PAIRED, spelling
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import ALL, FIRST, LAST, REDUCTIONS, Limit, Response
from gopt_cli.problem.results import Reading
from gopt_cli.settings.named import WORST
from gopt_cli.settings.table import SUM_OF_SQUARES

MOST_PARTS = 20_000  # An output that would need more is modelled as one value.
_MOST_JACOBIAN_ENTRIES = 2_000_000  # The same for a sum of squares, in terms × variables.
_MOST_NODES = 1_000  # In all graphs. Each costs some microseconds, hundreds of times for a step.


def _negated(node: Node) -> Node:
    return scaled(node, -1)


def _mean(node: Node) -> Node:
    return scaled(graph.total(node), 1 / node.length)


def _smallest(node: Node) -> Node:
    return _negated(largest(_negated(node)))


_OF_A_SERIES: dict[str, Callable[[Node], Node]] = {
    "max": largest,
    "min": _smallest,
    "sum": graph.total,
    "mean": _mean,
    "rms": lambda node: Smooth(np.sqrt, scaled(graph.sum_of_squares(node), 1 / node.length)),
    "len": lambda node: Constant(node.length),
}
_TAKES: dict[str, Callable[[Node], Node]] = {
    ALL: lambda node: node,
    FIRST: lambda node: graph.picked(node, slice(1)),
    LAST: lambda node: graph.picked(node, slice(-1, None)),
    SUM_OF_SQUARES: graph.sum_of_squares,
    **{
        take: _OF_A_SERIES[name]
        for take, name in (("Maximum", "max"), ("Minimum", "min"), ("Sum", "sum"), ("Mean", "mean"))
    },
}
_LINEAR_TAKES = (FIRST, LAST, "Sum", "Mean")  # Such a response is one part, however long its series.
_SMOOTH = "sqrt exp log log10 log2 sin cos tan sinh cosh tanh radians degrees"
_VALUE_BY_VALUE: dict[object, Callable[..., Node]] = {
    ast.Add: plus,
    ast.Sub: lambda a, b: plus(a, _negated(b)),
    ast.Mult: graph.times,
    ast.Div: graph.over,
    ast.Pow: partial(Smooth, np.power),
    ast.Mod: lambda a, b: plus(a, _negated(graph.times(b, stepped(np.floor_divide, a, b)))),
    ast.USub: _negated,
    ast.UAdd: lambda node: node,
    ast.Not: partial(stepped, np.logical_not),
    ast.And: partial(stepped, np.logical_and),
    ast.Or: partial(stepped, np.logical_or),
    ast.Lt: partial(stepped, np.less),
    ast.LtE: partial(stepped, np.less_equal),
    ast.Gt: partial(stepped, np.greater),
    ast.GtE: partial(stepped, np.greater_equal),
    ast.Eq: partial(stepped, np.equal),
    ast.NotEq: partial(stepped, np.not_equal),
    "abs": lambda node: larger(node, _negated(node)),
    "max": larger,
    "min": lambda *nodes: _negated(larger(*map(_negated, nodes))),
    "hypot": lambda *nodes: reduce(partial(Smooth, np.hypot), nodes),
    **{name: partial(Smooth, getattr(np, name)) for name in _SMOOTH.split()},
    **{f"a{name}": partial(Smooth, getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan", "tan2")},
    **{name: partial(stepped, getattr(np, name)) for name in ("floor", "ceil", "round")},
}


class _Opaque(Exception):
    """An output can have no graph: it takes items at places that vary, say."""


class _UnknownLength(_Opaque):
    """An output needs a series that no trial has given yet."""


class Composition:
    """The graphs of one problem's outputs, for series of the lengths that the `readings` of one success have."""

    def __init__(self, problem: Problem, readings: Mapping[str, Reading], terms: int) -> None:
        """`terms` is how many that success has, if the goal is a fit."""
        formulas, goal = problem.formulas, problem.goal
        self.outputs = goal.objectives + goal.constraints
        self.graphs: dict[int, Node] = {}  # By output.
        self.exact: set[int] = set()  # The outputs that are formulas of the variables alone.
        self.awaited: set[int] = set()  # Those that would have a graph if the lengths of their series were known.
        self.terms = slice(0)  # The parts whose losses make the goal.
        self.lengths = {name: len(one.values) for name, one in readings.items() if not (one.taken or one.fault)}
        self._problem, self.count = problem, self.outputs  # Of the parts.
        self._places: dict[str, slice] = {}  # Of each response that is read, among the parts.
        self._paired: dict[str, slice] = {}  # The same, of a response's values at its observations.
        if goal.is_fit and not terms:
            self.awaited.add(0)
        elif goal.is_fit and terms * len(problem.free) <= _MOST_JACOBIAN_ENTRIES:
            self.terms = self._allot(terms)
            self.graphs[0] = misfit(formulas, self.input(self.terms.start, terms))
        sources: list[Response | Limit | None] = [
            *[None] * bool(formulas.fitted),
            *formulas.objectives,
            *formulas.limits,
        ]
        for output, source in enumerate(sources):
            if source and not (goal.is_fit and output == 0):
                self._compose(output, source)

    def input(self, part: int, length: int = 1) -> Input:
        return Input(self._problem.size + part, length)

    def parts(self, outputs: Sequence[float], readings: Mapping[str, Reading], outcome: Outcome | None) -> Array:
        """Returns a trial's parts, with NaN for those that it lacks. Its values at observations are in the outcome."""
        parts = np.full(self.count, np.nan)
        parts[: self.outputs] = outputs
        if outcome and len(outcome.terms) == len(parts[self.terms]):
            parts[self.terms] = outcome.terms
        for name, places in self._paired.items():
            parts[places] = outcome.paired[name] if outcome and outcome.paired else np.nan
        for name, places in self._places.items():
            reading, take = readings.get(name), self._problem.formulas.named[name].take
            if reading and reading.values and not reading.fault:
                values = [_taken(reading, take)] if take in _LINEAR_TAKES else reading.values[:]
                if len(values) == len(parts[places]) and (take in _LINEAR_TAKES or not reading.taken):
                    parts[places] = values
        return np.where(np.isfinite(parts), parts, np.nan)

    def _allot(self, length: int) -> slice:
        self.count += length
        return slice(self.count - length, self.count)

    def _compose(self, output: int, source: Response | Limit) -> None:
        count, places, paired = self.count, dict(self._places), dict(self._paired)
        try:
            builder = _Builder(self._problem, self._part_of, self._paired_part_of)
            node = (
                builder.slack(source) if isinstance(source, Limit) else scaled(builder.named(source.name), source.sign)
            )
            columns = [one.columns.start for one in node.order if isinstance(one, Input)]
            is_exact = all(column < self._problem.size for column in columns)
            is_linear_in_parts = node.is_affine and not is_exact
            nodes = sum(len(one.order) for one in (node, *self.graphs.values()))
            if not is_linear_in_parts and nodes <= _MOST_NODES:
                self.graphs[output] = node
                self.exact |= {output} if is_exact else set()
                return
        except _UnknownLength:
            self.awaited.add(output)
        except (_Opaque, RecursionError):
            pass
        self.count, self._places, self._paired = count, places, paired

    def _part_of(self, response: Response) -> Node:
        name, is_linear = response.name, response.take in _LINEAR_TAKES
        if not is_linear and name not in self.lengths:
            raise _UnknownLength
        length = 1 if is_linear else self.lengths[name]
        node = self._input_among(self._places, name, length)
        return node if is_linear else _TAKES[response.take](node)

    def _paired_part_of(self, response: Response) -> Node:
        return self._input_among(self._paired, response.name, len(response.compared.values))

    def _input_among(self, places: dict[str, slice], name: str, length: int) -> Node:
        if name not in places:
            if self.count + length > MOST_PARTS + self.terms.stop:
                raise _Opaque
            places[name] = self._allot(length)
        return self.input(places[name].start, length)


def _taken(reading: Reading, take: str) -> float:
    if reading.taken or take == FIRST:
        return reading.values[0]
    if take == LAST:
        return reading.values[-1] if reading.last is None else reading.last
    return REDUCTIONS[take](reading.values[:])


class _Builder:
    """Makes the graph of one output. Outputs share no node, since a maximum may harm one and help another."""

    def __init__(
        self, problem: Problem, part_of: Callable[[Response], Node], paired_part_of: Callable[[Response], Node]
    ) -> None:
        self._problem, self._part_of, self._paired_part_of = problem, part_of, paired_part_of
        self._named: dict[str, Node] = {}

    def slack(self, limit: Limit) -> Node:
        node, sign = self.named(limit.response), -1 if limit.relation == "≤" else 1
        worst = node if node.length == 1 else largest(node) if sign < 0 else _smallest(node)
        return scaled(plus(worst, Constant(-limit.bound)), sign / limit.unit)

    def named(self, name: str) -> Node:
        if name not in self._named:
            self._named[name] = self._new_named(name)
        return self._named[name]

    def _new_named(self, name: str) -> Node:
        problem = self._problem
        if not (response := problem.formulas.named.get(name)):
            return Input(problem.names.index(name)) if name in problem.names else Constant(CONSTANTS[name])
        if not response.formula:
            return self._part_of(response)
        if isinstance(over := response.formula, OverCases):
            nodes = list(map(self.named, over.names))
            if over.how != WORST:
                return graph.weighted_sum(nodes, over.factors)
            return scaled(larger(*(scaled(node, over.sign) for node in nodes)), over.sign) if nodes[1:] else nodes[0]
        if not isinstance(response.formula, Expression):
            raise _Opaque
        node = self._node(response.formula.tree)
        return node if node.length == 1 and response.take != SUM_OF_SQUARES else _TAKES[response.take](node)

    def _node(self, tree: ast.expr) -> Node:
        match tree:
            case ast.Constant(value=int(number) | float(number)):
                return Constant(number)
            case ast.Name():
                return self.named(spelling(tree))
            case ast.UnaryOp():
                return self._applied(type(tree.op), self._node(tree.operand))
            case ast.BinOp():
                return self._applied(type(tree.op), self._node(tree.left), self._node(tree.right))
            case ast.BoolOp():
                return reduce(partial(self._applied, type(tree.op)), map(self._node, tree.values))
            case ast.Compare(left=ast.Name() as name, ops=[test], comparators=[ast.Constant(value=str(word))]):
                index = self._problem.names.index(spelling(name))
                words = (self._problem.parent or self._problem).choices[index]
                return self._applied(type(test), Input(index), Constant(words.index(word)))
            case ast.Compare():
                sides = list(map(self._node, (tree.left, *tree.comparators)))
                tests = (self._applied(type(test), *sides[i : i + 2]) for i, test in enumerate(tree.ops))
                return reduce(partial(self._applied, ast.And), tests)
            case ast.IfExp():
                return graph.Choice(*map(self._node, (tree.test, tree.body, tree.orelse)))
            case ast.Call(func=ast.Name() as name, args=[ast.Name() as own]) if spelling(name) in (OBSERVED, PAIRED):
                response = self._problem.formulas.named[spelling(own)]
                is_observed = spelling(name) == OBSERVED
                return graph.Row(response.compared.values) if is_observed else self._paired_part_of(response)
            case ast.Call(func=ast.Name() as name, args=[simulated, observed]) if spelling(name) in EFFICIENCY_GRAPHS:
                both = self._node(simulated), self._node(observed)
                if both[0].length == both[1].length:
                    return EFFICIENCY_GRAPHS[spelling(name)](*both)
            case ast.Call(func=ast.Name() as name, args=[series]) if spelling(name) in _OF_A_SERIES:
                return _OF_A_SERIES[spelling(name)](self._node(series))
            case ast.Call(func=ast.Name() as name):
                return self._applied(spelling(name), *map(self._node, tree.args))
            case ast.Subscript(slice=ast.Slice(lower=start, upper=stop, step=step)):
                return self._picked(tree.value, slice(*(end and self._whole(end) for end in (start, stop, step))))
            case ast.Subscript():
                place = self._whole(tree.slice)
                return self._picked(tree.value, slice(place, place + 1 or None))
        raise _Opaque

    def _applied(self, operation: object, *arguments: Node) -> Node:
        if len({argument.length for argument in arguments} - {1}) > 1:
            raise _Opaque
        node = _VALUE_BY_VALUE[operation](*arguments)
        is_constant = all(isinstance(argument, Constant) for argument in arguments)
        return Constant(float(node.values(np.empty((1, 0)))[0, 0])) if is_constant else node

    def _whole(self, tree: ast.expr) -> int:
        node = self._node(tree)
        if not (isinstance(node, Constant) and math.isfinite(node.value)):
            raise _Opaque
        return int(node.value)

    def _picked(self, series: ast.expr, places: slice) -> Node:
        if places.step == 0 or not (node := graph.picked(self._node(series), places)).length:
            raise _Opaque
        return node
