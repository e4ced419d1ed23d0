"""The files that gopt and a simulator exchange."""

import itertools
import re

from gopt_cli.formats.numbers import has_decimal_comma, read_number
from gopt_cli.formats.text import decode
from gopt_cli.model.goal import Goal
from gopt_cli.model.limits import MAX_VECTOR_LENGTH
from gopt_cli.model.trial import Outcome, Point

EMPTY_OUTPUT = Outcome.failure("Empty Output File")

_BINARY = re.compile(r"[\x00-\x06\x0e-\x1a\x1c-\x1f\ufffd]")
_COUNT = re.compile(r"\+?[0-9]{1,7}(?:\s*#.*)?")
_DIGIT_GROUPS = re.compile(r"[+-]?[0-9]{1,3}(?:\s[0-9]{3})+(?:\.[0-9]*)?")


def write_input(x: Point) -> bytes:
    """The length, then each value as the shortest text that reads back exactly."""
    return "\n".join((str(len(x)), *map(repr, x), "")).encode()


def read_output(data: bytes) -> Outcome:
    """Numbers, or an error message on the first line. As in APPSPACK, text below the numbers is not read."""
    values: list[float | None] = []
    for line in map(str.strip, decode(data).split("\n")):
        words = line.split()
        if len(values) + len(words) > MAX_VECTOR_LENGTH:
            return Outcome.failure(f"Over {MAX_VECTOR_LENGTH} Values In Output File")
        if len(words) > 1 and _DIGIT_GROUPS.fullmatch(line):
            return Outcome.failure("Spaces Inside A Number")
        try:
            values += [read_number(word) for word in words]
        except ValueError:
            fault = _broken_number(line, words)
            if fault or not values:
                return Outcome.failure(fault or line)
            break
    return Outcome.of(values) if values else EMPTY_OUTPUT


def _broken_number(line: str, words: list[str]) -> str | None:
    if _BINARY.search(line):
        return "Binary Data In Output File"
    if len(words) == 1 and has_decimal_comma(line):
        return "Decimal Comma In Output File (write a decimal point, or set LC_NUMERIC=C)"
    if line.startswith("**") and not line.strip("*"):
        return "******** (a number too wide for its format)"
    return None


def write_hopspack_input(request: str, x: Point, decimals: int) -> bytes:
    values = (str(value) if isinstance(value, int) else f"{value:.{decimals}e}" for value in x)
    return "\n".join((request, str(len(x)), *values, "")).encode()


def read_hopspack_output(data: bytes, goal: Goal) -> Outcome:
    """Blocks of a count and so many values: objectives, equalities, inequalities. Or an error message."""
    lines = filter(None, map(str.strip, decode(data).split("\n")))
    blocks: list[list[float | None]] = []
    for count in (goal.objectives, goal.equalities, goal.inequalities)[: 3 if goal.constraints else 1]:
        line = next(lines, "")
        if not _COUNT.fullmatch(line):
            if blocks:
                return Outcome.failure("Too Few Values In Output File")
            return Outcome.failure(_broken_number(line, line.split()) or line) if line else EMPTY_OUTPUT
        stated = int(line.partition("#")[0])
        if stated != count and (blocks or not goal.combiner):
            return Outcome.failure(f"Wrong Number Of Values: a block of {stated}, not {count}")
        blocks.append([])
        for line in itertools.islice(lines, stated):
            try:
                blocks[-1].append(read_number(line))
            except ValueError:
                return Outcome.failure(_broken_number(line, line.split()) or f"Not A Number: {line}")
        if len(blocks[-1]) < stated:
            return Outcome.failure("Too Few Values In Output File")
    return Outcome.of([value for block in (blocks[0], *reversed(blocks[1:])) for value in block])
