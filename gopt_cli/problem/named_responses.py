"""From the sections "Response NAME" to the formulas that they describe."""

import math
import re
from collections.abc import Sequence
from dataclasses import fields, replace
from graphlib import CycleError, TopologicalSorter

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.problem.expression import Expression, Scope, names_in
from gopt_cli.problem.formulas import REFUSED, Formulas
from gopt_cli.problem.named_observations import ObservedSection
from gopt_cli.problem.observations import FITTED, Observations
from gopt_cli.problem.responses import ALL, LAST, Limit, Response
from gopt_cli.settings.named import ANY_COUNT, RESPONSE, SQUARES, WORST, ResponseSettings
from gopt_cli.settings.parameters import title_of
from gopt_cli.settings.values import Settings

_SOURCES = ("pattern", "json_key", "csv_column", "expression")
_OF_OBSERVATIONS = (
    "observed_column",
    "observed_along",
    "sigma",
    "weight",
    "observed_where",
    "observed_unit",
    "observed_along_unit",
    "observed_case",
    "loss",
    "huber_threshold",
    "transform",
    "fit_from",
    "fit_to",
)
_PLAIN = (None, "None", SQUARES)  # As a loss or a transform.
_SIGNS = {"Minimize": 1.0, "Maximize": -1.0, None: 0.0}
_SHARE_OF_BAND = 1e-3  # A tolerance is at most this share of the room between two limits, or its own share if more.
# The parameters that the sections "Response NAME" replace, by their own section.
VALUES_AS_COUNTS = {
    "Problem": (
        *("Objective Type", "Number Objectives", "Number Inequalities", "Number Equalities"),
        *("Constraint Lower", "Constraint Upper"),
    ),
    "Evaluator": ("Combiner", "Number Terms"),
    "Deck": ("Pattern", "JSON Key", "CSV Column", "All Values"),
    "Solver": ("Initial F",),
}


def formulas_of_sections(settings: Settings, variables: Scope) -> Formulas:
    """Builds the formulas from the response sections. Observed files must have been read into the settings by now."""
    settings.refuse_beside(RESPONSE, VALUES_AS_COUNTS)
    made: dict[str, Response] = {}
    variable_names = set(variables.names)
    numbers, series = {*variables.numbers, *settings.responses}, set[str]()  # All expressions share these two.
    observed: dict[str, bool] = {}
    scope = variables._replace(numbers=numbers, series=series, observed=observed)
    for name in _in_order_of_need(settings):
        made[name] = response = _Section(name, settings).response(scope, variable_names)
        if response.is_series:
            numbers.remove(name)
            series.add(name)
        if response.measured:
            observed[name] = response.has_observed_series
    of_goals = Formulas((), tuple(made.values())).needed_by(one for one in made.values() if one.sign)
    for name in {name for one in made.values() if one.name in of_goals for name in one.paired_inputs}:
        made[name] = _Section(name, settings).scored_by_goal(made[name])
    responses, own = tuple(made[name] for name in settings.responses), settings.problem
    formulas = Formulas(responses, tuple(made.values()), own.constraint_tolerance, own.extra_values or REFUSED)
    if observed and not (formulas.goal.objectives or settings.sample_design):
        where = settings.where(f"{RESPONSE} {next(iter(observed))}", "Weight", "")
        raise InputError("every observation has a weight of 0, so nothing is fitted", "Give some a weight.", where)
    if not (formulas.goal.objectives or settings.sample_design):
        remedy = 'Give one a "Goal", or "Observed" values to match. `gopt sample` and `-m Sample` need none.'
        raise InputError("no response says what is to be optimised", remedy, settings.where_first(RESPONSE))
    if formulas.goal.objectives > 1 and settings.solver.function_tolerance is not None:
        where = settings.where("Solver", "Function Tolerance")
        raise InputError('several objectives cannot have an "Objective Target"', where=where)
    return formulas


def _in_order_of_need(settings: Settings) -> list[str]:
    """The responses' names, each after those that its expression uses. Those with none keep their order."""
    needs = {
        name: sorted(used for used in names_in(own.expression or "") if used in settings.responses)
        for name, own in settings.responses.items()
    }
    for used in needs.values():  # A formula that compares a series with its observations needs its axis.
        used += [
            along for name in used if (along := settings.responses[name].along) in needs and needs[along] is not used
        ]
    try:
        computed = [name for name in TopologicalSorter(needs).static_order() if settings.responses[name].expression]
    except CycleError as error:
        cycle = error.args[1][::-1]
        remedy = 'Take one of them from the simulator, with a "Pattern", a "JSON Key" or a "CSV Column".'
        where = settings.where(f"{RESPONSE} {cycle[0]}", "Expression")
        raise InputError(f"the expressions make a cycle: {' needs '.join(cycle)}", remedy, where) from None
    return [*(name for name, own in settings.responses.items() if not own.expression), *computed]


class _Section:
    """Checks one section "Response NAME", and makes a Response of it."""

    def __init__(self, name: str, settings: Settings) -> None:
        self._name, self._settings = name, settings
        self._own: ResponseSettings = settings.responses[name]
        self._given = [field.name for field in fields(self._own) if getattr(self._own, field.name) is not None]

    def response(self, scope: Scope, variable_names: set[str]) -> Response:
        own = self._own
        if self._name in variable_names:
            raise self._refuse("", "is also the name of a variable", "Rename one of them.")
        self._check_source()
        expression = Expression(own.expression, scope, self._where("expression")) if own.expression else None
        by_case, threshold = self._observations(scope.cases)
        rows = max((one.rows for one in by_case.values()), default=0)
        is_series = expression.is_series if expression else rows > 1 or (rows and own.along)
        take = own.take or (ALL if is_series else LAST)
        self._check_limits()
        response = Response(
            self._name,
            own,
            take,
            own.count,
            expression,
            _SIGNS[own.goal],
            self._limits(),
            min(by_case.values(), key=lambda one: FITTED not in one.periods, default=None),
            measured_by_case=by_case if own.observed_case and by_case else None,
            threshold=threshold,
        )
        if expression and not expression.is_series and response.is_series:
            raise self._refuse("take", "is one number, and no series", 'Leave out "Take".')
        self._check_wishes(response)
        self._check_cases(response, scope)
        return response

    def _where(self, attribute: str) -> str:
        return self._settings.where(f"{RESPONSE} {self._name}", title_of(attribute), "")

    def _refuse(self, attribute: str, fault: str, remedy: str = "") -> InputError:
        return InputError(f"the response {self._name} {fault}", remedy, self._where(attribute))

    def _check_source(self) -> None:
        sources = [source for source in _SOURCES if source in self._given]
        if self._own.expression and self._own.output_file:
            sources.append("output_file")
        if len(sources) > 1:
            both = " and ".join(f'"{title_of(source)}"' for source in sources[:2])
            raise self._refuse(sources[1], f"has both {both}", "Keep one, or make two responses.")
        if self._own.pattern:
            check_pattern(self._own.pattern, self._where("pattern"))
        if self._own.missing is not None and not (self._own.csv_column or self._own.observed):
            raise self._refuse(
                "missing", 'has "Missing", but no table', 'Add "Observed" or "CSV Column", or remove it.'
            )
        if self._own.where and not self._own.csv_column:
            raise self._refuse(
                "where", 'has "Where", but no "CSV Column"', 'For the observed file, write "Observed Where".'
            )

    def _limits(self) -> tuple[Limit, ...]:
        """Returns the response's limits.

        Each slack's unit is its limit's size, or less if the tolerance would then swallow a narrow band.
        """
        own, tolerance = self._own, self._settings.problem.constraint_tolerance
        bounds = {"≥": own.lower, "≤": own.upper, "=": own.equal}
        stand_in = max(abs(bound or 0.0) for bound in bounds.values()) or 1.0  # A limit of 0 has no size of its own.
        largest_unit = math.inf
        if own.lower is not None and own.upper is not None and tolerance:
            largest_unit = (own.upper - own.lower) * max(1.0, _SHARE_OF_BAND / tolerance)
        given = ((relation, bound) for relation, bound in bounds.items() if bound is not None)
        return tuple(
            Limit(self._name, relation, bound, min(abs(bound) or stand_in, largest_unit)) for relation, bound in given
        )

    def _check_limits(self) -> None:
        own = self._own
        if own.equal is not None and (own.lower is not None or own.upper is not None):
            raise self._refuse("equal", 'has both "Equal" and another limit', "Keep one.")
        if own.lower is not None and own.upper is not None and own.lower >= own.upper:
            remedy = 'Write "Equal".' if own.lower == own.upper else "Swap or mend them."
            raise self._refuse("lower", f"has no room between its limits {own.lower:g} and {own.upper:g}", remedy)

    def _check_wishes(self, response: Response) -> None:
        own = self._own
        if own.goal and own.observed is not None:
            remedy = 'Leave out "Goal": the misfit to the observations is minimised.'
            raise self._refuse("goal", 'has both a "Goal" and "Observed"', remedy)
        if response.is_series and (own.goal or own.equal is not None):
            remedy = 'Set "Take" to Maximum, Mean or the like.'
            raise self._refuse("take", 'is a series, and so can have neither a "Goal" nor "Equal"', remedy)
        if own.along and response.measured and not response.is_series:
            raise self._refuse("along", "is one number, and so lies along no axis", 'Leave out "Along" or "Take".')
        if own.along and response.formula and not response.measured:
            raise self._refuse("along", 'has "Along", but nothing "Observed"', "Add that, or remove it.")
        rows = response.measured.rows if response.measured and response.is_paired_by_row else None
        if rows and own.count not in (None, ANY_COUNT, rows):
            remedy = 'Leave out "Count", or set "Along".'
            raise self._refuse("count", f'has a "Count" of {own.count}, but {rows} observed rows', remedy)

    def _check_cases(self, response: Response, scope: Scope) -> None:
        own = self._own
        if own.over_cases and not scope.cases:
            raise self._refuse("over_cases", 'has "Over Cases", but there are no cases', 'Add a "Condition" section.')
        if not response.is_worst_case and (response.is_series or response.measured):
            remedy = 'Set "Take" to Maximum, Mean or the like. Observations need no "Over Cases".'
            raise self._refuse("over_cases", f"is a series or is observed, and so has no {own.over_cases}", remedy)
        if own.over_cases == WORST and not (own.goal or response.limits):
            remedy = 'Give it a "Goal" or a limit, which say whether more is worse.'
            raise self._refuse("over_cases", "has no worst case", remedy)
        if isinstance(response.formula, Expression) and (named := sorted(response.formula.of_cases)):
            if other := next((name for name in named if name not in self._settings.responses), None):
                raise self._refuse("expression", f"names a case of {other}, which is no response", "Write its value.")
            if own.along:
                raise self._refuse("along", 'names a case, and so cannot have "Along"', "Pair it with them by row.")

    def _observations(self, cases: Sequence[str]) -> tuple[dict[str, Observations], float]:
        """Returns them by case, with the threshold of their loss."""
        if self._own.observed is not None:
            section = ObservedSection(self._own, self._refuse)
            by_case = section.by_case(cases)
            return by_case, section.threshold(list(by_case.values()))
        if stray := next((attribute for attribute in _OF_OBSERVATIONS if attribute in self._given), None):
            raise self._refuse(stray, f'has "{title_of(stray)}", but nothing "Observed"', "Add that, or remove it.")
        return {}, 1.0

    def scored_by_goal(self, response: Response) -> Response:
        if stray := next((one for one in ("loss", "transform") if getattr(self._own, one) not in _PLAIN), None):
            remedy = f"Write it into the goal, as in nse(log({self._name}), log(observed({self._name})))."
            raise self._refuse(stray, f'is scored by a goal, and so has no misfit for its "{title_of(stray)}"', remedy)
        return replace(response, is_scored_by_goal=True)


def check_pattern(pattern: str, where: str) -> None:
    try:
        re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        cause = f"{quoted(pattern)} is not a regular expression: {error}"
        raise InputError(cause, "Put \\ before ( [ * + ? to mean them.", where) from None
