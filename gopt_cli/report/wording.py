"""How counts, times and points are put into words, the same in every view."""

from collections.abc import Mapping
from typing import NamedTuple

from gopt_cli.model.goal import Goal
from gopt_cli.model.trial import SUCCESS


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.1f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def counted(messages: Mapping[str, int], most: int) -> list[str]:
    """In alphabetical order; when there are too many, the rarest as one."""
    occurring = sorted((text for text in messages if messages[text]), key=lambda m: (m != SUCCESS, -messages[m]))
    shown = [f"{message}: {messages[message]}" for message in sorted(occurring[:most])]
    rest = occurring[most:]
    return [*shown, f"({len(rest)} other messages): {sum(messages[m] for m in rest)}"] if rest else shown


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def setting(value: object) -> str:
    if isinstance(value, tuple):
        return f"[ {' '.join(map(setting, value))} ]"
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
