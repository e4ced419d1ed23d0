"""The grammar of a Dakota study: keywords, each with its numbers or strings. Lines, = and commas mean nothing."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_STUDY_KEYWORDS, MAX_VECTOR_LENGTH
from gopt_cli.formats.numbers import is_number, read_number

Value = float | str

NO_BOUND = 1e30  # Dakota takes a bound of this size, or more, for none.

_TOKEN = re.compile(
    r"""\#.*|[\s=,\\]+
    |'(?P<single>[^']*)'|"(?P<double>[^"]*)"|[‘’](?P<curled>[^‘’']*)[‘’']|[“”](?P<curled_double>[^“”"]*)[“”"]
    |(?P<mark>[*:])|(?P<word>[^\s=,\\\#'"‘’“”*:]+)|(?P<quote>.)""",
    re.X,
)
_KEYWORD = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_RANGE_ROUNDING = 1e-9  # In steps: 0:0.1:0.3 reaches 0.3.


class Statement(NamedTuple):
    """A keyword, in lower case, with the values that follow it."""

    keyword: str
    values: list[Value]
    where: str

    def refuse(self, fault: str, remedy: str = "") -> InputError:
        return InputError(f"{self.keyword} {fault}", remedy, self.where)

    def numbers(self, count: int | None = None, one_for_all: bool = False) -> list[float]:
        if text := next((value for value in self.values if isinstance(value, str)), None):
            raise self.refuse(f"takes numbers, not {quoted(text)}")
        return [float(value or 0) for value in self._counted(count, one_for_all)]

    def integers(self, count: int | None = None, one_for_all: bool = False) -> list[int]:
        numbers = self.numbers(count, one_for_all)
        if not all(number.is_integer() for number in numbers):
            raise self.refuse("takes whole numbers")
        return list(map(int, numbers))

    def strings(self, count: int | None = None, one_for_all: bool = False) -> list[str]:
        if not all(isinstance(value, str) for value in self.values):
            raise self.refuse("takes strings, not numbers", "Put each between quotes.")
        return list(map(str, self._counted(count, one_for_all)))

    @property
    def number(self) -> float:
        return self.numbers(1)[0]

    @property
    def text(self) -> str:
        return self.strings(1)[0]

    def whole(self, least: int, most: int) -> int:
        [count] = self.integers(1)
        if not least <= count <= most:
            raise self.refuse(f"must be from {least} to the limit of {most}")
        return count

    def rows(self, places: Sequence[int], defaults: Sequence[float]) -> list[tuple[float, ...]]:
        """Its numbers, row by row. Those of a row go to these places among the `defaults`."""
        numbers, width = self.numbers(), len(places)
        if not width or len(numbers) % width:
            raise self.refuse(f"has {len(numbers)} values, and a row needs {width}: one for each active variable")
        if len(numbers) // width * len(defaults) > MAX_VECTOR_LENGTH:
            raise self.refuse(f"is past the limit of {MAX_VECTOR_LENGTH} values")
        given = (dict(zip(places, numbers[first : first + width])) for first in range(0, len(numbers), width))
        return [tuple(row.get(i, default) for i, default in enumerate(defaults)) for row in given]

    def _counted(self, count: int | None, one_for_all: bool) -> list[Value]:
        if count is not None and one_for_all and len(self.values) == 1:
            return self.values * count
        if not self.values and count != 0:
            raise self.refuse("has no value", "Numbers or quoted strings follow it.")
        if count is not None and len(self.values) != count:
            remedy = "Write decimal points: a comma parts two values." if len(self.values) > count else ""
            raise self.refuse(f"has {len(self.values)} values, and needs {count}", remedy)
        return self.values


class _Token(NamedTuple):
    kind: str  # keyword, value, * or :
    value: Value
    where: str


def bounds_of(given: Statement | None, count: int, default: float | None) -> list[float | None]:
    """Returns `count` bounds from the statement, or the default without one. None stands for no bound."""
    return (
        [number if abs(number) < NO_BOUND else None for number in given.numbers(count)] if given else [default] * count
    )


def bare_words(lines: Iterable[str]) -> Iterator[str]:
    """Yields the words outside comments and strings, in lower case."""
    return (match["word"].lower() for line in lines for match in _TOKEN.finditer(line) if match["word"])


def read_statements(lines: Sequence[str], file_name: str) -> Iterator[Statement]:
    tokens, room = list(_tokens(lines, file_name)), MAX_VECTOR_LENGTH
    starts = [i for i, token in enumerate(tokens) if token.kind == "keyword"]
    if tokens and starts[:1] != [0]:
        raise InputError(f"{quoted(tokens[0].value)} follows no keyword", "Begin a comment with #.", tokens[0].where)
    if len(starts) > MAX_STUDY_KEYWORDS:
        raise InputError(
            f"this is past the limit of {MAX_STUDY_KEYWORDS} keywords", where=tokens[starts[MAX_STUDY_KEYWORDS]].where
        )
    for start, end in zip(starts, [*starts[1:], len(tokens)]):
        values = _expanded(tokens[start + 1 : end], room)
        room -= len(values)
        yield Statement(str(tokens[start].value), values, tokens[start].where)


def _tokens(lines: Sequence[str], file_name: str) -> Iterator[_Token]:
    for number, line in enumerate(lines, 1):
        where = f"{file_name}:{number}"
        for match in _TOKEN.finditer(line):
            kind, text = match.lastgroup, match[match.lastgroup or 0]
            if kind == "quote":
                raise InputError("a quote is not closed", "Close it on the same line.", where)
            if kind == "word":
                yield _word(text, where)
            elif kind:
                yield _Token(text if kind == "mark" else "value", text, where)


def _word(text: str, where: str) -> _Token:
    if is_number(text) and (number := read_number(text)) is not None and not math.isnan(number):
        return _Token("value", number, where)
    if _KEYWORD.fullmatch(text):
        return _Token("keyword", text.lower(), where)
    remedy = "Fill in this template first." if "{" in text else "Put a name between quotes, and begin a comment with #."
    raise InputError(f"{quoted(text)} is neither a keyword nor a number", remedy, where)


def _expanded(tokens: Sequence[_Token], room: int) -> list[Value]:
    """`3*0.5` repeats a value, `1:4` and `0:5:20` are ranges, and `2*1:3` repeats a range."""
    items: list[list[_Token]] = []  # Each is a value, or several with marks between them.
    for i, token in enumerate(tokens):
        if i and (token.kind != "value" or tokens[i - 1].kind != "value"):
            items[-1].append(token)
        else:
            items.append([token])
    values: list[Value] = []
    for item in items:
        shape = "".join(token.kind[0] for token in item)
        parts, where = [token.value for token in item[::2]], item[0].where
        if not re.fullmatch(r"(v\*)?v(:v){0,2}", shape):
            raise InputError("this is no repeat such as 3*0.5, nor a range such as 1:4 or 0:5:20", where=where)
        times = parts.pop(0) if "*" in shape else 1.0
        if isinstance(times, str) or times < 1 or not times.is_integer():
            raise InputError(f"a value cannot be repeated {times} times", where=where)
        once = _range(parts, room, where) if len(parts) > 1 else parts
        if len(values) + times * len(once) > room:
            raise _too_many(where)
        values += once * int(times)
    return values


def _range(parts: Sequence[Value], room: int, where: str) -> list[Value]:
    numbers = [part for part in parts if isinstance(part, float) and math.isfinite(part)]
    step = parts[1] if len(parts) == 3 else 1.0
    if len(numbers) < len(parts) or isinstance(step, str) or not step or (numbers[-1] - numbers[0]) / step < 0:
        raise InputError("this range does not lead from its start to its end", "Write start:step:end.", where)
    steps = (numbers[-1] - numbers[0]) / step + _RANGE_ROUNDING
    if steps > room:
        raise _too_many(where)
    return [float(f"{numbers[0] + k * step:.15g}") for k in range(int(steps) + 1)]


def _too_many(where: str) -> InputError:
    return InputError(f"the file's values are past the limit of {MAX_VECTOR_LENGTH}", where=where)
