"""The arithmetic of "Expression" and of placeholders. docs/problems.md describes the language.

Python's parser makes the tree, and `_compile` turns each kind of node that the language has into a function. Any other
node is refused, and nothing is ever handed to `eval`.
"""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

from gopt_cli.common.errors import InputError, listed, quoted
from gopt_cli.common.limits import MAX_COMPARED_CHARACTERS, MAX_EXPRESSION_CHARACTERS

Series = tuple[float, ...]
Value = float | Series | str  # A string is the word of a choice.
_Values = Mapping[str, Value]

_MOST_DEPTH = 200
_LARGEST_WHOLE = 2**53  # Whole numbers stay whole up to here, so that `{{2 * ribs}}` has no decimal point.
_PREFIX = "_"  # Put before every name, so that one such as `yield` or `lambda` is no keyword of Python's.
_KEYWORDS = ("if", "else", "and", "or", "not")
_TOKEN = re.compile(r"""("[^"]*"|'[^']*'|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|([^\W\d]\w*)|\^""")
_CONSTANTS = {"pi": math.pi, "e": math.e}

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Not: operator.not_,
    ast.And: lambda *truths: all(truths),
    ast.Or: lambda *truths: any(truths),
}
_OF_ONE_NUMBER = "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh floor ceil radians degrees"
# Each with the number of its arguments; 0 stands for two or more. They act on a series value by value.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{name: (getattr(math, name), 1) for name in _OF_ONE_NUMBER.split()},
    "abs": (abs, 1),
    "round": (round, 1),
    "atan2": (math.atan2, 2),
    "hypot": (math.hypot, 0),
    "min": (min, 0),
    "max": (max, 0),
}
# These make one number of a series.
_REDUCTIONS: dict[str, Callable[[Series], float]] = {
    "min": min,
    "max": max,
    "sum": math.fsum,
    "mean": lambda series: math.fsum(series) / len(series),
    "rms": lambda series: math.hypot(*series) / math.sqrt(len(series)),
}


class Undefined(Exception):
    """The error for an expression that has no value at this point, such as a division by 0. The trial fails."""


class Scope(NamedTuple):
    """The names that an expression may use, and what kind of value each has."""

    numbers: Collection[str]
    choices: Mapping[str, Sequence[str]]  # With their words.
    series: Collection[str] = ()

    @property
    def names(self) -> list[str]:
        return [*self.numbers, *self.choices, *self.series]


class _Term(NamedTuple):
    """A compiled part of an expression."""

    compute: Callable[[_Values], Any]
    is_series: bool = False


def names_in(text: str) -> set[str]:
    """Every word of the text that could be the name of a variable or a response."""
    return {match[2] for match in _TOKEN.finditer(text[:MAX_EXPRESSION_CHARACTERS]) if match[2]}


class Expression:
    """A checked formula. Raises InputError for all that can be known to be wrong without values."""

    def __init__(self, text: str, scope: Scope, where: str) -> None:
        self.text, self._scope, self._where = text, scope, where
        self.names: set[str] = set()  # Those of the scope that it uses.
        self._term = self._compile(self._parse(), depth=0)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Expression, (self.text, self._scope, self._where)  # Each worker compiles its own.

    @property
    def is_series(self) -> bool:
        return self._term.is_series

    def value(self, values: _Values) -> float | Series:
        try:
            result: float | Series = self._term.compute(values)
        except ZeroDivisionError:
            raise Undefined("Division By Zero") from None
        except OverflowError:
            raise Undefined("Overflow") from None
        except ValueError:
            raise Undefined("Undefined Root, Power Or Logarithm") from None
        return result

    def _refuse(self, cause: str, remedy: str = "") -> InputError:
        return InputError(f"in {quoted(self.text)}, {cause}", remedy, self._where)

    def _parse(self) -> ast.expr:
        def as_python(token: re.Match[str]) -> str:
            if name := token[2]:
                return name if name in _KEYWORDS else _PREFIX + name.encode().hex()  # Python would fold µ into μ.
            return token[1] or "**"

        if len(self.text) > MAX_EXPRESSION_CHARACTERS:
            raise self._refuse(f"there are more than the limit of {MAX_EXPRESSION_CHARACTERS} characters")
        text = _TOKEN.sub(as_python, self.text.replace("−", "-").replace("×", "*").replace("·", "*"))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return ast.parse(" ".join(text.replace("#", "?").splitlines()).strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            remedy = "Write it like 2.5 * mass + sqrt(area) ^ 3, with every * and every closing bracket."
            raise self._refuse("the arithmetic cannot be read", remedy) from None

    def _compile(self, node: ast.expr, depth: int) -> _Term:
        if depth > _MOST_DEPTH:
            raise self._refuse(f"operations are nested more than {_MOST_DEPTH} deep", "Split it into two responses.")
        part = partial(self._compile, depth=depth + 1)
        match node:
            case ast.Constant(value=int(number) | float(number)) if abs(number) < 1e308:
                return _Term(lambda _: number)
            case ast.Name():
                return self._name(_spelling(node))
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return _applied(_OPERATORS[type(node.op)], [part(node.operand)])
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return _applied(_OPERATORS[type(node.op)], [part(node.left), part(node.right)])
            case ast.BoolOp():
                return _applied(_OPERATORS[type(node.op)], list(map(part, node.values)))
            case ast.Compare(left=ast.Name() as name, ops=[ast.Eq() | ast.NotEq() as test], comparators=[word]) if (
                _spelling(name) in self._scope.choices
            ):
                return self._test_of_choice(_spelling(name), _OPERATORS[type(test)], word)
            case ast.Compare() if all(type(test) in _OPERATORS for test in node.ops):
                sides = list(map(part, (node.left, *node.comparators)))
                tests = [_applied(_OPERATORS[type(test)], sides[i : i + 2]) for i, test in enumerate(node.ops)]
                return _applied(_OPERATORS[ast.And], tests)
            case ast.IfExp():
                return _conditional(part(node.test), part(node.body), part(node.orelse))
            case ast.Call(func=ast.Name() as name, keywords=[]):
                return self._call(_spelling(name), map(part, node.args))
            case ast.Subscript():
                return self._item(part(node.value), part(node.slice))
        remedy = (
            "It has numbers with a decimal point, names, + - * / ^ %, comparisons, `a if test else b` and functions."
        )
        raise self._refuse("something is no part of gopt's arithmetic", remedy)

    def _name(self, name: str) -> _Term:
        scope = self._scope
        if name in scope.choices:
            example = f"1 if {name} == '{scope.choices[name][0]}' else 2"
            raise self._refuse(f"{name} is a choice, and no number", f"Test it, as in: {example}")
        if name in scope.numbers or name in scope.series:
            self.names.add(name)
            return _Term(operator.itemgetter(name), is_series=name in scope.series)
        if name in _CONSTANTS:
            return _Term(lambda _: _CONSTANTS[name])
        nearest = get_close_matches(name[:MAX_COMPARED_CHARACTERS], scope.names, n=1, cutoff=0)
        raise self._refuse(f"the name {quoted(name)} is unknown", f"The nearest known one is {nearest[0]}.")

    def _test_of_choice(self, name: str, test: Callable[..., Any], word: ast.expr) -> _Term:
        words = self._scope.choices[name]
        if not (isinstance(word, ast.Constant) and word.value in words):
            remedy = f"Compare it with one of {listed([repr(one) for one in words])}."
            raise self._refuse(f"{name} is compared with what is none of its choices", remedy)
        self.names.add(name)
        return _Term(lambda values: int(test(values[name], word.value)))

    def _call(self, name: str, compiled: Iterator[_Term]) -> _Term:
        if name not in _FUNCTIONS and name not in _REDUCTIONS:
            remedy = f"The functions are {', '.join(sorted({*_FUNCTIONS, *_REDUCTIONS}))}."
            raise self._refuse(f"{quoted(name)} is no function", remedy)
        arguments = list(compiled)
        if name in _REDUCTIONS and len(arguments) == 1 and arguments[0].is_series:
            return _Term(lambda values: _REDUCTIONS[name](arguments[0].compute(values)))
        if name in _FUNCTIONS:
            function, count = _FUNCTIONS[name]
            if len(arguments) == count if count else len(arguments) > 1:
                return _applied(function, arguments)
            if name not in _REDUCTIONS or not arguments:
                raise self._refuse(f"{name} cannot take {len(arguments)} arguments")
        raise self._refuse(f"{name} needs a series", 'A response is one if its "Take" is "All".')

    def _item(self, series: _Term, index: _Term) -> _Term:
        if index.is_series or not series.is_series:
            raise self._refuse("square brackets take one value of a series", "Round brackets group.")

        def item(values: _Values) -> Any:
            numbers, position = series.compute(values), index.compute(values)
            if position != int(position) or not -len(numbers) <= position < len(numbers):
                raise Undefined("Index Outside The Series")
            return numbers[int(position)]

        return _Term(item)


def _spelling(name: ast.Name) -> str:
    try:
        return bytes.fromhex(name.id.removeprefix(_PREFIX)).decode()
    except ValueError:  # Python takes a few more characters as parts of a name.
        return name.id


def _applied(function: Callable[..., Any], arguments: list[_Term]) -> _Term:
    """With a series among its arguments, the function is applied to each of its values."""

    def of_numbers(*numbers: float) -> float:
        result = function(*numbers)
        if not math.isfinite(result):
            raise OverflowError
        return int(result) if isinstance(result, int) and abs(result) <= _LARGEST_WHOLE else float(result)

    def of_series(values: _Values) -> Series:
        operands = [argument.compute(values) for argument in arguments]
        length, *others = {len(operand) for operand in operands if isinstance(operand, tuple)}
        if others:
            raise Undefined("Series Of Different Lengths")
        columns = (operand if isinstance(operand, tuple) else (operand,) * length for operand in operands)
        return tuple(map(of_numbers, *columns))

    if any(argument.is_series for argument in arguments):
        return _Term(of_series, is_series=True)
    return _Term(lambda values: of_numbers(*(argument.compute(values) for argument in arguments)))


def _conditional(test: _Term, then: _Term, otherwise: _Term) -> _Term:
    """Of two numbers only the chosen one is computed, so that `log(x) if x > 0 else 0` always has a value."""
    if test.is_series or then.is_series or otherwise.is_series:
        return _applied(lambda holds, a, b: a if holds else b, [test, then, otherwise])
    return _Term(lambda values: (then if test.compute(values) else otherwise).compute(values))
