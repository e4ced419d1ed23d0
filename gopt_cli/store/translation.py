"""Carries an earlier problem's points and results over to today's, whose variables and responses may have changed."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping

from gopt_cli.common.errors import InputError
from gopt_cli.problem.bare_numbers import by_file, given_in_order, share_out
from gopt_cli.problem.cases import Case
from gopt_cli.problem.domains import Point
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Response
from gopt_cli.problem.results import Reading, Results
from gopt_cli.problem.simulated import CaseProblem
from gopt_cli.settings.named import ANY_COUNT

UNKNOWN_BOUNDS = (
    "An earlier release kept how far each constraint was inside its bounds, but not the bounds. "
    "They are taken to be the same as now."
)


class Translation:
    """Maps one problem onto another: variables by name, choices by word, and results by where they were read from."""

    def __init__(
        self, theirs: Problem, ours: Problem, is_same_simulator: bool, accept_changes: bool, by_place: bool
    ) -> None:
        """Raises InputError if the two problems have too little in common.

        Bare numbers go by their places if the simulator is the same, and else by the names that they had. With
        `accept_changes`, a response that is now read in another way still gets the reading of its name. With
        `by_place`, a point stays the same row of numbers, whatever its variables and choices are now called.
        """
        self.theirs, self._ours = theirs, ours
        self._by_place = by_place
        self._order = list(range(ours.size)) if by_place else _order_of_variables(theirs, ours)
        words = ((theirs.choices.get(i, ()), own) for i, own in ours.choices.items())
        has_moved_choice = any(old != new for before, now in words for old, new in zip(before, now))
        has_moved_name = theirs.has_names and ours.has_names and theirs.names != ours.names
        self.has_other_places = theirs.size == ours.size and (has_moved_name or has_moved_choice)
        self.has_same_variables = theirs.size == ours.size
        before, now = self._before, self._now = theirs.simulated.formulas, ours.simulated.formulas
        by_source: defaultdict[object, list[Response]] = defaultdict(list)
        for response in before.read:
            by_source[response.source].append(response)
        self._pairs = {
            one.name: _likest(one, by_source[one.source]) or (before.named.get(one.name) if accept_changes else None)
            for one in now.read
        }
        old_definitions, definitions = _definitions(before), _definitions(now)
        self._same_formulas = [
            one.name for one in now.responses if one.formula and old_definitions.get(one.name) == definitions[one.name]
        ]
        has_bounds, had_bounds = (len(formulas.shown) < len(formulas.responses) for formulas in (now, before))
        has_same_counts = (before.goal.inequalities, before.goal.equalities) == (
            now.goal.inequalities,
            now.goal.equalities,
        )
        self.assumes_bounds = has_bounds and not had_bounds and before.is_positional and has_same_counts
        has_same_places = [(one.name, one.width) for one in before.read] == [(one.name, one.width) for one in now.read]
        may_go_by_place = is_same_simulator or not any(self._pairs.values())
        self._goes_by_place = may_go_by_place and has_bounds == had_bounds and not has_same_places

    def point(self, x: Point) -> tuple[Point, bool]:
        """Returns x in today's variables, and whether it is still the same design.

        A value that has no counterpart is replaced by the start's.
        """
        values, is_same = [], self.has_same_variables
        for index, their_index in enumerate(self._order):
            value = None if their_index is None else self._value(index, their_index, x[their_index])
            is_same &= value is not None
            values.append(self._ours.start[index] if value is None else value)
        return tuple(values), is_same

    def results(self, results: Results) -> Results:
        """Renames the earlier problem's named results for today's, leaving out what today's cannot find in them."""
        before, now, given = self._before, self._now, results.readings
        if self.assumes_bounds and not results.failure:
            return Results.of_row(given_in_order(before.read, given))
        readings = self._by_key(given)
        for response in now.read:
            key = _key_of(response)
            if (theirs := self._pairs[response.name]) and theirs.name in given and not theirs.formula:
                has_new_count = response.count not in (None, ANY_COUNT, theirs.count)
                if not (has_new_count and given[theirs.name].taken):  # Else nobody knows how many values there were.
                    readings[response.name] = _with_dates_checked(given[theirs.name], theirs, response)
            elif key and key in given and key not in before.named:  # A function returned it, and nothing asked for it.
                readings[response.name] = given[key]
        readings |= {name: given[name] for name in (*self._same_formulas, *now.surplus_names) if name in given}
        if self._goes_by_place and all(one.name in given for one in before.read):
            readings = self._dealt_anew(readings, given)
        return Results(readings, results.failure)

    def successors(self, names: Collection[str], results: Results) -> set[str]:
        """Returns the names of today's responses that get the values of these earlier ones, in translated `results`."""
        paired = {name for name, theirs in self._pairs.items() if theirs and theirs.name in names}
        if self._goes_by_place and any(not self._before.named[name].is_located for name in names):
            return paired | {name for name, reading in results.readings.items() if reading.is_bare}
        return paired

    def _value(self, index: int, their_index: int, value: float) -> float | None:
        words, their_words = self._ours.choices.get(index), self.theirs.choices.get(their_index)
        if self._by_place:
            return value if not words or value in range(len(words)) else None
        if not (words or their_words):
            return value
        word = their_words[int(value)] if their_words else f"{value:.15g}"
        if words:
            return float(words.index(word)) if word in words else None
        return float(word) if re.fullmatch(r"[-+]?[0-9]+\.?[0-9]*", word) else None

    def _by_key(self, given: Mapping[str, Reading]) -> dict[str, Reading]:
        """Returns the readings that came under a key and have no response today, as if they had just been returned."""
        before, now = self._before, self._now
        keys = {name: _key_of(before.named[name]) if name in before.named else name for name in given}
        return {
            key: given[name] for name, key in keys.items() if key and key not in now.named and not given[name].is_bare
        }

    def _dealt_anew(self, readings: dict[str, Reading], given: Mapping[str, Reading]) -> dict[str, Reading]:
        """Deals the earlier bare numbers out to today's responses.

        If there are too few, the rest get no reading, since that is not the design's failure.
        """
        named = {name: reading for name, reading in readings.items() if not reading.is_bare}
        theirs = by_file([one for one in self._before.read if given[one.name].is_bare])
        takers = by_file([one for one in self._now.read if not one.is_located and one.name not in named])
        for file in theirs.keys() & takers.keys():
            shared = share_out(takers[file], given_in_order(theirs[file], given), given[theirs[file][0].name].gap)
            named |= {name: reading for name, reading in shared.items() if not reading.fault}
        return named


def matching_cases(theirs: Problem, ours: Problem, by_place: bool, by_name: bool) -> dict[Point, Point]:
    """Maps the endings of their simulations' points to those of ours in the same conditions, whatever the cases' names.

    With `by_place`, the simulator must have been given the same numbers; and with `by_name`, the same name.
    """
    if not (theirs.cases and ours.cases):
        return {} if theirs.cases or ours.cases else {(): ()}

    def given(cases: CaseProblem, case: Case) -> object:
        return cases.endings[case.name][:-1] if by_place else frozenset(case.conditions.items())

    alike: defaultdict[object, list[str]] = defaultdict(list)
    for case in ours.cases.all:
        alike[given(ours.cases, case)].append(case.name)
    endings = {}
    for case in theirs.cases.all:
        names = alike[given(theirs.cases, case)]
        if case.name in names or (len(names) == 1 and not by_name):
            endings[theirs.cases.endings[case.name]] = ours.cases.endings[case.name if case.name in names else names[0]]
    return endings


def _likest(ours: Response, theirs: list[Response]) -> Response | None:
    """Chooses among responses with one source. It matters where only the part that each took has been stored."""
    return max(theirs, key=lambda one: (one.take == ours.take, one.name == ours.name), default=None)


def _key_of(response: Response) -> str | None:
    """The key under which a function or a JSON document would have it."""
    file, pattern, key, column, _ = response.source
    return None if file or pattern or column or response.formula else key


def _with_dates_checked(reading: Reading, theirs: Response, ours: Response) -> Reading:
    """Returns the reading, without its axes of dates if those were read with another "Date Order"."""
    if not (reading.axes and theirs.settings.date_order) or theirs.settings.date_order == ours.settings.date_order:
        return reading
    return reading._replace(axes={name: axis for name, axis in reading.axes.items() if not axis.is_dated})


def _definitions(formulas: Formulas) -> dict[str, int]:
    """For each response, a hash of all that decides its value."""
    definitions: dict[str, int] = {}
    for one in formulas.in_order_of_need:
        made_of = (one.formula.text, *map(definitions.get, sorted(one.formula.names))) if one.formula else one.source
        definitions[one.name] = hash((one.take, *made_of))
    return definitions


def _order_of_variables(theirs: Problem, ours: Problem) -> list[int | None]:
    """For each of our variables, its place in their x. Where both problems name their variables, the names decide."""
    if theirs.size == ours.size and not (theirs.has_names and ours.has_names) and set(theirs.names) != set(ours.names):
        return list(range(ours.size))
    places = {name: index for index, name in enumerate(theirs.names)}
    only_theirs, only_ours = sorted(places.keys() - ours.names), sorted(set(ours.names) - places.keys())
    if only_theirs and only_ours:
        names = f"only one of them has {only_theirs[0]}, and only the other has {only_ours[0]}"
        cause = f"it has other variables than this problem: {names}"
        raise InputError(cause, "Start from a run of this problem, or from a table with a column for each variable.")
    return [places.get(name) for name in ours.names]
