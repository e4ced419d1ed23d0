"""Reads the files that responses name as "Observed".

Their values then stand in the settings, and so in the journal: a run can be shown without the files, and is not
resumed against other observations.
"""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gopt_cli.common.errors import InputError, Unreadable, quoted
from gopt_cli.common.limits import MAX_TABLE_BYTES
from gopt_cli.common.notes import Once, Warn
from gopt_cli.formats.responses.observed import with_observations
from gopt_cli.formats.text import read_lines
from gopt_cli.problem.dates import TimeUnits
from gopt_cli.settings.named import RESPONSE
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
        try:
            if own.time_units:
                TimeUnits.of(own.time_units)
        except Unreadable as fault:
            raise InputError(fault.message, where=settings.where(section, "Time Units")) from None
        if isinstance(own.observed, str):
            path = _find(own.observed, folders, settings.where(section, "Observed"))
            lines = list(read_lines(path, MAX_TABLE_BYTES))
            responses[name] = with_observations(name, own, lines, os.path.relpath(path), warn)
    citizens = {number: replace(own, responses=responses) for number, own in settings.citizens.items()}
    return replace(settings, responses=responses, citizens=citizens)


def _find(name: str, folders: Sequence[Path], where: str) -> Path:
    path = next((folder / name for folder in folders if os.path.isfile(folder / name)), None)
    if not path:
        raise InputError(f"there is no file {quoted(name)} in {folders[0].absolute()}", "Mend its name.", where)
    if (read_start(str(path), 4) or b"") in _WORKBOOKS:
        raise InputError(f"{quoted(name)} is a workbook, and no text", "Save its sheet as CSV.", where)
    return path
