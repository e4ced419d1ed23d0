"""The numbers that a simulator gives one after another, with no names. Responses take them in order."""

from collections.abc import Mapping, Sequence

from gopt_cli.problem.responses import LAST, REDUCTIONS, Response
from gopt_cli.problem.results import SURPLUS, Reading

WRONG_NUMBER = "Wrong Number Of Values"


def surplus_name(file: str | None) -> str:
    return f"{SURPLUS} in {file}" if file else SURPLUS


def share_out(responses: Sequence[Response], values: Sequence[float], gap: str = "NaN") -> dict[str, Reading]:
    """Deals one file's numbers out to its responses, in order. Any that are left become a surplus reading."""
    needed = sum(response.width or 1 for response in responses)
    readings, start, spare = {}, 0, max(0, len(values) - needed)
    for response in responses:
        end = start + (response.width or 1 + spare)
        spare = spare if response.width else 0
        fault = f"{WRONG_NUMBER}: {len(values)}, not {needed}" if end > len(values) else ""
        readings[response.name], start = Reading(values[start:end], True, gap, fault), end
    if start < len(values):
        readings[surplus_name(responses[0].settings.output_file)] = Reading(values[start:], True, gap)
    return readings


def by_file(responses: Sequence[Response]) -> dict[str | None, list[Response]]:
    groups: dict[str | None, list[Response]] = {}
    for response in responses:
        groups.setdefault(response.settings.output_file, []).append(response)
    return groups


def given_in_order(responses: Sequence[Response], readings: Mapping[str, Reading]) -> list[float]:
    """Undoes `share_out`: returns the numbers of these readings in the order in which the simulator gave them."""
    names = [*(response.name for response in responses), surplus_name(responses[0].settings.output_file)]
    return [value for name in names if name in readings for value in readings[name].values[:]]


def labels_of(responses: Sequence[Response]) -> list[str] | None:
    """Returns a label for each number that these responses take, or None if their count is not fixed."""
    if not all(response.width for response in responses):
        return None
    labels: list[str] = []
    for response in responses:
        stem = "term" if response.take in REDUCTIONS and not response.has_column else f"{response.name}_"
        numbered = (f"{stem}{number}" for number in range(1, (response.width or 0) + 1))
        labels += [response.name] if response.take == LAST and response.width == 1 else numbered
    return labels
