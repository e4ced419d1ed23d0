"""The trees of expressions: how names are written in them, and how they are rewritten for cases and observations."""

import ast
import copy
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from gopt_cli.problem.efficiencies import EFFICIENCIES

_PREFIX = "_"  # Put before every name, so that one such as `yield` or `lambda` is no keyword of Python's.
OBSERVED = "observed"
PAIRED = "at the observations of"  # A function that only `Pairer` writes, since no user's name has a space.


class Binding(NamedTuple):
    """What the names of a formula stand for in one case."""

    case: str
    conditions: Mapping[str, float | str]
    varying: Collection[str]  # The responses that have a value in each case.
    by_case: Collection[str]  # Those of them whose plain name means the value in this case.

    def name_of(self, name: str) -> str:
        return in_case(name, self.case) if name in self.by_case else name


def in_case(name: str, case: str) -> str:
    """Returns the name of a response's value in one case, as a formula writes it."""
    return f"{name}['{case}']"


class Binder(ast.NodeTransformer):
    """Rewrites a tree for one case. `origins` has each name of the new tree, with the name that it comes from."""

    def __init__(self, binding: Binding) -> None:
        self._binding = binding
        self.origins: dict[str, str] = {}

    def visit_Name(self, node: ast.Name) -> ast.expr:
        name = spelling(node)
        if name in self._binding.conditions:
            return ast.Constant(self._binding.conditions[name])
        return self._named(self._binding.name_of(name), name)

    def visit_Call(self, node: ast.Call) -> ast.expr:
        return ast.Call(node.func, list(map(self.visit, node.args)), [])

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        match self.generic_visit(node):
            case ast.Compare(ast.Constant(value=str(word)), [test], [ast.Constant(value=other)]):
                return ast.Constant(int((word == other) == isinstance(test, ast.Eq)))
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        match node:
            case ast.Subscript(value=ast.Name() as name, slice=ast.Constant(value=str(case))):
                own = spelling(name)
                return self._named(in_case(own, case) if own in self._binding.varying else own, own)
        return self.generic_visit(node)

    def _named(self, name: str, origin: str) -> ast.Name:
        self.origins[name] = origin
        return ast.Name(encoded(name))


class Pairer(ast.NodeTransformer):
    """Rewrites a tree so that a response beside its observations means its values at those.

    `nse(flow)` becomes the score of two such series. And if `observed(flow)` occurs, every `flow` is paired with it.
    """

    def __init__(self, tree: ast.expr) -> None:
        calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call) and _function_of(node) == OBSERVED)
        self._paired = {response_in(argument) for call in calls for argument in call.args} - {None}

    def visit(self, node: ast.AST) -> Any:
        if response_in(node):
            assert isinstance(node, ast.expr)
            return _call(PAIRED, node) if response_in(node) in self._paired else node
        if not isinstance(node, ast.Call):
            return self.generic_visit(node)
        if _function_of(node) in EFFICIENCIES and len(node.args) == 1:
            node.args = [_call(PAIRED, node.args[0]), _call(OBSERVED, copy.deepcopy(node.args[0]))]
        elif _function_of(node) != OBSERVED:
            node.args = list(map(self.visit, node.args))
        return node


def _call(function: str, argument: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(encoded(function)), [argument], [])


def _function_of(call: ast.Call) -> str:
    return spelling(call.func) if isinstance(call.func, ast.Name) else ""


def response_in(node: ast.AST) -> str | None:
    """Returns the name that a node is, with or without a case."""
    match node:
        case (ast.Name() as name) | ast.Subscript(value=ast.Name() as name, slice=ast.Constant(value=str())):
            return spelling(name)
    return None


def encoded(name: str) -> str:
    return _PREFIX + name.encode().hex()  # Python would fold µ into μ.


def spelling(name: ast.Name) -> str:
    try:
        return bytes.fromhex(name.id.removeprefix(_PREFIX)).decode()
    except ValueError:  # Python takes a few more characters as parts of a name.
        return name.id
