"""From what a trial gave to its responses: found or computed, reduced by "Take", and laid on the observations."""

import math
from collections.abc import Callable, Sequence

from gopt_cli.common.limits import MAX_VECTOR_LENGTH
from gopt_cli.formats.extraction.unreadable import Unreadable
from gopt_cli.formats.responses.axes import interpolated
from gopt_cli.formats.responses.sources import Found, SimulatorFailed, Source
from gopt_cli.problem.expression import Undefined, Value
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Response, ResponseGoal
from gopt_cli.trials.trial import Outcome, Point

_REDUCTIONS: dict[str, Callable[[Sequence[float]], float]] = {
    "Minimum": min,
    "Maximum": max,
    "Sum": sum,
    "Mean": lambda values: sum(values) / len(values),
}


def reader_of(problem: Problem) -> "ResponseReader | None":
    """None unless the problem has responses."""
    return ResponseReader(problem.for_workers, problem.goal) if isinstance(problem.goal, ResponseGoal) else None


class ResponseReader:
    """Makes the outcomes of one problem's trials. It is sent to every worker."""

    def __init__(self, problem: Problem, goal: ResponseGoal) -> None:
        self.responses = goal.responses
        self._problem, self._in_order = problem, goal.in_order_of_need

    def read(self, source: Source, x: Point, explain: bool = False) -> Outcome:
        """With `explain`, the outcome says where each response came from."""
        known: dict[str, Value] = {**self._problem.by_name(x)}
        origins: dict[str, str] = {}
        stored: list[float] = []
        response = None
        try:
            for response in self._in_order:
                found = _computed(response, known) if response.expression else source.find(response)
                known[response.name], index = _taken(found.values, response.take)
                if explain:
                    origins[response.name] = _origin(response, found, index)
            for response in self.responses:
                stored += response.stored(self._values_to_store(response, known, source))
            response = None
            source.require_all_taken(self._problem.goal.extra_values)
            if len(stored) > MAX_VECTOR_LENGTH:
                raise Unreadable(f"Over {MAX_VECTOR_LENGTH} Values")
        except SimulatorFailed as failure:
            return Outcome.failure(str(failure))
        except Unreadable as fault:
            which = f" (response {response.name})" if response else ""
            return Unreadable(fault.message + which, fault.remedy).outcome()
        explained = tuple(origins[one.name] for one in self.responses if explain)
        return Outcome.of(stored).noted(*source.notes)._replace(origins=explained)

    def _values_to_store(self, response: Response, known: dict[str, Value], source: Source) -> Sequence[float]:
        value, observations = known[response.name], response.observations
        assert not isinstance(value, str)
        if not isinstance(value, tuple):  # Several observations of one number are its replicates.
            return [float(value)] * (len(observations.values) if observations else 1)
        if not observations:
            return value
        if response.settings.along:
            return interpolated(self._axis(response, known, source), value, observations.places, response.settings)
        if len(value) != observations.rows:
            remedy = f'There are {observations.rows} observed rows. If the two lie at other places, set "Along".'
            raise Unreadable(f"Series Has {len(value)} Values, Not {observations.rows}", remedy)
        return [value[int(row)] for row in observations.places]

    def _axis(self, fitted: Response, known: dict[str, Value], source: Source) -> Sequence[float]:
        """A response of that name; else what stands beside the series, or beside the one that it is computed from."""
        if isinstance(named := known.get(fitted.settings.along or ""), tuple):
            return named
        response = fitted
        while response.expression:
            used = response.expression.names
            response = next(one for one in self.responses if one.name in used and one.is_series)
        return source.axis(response, fitted)


def _computed(response: Response, known: dict[str, Value]) -> Found:
    assert response.expression
    try:
        value = response.expression.value(known)
    except Undefined as fault:
        raise Unreadable(str(fault)) from None
    text = response.expression.text
    return Found(value if isinstance(value, tuple) else (value,), lambda _: text)


def _taken(values: Sequence[float | None], take: str) -> tuple[float | tuple[float, ...], int]:
    """The response's value, and the index of the found one that shows it best."""
    index = 0 if take == "First" else len(values) - 1
    outcome = Outcome.of(values[index : index + 1] if take in ("First", "Last") else values)
    if not outcome.ok:
        raise Unreadable(outcome.message)
    numbers = tuple(map(float, outcome.values))
    if take not in _REDUCTIONS:
        return numbers if take == "All" else numbers[0], index
    value = _REDUCTIONS[take](numbers)
    if not math.isfinite(value):
        raise Unreadable("Infinity")
    return value, numbers.index(value) if take in ("Minimum", "Maximum") else index


def _origin(response: Response, found: Found, index: int) -> str:
    count, place = len(found.values), found.origin(index)
    if count == 1:
        return place
    if response.take in ("All", "Sum", "Mean"):
        what = "" if response.is_series else f"the {response.take.lower()} of "
        return f"{what}{count} values, {'of' if response.expression else 'up to'} {place}"
    return f"the {response.take.lower()} of {count} values, {place}"
