"""The units that headings name, and numbers from one unit in another."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from gopt_cli.common.errors import quoted
from gopt_cli.common.notes import Warn

_IN_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\Z")
_OF_TIME = re.compile(r"(?:^(?=..)|[_ /])(ms|s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?)\Z", re.I)
# Pint can compute with a unit's text, so it is given only short words with small powers.
_FACTOR = r"(?:[^\W\d_²³]|[°%]){1,20}(?:(?:\^|\*\*)?-?[1-4]|[²³])?"
_PLAIN_UNIT = re.compile(rf"(?:1/)?{_FACTOR}(?:(?: ?[/*·.] ?| ){_FACTOR}){{0,5}}")
_BARE_POWER = re.compile(r"(?<=[^\W\d])(-?[1-4])")  # As in m3/s, or m s-1.
_TEMPERATURES = {"deg C": "degC", "Deg C": "degC", "deg F": "degF", "Deg F": "degF", "C": "degC", "F": "degF"}
_MORE_UNITS = ("cfs = foot ** 3 / second", "cumec = meter ** 3 / second")
_DIGITS = 15  # Pint's factors are products, such as 1000.0000000000002.


def without_unit(heading: str) -> str:
    return _IN_BRACKETS.sub("", heading)


def unit_in(heading: str) -> str:
    """Returns what stands in brackets at the end of a heading, or else nothing."""
    return match[1].strip() if (match := _IN_BRACKETS.search(heading)) else ""


def time_unit_in(heading: str) -> str:
    """Returns the unit of an axis that is headed like `time_h` or `minutes`, or else nothing."""
    return match[1].lower() if (match := _OF_TIME.search(heading)) else ""


def converted(values: Sequence[float], unit: str, wanted: str, what: str, note: Warn) -> Sequence[float]:
    """Returns the values in the wanted unit. They stay as they are if either is unknown, or of another kind."""
    if not (unit and wanted) or unit == wanted or wanted.lower() == "none":
        return values
    line = _conversion(unit, wanted)
    if line is None:
        if _parsed(unit) is not None or _parsed(wanted) is not None:  # Else the brackets hold remarks.
            note(
                f"{what} is in {quoted(unit)}, and the observations in {quoted(wanted)}. gopt cannot convert that, and "
                'compares the numbers as they are. If a unit is misread, set "Observed Unit".'
            )
        return values
    if line == (1, 0):
        return values
    note(f"{what} is converted from {quoted(unit)} to {quoted(wanted)}, to be compared with the observations.")
    factor, offset = line
    return [factor * value + offset for value in values]


@cache
def _conversion(unit: str, wanted: str) -> tuple[float, float] | None:
    """Returns the factor and the offset. Logarithmic units, such as dBm, have none."""
    source, target = _parsed(unit), _parsed(wanted)
    if source is None or target is None:
        return None
    try:
        zero, one, far = (float(_registry().Quantity(value, source).to(target).magnitude) for value in (0.0, 1.0, 1e3))
    except (TypeError, ValueError, ArithmeticError):  # Pint's own errors derive from these.
        return None
    factor = (far - zero) / 1e3
    is_linear = abs(one - zero - factor) <= 1e-9 * abs(factor)
    return (float(f"{factor:.{_DIGITS}g}"), float(f"{zero:.{_DIGITS}g}")) if is_linear else None


@cache
def _parsed(unit: str) -> Any:
    """Returns Pint's unit, or None. In a table of measurements, C and F alone are temperatures."""
    if not _PLAIN_UNIT.fullmatch(unit):
        return None
    text = _BARE_POWER.sub(r"**\1", _TEMPERATURES.get(unit, unit)).replace(".", "*")
    try:
        return _registry().parse_units(text)
    except (AttributeError, TypeError, ValueError, ArithmeticError, SyntaxError, AssertionError):
        return None


@cache
def _registry() -> Any:
    import pint  # It takes half a second, and is needed only where two headings differ.

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for definition in _MORE_UNITS:
        registry.define(definition)
    return registry
