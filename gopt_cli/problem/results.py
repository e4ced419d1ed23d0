"""What one simulation said, whole and by name. Nothing here depends on a goal, a limit or an observation."""

import math
from array import array
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gopt_cli.common.errors import Unreadable
from gopt_cli.problem.outcome import as_message

SURPLUS = "more values"  # The name of bare numbers that no response takes. A response's name has no space.
ROW = "row of numbers"  # The name of a cache line's or an old journal's numbers, until problem/rows.py names them.
AT_OBSERVATIONS = "at the observations"  # A value of `Reading.taken`.
SECONDS = "seconds"  # A value of `Axis.units`.
SHORT_SERIES = 100  # A longer series is kept as an array, which needs a quarter of a tuple's memory.


class NotStored(Unreadable):
    """A formula needs more than an earlier run has kept. The design has not failed: it is unknown."""


class Axis(NamedTuple):
    """Where each value of a series lies, such as its time."""

    places: Sequence[float]
    # For dates, as in "days since 2024-03-01"; SECONDS for durations; for plain numbers, any that their heading has.
    units: str = ""
    fault: str = ""  # Why a series cannot be laid along it.
    has_zone: bool = False  # Its dates have named their time zones.

    @property
    def is_dated(self) -> bool:
        return " since " in self.units.lower()


class Reading(NamedTuple):
    """All the values that a simulation gave for one response, before "Take" chooses among them."""

    values: Sequence[float] = ()  # NaN stands for a gap. A long series may lie on the disk, and `values[:]` loads it.
    is_bare: bool = False  # It was found by its place among the simulator's numbers, and not by a name.
    gap: str = "NaN"  # The message of a trial that needs a value where there is a gap.
    fault: str = ""  # The message of a trial that needs this response, if that could not be read.
    axes: Mapping[str, Axis] | None = None  # By heading or key.
    last: float | None = None  # What "Last" takes, if that is not the last value: the total below a table.
    taken: str = ""  # If only a part was stored: the "Take" that gave the one value, or AT_OBSERVATIONS.
    unit: str = ""  # As its heading has it.

    @property
    def places(self) -> Sequence[float]:
        """The places on the reading's first axis, or none if it has no axis."""
        return next(iter(self.axes.values())).places if self.axes else ()


class Results(NamedTuple):
    """The readings of one simulation. One that has failed keeps those that it gave."""

    readings: Mapping[str, Reading]
    failure: str = ""  # Why the simulation as a whole has failed.
    notes: tuple[str, ...] = ()  # What the user should know of how it was read. They are not stored.
    origins: Mapping[str, str] | None = None  # For `gopt check`: where each reading came from.

    @staticmethod
    def failed(message: str) -> "Results":
        return Results({}, as_message(message))

    @staticmethod
    def of_row(values: Sequence[float]) -> "Results":
        return Results({ROW: Reading(values)})

    def noted(self, *notes: str) -> "Results":
        return self._replace(notes=(*self.notes, *notes)) if notes else self


class Numbers(NamedTuple):
    """The numbers that a simulator gave in order, with no names. If it failed, they are those before its message."""

    values: Sequence[float] = ()
    failure: str = ""
    gap: str = "NaN"  # The message of a trial that needs a value where there is a gap.
    notes: tuple[str, ...] = ()

    @staticmethod
    def of(values: Sequence[float | None]) -> "Numbers":
        """Makes Numbers of these values, in which None stands for DNE. An empty list is a failure."""
        if not values:
            return Numbers.failed("No Value")
        numbers = compact([math.nan if value is None else value for value in values])
        return Numbers(numbers, gap="DNE" if None in values else "NaN")

    @staticmethod
    def failed(message: str, given: Sequence[float | None] = ()) -> "Numbers":
        return (Numbers.of(given) if given else Numbers())._replace(failure=as_message(message))

    @property
    def fault(self) -> str:
        """The failure, or what is wrong with the first number that is not finite; else empty."""
        return self.failure or first_fault(self.values, self.gap)

    def noted(self, *notes: str) -> "Numbers":
        return self._replace(notes=(*self.notes, *notes)) if notes else self


TIMEOUT = Results.failed("Timeout")


def stored_part(reading: Reading) -> str:
    """Names what an earlier run has kept of a reading."""
    is_observed = reading.taken == AT_OBSERVATIONS
    return "those at the observations of that time" if is_observed else f"their {reading.taken.lower()}"


def compact(values: Sequence[float]) -> Sequence[float]:
    return tuple(values) if len(values) <= SHORT_SERIES else array("d", values)


def first_fault(values: Sequence[float], gap: str = "NaN") -> str:
    """The message for the first value that is not finite; empty if all are."""
    if math.isfinite(sum(values)):
        return ""
    bad = next((value for value in values if not math.isfinite(value)), None)
    return "" if bad is None else gap if math.isnan(bad) else "Infinity" if bad > 0 else "-Infinity"
