"""Dates and clock times along an axis, as numbers.

All cells of a column must have one form of date. Where two forms fit them all and disagree, nothing is guessed.
"""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

from gopt_cli.common.errors import Unreadable, quoted
from gopt_cli.settings.named import DATE_ORDERS

FROM_1970 = "days since 1970-01-01"

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_CLOCK = r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:[.,][0-9]+)?))?\s*([ap]m)?"
_ZONE = r"z|utc|gmt|[-+][0-9]{2}(?::?[0-9]{2})?"
_MOMENT = re.compile(rf"(.*?)(?:[\sT,_]+{_CLOCK}\s*({_ZONE})?)?", re.I)
_DURATION = re.compile(r"([0-9]{1,6}):([0-5][0-9]):([0-5][0-9](?:[.,][0-9]+)?)")
_PART = r"([0-9]{1,4}|[a-z]{3,9})"
_DATE = re.compile(rf"{_PART}([-/. ]),? ?{_PART}(?:[-/., ] ?{_PART})?\.?", re.I)
_UNITS = re.compile(r"\s*(second|minute|hour|day|week)s?\s+since\s+(.+?)\s*", re.I)
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
_LAST_CENTURY_FROM = 69  # As in POSIX, two-digit years from this one on are in the 1900s.
_LONGEST_MOMENT = 60


class TimeUnits(NamedTuple):
    """How a number on an axis stands for a moment: so many seconds each, from an origin."""

    seconds: int
    origin: datetime  # If it names no zone, its clock time is taken as UTC.
    unit: str
    has_zone: bool

    @staticmethod
    def fits(text: str) -> bool:
        match = _UNITS.fullmatch(text[: 2 * _LONGEST_MOMENT])
        return bool(match and looks_like_date(match[2]))

    @staticmethod
    def of(text: str) -> "TimeUnits":
        """Parses units in the wording of the CF conventions for climate data: `days since 2024-03-01`."""
        match = _UNITS.fullmatch(text[: 2 * _LONGEST_MOMENT])
        if not (match and TimeUnits.fits(text)):
            raise Unreadable(f"{quoted(text)} is not like `hours since 2024-03-01 06:00`")
        unit = match[1].lower()
        return TimeUnits(_SECONDS[unit], moments_in([match[2]], "YMD")[0], f"{unit}s", names_a_zone(match[2]))

    def moment(self, number: float) -> datetime:
        return self.origin + timedelta(seconds=self.seconds * number)

    def number(self, moment: datetime) -> float:
        return (moment - self.origin).total_seconds() / self.seconds


def looks_like_date(cell: str) -> bool:
    match = len(cell) <= _LONGEST_MOMENT and _MOMENT.fullmatch(cell.strip())
    return any(_day(match[1], order) for order in DATE_ORDERS) if match else False


def looks_like_clock_time(cell: str) -> bool:
    return bool(re.fullmatch(rf"{_CLOCK}\s*(?:{_ZONE})?", cell[:_LONGEST_MOMENT], re.I))


def names_a_zone(cell: str) -> bool:
    match = _MOMENT.fullmatch(cell.strip()[:_LONGEST_MOMENT])
    return bool(match and match[6])


def zone_called(name: str) -> tzinfo:
    """Returns a zone by its offset from UTC, or by its name in the IANA database."""
    from zoneinfo import ZoneInfo

    try:
        match = re.fullmatch(rf"(?:utc|gmt)?({_ZONE})", name.strip(), re.I)
        return timezone(_offset(match[1])) if match else ZoneInfo(name.strip())
    except (KeyError, ValueError, OSError):
        raise Unreadable(f"{quoted(name)} is no time zone", "Write one like UTC, +02:00 or Europe/Berlin.") from None


def in_zone(clock_times: Sequence[datetime], zone: tzinfo) -> list[datetime]:
    """Returns the moments at which the zone's clocks show these times, in UTC.

    When summer time ends an hour comes twice, and the second begins where the times step back.
    """
    moments: list[datetime] = []
    for time in clock_times:
        first, second = (time.replace(tzinfo=zone, fold=fold).astimezone(timezone.utc) for fold in (0, 1))
        moments.append(second if moments and first <= moments[-1] < second else first)
    return moments


def seconds_in(cell: str) -> float | None:
    """Returns the seconds in a duration such as 26:30:00, or else None.

    A form with one colon is ambiguous, and gives None.
    """
    match = _DURATION.fullmatch(cell)
    return match and 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))


def moments_in(cells: Sequence[str], order: str | None) -> list[datetime]:
    """Parses dates and times, into UTC if they name their zones. `order` decides between forms that fit all cells."""
    matches = [_MOMENT.fullmatch(cell.strip()[: _LONGEST_MOMENT + 1]) or _refuse(cell) for cell in cells]
    if len({bool(match[6]) for match in matches}) > 1:
        raise Unreadable("Some Times Have A Zone, And Some Have None")
    dates = [match[1] for match in matches]
    readings = {one: [_day(date, one) for date in dates] for one in DATE_ORDERS}
    whole = {one: [day for day in days if day] for one, days in readings.items() if all(days)}
    if not whole:
        _refuse(cells[max(days.index(None) for days in readings.values())])
    if order in whole:
        days = whole[order]
    else:
        if len(whole) > 1 and not any(re.search("[0-9]{4}", date) for date in dates) and _is_day_first(dates[0]):
            whole = {"DMY": whole["DMY"]} if "DMY" in whole else whole
        days, *others = whole.values()
        for other in others:
            if differing := [date for date, a, b in zip(dates, days, other) if a != b]:
                remedy = f'Set "Date Order" to {" or ".join(whole)}.'
                raise Unreadable(f"Ambiguous Date: {quoted(differing[0])}", remedy)
    return [day + _time_of_day(match) for day, match in zip(days, matches)]


def last_moment_in(cell: str, first: datetime) -> datetime:
    """Returns the last second of the day or month that a date names with no time of day; else the moment itself."""
    match = _MOMENT.fullmatch(cell.strip())
    if not match or match[2]:
        return first
    date = _DATE.fullmatch(match[1].replace(". ", " "))
    is_month = date and not date[4]
    following = (first + timedelta(days=31)).replace(day=1) if is_month else first + timedelta(days=1)
    return following - timedelta(seconds=1)


def _refuse(cell: str) -> re.Match[str]:
    raise Unreadable(f"Not A Date Like The Others: {quoted(cell)}", "Write them all like 2024-03-01 14:30.")


def _is_day_first(date: str) -> bool:
    """Is the date written like 01-Mar-24 or 01.03.24? Spreadsheets always put the day first in those forms."""
    return "." in date or bool(re.search("[a-z]", date, re.I))


def _day(date: str, order: str) -> datetime | None:
    """Parses a date in this order, or returns None. A date with two parts is the first of its month."""
    if re.fullmatch(r"[12][0-9]{7}", date):
        date = f"{date[:4]}-{date[4:6]}-{date[6:]}"
    if not (match := _DATE.fullmatch(date.replace(". ", " "))):
        return None
    parts = [part for part in (match[1], match[3], match[4]) if part]
    named = dict(zip(order if len(parts) == 3 else order.replace("D", ""), parts))
    year, month, day = named["Y"], named["M"].lower(), named.get("D", "1")
    is_named = month.isalpha()
    if len(parts) == 2 and not (len(year) == 4 and (is_named or match[2] != ".")):  # 2024.03 is a number.
        return None
    if order == "MDY" and match[2] == "." and not is_named:  # Nobody puts the month first with points.
        return None
    try:
        number = next(i for i, name in enumerate(_MONTHS, 1) if name.startswith(month)) if is_named else int(month)
        century = 0 if len(year) == 4 else 1900 if int(year) >= _LAST_CENTURY_FROM else 2000
        fits = len(year) in (2, 4) and len(day) <= 2 and (is_named or len(month) <= 2)
        return datetime(century + int(year), number, int(day), tzinfo=timezone.utc) if fits else None
    except (ValueError, StopIteration):
        return None


def _time_of_day(match: re.Match[str]) -> timedelta:
    hours, minutes, seconds, half, zone = match.groups()[1:]
    if not hours:
        return timedelta()
    hour, second = int(hours), float((seconds or "0").replace(",", "."))
    if hour > (12 if half else 24) or int(minutes) > 59 or second >= 61:
        _refuse(match[0])
    if half:
        hour = hour % 12 + (12 if half.lower() == "pm" else 0)
    return timedelta(hours=hour, minutes=int(minutes), seconds=second) - _offset(zone or "")


def _offset(zone: str) -> timedelta:
    if not zone.startswith(("+", "-")):
        return timedelta()
    digits = zone[1:].replace(":", "")
    return int(zone[0] + "1") * timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
