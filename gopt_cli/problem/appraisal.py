"""Applies the formulas to a simulation's results. Fresh and stored results both become outcomes here, and only here."""

import contextlib
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from operator import mul
from typing import NamedTuple

from gopt_cli.common.errors import Unreadable
from gopt_cli.problem.bare_numbers import WRONG_NUMBER
from gopt_cli.problem.expression import Expression, Value, key_of, why_undefined
from gopt_cli.problem.expression_trees import OBSERVED, PAIRED
from gopt_cli.problem.formulas import NOTED, REFUSED, Formulas
from gopt_cli.problem.observations import at_observations
from gopt_cli.problem.outcome import CONSTRAINT_VIOLATION, LEAST_PENALTY, Extent, Outcome
from gopt_cli.problem.pairing import Pairing
from gopt_cli.problem.responses import FIRST, LAST, REDUCTIONS, Formula, Limit, Response
from gopt_cli.problem.results import (
    AT_OBSERVATIONS,
    ROW,
    SHORT_SERIES,
    Axis,
    NotStored,
    Reading,
    Results,
    compact,
    first_fault,
    stored_part,
)
from gopt_cli.settings.named import ANY_COUNT
from gopt_cli.settings.table import AS_CONSTRAINTS, SUM_OF_SQUARES

ResponseValues = Mapping[str, float | Sequence[float]]

_APPSPACKS_RULE = (
    "As in APPSPACK 5, the values after the first are constraints, and a negative one fails the trial. "
    'If they are not, set "Extra Values" to "Ignored" in the section "Problem".'
)
_SPAN_DIGITS = 6
_MOST_DAMPING = 1e4  # A value that is so many times every goal and breach has not gone into one.
ONLY_FIRST_IS_USED = "only the first is used"
NOT_STORED = "Not Stored"


class Appraisal(NamedTuple):
    """What the formulas make of one design's results."""

    outcome: Outcome
    responses: ResponseValues  # Each one's value after "Take". An observed series has one for each observation.
    notes: tuple[str, ...] = ()
    lacks: str = ""  # What an earlier run has not kept, if the outcome is unknown or may be too good for that reason.


def appraise(formulas: Formulas, variables: Callable[[], Mapping[str, Value]], results: Results) -> Appraisal:
    if results.failure:
        return Appraisal(Outcome.failure(results.failure), {})
    if (lone := formulas.lone) and len(results.readings) == 1:  # The general way would double an instant trial's cost.
        reading = results.readings.get(lone.name)
        if reading and len(reading.values) == 1 and math.isfinite(value := reading.values[0]) and not reading.taken:
            return Appraisal(Outcome.of(lone.sign * value), {lone.name: value})
    return _Appraiser(formulas, variables, results.readings).appraisal()


def partial_values(formulas: Formulas, variables: Mapping[str, Value], readings: Mapping[str, Reading]) -> list[float]:
    """Returns the costs and then the slacks that these readings give, with NaN for each that needs more."""
    return _Appraiser(formulas, lambda: variables, readings).partial_values()


def at_all_observations(
    formulas: Formulas, variables: Mapping[str, Value], results: Results
) -> dict[str, Sequence[float] | str]:
    """Returns each observed response's values at all of its observations, fitted or not; or else why it has none."""
    return _Appraiser(formulas, lambda: variables, results.readings).at_all_observations()


def curves(
    formulas: Formulas, variables: Mapping[str, Value], results: Results
) -> dict[str, tuple[Sequence[float], Sequence[float]]]:
    """Returns the places and values of each observed series as it was simulated, in its observations' units.

    One is left out if it has no axis, or was not stored whole.
    """
    return _Appraiser(formulas, lambda: variables, results.readings).curves()


def part_taken(response: Response, value: float | Sequence[float]) -> Reading:
    """Returns a reading that holds only a response's value, for when the simulator's whole output is not kept."""
    if isinstance(value, float | int):
        return Reading((value,), taken=response.take)
    if not response.observations:
        return Reading(value)
    own = response.settings
    axis = Axis(response.observations.places, (own.along and own.time_units) or "")
    return Reading(value, axes={own.along or ROW: axis}, taken=AT_OBSERVATIONS)


class _Appraiser:
    """Applies the formulas to one design's readings, and holds the values that are computed on the way."""

    def __init__(
        self, formulas: Formulas, variables: Callable[[], Mapping[str, Value]], readings: Mapping[str, Reading]
    ) -> None:
        self._formulas, self._readings = formulas, readings
        has_formulas = len(formulas.read) < len(formulas.responses) or formulas.priors
        self._whole: dict[str, Value] = {**variables()} if has_formulas else {}  # What a formula may use.
        self._used: dict[str, Reading] = {}  # What each response was made from.
        self._values: dict[str, float | Sequence[float]] = {}
        self._notes: list[str] = []
        self._lacks = ""
        self._paired: dict[str, float | Sequence[float]] = {}

    @cached_property
    def _pairing(self) -> Pairing:
        return Pairing(self._formulas, self._used, self._readings, self._notes.append)

    def appraisal(self) -> Appraisal:
        try:
            for response in self._formulas.in_order_of_need:
                self._take(response)
            for name, _ in self._formulas.observed:
                self._values[name] = self._at_observations(self._formulas.named[name])
            outcome = self._with_surplus(self._outcome())
        except Unreadable as fault:
            lacks = fault.message if isinstance(fault, NotStored) else ""
            message = f"{NOT_STORED}: {lacks}" if lacks else fault.message
            return Appraisal(Outcome.failure(message), {}, (*self._notes, *fault.notes), lacks)
        shown = {response.name: self._values[response.name] for response in self._formulas.shown}
        return Appraisal(outcome, shown, tuple(self._notes), self._lacks)

    def partial_values(self) -> list[float]:
        formulas = self._formulas
        self._take_what_there_is()

        def slack(limit: Limit) -> float:
            with contextlib.suppress(Unreadable):
                if limit.response in self._whole:
                    return limit.slack(self._worst(limit))
            return math.nan

        costs = (
            one.sign * self._series(one.name)[0] if one.name in self._values else math.nan
            for one in formulas.objectives
        )
        return [*[math.nan] * bool(formulas.fitted), *costs, *map(slack, formulas.limits)]

    def at_all_observations(self) -> dict[str, Sequence[float] | str]:
        self._take_what_there_is()
        found: dict[str, Sequence[float] | str] = {}
        for response in (one for one in self._formulas.responses if one.name in self._used):
            try:
                if response.measured and response.is_series:
                    found[response.name] = self._pairing.as_far_as_given(response, response.measured)
                elif response.measured:
                    found[response.name] = at_observations(self._at_observations(response), response.measured)
            except Unreadable as fault:
                found[response.name] = (
                    f"{NOT_STORED}: {fault.message}" if isinstance(fault, NotStored) else fault.message
                )
        return found

    def curves(self) -> dict[str, tuple[Sequence[float], Sequence[float]]]:
        self._take_what_there_is()
        found = {}
        for response in (one for one in self._formulas.responses if one.measured and one.settings.along):
            with contextlib.suppress(Unreadable):
                if (reading := self._used.get(response.name)) and not reading.taken:
                    values = self._pairing.in_observed_unit(response, reading.values[:])
                    found[response.name] = self._pairing.places(response), values
        return found

    def _take_what_there_is(self) -> None:
        for response in self._formulas.in_order_of_need:
            with contextlib.suppress(Unreadable):
                self._take(response)

    def _take(self, response: Response) -> None:
        name, take = response.name, response.take
        reading = self._computed(response, response.formula) if response.formula else self._readings.get(name)
        if reading is None:
            if response.is_hidden:  # A cache line has only the formula that stands for it.
                return
            raise NotStored(f"the values of {name}")
        if reading.fault:
            raise Unreadable(reading.fault)
        if reading.taken and reading.taken != (AT_OBSERVATIONS if response.is_series else take):
            raise NotStored(f"the values of {name}, other than {stored_part(reading)}")
        if reading.taken == AT_OBSERVATIONS and not response.observations:
            raise NotStored(f"the values of {name}, other than {stored_part(reading)}")
        if response.count not in (None, ANY_COUNT, len(reading.values)) and not reading.taken:
            raise Unreadable(f"Series Has {len(reading.values)} Values, Not {response.count}").of_response(name)
        self._used[name] = reading
        if response.is_series:
            self._values[name] = reading.values
            if not reading.taken:
                self._whole[name] = reading.values[:]
        else:
            self._values[name] = self._whole[name] = self._reduced(response, reading)

    def _computed(self, response: Response, formula: Formula) -> Reading | None:
        """Evaluates a formula. If an earlier run has not kept its inputs, the formula's stored value is used."""
        for name in response.paired_inputs:
            if name in self._values:
                self._pair(self._formulas.named[name])
        wanted = formula.given_names if isinstance(formula, Expression) else formula.names
        if missing := [name for name in wanted if name not in self._whole]:
            if stored := self._readings.get(response.name):
                return stored
            part = self._used.get(missing[0])
            raise NotStored(f"the values of {missing[0]}" + (f", other than {stored_part(part)}" if part else ""))
        try:
            value = formula.value(self._whole)
        except Unreadable as fault:
            raise fault.of_response(response.name) from None
        if isinstance(value, float | int):
            return Reading((float(value),))
        return Reading(compact(value), gap=why_undefined(value))

    def _reduced(self, response: Response, reading: Reading) -> float:
        values = reading.values[:]
        if reading.taken or response.take == FIRST:
            value = values[0]
        elif response.take == LAST:
            value = values[-1] if reading.last is None else reading.last
            if len(values) > 1 and not response.settings.take:
                self._note_unused_values(response, reading, value)
        else:
            self._require_finite(response, values)
            value = REDUCTIONS[response.take](values)
        if not (math.isfinite(value) or (response.is_hidden and math.isinf(value))):
            self._require_finite(response, (value,))
        return value

    def _require_finite(self, response: Response, values: Sequence[float]) -> None:
        reading = self._used[response.name]
        if message := first_fault(values, reading.gap):
            fault = Unreadable(message)
            raise fault if reading.is_bare else fault.of_response(response.name)

    def _note_unused_values(self, response: Response, reading: Reading, last: float) -> None:
        """Notes that only the last value is used, if it is an array's or hides a broken limit. A log's is fine."""
        is_array = not (response.settings.pattern or response.settings.csv_column)
        hides_a_breach = any(
            limit.slack(limit.worst(reading.values[:])) < 0 <= limit.slack(last)
            for limit in response.limits
            if limit.relation != "="
        )
        if hides_a_breach or (is_array and (response.sign or response.limits or response.observations)):
            self._notes.append(
                f"The response {response.name} has {len(reading.values)} values, and only the last is used. "
                'Set "Take" to say which is meant: with "All", a limit holds in every value.'
            )

    def _at_observations(self, response: Response) -> float | Sequence[float]:
        """Returns a response's value in its observations' unit, and a series' at each of the compared ones."""
        if (name := response.name) not in self._paired:
            if response.is_series:
                self._paired[name] = compact(self._pairing.at(response, response.compared))
            else:
                [self._paired[name]] = self._pairing.in_observed_unit(response, self._series(name))
        return self._paired[name]

    def _pair(self, response: Response) -> None:
        """Lets formulas use a response's observations, and its values at those."""
        observed = response.compared
        both = {OBSERVED: observed.values, PAIRED: at_observations(self._at_observations(response), observed)}
        for function, values in both.items():
            self._whole[key_of(function, response.name)] = values if response.has_observed_series else values[0]

    def _outcome(self) -> Outcome:
        formulas, goal = self._formulas, self._formulas.goal
        worst = tuple(map(self._worst, formulas.limits))
        slacks = tuple(map(Limit.slack, formulas.limits, worst))
        terms, misfit = self._misfits()
        of_priors = [one.term(self._whole) for one in formulas.priors]
        costs = [
            *[misfit] * bool(formulas.fitted),
            *(one.sign * self._series(one.name)[0] for one in formulas.objectives),
        ]
        costs = costs or [0.0]  # One case alone may have no goal.
        if of_priors and (formulas.fitted or goal.is_fit):
            costs[0] += sum(map(mul, of_priors, of_priors))
        if not (outcome := goal.outcome(tuple(costs), slacks)).ok:
            return outcome
        if goal.is_fit and not formulas.fitted:
            terms = list(self._used[formulas.objectives[0].name].values[:])
        broken = (
            abs(value)
            for limit, value, slack in zip(formulas.limits, worst, slacks)
            if slack < 0 or limit.relation == "="
        )
        observed = (_largest(self._series(name)) for name, _ in formulas.observed)
        bad_sizes = (*observed, *map(self._bad_size, formulas.objectives), *broken)
        if max(bad_sizes, default=0.0) >= LEAST_PENALTY:
            # A formula turns a round penalty into any number, so the values that went into it are shown too.
            sizes = (_largest(self._series(name)) for name in formulas.inputs if name in self._values)
            bad_sizes += tuple(size for size in sizes if size <= _MOST_DAMPING * max(bad_sizes))
        return outcome._replace(
            bad_sizes=bad_sizes,
            values=compact([value for response in formulas.shown for value in self._numbers_of(response)]),
            terms=compact(terms + of_priors) if goal.is_fit else (),
            worst=worst,
            extents=tuple(extent_of(self._used[response.name]) for response in formulas.watched),
            paired={name: self._compared_values(formulas.named[name]) for name in formulas.paired} or None,
        )

    def _series(self, name: str) -> Sequence[float]:
        value = self._values[name]
        return (value,) if isinstance(value, float | int) else value[:]

    def _worst(self, limit: Limit) -> float:
        value = self._whole.get(limit.response)
        if isinstance(value, float):
            return value
        reading = self._used[limit.response]
        if reading.taken:
            self._lacks = f"the values of {limit.response}, other than {stored_part(reading)}"
        values = reading.values[:]
        self._require_finite(self._formulas.named[limit.response], values)
        return limit.worst(values)

    def _compared_values(self, response: Response) -> Sequence[float]:
        return at_observations(self._at_observations(response), response.compared)

    def _misfits(self) -> tuple[list[float], float]:
        """Returns the terms of all fitted observations, and the sum of their losses."""
        terms: list[float] = []
        losses: list[float] = []
        for response in self._formulas.fitted:
            try:
                own = response.misfit.terms(self._compared_values(response))
            except Unreadable as fault:
                raise fault.of_response(response.name) from None
            terms += own
            losses += response.misfit.losses(own)
        return terms, sum(losses)

    def _summed(self, response: Response) -> Sequence[float] | None:
        """Returns the terms of an objective that is a sum, or else None.

        A penalty shows better there than in the sum.
        """
        is_sum = response.take in ("Sum", SUM_OF_SQUARES) and not self._used[response.name].taken
        return self._used[response.name].values[:] if is_sum and response.sign else None

    def _bad_size(self, objective: Response) -> float:
        summed = self._summed(objective)
        return _largest(summed) if summed else objective.sign * self._series(objective.name)[0]

    def _numbers_of(self, response: Response) -> Sequence[float]:
        is_combined = response.sign and response.take in REDUCTIONS
        values = self._used[response.name].values[:] if is_combined else self._series(response.name)
        if response.observations or response.take == SUM_OF_SQUARES:
            return values
        finite = values if math.isfinite(sum(values)) else list(filter(math.isfinite, values))
        return finite if len(finite) <= SHORT_SERIES else (min(finite), max(finite))

    def _with_surplus(self, outcome: Outcome) -> Outcome:
        rule = self._formulas.surplus
        for surplus in filter(None, map(self._readings.get, self._formulas.surplus_names)):
            values = surplus.values[:]
            given = sum(len(reading.values) for reading in self._readings.values() if reading.is_bare)
            if rule == REFUSED:
                remedy = "Give each number a response, in order. One with no goal or limit is only recorded."
                raise Unreadable(f"{WRONG_NUMBER}: {given}, not {given - len(values)}", remedy)
            if fault := first_fault(values, surplus.gap):
                raise Unreadable(fault)
            if rule == AS_CONSTRAINTS and min(values) < 0:
                self._notes.append(_APPSPACKS_RULE)
                return outcome.rejected(CONSTRAINT_VIOLATION)
            if rule == NOTED:
                self._notes.append(
                    f"The simulator gives {given} values, and {ONLY_FIRST_IS_USED}. For constraints set "
                    '"Number Inequalities", for residuals a "Combiner"; else set "Extra Values" to "Ignored".'
                )
        return outcome


def _largest(values: Sequence[float]) -> float:
    return max(max(values), -min(values))


def extent_of(reading: Reading) -> Extent | None:
    if reading.taken:
        return None
    places = reading.places[:]
    return Extent(len(reading.values), float(f"{abs(places[-1] - places[0]):.{_SPAN_DIGITS}g}") if places else 0.0)
