"""A simulation's results as fields of a journal's record, in format 2; and as format 1 had them.

The record's message is only the verdict of the day. Whoever reads the results judges them anew.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from gopt_cli.problem.outcome import SUCCESS, as_message
from gopt_cli.problem.results import ROW, Axis, Numbers, Reading, Results, compact

_LONGEST_INLINE = 100  # A longer series goes on the shelf, from which it is read far faster than from JSON.
_NOT_FINITE = {"inf": "Infinity", "-inf": "-Infinity"}  # Strict JSON has no such numbers. A gap is null.
_PLAIN = Reading()


class Shelf(Protocol):
    """A place for long series, beside the journal."""

    def put(self, values: Sequence[float], may_recur: bool) -> dict[str, int]:
        """Stores the values, and returns what `get` needs to find them. If they `may_recur`, one copy may serve all."""

    def get(self, place: Mapping[str, int]) -> Sequence[float]:
        """Returns the values that `put` stored at this place. Raises ValueError if they are not whole."""


def results_as_json(results: Results, shelf: Shelf | None) -> dict[str, object]:
    readings = results.readings
    if ROW in readings:  # It comes from a peer's journal of format 1, and has not been named yet.
        return {"values": list(readings[ROW].values)}
    fields: dict[str, object] = {"results": {name: _as_json(reading, shelf) for name, reading in readings.items()}}
    if bare := [name for name, reading in readings.items() if reading.is_bare]:
        fields["bare"] = len(bare) == len(readings) or bare
    if results.failure:
        fields["failed"] = True
    return fields


def results_from_json(fields: Mapping[str, Any], shelf: Shelf | None) -> Results:
    message = str(fields["message"])
    if "results" not in fields:
        numbers = Numbers.of([float(value) for value in fields["values"]])
        if not numbers.values and message != SUCCESS:
            return Results.failed(message)
        return Results.failed(numbers.fault) if numbers.fault else Results.of_row(numbers.values)
    bare = fields.get("bare", ())
    readings = {name: _from_json(item, bare is True or name in bare, shelf) for name, item in fields["results"].items()}
    return Results(readings, as_message(message) if fields.get("failed") else "")


def _as_json(reading: Reading, shelf: Shelf | None) -> object:
    """Returns a reading as JSON: a plain number or list if it has only values, and else an object."""
    is_plain = reading[2:] == _PLAIN[2:]
    if is_plain and len(reading.values) == 1:
        return _number_as_json(reading.values[0])
    values = _series_as_json(reading.values, shelf, may_recur=False)
    if is_plain and isinstance(values, list):
        return values
    more: dict[str, object] = {
        name: getattr(reading, name)
        for name in ("gap", "fault", "taken", "unit")
        if getattr(reading, name) != getattr(_PLAIN, name)
    }
    if reading.last is not None:
        more["last"] = _number_as_json(reading.last)
    if reading.axes:
        more["axes"] = {name: _axis_as_json(axis, shelf) for name, axis in reading.axes.items()}
    return {"values": values, **more}


def _axis_as_json(axis: Axis, shelf: Shelf | None) -> dict[str, object]:
    more = {
        name: value for name, value in (("units", axis.units), ("fault", axis.fault), ("zone", axis.has_zone)) if value
    }
    return {"places": _series_as_json(axis.places, shelf, may_recur=True), **more}


def _series_as_json(values: Sequence[float], shelf: Shelf | None, may_recur: bool) -> object:
    if shelf and len(values) > _LONGEST_INLINE:
        return shelf.put(values, may_recur)
    return list(map(_number_as_json, values[:]))


def _number_as_json(value: float) -> float | str | None:
    return value if math.isfinite(value) else _NOT_FINITE.get(repr(value))


def _from_json(item: Any, is_bare: bool, shelf: Shelf | None) -> Reading:
    if not isinstance(item, dict):
        item = {"values": item if isinstance(item, list) else [item]}
    axes = {name: _axis_from_json(axis, shelf) for name, axis in item.get("axes", {}).items()}
    reading = Reading(
        _series_from_json(item["values"], shelf),
        is_bare,
        gap=str(item.get("gap", _PLAIN.gap)),
        fault=str(item.get("fault", "")),
        axes=axes or None,
        last=_number_from_json(item["last"]) if "last" in item else None,
        taken=str(item.get("taken", "")),
        unit=str(item.get("unit", "")),
    )
    if not (len(reading.values) or reading.fault):
        raise ValueError(item)
    return reading


def _axis_from_json(item: Any, shelf: Shelf | None) -> Axis:
    places = _series_from_json(item["places"], shelf)
    return Axis(places, str(item.get("units", "")), str(item.get("fault", "")), bool(item.get("zone")))


def _series_from_json(item: Any, shelf: Shelf | None) -> Sequence[float]:
    if isinstance(item, dict) and shelf:
        return shelf.get(item)
    return compact(list(map(_number_from_json, item)))


def _number_from_json(item: Any) -> float:
    return math.nan if item is None else float(item)
