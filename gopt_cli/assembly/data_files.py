"""Reads the files that the settings name: the "Table" of cases, a sample's "Points", and what is "Observed".

Their values then stand in the settings, and so in the journal: a run can be shown without the files, and is not
resumed against other data.
"""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from gopt_cli.common.errors import InputError, Unreadable, quoted
from gopt_cli.common.limits import MAX_CASES, MAX_OBSERVATIONS, MAX_PROBLEM_BYTES, MAX_SAMPLE_SIZE, MAX_TABLE_BYTES
from gopt_cli.common.notes import Once, Warn
from gopt_cli.formats.case_table import read_case_table
from gopt_cli.formats.extraction.fill_values import without_fill_values
from gopt_cli.formats.responses.observed import with_observations
from gopt_cli.formats.responses.observed_cases import observed_by_case
from gopt_cli.formats.sample_table import read_sample_points
from gopt_cli.formats.text import has_more_rows, read_lines
from gopt_cli.problem.cases import Case, cases_of
from gopt_cli.problem.dates import TimeUnits, zone_called
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.named import RESPONSE, ResponseSettings
from gopt_cli.settings.parameters import VectorWithDne
from gopt_cli.settings.table import SAMPLE
from gopt_cli.settings.values import Settings
from gopt_cli.system.files import read_start

_MOST_LINES_PER_CASE = 2  # A table of cases may have comments too.
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # The first bytes of .xlsx and .ods, and of .xls.


def data_file_names(settings: Settings) -> list[str]:
    observed = (own.observed for own in settings.responses.values())
    return [name for name in (settings.cases.table, settings.sample.points, *observed) if isinstance(name, str)]


def read_data_files(settings: Settings, folders: Sequence[Path], warn: Warn) -> Settings:
    """Returns the settings with the files read in. Each is taken from the first folder that has it."""
    settings = _with_case_table(settings, folders, warn) if settings.cases.table else settings
    responses, cases, warn = dict(settings.responses), cases_of(settings), Once(warn)
    for name, own in settings.responses.items():
        where = partial(settings.where, f"{RESPONSE} {name}")
        _check_wording(own, where)
        read = partial(_with_observations, name, folders=folders, where=where("Observed"), warn=warn)
        responses[name] = (
            observed_by_case(name, own, cases, read, where("Observed"), warn)
            if cases and own.observed
            else read(own, ())
        )
    shared: dict[str, Any] = {"responses": responses, "conditions": settings.conditions, "cases": settings.cases}
    return replace(
        settings, citizens={number: replace(own, **shared) for number, own in settings.citizens.items()}, **shared
    )


def with_sample_points(problem: Problem, settings: Settings, folders: Sequence[Path], warn: Warn) -> Settings:
    """Reads a sample's table, which needs the problem's variables and so comes after the other files."""
    if not (settings.sample.points and SAMPLE in settings.methods):
        return settings
    path = _find(settings.sample.points, folders, settings.where(SAMPLE, "Points"))
    if has_more_rows(path, MAX_SAMPLE_SIZE):
        cause = f"the table is past the limit of {MAX_SAMPLE_SIZE} points"
        raise InputError(cause, "Keep fewer rows.", os.path.relpath(path))
    rows = read_sample_points(list(read_lines(path, MAX_TABLE_BYTES)), problem, os.path.relpath(path), warn)
    sample = replace(settings.sample, rows=rows)
    citizens = {number: replace(own, sample=sample) for number, own in settings.citizens.items()}
    return replace(settings, sample=sample, citizens=citizens)


def _with_case_table(settings: Settings, folders: Sequence[Path], warn: Warn) -> Settings:
    own, where = settings.cases, settings.where("Cases", "Table")
    if settings.conditions or own.all_combinations:
        other = '"Condition" sections' if settings.conditions else '"All Combinations"'
        raise InputError(f'a "Table" lists the cases, and so cannot stand beside {other}', "Keep one of them.", where)
    path = _find(own.table or "", folders, where)
    lines = list(read_lines(path, MAX_PROBLEM_BYTES))
    if sum(map(bool, map(str.strip, lines))) > _MOST_LINES_PER_CASE * MAX_CASES:
        raise InputError(
            f"the table has more than the limit of {MAX_CASES} cases", "Keep those that matter.", os.path.relpath(path)
        )
    others = {
        heading
        for name, one in settings.responses.items()
        if one.observed == own.table
        for heading in (one.observed_column or name, one.sigma, one.weight)
        if isinstance(heading, str)
    }
    table = read_case_table(lines, os.path.relpath(path), others, warn)
    cases = replace(own, names=own.names or table.names, weights=own.weights or table.weights)
    return replace(settings, conditions=table.conditions, cases=cases)


def _with_observations(
    name: str, own: ResponseSettings, cases: Sequence[Case], folders: Sequence[Path], where: str, warn: Warn
) -> ResponseSettings:
    if not isinstance(own.observed, str):
        return replace(own, observed=_without_gaps_marked(own.observed, own, name, warn)) if own.observed else own
    path = _find(own.observed, folders, where)
    if has_more_rows(path, MAX_OBSERVATIONS):
        cause = f"the table is past the limit of {MAX_OBSERVATIONS} lines with numbers"
        raise InputError(cause, "Keep fewer rows, or their means.", os.path.relpath(path))
    return with_observations(name, own, list(read_lines(path, MAX_TABLE_BYTES)), os.path.relpath(path), warn, cases)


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
