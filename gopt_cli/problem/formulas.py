"""The user's formulas: the responses, and the objectives and constraints that they make. appraisal.py applies them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from gopt_cli.problem.bare_numbers import by_file, surplus_name
from gopt_cli.problem.expression import Expression
from gopt_cli.problem.goal import Goal
from gopt_cli.problem.losses import Prior
from gopt_cli.problem.observations import Observations
from gopt_cli.problem.responses import FIRST, LAST, Limit, Response
from gopt_cli.settings.named import SQUARES
from gopt_cli.settings.table import SUM_OF_SQUARES

NOTED, REFUSED = "Noted", "Refused"  # What may become of surplus numbers, beside the choices of "Extra Values".
MISFIT = "misfit"


@dataclass(frozen=True)
class Formulas:
    """All that leads from a simulation's results to a design's outcome. A misfit, if any, is the first objective."""

    responses: tuple[Response, ...]  # In the user's order.
    # The responses that are read come first, and each computed one follows its inputs.
    in_order_of_need: tuple[Response, ...]
    tolerance: float = 0.0
    surplus: str = REFUSED  # What becomes of bare numbers that no response takes.
    is_positional: bool = False  # The simulator knows the responses only by their places among its numbers.
    priors: tuple[Prior, ...] = ()  # They add to the first objective.

    @cached_property
    def named(self) -> dict[str, Response]:
        return {response.name: response for response in self.responses}

    @cached_property
    def shown(self) -> list[Response]:
        return [response for response in self.responses if not response.is_hidden]

    @cached_property
    def read(self) -> list[Response]:
        """The responses that are read from the simulator, and not computed."""
        return [response for response in self.responses if not response.formula]

    @cached_property
    def bare(self) -> list[Response]:
        """The responses that take their values by position from the bare numbers of a program's usual output."""
        return [response for response in self.read if not (response.is_located or response.settings.output_file)]

    @cached_property
    def surplus_names(self) -> list[str]:
        return list(map(surplus_name, by_file(self.read)))

    @cached_property
    def limits(self) -> list[Limit]:
        """The limits of all responses, with the inequalities before the equalities."""
        return sorted((limit for one in self.responses for limit in one.limits), key=lambda one: one.relation == "=")

    @cached_property
    def observed(self) -> list[tuple[str, Observations]]:
        return [(response.name, response.observations) for response in self.responses if response.observations]

    @cached_property
    def has_observations(self) -> bool:
        return any(response.measured for response in self.responses)

    @cached_property
    def fitted(self) -> list[Response]:
        """The responses whose losses make the misfit."""
        return [response for response in self.responses if response.observations and not response.is_scored_by_goal]

    @cached_property
    def paired(self) -> list[str]:
        """The names of the responses that a formula compares with their observations."""
        return sorted({name for response in self.responses for name in response.paired_inputs})

    @cached_property
    def objectives(self) -> list[Response]:
        """The responses that have a goal."""
        return [response for response in self.responses if response.sign]

    @cached_property
    def goal(self) -> Goal:
        signs = {MISFIT: 1.0} if self.fitted else {}
        names = (*signs, *(response.name for response in self.objectives))
        equalities = sum(limit.relation == "=" for limit in self.limits)
        is_fit = len(names) == 1 and all(one.take == SUM_OF_SQUARES and one.sign > 0 for one in self.objectives)
        return Goal(
            signs=(*signs.values(), *(response.sign for response in self.objectives)),
            inequalities=len(self.limits) - equalities,
            equalities=equalities,
            tolerance=self.tolerance,
            is_fit=is_fit,
            is_least_squares=is_fit and all(one.misfit.loss == SQUARES for one in self.fitted),
            objective_names=names,
        )

    @cached_property
    def lone(self) -> Response | None:
        """The only response, if it is one bare number and nothing but a goal: the commonest problem of all."""
        first = self.responses[0]
        return (
            first
            if self.bare == self.objectives == list(self.responses) == [first]
            and first.take == LAST
            and not first.limits
            and not first.count
            else None
        )

    @cached_property
    def watched(self) -> list[Response]:
        """The series whose lengths the gate compares: no count is fixed, so a design could win by losing values."""
        judged = (one for one in self.responses if one.sign or one.limits or (one.observations and not one.is_series))
        needed = self.needed_by(judged, only_whole=True)
        open_series = (one for one in self.read if one.take not in (LAST, FIRST) and not (one.count or one.width))
        return [one for one in open_series if one.name in needed]

    @cached_property
    def inputs(self) -> list[str]:
        """The names of the responses that are read, and from which a formula makes a goal or a limit."""
        needed = self.needed_by(one for one in self.responses if one.formula and (one.sign or one.limits))
        return [one.name for one in self.read if one.name in needed and not one.is_hidden]

    @cached_property
    def known(self) -> "Formulas | None":
        """The limits that are formulas of the variables alone, and what they need; None if there is no such limit."""
        simulated = {response.name for response in self.read}
        for response in self.in_order_of_need:
            if response.paired_inputs or (response.formula and not simulated.isdisjoint(response.formula.names)):
                simulated.add(response.name)
        needed = self.needed_by(one for one in self.responses if one.limits and one.name not in simulated)
        own = tuple(replace(one, sign=0.0, measured=None) for one in self.in_order_of_need if one.name in needed)
        return Formulas(own, own, self.tolerance) if own else None

    @cached_property
    def cases_under(self) -> dict[str, frozenset[str]]:
        """For each response, the cases whose simulations it is computed from."""
        cases: dict[str, frozenset[str]] = {}
        for response in self.in_order_of_need:
            inputs = [cases.get(name, ()) for name in response.formula.names] if response.formula else [[response.case]]
            cases[response.name] = frozenset().union(*inputs)
        return cases

    def with_margins(self, margins: Iterable[float]) -> "Formulas":
        """Returns the formulas with each of `limits` drawn in by so much slack."""
        moved = {limit: limit._replace(bound=limit.value_at(margin)) for limit, margin in zip(self.limits, margins)}
        new = {one.name: replace(one, limits=tuple(moved[own] for own in one.limits)) for one in self.responses}
        in_order = tuple(new[one.name] for one in self.in_order_of_need)
        return replace(self, responses=tuple(new.values()), in_order_of_need=in_order)

    def needed_by(self, responses: Iterable[Response], only_whole: bool = False) -> set[str]:
        """Returns the names of these responses, and of all the responses and variables that they are computed from.

        `only_whole` leaves out those that are needed only at their observations.
        """
        needed = {response.name for response in responses}
        for response in reversed(self.in_order_of_need):
            if (formula := response.formula) and response.name in needed:
                needed.update(formula.whole_names if only_whole and isinstance(formula, Expression) else formula.names)
        return needed

    def read_series_under(self, response: Response) -> Response:
        """The series from the simulator that this one is computed from, and whose axis it shares."""
        while response.formula:
            used = response.formula.names
            response = next(one for one in self.responses if one.name in used and one.is_series)
        return response

    def axis_response(self, fitted: Response) -> Response | None:
        """Returns the series response that the fitted response's "Along" names, or None if it names no such one."""
        named = self.named.get(fitted.settings.along or "")
        return named if named and named.is_series else None


_ONE_OBJECTIVE = (Response("f", sign=1.0, has_column=False),)
NO_FORMULAS = Formulas(_ONE_OBJECTIVE, _ONE_OBJECTIVE, surplus=NOTED, is_positional=True)  # A number is minimised.
