"""How counts, times and points are put into words, the same in every view."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from gopt_cli.problem.goal import Goal
from gopt_cli.problem.governing import breaches
from gopt_cli.problem.outcome import SUCCESS, Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.trials.failures import without_numbers

_MOST_DIGITS = 10
_LISTED_VALUES = 100
LISTED_ROWS = 40  # A table on the console has at most so many rows, and as many columns.
_CONSOLE_WIDTH, _COLUMN_GAP = 130, 3  # In characters.
OTHER_NUMBERS = " (or with other numbers)"

Table = list[list[str]]  # The headings, and then the rows.


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.1f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def counted(messages: Mapping[str, int], most: int) -> list[str]:
    """In alphabetical order. Messages that differ only in their numbers count as one, and so do the rarest kinds."""
    kinds: defaultdict[str, list[str]] = defaultdict(list)
    for message in (message for message in messages if messages[message]):
        kinds[without_numbers(message)].append(message)
    counts = {own[0] + OTHER_NUMBERS * (len(own) > 1): sum(map(messages.__getitem__, own)) for own in kinds.values()}
    occurring = sorted(counts, key=lambda text: (text != SUCCESS, -counts[text]))
    shown = [f"{text}: {counts[text]}" for text in sorted(occurring[:most])]
    rest = occurring[most:]
    return [*shown, f"({len(rest)} other messages): {sum(map(counts.__getitem__, rest))}"] if rest else shown


def breach_text(problem: Problem, outcome: Outcome) -> str:
    """Says how far the gravest broken limit is broken, in its response's units: `22.2 (stress ≤ 200)`."""
    broken = breaches(problem, outcome.worst).items()
    return next((f"{size:.3g} ({limit})" for limit, size in broken), "")


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def and_listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def digits(value: float, spread: float = math.inf) -> str:
    """Six significant digits; more if the value's whole `spread` would not show in four of them."""
    needed = 4 + math.ceil(math.log10(abs(value) / spread)) if 0 < spread < abs(value) else 0
    return str(value) if isinstance(value, int) else f"{value + 0.0:.{min(max(6, needed), 17)}g}"


def percent(share: float) -> str:
    """It has digits enough that only all and none are 100% and 0%."""
    rest = min(share, 1 - share)
    return f"{share:.{max(1, -math.floor(math.log10(rest)) - 2) if rest > 0 else 0}%}"


def aligned(table: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yields a table with headings as lines for the console, and says what it leaves out."""
    shown = [row[:LISTED_ROWS] for row in table[: LISTED_ROWS + 1]]
    for index, block in enumerate(in_blocks(shown, _CONSOLE_WIDTH, len)):
        widths = [max(map(len, column)) for column in zip(*block)]
        yield from [""] * bool(index)
        yield from ("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in block)
    if len(table) > len(shown) or len(table[0]) > LISTED_ROWS:
        yield f"  ... result.json has all {plural(len(table) - 1, 'row')} and {len(table[0])} columns"


def in_blocks(table: Sequence[Sequence[str]], room: int, width_of: Callable[[str], int]) -> Iterator[Table]:
    """Splits a table that is wider than `room` into several, each with its first column and some of the others."""
    widths = [max(map(width_of, column)) + _COLUMN_GAP for column in zip(*table)]
    blocks = [[0]]
    for column in range(1, len(widths)):
        if len(blocks[-1]) > 1 and sum(widths[i] for i in (*blocks[-1], column)) > room:
            blocks.append([0])
        blocks[-1].append(column)
    return ([[row[i] for i in block] for row in table] for block in blocks)


def with_error(value: float, error: float) -> str:
    """The error has two significant digits, and the value ends where those do."""
    place = math.floor(math.log10(float(f"{error:.1e}"))) - 1
    size = math.floor(math.log10(max(abs(value), error)))
    if size - place > _MOST_DIGITS:
        return f"{value:.{_MOST_DIGITS}g} ± {error:.2g}"
    if size < -4 or size > 6:
        return f"{value:.{size - place}e} ± {error:.1e}"
    return " ± ".join(f"{round(number, -place):.{max(0, -place)}f}" for number in (value, error))


def setting(value: object) -> str:
    if isinstance(value, tuple):
        more = f" ... ({len(value)} in all)" if len(value) > _LISTED_VALUES else ""
        return f"[ {' '.join(map(setting, value[:_LISTED_VALUES]))}{more} ]"
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, str):
        return f'"{value}"'
    return "DNE" if value is None else str(value).lower()


class OptimumWords(NamedTuple):
    """What the output calls an optimum: Min and minima, or Max and maxima."""

    short: str
    plural: str


def optimum_words(goal: Goal) -> OptimumWords:
    return OptimumWords("Min", "minima") if goal.sign > 0 else OptimumWords("Max", "maxima")


def aim(sign: float) -> str:
    return "minimised" if sign > 0 else "maximised"


def value_text(value: float | str) -> str:
    """A variable's value: a number, or a choice's word."""
    return value if isinstance(value, str) else digits(value)
