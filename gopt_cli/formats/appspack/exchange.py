"""The input and output files that gopt and a simulator exchange, in APPSPACK's protocol."""

import itertools
import re
from collections.abc import Iterable

from gopt_cli.common.errors import quoted
from gopt_cli.common.limits import MAX_VECTOR_LENGTH
from gopt_cli.formats.numbers import is_number, read_number, separator_fault
from gopt_cli.formats.text import decode
from gopt_cli.problem.domains import Point
from gopt_cli.problem.results import Numbers

EMPTY_OUTPUT = Numbers.failed("Empty Output File")

_ONE_PLAIN_NUMBER = re.compile(rb" *-?[0-9]{1,30}(?:\.[0-9]{0,30})?(?:[eE][-+]?[0-9]{1,2})? *\r?\n")
_BINARY = re.compile(r"[\x00-\x06\x0e-\x1a\x1c-\x1f\ufffd]")
_OVERFLOW = re.compile(r"[-+0-9.eEdD]*\*{2,}[-+0-9.eEdD]*")
_BEGINS_WITH_NUMBER = re.compile(r"[-+−]?\.?[0-9]")
_DIGIT_GROUPS = re.compile(r"[+-]?[0-9]{1,3}(?:\s[0-9]{3})+(?:\.[0-9]*)?")


def write_input(x: Point) -> bytes:
    """The length, then each value as the shortest text that reads back exactly."""
    return "\n".join((str(len(x)), *map(repr, x), "")).encode()


def read_output(data: bytes) -> Numbers:
    """Numbers, or an error message on the first line. As in APPSPACK, text below the numbers is not read."""
    if _ONE_PLAIN_NUMBER.fullmatch(data):  # The usual output, which an instant simulator should not wait for.
        return Numbers((float(data),))
    values: list[float | None] = []
    lines = map(str.strip, decode(data).split("\n"))
    for line in lines:
        words = line.split()
        if len(values) + len(words) > MAX_VECTOR_LENGTH:
            return Numbers.failed(f"Over {MAX_VECTOR_LENGTH} Values In Output File")
        if len(words) > 1 and _DIGIT_GROUPS.fullmatch(line):
            return Numbers.failed("Spaces Inside A Number")
        try:
            values += [read_number(word) for word in words]
        except ValueError:
            fault = broken_number(line, words)
            if fault or not values:
                return Numbers.failed(fault or line, values)
            return note_unread(Numbers.of(values), itertools.chain([line], lines))
    return Numbers.of(values) if values else EMPTY_OUTPUT


def broken_number(line: str, words: list[str]) -> str | None:
    """The failure's message, if the line was meant as numbers and is not readable as such."""
    if _BINARY.search(line):
        return "Binary Data In Output File"
    others = [word for word in words if not is_number(word)]
    if others and all(map(separator_fault, others)):
        return f"{separator_fault(others[0])} In Output File (write plain numbers, one a line; try LC_NUMERIC=C)"
    if others and all(_OVERFLOW.fullmatch(word) for word in others):
        return "******** (a number too wide for its format)"
    return None


def note_unread(numbers: Numbers, lines: Iterable[str]) -> Numbers:
    """Text below the values is passed over. What begins like one more value is not passed over in silence."""
    line = next((line for line in lines if _BEGINS_WITH_NUMBER.match(line)), None)
    if line is None or numbers.failure:
        return numbers
    return numbers.noted(f"The simulator's output has more below its values, which is not read: {quoted(line)}.")
