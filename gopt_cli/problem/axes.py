"""The axis along which a series lies, such as time; and a simulated series at the places of the observations."""

import math
import operator
from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import timedelta

from gopt_cli.common.errors import Unreadable
from gopt_cli.problem.dates import FROM_1970, TimeUnits, looks_like_date, moments_in, seconds_in
from gopt_cli.problem.results import SECONDS, Axis, compact, first_fault
from gopt_cli.settings.named import ResponseSettings

_ROUNDING = 1e-6  # A simulated series may fall short of an observation by this share of its own span.


def has_dates(cells: Sequence[str]) -> bool:
    """Does this column hold dates? Bare digits such as 20240301 count only if every cell is a date."""
    return looks_like_date(cells[0]) and (not cells[0].isdigit() or all(map(looks_like_date, cells)))


def axis_in(cells: Sequence[str], number: Callable[[str], float | None], own: ResponseSettings) -> Axis:
    """Reads the cells as an axis of dates, durations or numbers. `number` parses a plain number."""
    if has_dates(cells) and (own.time_units or not cells[0].isdigit()):
        units = own.time_units or FROM_1970
        return Axis(compact(list(map(TimeUnits.of(units).number, moments_in(cells, own.date_order)))), units)
    durations = [seconds_in(cell) if ":" in cell else None for cell in cells]
    are_durations = None not in durations
    unit = TimeUnits.of(own.time_units).seconds if own.time_units and not are_durations else 1
    places = [number(cell) if seconds is None else seconds / unit for cell, seconds in zip(cells, durations)]
    finite = [place for place in places if place is not None and math.isfinite(place)]
    if len(finite) < len(places):
        raise Unreadable("Gap In The Axis")
    return Axis(compact(finite), SECONDS if are_durations else "")


def places_on(axis: Axis, own: ResponseSettings) -> Sequence[float]:
    """Returns the axis's places in the response's "Time Units". Without those, durations are in seconds."""
    if axis.fault:
        raise Unreadable(axis.fault)
    places = axis.places[:]
    if axis.units in ("", own.time_units or SECONDS):
        return places
    if not own.time_units:
        remedy = 'The observations have numbers. Relate the two by "Time Units", such as "days since 2024-03-01".'
        raise Unreadable("Dates Along The Axis", remedy)
    wanted = TimeUnits.of(own.time_units)
    if axis.units == SECONDS:
        return [place / wanted.seconds for place in places]
    seconds, origin = TimeUnits.of(axis.units)
    return [wanted.number(origin + timedelta(seconds=seconds * place)) for place in places]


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


def _require_cover(axis: Sequence[float], places: Sequence[float], own: ResponseSettings) -> None:
    first, last, allowance = min(places), max(places), _ROUNDING * (axis[-1] - axis[0])
    if axis[0] - allowance <= first and last <= axis[-1] + allowance:
        return
    spans = f"It goes from {_span(axis[0], axis[-1], own)}, and they from {_span(first, last, own)}."
    if own.time_units == FROM_1970:
        spans += ' If its axis has numbers, relate them to dates by "Time Units", such as "days since 2024-03-01".'
    raise Unreadable("Series Does Not Cover The Observations", spans)


def _span(first: float, last: float, own: ResponseSettings) -> str:
    if own.time_units:
        seconds, origin = TimeUnits.of(own.time_units)
        try:
            return " to ".join(f"{origin + timedelta(seconds=seconds * end):%Y-%m-%d %H:%M}" for end in (first, last))
        except OverflowError:
            pass
    return f"{first:g} to {last:g}"
