"""The input and output files that gopt and a simulator exchange, in HOPSPACK's protocol."""

import itertools
import re
from collections.abc import Sequence

from gopt_cli.formats.appspack.exchange import EMPTY_OUTPUT, broken_number, note_unread
from gopt_cli.formats.numbers import read_number
from gopt_cli.formats.text import decode
from gopt_cli.problem.domains import Point
from gopt_cli.problem.results import Numbers

_COUNT = re.compile(r"\+?([0-9]{1,7})(?:\s*#.*)?")


def write_input(request: str, x: Point, decimals: int) -> bytes:
    values = (str(value) if isinstance(value, int) else f"{value:.{decimals}e}" for value in x)
    return "\n".join((request, str(len(x)), *values, "")).encode()


def read_output(data: bytes, counts: Sequence[int | None]) -> Numbers:
    """Blocks of a count and so many values: objectives, equalities, inequalities. Or an error message.

    `counts` has the size of each block, or None if it may have any.
    """
    lines = filter(None, map(str.strip, decode(data).split("\n")))
    blocks: list[list[float | None]] = []
    for count in counts:
        line = next(lines, "")
        if not (heading := _COUNT.fullmatch(line)):
            if blocks:
                return Numbers.failed("Too Few Values In Output File")
            return Numbers.failed(broken_number(line, line.split()) or line) if line else EMPTY_OUTPUT
        stated = int(heading[1])
        if count not in (None, stated):
            return Numbers.failed(f"Wrong Number Of Values: a block of {stated}, not {count}")
        blocks.append([])
        for line in itertools.islice(lines, stated):
            try:
                blocks[-1].append(read_number(line))
            except ValueError:
                return Numbers.failed(broken_number(line, line.split()) or f"Not A Number: {line}")
        if len(blocks[-1]) < stated:
            return Numbers.failed("Too Few Values In Output File")
    in_gopts_order = (blocks[0], *reversed(blocks[1:]))  # Inequalities come before equalities.
    numbers = Numbers.of([value for block in in_gopts_order for value in block])
    return note_unread(numbers, (line for line in lines if line != "0"))  # An empty block holds no value.
