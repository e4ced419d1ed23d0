"""The axis along which a series lies, such as time; and a simulated series at the places of the observations."""

import contextlib
import math
import operator
from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import timedelta

from gopt_cli.common.errors import Unreadable
from gopt_cli.common.notes import Warn
from gopt_cli.problem.dates import (
    FROM_1970,
    TimeUnits,
    in_zone,
    looks_like_date,
    moments_in,
    names_a_zone,
    seconds_in,
    zone_called,
)
from gopt_cli.problem.results import SECONDS, Axis, compact, first_fault
from gopt_cli.problem.units import converted
from gopt_cli.settings.named import ResponseSettings

# The "Observed Along Unit" of dates that name their zones, and of those that do not.
ZONED, LOCAL = "UTC", "local time"
SEVERAL_SERIES = "Several Series In One Table"  # The beginning of an axis's fault.

_ROUNDING = 1e-6  # A simulated series may fall short of an observation by this share of its own span.


def has_dates(cells: Sequence[str]) -> bool:
    """Does this column hold dates? Bare digits such as 20240301 count only if every cell is a date."""
    return looks_like_date(cells[0]) and (not cells[0].isdigit() or all(map(looks_like_date, cells)))


def axis_in(cells: Sequence[str], number: Callable[[str], float | None], own: ResponseSettings) -> Axis:
    """Reads the cells as an axis of dates, durations or numbers. `number` parses a plain number."""
    if has_dates(cells) and (own.time_units or not cells[0].isdigit()):
        units = own.time_units or FROM_1970
        numbers = list(map(TimeUnits.of(units).number, moments_in(cells, own.date_order)))
        return Axis(compact(numbers), units, has_zone=names_a_zone(cells[0]))
    durations = [seconds_in(cell) if ":" in cell else None for cell in cells]
    are_durations = None not in durations
    unit = TimeUnits.of(own.time_units).seconds if own.time_units and not are_durations else 1
    places = [number(cell) if seconds is None else seconds / unit for cell, seconds in zip(cells, durations)]
    finite = [place for place in places if place is not None and math.isfinite(place)]
    if len(finite) < len(places):
        raise Unreadable("Gap In The Axis")
    return Axis(compact(finite), SECONDS if are_durations else "")


def places_on(axis: Axis, own: ResponseSettings, what: str, note: Warn) -> Sequence[float]:
    """Returns the axis's places in the response's "Time Units", or else in the unit of the observations' places."""
    if axis.fault:
        remedy = 'Choose the rows of one by "Where", with a response for each that is needed.'
        raise Unreadable(axis.fault, remedy if axis.fault.startswith(SEVERAL_SERIES) else "")
    if not own.time_units:
        if axis.is_dated:
            remedy = 'The observations have numbers. Relate the two by "Time Units", such as "days since 2024-03-01".'
            raise Unreadable("Dates Along The Axis", remedy)
        return converted(axis.places[:], axis.units, own.observed_along_unit or "", what, note)
    wanted = TimeUnits.of(own.time_units)
    if axis.is_dated:
        return _dates_in(wanted, axis, own)
    if axis.units == SECONDS:
        return [place / wanted.seconds for place in axis.places[:]]
    return converted(
        axis.places[:], axis.units, "none" if own.observed_along_unit == "none" else wanted.unit, what, note
    )


def note_unlike_zones(axis: Axis, own: ResponseSettings, name: str, note: Warn) -> None:
    """Notes it if only one of a simulated axis and the observations' places names a time zone."""
    if own.time_zone or not own.time_units or (own.time_units == FROM_1970 and not axis.is_dated):
        return
    of_numbers = TimeUnits.of(own.time_units).has_zone
    simulated = axis.has_zone if axis.is_dated else of_numbers
    if simulated != {ZONED: True, LOCAL: False}.get(own.observed_along_unit or "", of_numbers):
        zoned, other = ("simulated", "observed") if simulated else ("observed", "simulated")
        note(
            f"The {zoned} times of {name} have a time zone, and the {other} ones are taken to be in UTC. "
            'Say which zone they are in by "Time Zone", such as UTC, +02:00 or Europe/Berlin.'
        )


def _dates_in(wanted: TimeUnits, axis: Axis, own: ResponseSettings) -> Sequence[float]:
    if axis.units == own.time_units and not own.time_zone:
        return axis.places[:]
    try:
        moments = list(map(TimeUnits.of(axis.units).moment, axis.places[:]))
        if own.time_zone:
            zone = zone_called(own.time_zone)
            moments = moments if axis.has_zone else in_zone(moments, zone)
            if not wanted.has_zone and own.time_units != FROM_1970:
                wanted = wanted._replace(origin=in_zone([wanted.origin], zone)[0])
    except (OverflowError, ValueError):
        raise Unreadable("Date Out Of Range") from None
    return list(map(wanted.number, moments))


def interpolated(
    axis: Sequence[float], values: Sequence[float], places: Sequence[float], own: ResponseSettings
) -> list[float]:
    """Interpolates the series linearly at `places`, which the axis must cover. At a jump, the first value counts."""
    if len(axis) != len(values):
        raise Unreadable(f"Series Of {len(values)} Values Along An Axis Of {len(axis)}")
    if first_fault(axis):
        raise Unreadable("Gap In The Axis")
    if axis[0] > axis[-1]:
        axis, values = axis[::-1], values[::-1]
    if any(map(operator.gt, axis, axis[1:])):
        raise Unreadable(f"Axis Is Not In Order: {own.along}", "It must only rise, or only fall.")
    _require_cover(axis, places, own)
    result = []
    for place in places:
        after = min(bisect_left(axis, place), len(axis) - 1)
        if after == 0 or axis[after] <= place:
            result.append(values[after])
        else:
            share = (place - axis[after - 1]) / (axis[after] - axis[after - 1])
            result.append((1 - share) * values[after - 1] + share * values[after])
    return result


def covers(axis: Sequence[float], place: float) -> bool:
    first, last = sorted((axis[0], axis[-1]))
    return first - _ROUNDING * (last - first) <= place <= last + _ROUNDING * (last - first)


def _require_cover(axis: Sequence[float], places: Sequence[float], own: ResponseSettings) -> None:
    first, last = min(places), max(places)
    if covers(axis, first) and covers(axis, last):
        return
    spans = "It goes from {} to {}, and they from {} to {}.".format(
        *(place_text(place, own) for place in (axis[0], axis[-1], first, last))
    )
    if own.time_units == FROM_1970:
        spans += ' If its axis has numbers, relate them to dates by "Time Units", such as "days since 2024-03-01".'
    raise Unreadable("Series Does Not Cover The Observations", spans)


def place_text(place: float, own: ResponseSettings) -> str:
    """Writes a place on a response's axis, as a date if it stands for one."""
    with contextlib.suppress(OverflowError):
        if own.time_units:
            moment = TimeUnits.of(own.time_units).moment(place) + timedelta(seconds=0.5)
            return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00")
    return f"{place:.12g}"
