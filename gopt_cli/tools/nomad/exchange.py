"""The input file of a NOMAD black box, and the values that it prints."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal

from gopt_cli.common.errors import quoted
from gopt_cli.common.limits import MAX_VECTOR_LENGTH
from gopt_cli.formats.appspack.exchange import EMPTY_OUTPUT, broken_number
from gopt_cli.formats.numbers import is_number, read_number
from gopt_cli.formats.text import decode
from gopt_cli.problem.results import Numbers

NO_VALUE = 1e20  # What black boxes print in place of a value that they do not have.


def written(values: Sequence[float]) -> str:
    """Writes the values exactly, and with no exponent, which bc and the shell cannot read."""
    return " ".join(f"{Decimal(repr(value)):f}" for value in values)


def read_output(data: bytes, count: int | None, unneeded: Collection[int] = ()) -> Numbers:
    """Reads the first `count` words as numbers, or all if it is None. The outputs at `unneeded` may be anything."""
    text = decode(data)
    words = text.split(maxsplit=count or MAX_VECTOR_LENGTH)
    if not words:
        return EMPTY_OUTPUT
    values: list[float | None] = []
    notes = []
    for index, word in enumerate(words[: count or MAX_VECTOR_LENGTH]):
        value = read_number(word) if is_number(word) else None
        if index in unneeded and (value is None or not math.isfinite(value)):
            notes.append(f"Output {index + 1} is not always a finite number. It is then recorded as {NO_VALUE:g}.")
            value = NO_VALUE
        elif not is_number(word):
            line = next(line.strip() for line in text.split("\n") if word in line.split())
            return Numbers.failed(broken_number(line, line.split()) or line, values)
        values.append(value)
    if count and len(values) < count:
        return Numbers.failed(f"Wrong Number Of Values: {len(values)}, not {count}", values)
    rest = words[-1] if len(words) > len(values) else ""
    begins_a_line = text.removesuffix(rest).rstrip(" \t").endswith("\n")
    for word in rest.split(maxsplit=1)[:1]:
        if is_number(word) or not begins_a_line:  # Lines of text below the values are a log.
            notes.append(f"The black box prints more than its declared values. From {quoted(word)} on it is not read.")
    return Numbers.of(values).noted(*notes)
