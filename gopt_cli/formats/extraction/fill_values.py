"""Fill values: the numbers that loggers, netCDF and programs write where they have no value.

A number counts as one only if it has such a form, and also stands apart from the other values of its column.
"""

import math
import re
from collections.abc import Sequence

from gopt_cli.common.notes import Warn
from gopt_cli.settings.parameters import NumbersOrText

# Negative runs of digits, the ends of integer and floating types, netCDF's default, and SCPI's overload.
_FILL = re.compile(
    r"-9{3,}(?:\.9+|\.25)?|-99\.9+|-(?:[67]999|7777|8888)|-?(?:3276[78]|65535|214748364[78]|4294967295)"
    r"|-?(?:9\.969(?:21|209\d+)e\+36|3\.40?(?:28\d*)?e\+38|1\.79\d*e\+308|9\.91?e\+37)"
)
# Measurements have these too. From a simulator they are penalties, or counts.
_FILL_OF_MEASUREMENTS = re.compile(r"-?9{2,}(?:\.9+)?|[67]999|7777|8888|-?(?:1|1\.00000002\d*|9\.9+)e\+[1-3]\d+")
_DOUBT = '{} is taken as a measurement. If it marks a gap, name it in "Missing".'
_LEAST_FILL = 99
_DOUBTFUL, _OUT_OF_RANGE = 2, 5  # Times the largest of the other values.
_LEAST_REPEATS = 3
_APART = 0.5  # Of the other values' span, beyond their range.


def without_fill_values(
    values: Sequence[float], missing: NumbersOrText | None, are_measured: bool, note: Warn
) -> Sequence[float]:
    """Returns the values with NaN for each fill value. If the user has given "Missing", only that counts."""
    if missing is None:
        marks = _marks_among(values, are_measured, note)
        if are_measured:
            _note_lone_negative([value for value in values if value not in marks], note)
    else:
        marks = {mark for mark in missing if mark is not None} if isinstance(missing, tuple) else set()
    return [math.nan if value in marks else value for value in values] if marks else values


def _marks_among(values: Sequence[float], are_measured: bool, note: Warn) -> set[float]:
    texts = {value: f"{value:.10g}" for value in set(values) if abs(value) >= _LEAST_FILL}
    likely = {value for value, text in texts.items() if _FILL.fullmatch(text)}
    suspects = likely | {
        value for value, text in texts.items() if are_measured and _FILL_OF_MEASUREMENTS.fullmatch(text)
    }
    others = [value for value in values if math.isfinite(value) and value not in suspects] if suspects else []
    if not others:
        return set()
    low, high, marks = min(others), max(others), set()
    largest = max(-low, high)
    for value in sorted(suspects):
        is_apart = max(low - value, value - high) > _APART * (high - low)
        if abs(value) > _OUT_OF_RANGE * largest or (value < 0 and (low >= 0 or (is_apart and value in likely))):
            marks.add(value)
            note(f'{texts[value]} is taken as a gap. If it is a true value, set "Missing" to "none".')
        elif are_measured and (abs(value) > _DOUBTFUL * largest or value in likely):
            note(_DOUBT.format(texts[value]))
    return marks


def _note_lone_negative(values: Sequence[float], note: Warn) -> None:
    """Any number may mark gaps, such as −200. It shows as the only negative value of its column, again and again."""
    negative, others = [value for value in values if value < 0], {value for value in values if value >= 0}
    if len(set(negative)) == 1 and min(len(negative), len(others)) >= _LEAST_REPEATS:
        note(_DOUBT.format(f"{negative[0]:.10g}"))
