"""The axis along which a series lies, such as time; and a simulated series at the places of the observations."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from datetime import timedelta
from itertools import pairwise

from gopt_cli.common.errors import quoted
from gopt_cli.formats.extraction.unreadable import Unreadable
from gopt_cli.problem.dates import FROM_1970, TimeUnits, looks_like_date, moments_in, seconds_in
from gopt_cli.settings.named import ResponseSettings

_ROUNDING = 1e-6  # A simulated series may fall short of an observation by this share of its own span.


def has_dates(cells: Sequence[str]) -> bool:
    """20240301 is a date only if every cell is one."""
    return looks_like_date(cells[0]) and (not cells[0].isdigit() or all(map(looks_like_date, cells)))


def places_in(cells: Sequence[str], number: Callable[[str], float | None], own: ResponseSettings) -> list[float]:
    """The cells as numbers. Dates are counted in the response's "Time Units", and so are durations, or in seconds."""
    units = TimeUnits.of(own.time_units) if own.time_units else None
    if has_dates(cells) and (units or not cells[0].isdigit()):
        if not units:
            remedy = 'The observations have numbers. Relate the two by "Time Units", such as "days since 2024-03-01".'
            raise Unreadable(f"Dates Along The Axis: {quoted(cells[0])}", remedy)
        return list(map(units.number, moments_in(cells, own.date_order)))
    unit = units.seconds if units else 1
    places = [number(cell) if (seconds := seconds_in(cell)) is None else seconds / unit for cell in cells]
    finite = [place for place in places if place is not None and math.isfinite(place)]
    if len(finite) < len(places):
        raise Unreadable("Gap In The Axis")
    return finite


def interpolated(
    axis: Sequence[float], values: Sequence[float], places: Sequence[float], own: ResponseSettings
) -> list[float]:
    """Linearly, and never beyond the axis. Where a series jumps, with two values at one place, the first counts."""
    if len(axis) != len(values):
        raise Unreadable(f"Series Of {len(values)} Values Along An Axis Of {len(axis)}")
    if axis[0] > axis[-1]:
        axis, values = axis[::-1], values[::-1]
    if any(a > b for a, b in pairwise(axis)):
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
