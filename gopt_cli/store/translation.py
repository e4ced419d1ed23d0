"""Carries stored responses over to a problem whose responses may have been edited since."""

from gopt_cli.common.errors import InputError
from gopt_cli.problem.expression import Undefined, Value
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Response, ResponseGoal
from gopt_cli.trials.trial import Outcome, Point


class Translation:
    """What was read from the simulator is kept, by name, and expressions are computed anew.

    Goals, limits, weights and observed values may all differ, since no outcome holds them.
    """

    def __init__(self, theirs: ResponseGoal, problem: Problem, source: str, where: str = "") -> None:
        assert isinstance(problem.goal, ResponseGoal)
        self._theirs, self._ours, self._problem = theirs, problem.goal, problem
        stored = {response.name: _definition(response) for response in theirs.responses}
        self._computed: set[str] = set()
        is_whole: dict[str, bool] = {}  # Of an observed series, only the values at the observations are stored.
        for response in self._ours.in_order_of_need:
            used = response.expression.names if response.expression else set()
            is_whole[response.name] = not (response.observations and response.is_series)
            if response.expression and response.take == "Last" and all(is_whole.get(name, True) for name in used):
                self._computed.add(response.name)
            elif stored.get(response.name) != _definition(response):
                cause = f"{source} does not have the response {response.name} as this problem defines it"
                raise InputError(cause, "Start from a run of this problem.", where)

    def outcome(self, x: Point, outcome: Outcome) -> Outcome:
        if not (outcome.ok and (parts := self._theirs.split(outcome.values))):
            return outcome
        known: dict[str, Value] = {**self._problem.by_name(x)}
        for response in self._ours.in_order_of_need:
            if response.expression and response.name in self._computed:
                try:
                    value = response.expression.value(known)
                except Undefined as fault:
                    return Outcome.failure(f"{fault} (response {response.name})")
                count = len(response.observations.values) if response.observations else 1
                parts[response.name] = [float(value[-1] if isinstance(value, tuple) else value)] * count
            values = parts[response.name]
            known[response.name] = tuple(values) if response.is_series else values[0]
        return Outcome.of([value for one in self._ours.responses for value in one.stored(parts[one.name])])


def _definition(response: Response) -> tuple[object, ...]:
    own, observations = response.settings, response.observations
    source = (own.output_file, own.pattern, own.json_key, own.csv_column, own.expression)
    return *source, response.take, own.along, observations and observations.places
