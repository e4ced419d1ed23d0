"""The measurements of one response: which of them are fitted, and where each came from."""

import math
from collections.abc import Iterable, Sequence
from itertools import compress, groupby
from typing import NamedTuple

# The periods of a series. Only the first is fitted, and each is scored apart.
FITTED, BEFORE, AFTER, UNWEIGHTED = PERIODS = ("fitted", "before", "after", "weight 0")
_LONGEST_RANGE = 20  # In characters.


class Observations(NamedTuple):
    """Measurements, less the gaps among them. All fields but the last have an item for each."""

    values: tuple[float, ...]
    sigmas: tuple[float, ...]
    factors: tuple[float, ...]  # √Weight / Sigma, by which each misfit is multiplied.
    places: tuple[float, ...]  # Where each lies on the axis; or with no axis, its row, counted from 0.
    periods: tuple[str, ...]
    indices: tuple[int, ...]  # Among the values of "Observed", with its gaps and those of all cases.
    rows: int  # How many rows were given, gaps included.

    def where(self, is_kept: Iterable[bool]) -> "Observations | None":
        if all(is_kept := list(is_kept)):
            return self
        kept = {name: tuple(compress(getattr(self, name), is_kept)) for name in self._fields[:-1]}
        return Observations(**kept, rows=self.rows) if any(is_kept) else None

    def of_period(self, period: str) -> "Observations | None":
        return self.where(own == period for own in self.periods)

    def weighted(self, weight: float) -> "Observations":
        """Returns the observations with each weight multiplied by this one."""
        return self._replace(
            factors=tuple(factor * math.sqrt(weight) for factor in self.factors),
            periods=self.periods if weight else (UNWEIGHTED,) * len(self.periods),
        )


def at_observations(value: float | Sequence[float], observations: Observations) -> Sequence[float]:
    """An observed response's value for each observation. Several observations of one number are its replicates."""
    return [value] * len(observations.values) if isinstance(value, float | int) else value


def as_line_ranges(file: str, lines: Sequence[int]) -> tuple[str, ...]:
    """Writes a file's line numbers as "Observed Lines" has them: `gauge.csv:2-21`."""
    runs = (list(run) for _, run in groupby(enumerate(lines), key=lambda item: item[1] - item[0]))
    return tuple(f"{file}:{run[0][1]}-{run[-1][1]}" for run in runs)


def origins_of(line_ranges: Sequence[str] | None, count: int) -> list[str]:
    """Returns the file and line of each of so many values of "Observed"; or its number, if it is from no file."""
    origins: list[str] = []
    for text in line_ranges or ():
        file, _, lines = text.rpartition(":")
        first, _, last = lines.partition("-")
        if first.isdecimal() and last.isdecimal() and len(lines) <= _LONGEST_RANGE:
            origins += (f"{file}:{line}" for line in range(int(first), int(last) + 1)[: count - len(origins)])
    return origins if len(origins) == count else [f"observation {number}" for number in range(1, count + 1)]
