"""What a row of the table of parameters is, and how it checks a value."""

import math
import numbers
import operator
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields
from enum import Enum
from functools import reduce
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args

from gopt_cli.common.errors import InputError, quoted

Vector = tuple[float, ...]
VectorWithDne = tuple[float | None, ...]  # None is DNE, APPSPACK's "does not exist".
Strings = tuple[str, ...]
Matrix = tuple[VectorWithDne, ...]
NumbersOrText = VectorWithDne | str

_LONGEST_CHOICE = 1000  # Characters that are searched for separators.


class Kind(Enum):
    """The type of a parameter's value, by its name in the reference of parameters."""

    STRING = "string"
    INT = "int"
    DOUBLE = "double"
    BOOL = "bool"
    VECTOR = "vector"
    VECTOR_WITH_DNE = "vector, DNE allowed"
    MATRIX = "matrix"
    STRINGS = "string, or strvec"
    NUMBERS_OR_TEXT = "double, vector or string"


_KIND_OF_TYPE: dict[object, Kind] = {
    str: Kind.STRING,
    int: Kind.INT,
    float: Kind.DOUBLE,
    bool: Kind.BOOL,
    Vector: Kind.VECTOR,
    VectorWithDne: Kind.VECTOR_WITH_DNE,
    Matrix: Kind.MATRIX,
    Strings: Kind.STRINGS,
    NumbersOrText: Kind.NUMBERS_OR_TEXT,
}


class Range(NamedTuple):
    """The numbers that a parameter allows: a test, and its wording for messages."""

    text: str
    holds: Callable[[float], bool]


POSITIVE = Range("above 0", lambda value: value > 0)
NOT_NEGATIVE = Range("0 or more", lambda value: value >= 0)
FRACTION = Range("above 0 and below 1", lambda value: 0 < value < 1)
COUNT = Range("whole and above 0", lambda value: value > 0 and value == int(value))


class Derived(NamedTuple):
    """A parameter's default that is computed from earlier parameters of the same section."""

    text: str
    compute: Callable[[Any], object]


class Entry(NamedTuple):
    """A parameter's name and value as given in a problem file, by `--set` or to `minimize`, not yet checked.

    One with no name stands for the line that opens a variable's or a response's section, which may be empty.
    """

    section: str
    name: str
    value: object
    where: str
    from_file: bool = True
    implied: bool = False  # The user did not write it: it is another tool's default, or follows from the file.

    @property
    def opens_section(self) -> bool:
        return not self.name


@dataclass(frozen=True)
class Parameter:
    """The definition of one parameter that a user can set: its section, type, default, meaning and allowed values."""

    section: str
    attribute: str
    kind: Kind
    optional: bool
    default: object
    meaning: str
    range: Range | None = None
    choices: tuple[str, ...] = ()
    methods: tuple[str, ...] = ()  # The methods that use it; all when empty.
    sampling: bool = False  # It decides which points are tried, so a resumed run must keep it.
    negative_is_none: bool = False
    separators: tuple[str, ...] = ()  # What may stand between several choices.

    @property
    def name(self) -> str:
        return title_of(self.attribute)

    def applies_to(self, methods: set[str]) -> bool:
        return not self.methods or bool(methods.intersection(self.methods))

    def accept(self, value: object, where: str) -> object:
        """The value in this parameter's type, if it has one meaning there and lies in the range."""
        if value is None and self.optional:
            return None
        try:
            typed = _CONVERTERS[self.kind](value)
        except (TypeError, ValueError, OverflowError):
            shown = "DNE" if value is None else quoted(value)
            raise InputError(f'"{self.name}" takes {_WANTED[self.kind]}, not {shown}', where=where) from None
        if self.negative_is_none and typed < 0:
            return None
        if self.choices:
            return self._choose(typed, where)
        for number in typed if isinstance(typed, tuple) else (typed,):
            if self.range and isinstance(number, int | float) and not self.range.holds(number):
                raise InputError(f'"{self.name}" must be {self.range.text}, not {number}', where=where)
        return typed

    def _choose(self, text: str, where: str) -> str:
        for separator in self.separators:
            pattern = rf"\s*{re.escape(separator.strip())}\s*"
            first, *rest = re.split(pattern, text[:_LONGEST_CHOICE], maxsplit=1, flags=re.I)
            if rest:
                return self._choose(first, where) + separator + self._choose(rest[0], where)
        for choice in self.choices:
            if folded(choice) == folded(text).replace("ise", "ize"):
                return choice
        raise InputError(f'"{self.name}" cannot be {quoted(text)}', f"Choose from {', '.join(self.choices)}.", where)


def parameter(default: object, meaning: str, range: Range | None = None, **traits: object) -> Any:
    """Declare a field of a settings class as a row of the table. `traits` are Parameter's last fields."""
    return field(metadata={"default": default, "meaning": meaning, "range": range, **traits})


def rows_of(section: str, settings_class: Any, methods: tuple[str, ...] = ()) -> Iterator[Parameter]:
    for column in fields(settings_class):
        types = get_args(column.type) if isinstance(column.type, UnionType) else (column.type,)
        kind = _KIND_OF_TYPE[reduce(operator.or_, (one for one in types if one is not NoneType))]
        traits: dict[str, Any] = {"methods": methods, **column.metadata}
        yield Parameter(section, column.name, kind, NoneType in types, **traits)


def title_of(attribute: str) -> str:
    """A parameter's name, as users write it."""
    return attribute.replace("_", " ").strip().title().replace("Json", "JSON").replace("Csv", "CSV")


def folded(name: str) -> str:
    """A name without what users vary: case, spaces, hyphens and underscores."""
    return "".join(name.casefold().replace("_", " ").replace("-", " ").split())


def _to_string(value: object) -> str:
    text = value.__fspath__() if hasattr(value, "__fspath__") else value
    if not isinstance(text, str) or "\0" in text:
        raise TypeError
    return text


def _to_number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise TypeError
    return float(value)


def _to_double(value: object) -> float:
    number = _to_number(value)
    if math.isinf(number):
        raise ValueError
    return number


def _to_int(value: object) -> int:
    number = _to_double(value)
    if not number.is_integer():
        raise ValueError
    return int(value if isinstance(value, numbers.Integral) else number)


def _to_bool(value: object) -> bool:
    if value not in (0, 1):
        raise TypeError
    return bool(value)


def _items(value: object) -> Iterable[object]:
    return value if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _to_vector(value: object) -> Vector:
    return tuple(_to_double(int(item) if isinstance(item, bool) else item) for item in _items(value))


def _to_vector_with_dne(value: object) -> VectorWithDne:
    return tuple(None if item is None else _to_number(item) for item in _items(value))


def _to_numbers_or_text(value: object) -> NumbersOrText:
    """A gap among the numbers may be None, NaN, or masked as in numpy."""
    if isinstance(value, str) or hasattr(value, "__fspath__"):
        return _to_string(value)
    if hasattr(value, "isoformat"):  # A date.
        return _to_string(value.isoformat())
    items = _items(value.tolist() if hasattr(value, "tolist") else value)
    return _to_vector_with_dne([None if isinstance(item, float) and math.isnan(item) else item for item in items])


_CONVERTERS: dict[Kind, Callable[[object], Any]] = {
    Kind.STRING: _to_string,
    Kind.INT: _to_int,
    Kind.DOUBLE: _to_double,
    Kind.BOOL: _to_bool,
    Kind.VECTOR: _to_vector,
    Kind.VECTOR_WITH_DNE: _to_vector_with_dne,
    Kind.NUMBERS_OR_TEXT: _to_numbers_or_text,
    Kind.STRINGS: lambda value: tuple(map(_to_string, _items(value))),
    Kind.MATRIX: lambda value: tuple(_to_vector_with_dne(row) for row in _items(value)),
}
_WANTED = {
    Kind.STRING: "a string",
    Kind.INT: "a whole number",
    Kind.DOUBLE: "a finite number",
    Kind.BOOL: "true or false",
    Kind.VECTOR: "a vector of finite numbers",
    Kind.VECTOR_WITH_DNE: "a vector of numbers or DNE",
    Kind.MATRIX: "a matrix",
    Kind.STRINGS: "strings",
    Kind.NUMBERS_OR_TEXT: "numbers or a string",
}
