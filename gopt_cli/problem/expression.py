"""The arithmetic of "Expression" and of placeholders. docs/reference/problems.md describes the language.

Python's parser makes the tree, and `_compile` turns each kind of node that the language has into a function. Any other
node is refused, and nothing is ever handed to `eval`.
"""

import ast
import contextlib
import copy
import itertools
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

from gopt_cli.common.errors import InputError, Unreadable, listed, quoted
from gopt_cli.common.limits import MAX_COMPARED_CHARACTERS, MAX_EXPRESSION_CHARACTERS
from gopt_cli.problem.efficiencies import EFFICIENCIES
from gopt_cli.problem.expression_trees import OBSERVED, PAIRED, Binder, Binding, Pairer, encoded, response_in, spelling
from gopt_cli.problem.results import first_fault

Series = Sequence[float]
Value = float | Series | str  # A string is the word of a choice.
_Values = Mapping[str, Value]

_MOST_DEPTH = 200
_LARGEST_WHOLE = 2**53  # Whole numbers stay whole up to here, so that `{{2 * ribs}}` has no decimal point.
_KEYWORDS = ("if", "else", "and", "or", "not")
_TOKEN = re.compile(r"""("[^"]*"|'[^']*'|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|([^\W\d]\w*)|\^""")
CONSTANTS = {"pi": math.pi, "e": math.e}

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
}
_OF_ONE_NUMBER = "sqrt exp log log10 log2 sin cos tan asin acos atan sinh cosh tanh floor ceil radians degrees"
# Each function has its number of arguments; 0 stands for two or more. They act on a series value by value.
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


class Undefined(Unreadable):
    """The error for an expression that has no value at this point, such as a division by 0. The trial fails."""


class _Gap(float):
    """A NaN that knows why it is one. It fails the expression only if no condition passes it over."""

    why: str

    @staticmethod
    def of(why: str) -> "_Gap":
        gap = _Gap(math.nan)
        gap.why = why
        return gap


_FAULTS = {
    ZeroDivisionError: "Division By Zero",
    OverflowError: "Overflow",
    ValueError: "Undefined Root, Power Or Logarithm",
}


def why_undefined(values: Series) -> str:
    """The cause of the first gap among the values of an expression."""
    gaps = () if math.isfinite(sum(values)) else (value for value in values if not math.isfinite(value))
    return next((gap.why if isinstance(gap, _Gap) else first_fault([gap]) for gap in gaps), "NaN")


class Scope(NamedTuple):
    """The names that an expression may use, and what kind of value each has."""

    numbers: Collection[str]
    choices: Mapping[str, Sequence[str]]  # The words of each choice, by its name.
    series: Collection[str] = ()
    cases: Sequence[str] = ()  # Those that may stand in square brackets.
    observed: Mapping[str, bool] = {}  # The responses that have observations, and whether those make a series.

    @property
    def names(self) -> list[str]:
        return [*self.numbers, *self.choices, *self.series]


def key_of(function: str, name: str) -> str:
    """Returns the name under which an expression is given a response's OBSERVED or PAIRED values."""
    return f"{function}({name})"


class _Term(NamedTuple):
    """A compiled part of an expression."""

    compute: Callable[[_Values], Any]
    is_series: bool = False


def names_in(text: str) -> set[str]:
    """Every word of the text that could be the name of a variable or a response."""
    return {match[2] for match in _TOKEN.finditer(text[:MAX_EXPRESSION_CHARACTERS]) if match[2]}


class Expression:
    """A checked formula. Raises InputError for all that can be known to be wrong without values."""

    def __init__(self, text: str, scope: Scope, where: str, tree: ast.expr | None = None) -> None:
        self.text, self._scope, self._where = text, scope, where
        self.names: set[str] = set()  # The names in the scope that the expression uses.
        self.plain_names: set[str] = set()  # Those of them that it uses with no case named.
        self.of_cases: set[str] = set()  # And those that it uses with one.
        self.paired: set[str] = set()  # Those that it compares with their observations.
        self.whole_names: set[str] = set()  # Those that it uses in any other way.
        self.tree = tree or self._parse()  # Its names are encoded: `spelling` gives them back.
        self._term = self._compile(self.tree, depth=0)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        scope = self._scope_of({name: name for name in self.names})
        return Expression, (self.text, scope, self._where, self.tree)  # Each worker compiles its own.

    def bound(self, binding: Binding) -> "Expression":
        """Returns the expression as it reads in one case: with its conditions as numbers, and its own responses."""
        binder = Binder(binding)
        tree = binder.visit(copy.deepcopy(self.tree))
        return Expression(self.text, self._scope_of(binder.origins), self._where, tree)

    def _scope_of(self, origins: Mapping[str, str]) -> Scope:
        """Returns a scope of these names alone. Each is of the kind that its origin has in this one."""
        own = self._scope
        numbers, series = ([name for name in origins if origins[name] in kind] for kind in (own.numbers, own.series))
        choices = {name: own.choices[name] for name in origins if name in own.choices}
        observed = {name: own.observed[origin] for name, origin in origins.items() if origin in own.observed}
        return Scope(numbers, choices, series, own.cases if self.of_cases else (), observed)

    @property
    def given_names(self) -> list[str]:
        """The names that `value` must be given."""
        return [*self.whole_names, *(key_of(PAIRED, name) for name in self.paired)]

    @property
    def is_series(self) -> bool:
        return self._term.is_series

    def value(self, values: _Values) -> float | Series:
        """Evaluates the expression.

        An undefined number raises Undefined, but a series gets NaN, which may go unused.
        """
        result = self._term.compute(values)
        if not self.is_series and not math.isfinite(result):
            raise Undefined(why_undefined([result]))
        return result  # type: ignore[no-any-return]

    def _refuse(self, cause: str, remedy: str = "") -> InputError:
        return InputError(f"in {quoted(self.text)}, {cause}", remedy, self._where)

    def _parse(self) -> ast.expr:
        def as_python(token: re.Match[str]) -> str:
            if name := token[2]:
                return name if name in _KEYWORDS else encoded(name)
            return token[1] or "**"

        if len(self.text) > MAX_EXPRESSION_CHARACTERS:
            raise self._refuse(f"there are more than the limit of {MAX_EXPRESSION_CHARACTERS} characters")
        text = _TOKEN.sub(as_python, self.text.replace("−", "-").replace("×", "*").replace("·", "*"))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(" ".join(text.replace("#", "?").splitlines()).strip(), mode="eval").body
            return Pairer(tree).visit(tree) if names_in(self.text) & {OBSERVED, *EFFICIENCIES} else tree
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
                return self._name(spelling(node))
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return _applied(_OPERATORS[type(node.op)], [part(node.operand)])
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return _applied(_OPERATORS[type(node.op)], [part(node.left), part(node.right)])
            case ast.BoolOp():
                return _value_by_value(_all if isinstance(node.op, ast.And) else _any, list(map(part, node.values)))
            case ast.Compare(left=ast.Name() as name, ops=[ast.Eq() | ast.NotEq() as test], comparators=[word]) if (
                spelling(name) in self._scope.choices
            ):
                return self._test_of_choice(spelling(name), _OPERATORS[type(test)], word)
            case ast.Compare() if all(type(test) in _OPERATORS for test in node.ops):
                sides = list(map(part, (node.left, *node.comparators)))
                tests = [_applied(_OPERATORS[type(test)], sides[i : i + 2]) for i, test in enumerate(node.ops)]
                return _value_by_value(_all, tests) if len(tests) > 1 else tests[0]
            case ast.IfExp():
                return _conditional(part(node.test), part(node.body), part(node.orelse))
            case ast.Call(func=ast.Name() as name, keywords=[]) if spelling(name) in (OBSERVED, PAIRED):
                return self._at_observations(spelling(name), node.args, part)
            case ast.Call(func=ast.Name() as name, keywords=[]):
                return self._call(spelling(name), map(part, node.args))
            case ast.Subscript(value=ast.Name() as name, slice=ast.Constant(value=str(case))):
                return self._name_in_case(spelling(name), case)
            case ast.Subscript(slice=ast.Slice(lower=start, upper=stop, step=step)):
                return self._slice(part(node.value), [part(end) if end else None for end in (start, stop, step)])
            case ast.Subscript():
                return self._item(part(node.value), part(node.slice))
        remedy = (
            "It has numbers with a decimal point, names, + - * / ^ %, comparisons, `a if test else b` and functions."
        )
        raise self._refuse("something is no part of gopt's arithmetic", remedy)

    def _name_in_case(self, name: str, case: str) -> _Term:
        """Only checks it: `bound` gives it a name of its own before any value is needed."""
        cases = self._scope.cases
        if case not in cases:
            remedy = f"The cases are {listed(list(map(repr, cases)))}." if cases else "The problem has no cases."
            raise self._refuse(f"the case {quoted(case)} is unknown", remedy)
        self.of_cases.add(name)
        return self._name(name, is_plain=False)

    def _name(self, name: str, is_plain: bool = True) -> _Term:
        scope = self._scope
        if name in scope.choices:
            example = f"1 if {name} == '{scope.choices[name][0]}' else 2"
            raise self._refuse(f"{name} is a choice, and no number", f"Test it, as in: {example}")
        if name in scope.numbers or name in scope.series:
            self.names.add(name)
            self.whole_names.add(name)
            self.plain_names |= {name} if is_plain else set()
            return _Term(operator.itemgetter(name), is_series=name in scope.series)
        if name in CONSTANTS:
            return _Term(lambda _: CONSTANTS[name])
        if name in scope.cases:
            raise self._refuse(f"{quoted(name)} is a case", f"Write it in quotes, as in stress[{name!r}].")
        nearest = get_close_matches(name[:MAX_COMPARED_CHARACTERS], scope.names, n=1, cutoff=0)
        raise self._refuse(f"the name {quoted(name)} is unknown", f"The nearest known one is {nearest[0]}.")

    def _test_of_choice(self, name: str, test: Callable[..., Any], word: ast.expr) -> _Term:
        words = self._scope.choices[name]
        if not (isinstance(word, ast.Constant) and word.value in words):
            remedy = f"Compare it with one of {listed([repr(one) for one in words])}."
            raise self._refuse(f"{name} is compared with what is none of its choices", remedy)
        self.names.add(name)
        self.whole_names.add(name)
        self.plain_names.add(name)
        return _Term(lambda values: int(test(values[name], word.value)))

    def _at_observations(self, function: str, arguments: list[ast.expr], part: Callable[[ast.expr], _Term]) -> _Term:
        name, whole_names = response_in(arguments[0]) if len(arguments) == 1 else None, set(self.whole_names)
        if name:
            part(arguments[0])
        if not name or name not in self._scope.observed:
            remedy = 'nse, kge and observed take the name of a response that has "Observed" values.'
            raise self._refuse(f"{name} has no observations" if name else "no response is named", remedy)
        self.whole_names = whole_names
        self.paired.add(name)
        return _Term(operator.itemgetter(key_of(function, name)), self._scope.observed[name])

    def _efficiency(self, name: str, arguments: list[_Term]) -> _Term:
        if len(arguments) != 2 or not all(argument.is_series for argument in arguments):
            remedy = f"Write {name}(flow) for a response with several observations, or {name}(simulated, measured)."
            raise self._refuse(f"{name} needs two series to compare", remedy)
        score = _guarded(lambda *both: EFFICIENCIES[name](both[: len(both) // 2], both[len(both) // 2 :]))
        return _Term(lambda values: score(*itertools.chain(*_columns(arguments, values))))

    def _call(self, name: str, compiled: Iterator[_Term]) -> _Term:
        if name not in (known := {*_FUNCTIONS, *_REDUCTIONS, *EFFICIENCIES, OBSERVED, "len"}):
            raise self._refuse(f"{quoted(name)} is no function", f"The functions are {', '.join(sorted(known))}.")
        arguments = list(compiled)
        if name in EFFICIENCIES:
            return self._efficiency(name, arguments)
        is_of_a_series = len(arguments) == 1 and arguments[0].is_series
        if name == "len" and is_of_a_series:
            return _Term(lambda values: len(arguments[0].compute(values)))
        if name in _REDUCTIONS and is_of_a_series:
            reduction = _guarded(lambda *series: _REDUCTIONS[name](series))
            return _Term(lambda values: reduction(*arguments[0].compute(values)))
        if name in _FUNCTIONS:
            function, count = _FUNCTIONS[name]
            if len(arguments) == count if count else len(arguments) > 1:
                return _applied(function, arguments)
            if name not in _REDUCTIONS or not arguments:
                raise self._refuse(f"{name} cannot take {len(arguments)} arguments")
        of_cases = ' For the worst, the mean or the sum of the cases, set "Over Cases".' * bool(self._scope.cases)
        raise self._refuse(f"{name} needs a series", f'A response is one if its "Take" is "All".{of_cases}')

    def _item(self, series: _Term, index: _Term) -> _Term:
        if index.is_series or not series.is_series:
            raise self._refuse("square brackets take one value of a series", "Round brackets group.")

        def item(values: _Values) -> Any:
            numbers, position = series.compute(values), index.compute(values)
            if not -len(numbers) <= position < len(numbers) or position != int(position):
                return _Gap.of("Index Outside The Series")
            return numbers[int(position)]

        return _Term(item)

    def _slice(self, series: _Term, ends: Sequence[_Term | None]) -> _Term:
        if not series.is_series or any(end and end.is_series for end in ends):
            raise self._refuse("a slice takes part of a series, from one number to another", "Write it like flow[10:].")

        def part(values: _Values) -> Any:
            start, stop, step = numbers = [end.compute(values) if end else None for end in ends]
            if step == 0 or any(number is not None and number % 1 != 0 for number in numbers):
                raise Undefined("Slice Is Not In Whole Steps")
            taken = series.compute(values)[slice(*(None if one is None else int(one) for one in (start, stop, step)))]
            if not taken:
                raise Undefined("Slice Is Empty")
            return taken

        return _Term(part, is_series=True)


def _guarded(function: Callable[..., Any]) -> Callable[..., float]:
    """Wraps the function so that it returns a gap where an argument or the result is not finite."""

    def guarded(*numbers: float) -> float:
        if not all(map(math.isfinite, numbers)):
            return _Gap.of(why_undefined(numbers))
        try:
            result = function(*numbers)
            if not math.isfinite(result):
                raise OverflowError
        except (ZeroDivisionError, OverflowError, ValueError) as error:
            return _Gap.of(_FAULTS[type(error)])
        return int(result) if isinstance(result, int) and abs(result) <= _LARGEST_WHOLE else float(result)

    return guarded


def _applied(function: Callable[..., Any], arguments: list[_Term]) -> _Term:
    guarded = _guarded(function)
    if not any(argument.is_series for argument in arguments):
        return _value_by_value(guarded, arguments)

    def of_series(values: _Values) -> Series:
        columns = _columns(arguments, values)
        with contextlib.suppress(*_FAULTS):  # Most series have no gap, and need no guard for each value.
            result = tuple(map(float, map(function, *columns)))
            if math.isfinite(sum(map(sum, (result, *columns)))):
                return result
        return tuple(map(guarded, *columns))

    return _Term(of_series, is_series=True)


def _value_by_value(function: Callable[..., Any], arguments: list[_Term]) -> _Term:
    """With a series among its arguments, the function is applied to each of its values."""
    if any(argument.is_series for argument in arguments):
        return _Term(lambda values: tuple(map(function, *_columns(arguments, values))), is_series=True)
    return _Term(lambda values: function(*(argument.compute(values) for argument in arguments)))


def _columns(arguments: list[_Term], values: _Values) -> list[Series]:
    """Evaluates each argument as a series, repeating a single number to the length of the others."""
    operands = [(argument.compute(values), argument.is_series) for argument in arguments]
    length, *others = {len(operand) for operand, is_series in operands if is_series}
    if others:
        raise Undefined("Series Of Different Lengths")
    return [operand if is_series else (operand,) * length for operand, is_series in operands]


def _all(*truths: float) -> float:
    """Computes `and`. As in Python, the first operand that decides hides any gap after it."""
    return next((truth if math.isnan(truth) else 0 for truth in truths if not truth or math.isnan(truth)), 1)


def _any(*truths: float) -> float:
    return next((truth if math.isnan(truth) else 1 for truth in truths if truth), 0)


def _conditional(test: _Term, then: _Term, otherwise: _Term) -> _Term:
    """Compiles `a if test else b`. Only the chosen branch counts, so `log(x) if x > 0 else 0` always has a value."""

    def chosen(values: _Values) -> Any:
        holds = test.compute(values)
        return holds if math.isnan(holds) else (then if holds else otherwise).compute(values)

    if test.is_series or then.is_series or otherwise.is_series:
        return _value_by_value(
            lambda holds, a, b: holds if math.isnan(holds) else a if holds else b, [test, then, otherwise]
        )
    return _Term(chosen)
