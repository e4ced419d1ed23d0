"""A trial's responses as one row of numbers, as cache lines, "Initial F" and journals of format 1 have them.

The responses follow each other in order. Each takes up

    one value                         if it is a number,
    a value for each observation      if it is observed: what was simulated for that one,
    its length, and then its values   if it is any other series.

With `Formulas.is_positional`, the row is the simulator's own numbers, which is what APPSPACK stores.
"""

import math

from gopt_cli.problem.appraisal import ResponseValues, part_taken
from gopt_cli.problem.bare_numbers import WRONG_NUMBER, by_file, given_in_order, share_out
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.results import ROW, SURPLUS, Reading, Results


def row_of(formulas: Formulas, results: Results, responses: ResponseValues) -> list[float]:
    """Returns a trial's responses as one row, which is empty if the responses could not be made."""
    if not responses:
        return []
    row: list[float] = []
    for response in formulas.shown:
        value = responses[response.name]
        if formulas.is_positional and not response.formula:
            row += results.readings[response.name].values[:]
        elif isinstance(value, float | int):
            row += [value] * (len(response.observations.values) if response.observations else 1)
        else:
            row += value[:] if response.observations else [float(len(value)), *value[:]]
    surplus = results.readings.get(SURPLUS)
    return [*row, *surplus.values[:]] if surplus and formulas.is_positional else row


def with_names(formulas: Formulas, results: Results) -> Results:
    """Returns stored results as these formulas would read them: a row is split, and bare numbers are dealt anew."""
    readings = results.readings
    if row := readings.get(ROW):
        return _of_row(formulas, row)._replace(notes=results.notes)
    bare = [one for one in formulas.read if one.name in readings and readings[one.name].is_bare]
    has_surplus = any(name in readings for name in formulas.surplus_names)
    if not has_surplus and all(
        one.width in (None, len(readings[one.name].values)) and not readings[one.name].fault for one in bare
    ):
        return results
    shared = {name: reading for name, reading in readings.items() if not reading.is_bare}
    for responses in by_file(bare).values():
        shared |= share_out(responses, given_in_order(responses, readings), readings[responses[0].name].gap)
    return results._replace(readings=shared)


def _of_row(formulas: Formulas, row: Reading) -> Results:
    values = row.values
    if formulas.is_positional:
        shared = share_out(formulas.shown, values, row.gap)
        computed = {one.name for one in formulas.shown if one.formula}
        return Results({name: one._replace(is_bare=name not in computed) for name, one in shared.items()})
    readings, start = {}, 0
    for response in formulas.shown:
        count = len(response.observations.values) if response.observations else 1
        if response.is_series and not response.observations and start < len(values):
            count, start = int(values[start]) if math.isfinite(values[start]) else 0, start + 1
        if count < 1 or start + count > len(values):
            break
        part, start = values[start : start + count], start + count
        readings[response.name] = part_taken(response, part if response.is_series else part[0])
    if len(readings) < len(formulas.shown) or start < len(values):
        return Results.failed(f"{WRONG_NUMBER}: {len(values)} do not fit the responses")
    return Results(readings)
