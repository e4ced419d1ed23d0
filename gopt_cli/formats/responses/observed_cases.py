"""Observations that differ by case. However they are given, each ends up with its case's name in "Observed Case"."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from gopt_cli.common.errors import InputError, listed, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.formats.extraction.cells import word_among
from gopt_cli.formats.extraction.columns import Columns
from gopt_cli.problem.cases import Case, text_of
from gopt_cli.problem.responses import ALL
from gopt_cli.problem.units import without_unit
from gopt_cli.settings.named import CASE, ResponseSettings
from gopt_cli.settings.parameters import title_of

_PLACEHOLDER = re.compile(r"\{\{\s*([^{}]*?)\s*\}\}")
_BY_ROW = ("observed", "observed_along", "sigma", "weight")
_OF_ALL_ROWS = ("observed_unit", "observed_along_unit", "time_units")

# It reads a response's observed file, and gives each row its case if the table tells these cases apart.
ReadObserved = Callable[[ResponseSettings, Sequence[Case]], ResponseSettings]


def observed_by_case(
    name: str, own: ResponseSettings, cases: Sequence[Case], read: ReadObserved, where: str, warn: Warn
) -> ResponseSettings:
    """Reads the observations: from a file or a column for each case, from a table of all, or one for each case."""
    texts = (own.observed, own.observed_column, *(own.observed_where or ()))
    if any(isinstance(text, str) and _PLACEHOLDER.search(text) for text in texts):
        return _joined(name, own, {case.name: read(_filled_in(own, case, where), ()) for case in cases}, where)
    own = read(own, cases)
    if own.observed_case and len(own.observed_case) == 1:  # All observations are of that case.
        return replace(own, observed_case=own.observed_case * len(own.observed or ()))
    if own.observed_case or len(cases) == 1:
        return own
    if len(own.observed or ()) == len(cases) and not (own.along or own.take == ALL):
        return replace(own, observed_case=tuple(case.name for case in cases))
    warn(
        f"{where}: {name} is fitted to the same observations in every case. If they are of one case, name it in "
        f'"Observed Case". If they differ, give their table a column headed {CASE}, name such a column in '
        f'"Observed Case", or write {{{{{CASE}}}}} in the name of the file.'
    )
    return own


def case_columns(names: Sequence[str], own: ResponseSettings, cases: Sequence[Case]) -> dict[str, int]:
    """Returns the columns that tell the cases apart: that of their names, or else those of their conditions."""
    places = {without_unit(name): index for index, name in enumerate(names)}
    heading = own.observed_case[0] if own.observed_case else CASE
    if cases and (found := word_among(heading, list(places))):
        return {CASE: places[found]}
    if own.observed_case and any(own.observed_case == (case.name,) for case in cases):
        return {}
    if cases and own.observed_case:
        remedy = f"It has {listed(list(map(quoted, names)))}. Name one of those, or the one case of all its rows."
        raise InputError(f"the table has no column {quoted(heading)}", remedy)
    columns = {name: places[name] for name in (cases[0].conditions if cases else ()) if name in places}
    are_told_apart = len({tuple(case.conditions[name] for name in columns) for case in cases}) == len(cases)
    return columns if are_told_apart else {}


def cases_of_rows(table: Columns, columns: dict[str, int], cases: Sequence[Case]) -> list[str | None]:
    """Returns the name of each row's case, or None for a row that is of no case."""
    texts = [tuple(text_of({**case.conditions, CASE: case.name}[name]) for name in columns) for case in cases]
    words = []
    for column, known in zip(columns.values(), zip(*texts)):
        found = {cell: word_among(cell, list(dict.fromkeys(known))) for cell in set(table.cells(column))}
        words.append([found[cell] for cell in table.cells(column)])
    named: dict[tuple[str | None, ...], str] = {text: case.name for text, case in zip(texts, cases)}
    return list(map(named.get, zip(*words)))


def _filled_in(own: ResponseSettings, case: Case, where: str) -> ResponseSettings:
    values = {**case.conditions, CASE: case.name}

    def value(match: re.Match[str]) -> str:
        if match[1] not in values:
            raise InputError(f"{quoted(match[0])} names no condition", f"Write one of {listed(list(values))}.", where)
        return text_of(values[match[1]])

    return replace(
        own,
        observed=_PLACEHOLDER.sub(value, own.observed) if isinstance(own.observed, str) else own.observed,
        observed_column=own.observed_column and _PLACEHOLDER.sub(value, own.observed_column),
        observed_where=own.observed_where and tuple(_PLACEHOLDER.sub(value, one) for one in own.observed_where),
    )


def _joined(name: str, given: ResponseSettings, parts: dict[str, ResponseSettings], where: str) -> ResponseSettings:
    first = next(iter(parts.values()))
    for attribute in _OF_ALL_ROWS:
        if len(kinds := {getattr(part, attribute) or "none" for part in parts.values()}) > 1:
            cause = (
                f'the observations of {name} differ between cases in "{title_of(attribute)}": {listed(sorted(kinds))}'
            )
            raise InputError(cause, "Save all in the same units.", where)
    counts = {case: len(part.observed or ()) for case, part in parts.items()}
    columns: dict[str, Any] = {"observed_case": tuple(case for case, count in counts.items() for _ in range(count))}
    for attribute in (one for one in _BY_ROW if isinstance(getattr(first, one), tuple)):
        own = ((getattr(part, attribute), counts[case]) for case, part in parts.items())
        columns[attribute] = tuple(
            one for values, count in own for one in (values * count if len(values) == 1 else values)
        )
    columns["observed_lines"] = tuple(one for part in parts.values() for one in part.observed_lines or ()) or None
    return replace(first, observed_column=given.observed_column, observed_where=given.observed_where, **columns)
