"""Reads the files that responses name as "Observed".

Their values then stand in the settings, and so in the journal: a run can be shown without the files, and is not
resumed against other observations.
"""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from gopt_cli.common.errors import InputError, Unreadable, quoted
from gopt_cli.common.limits import MAX_OBSERVATIONS, MAX_TABLE_BYTES
from gopt_cli.common.notes import Once, Warn
from gopt_cli.formats.extraction.fill_values import without_fill_values
from gopt_cli.formats.responses.observed import with_observations
from gopt_cli.formats.text import has_more_rows, read_lines
from gopt_cli.problem.dates import TimeUnits, zone_called
from gopt_cli.settings.named import RESPONSE, ResponseSettings
from gopt_cli.settings.parameters import VectorWithDne
from gopt_cli.settings.values import Settings
from gopt_cli.system.files import read_start

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # The first bytes of .xlsx and .ods, and of .xls.


def observed_file_names(settings: Settings) -> list[str]:
    return [own.observed for own in settings.responses.values() if isinstance(own.observed, str)]


def read_observations(settings: Settings, folders: Sequence[Path], warn: Warn) -> Settings:
    """Returns the settings with the observed files read in. Each is taken from the first folder that has it."""
    responses, warn = dict(settings.responses), Once(warn)
    for name, own in settings.responses.items():
        section = f"{RESPONSE} {name}"
        _check_wording(own, partial(settings.where, section))
        if isinstance(own.observed, str):
            path = _find(own.observed, folders, settings.where(section, "Observed"))
            if has_more_rows(path, MAX_OBSERVATIONS):
                cause = f"the table is past the limit of {MAX_OBSERVATIONS} lines with numbers"
                raise InputError(cause, "Keep fewer rows, or their means.", os.path.relpath(path))
            lines = list(read_lines(path, MAX_TABLE_BYTES))
            responses[name] = with_observations(name, own, lines, os.path.relpath(path), warn)
        elif own.observed:
            responses[name] = replace(own, observed=_without_gaps_marked(own.observed, own, name, warn))
    citizens = {number: replace(own, responses=responses) for number, own in settings.citizens.items()}
    return replace(settings, responses=responses, citizens=citizens)


def _check_wording(own: ResponseSettings, where: Callable[[str], str]) -> None:
    for title, text, parse in (("Time Units", own.time_units, TimeUnits.of), ("Time Zone", own.time_zone, zone_called)):
        try:
            if text:
                parse(text)
        except Unreadable as fault:
            raise InputError(fault.message, fault.remedy, where(title)) from None
    for title, conditions in (("Where", own.where), ("Observed Where", own.observed_where)):
        for condition in conditions or ():
            if not re.fullmatch(r"[^=<>!]*[^=<>!\s]\s*=[^=]*", condition):
                remedy = 'Write a heading and a value, such as "site = A"; for several conditions, a strvec.'
                raise InputError(f"{quoted(condition)} is no condition on a column", remedy, where(title))


def _without_gaps_marked(given: VectorWithDne, own: ResponseSettings, name: str, warn: Warn) -> VectorWithDne:
    """An array may have come from a file with its fill values."""
    values = [math.nan if value is None else value for value in given]
    kept = without_fill_values(
        values, own.missing, False, lambda text: warn(f"Among the observations of {name}, {text}")
    )
    return tuple(None if math.isnan(value) else value for value in kept)


def _find(name: str, folders: Sequence[Path], where: str) -> Path:
    path = next((folder / name for folder in folders if os.path.isfile(folder / name)), None)
    if not path:
        raise InputError(f"there is no file {quoted(name)} in {folders[0].absolute()}", "Mend its name.", where)
    if (read_start(str(path), 4) or b"") in _WORKBOOKS:
        raise InputError(f"{quoted(name)} is a workbook, and no text", "Save its sheet as CSV.", where)
    return path
