"""The input and output files that gopt and a simulator exchange, in HOPSPACK's protocol."""

import itertools
import re

from gopt_cli.formats.appspack.exchange import EMPTY_OUTPUT, broken_number, note_unread
from gopt_cli.formats.numbers import read_number
from gopt_cli.formats.text import decode
from gopt_cli.problem.goal import Goal
from gopt_cli.trials.trial import Outcome, Point

_COUNT = re.compile(r"\+?([0-9]{1,7})(?:\s*#.*)?")


def write_input(request: str, x: Point, decimals: int) -> bytes:
    values = (str(value) if isinstance(value, int) else f"{value:.{decimals}e}" for value in x)
    return "\n".join((request, str(len(x)), *values, "")).encode()


def read_output(data: bytes, goal: Goal) -> Outcome:
    """Blocks of a count and so many values: objectives, equalities, inequalities. Or an error message."""
    lines = filter(None, map(str.strip, decode(data).split("\n")))
    blocks: list[list[float | None]] = []
    counts = (goal.objectives, goal.equalities, goal.inequalities) if goal.constraints else (goal.objectives,)
    for count in counts:
        line = next(lines, "")
        if not (heading := _COUNT.fullmatch(line)):
            if blocks:
                return Outcome.failure("Too Few Values In Output File")
            return Outcome.failure(broken_number(line, line.split()) or line) if line else EMPTY_OUTPUT
        stated = int(heading[1])
        if stated != count and (blocks or not goal.combiner):
            return Outcome.failure(f"Wrong Number Of Values: a block of {stated}, not {count}")
        blocks.append([])
        for line in itertools.islice(lines, stated):
            try:
                blocks[-1].append(read_number(line))
            except ValueError:
                return Outcome.failure(broken_number(line, line.split()) or f"Not A Number: {line}")
        if len(blocks[-1]) < stated:
            return Outcome.failure("Too Few Values In Output File")
    in_gopts_order = (blocks[0], *reversed(blocks[1:]))  # Inequalities come before equalities.
    outcome = Outcome.of([value for block in in_gopts_order for value in block])
    return note_unread(outcome, (line for line in lines if line != "0"))  # An empty block holds no value.
