"""A problem with cases, as its simulator sees it.

A simulation's point is the design, then the conditions, and last the number of the case. With a variable for each of
those, decks, programs, caches and the journal treat a case as they would any other point.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from gopt_cli.common.errors import InputError
from gopt_cli.common.limits import MAX_RESPONSES_OVER_CASES
from gopt_cli.problem.appraisal import Appraisal, appraise, extent_of
from gopt_cli.problem.case_formulas import within_case, written_out
from gopt_cli.problem.cases import Case, Condition, where_cases, where_condition
from gopt_cli.problem.domains import Choices, Domain, Listed, Point
from gopt_cli.problem.expression import Scope
from gopt_cli.problem.expression_trees import in_case
from gopt_cli.problem.formulas import NO_FORMULAS, Formulas
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Response
from gopt_cli.problem.results import Results
from gopt_cli.settings.named import CASE, RESPONSE, VARIABLE
from gopt_cli.settings.values import Settings

_SAME_CONDITION = 1e-5  # A number that was written with six digits still finds its case.


@dataclass(frozen=True)
class CaseProblem(Problem):
    """The problem of one simulation. Its `formulas` say how results are read, and each case has its own to apply."""

    all: tuple[Case, ...] = ()
    stated: Formulas = NO_FORMULAS  # As the user has written them.

    @cached_property
    def design_size(self) -> int:
        return self.size - len(self.all[0].conditions) - 1

    @cached_property
    def case_names(self) -> list[str]:
        return [case.name for case in self.all]

    @cached_property
    def endings(self) -> dict[str, Point]:
        """What follows the design in a simulation's point, for each case by name."""
        domains = self.domains[self.design_size :]
        return {case.name: tuple(map(_number, (*case.conditions.values(), case.name), domains)) for case in self.all}

    @cached_property
    def watched(self) -> list[Response]:
        """Each case's series are held to lengths of their own."""
        return self.stated.watched * len(self.all)

    @property
    def given_size(self) -> int:
        return self.size - 1

    def design_of(self, x: Point) -> Point:
        return x[: self.design_size]

    def case_at(self, x: Point) -> Case:
        return self.all[int(x[-1])]

    def formulas_at(self, x: Point) -> Formulas:
        name = self.case_at(x).name
        if name not in self._formulas_by_case:
            self._formulas_by_case[name] = within_case(self.stated, self.case_at(x))
        return self._formulas_by_case[name]

    def conditions_at(self, x: Point) -> dict[str, Condition]:
        return dict(list(self.by_name(x).items())[self.design_size : -1])

    def in_its_case(self, x: Point) -> Point | None:
        """Returns x with the ending of the case that it stands for; None if there is not just one such.

        NaN stands for what is not known: either the case or its conditions will do.
        """
        given, exact = x[self.design_size :], self.endings.values()
        fitting = [ending for ending in exact if all(map(_agrees, given, ending))]
        fitting = [ending for ending in fitting if ending[:-1] == given[:-1]] or fitting
        return self.design_of(x) + fitting[0] if len(fitting) == 1 else None

    def by_case_or_conditions(self, x: Point) -> Point | None:
        """Like `in_its_case`, for a point from a file, whose cases may since have been renamed or reordered."""
        has_conditions = not all(map(math.isnan, x[self.design_size : -1]))
        return self.in_its_case(x) or (self.in_its_case((*x[:-1], math.nan)) if has_conditions else None)

    def appraise(self, x: Point, results: Results) -> Appraisal:
        """One case alone gives a design no rank. So its outcome says only whether it has failed, and what it gave."""
        appraisal = appraise(self.formulas_at(x), lambda: self.by_name(x), results)
        if not appraisal.outcome.ok:
            return appraisal
        own = [extent_of(results.readings[response.name]) for response in self.stated.watched]
        before = len(own) * int(x[-1])
        extents = (*[None] * before, *own, *[None] * (len(self.watched) - before - len(own)))
        outcome = appraisal.outcome._replace(f=0.0, violation=0.0, costs=(0.0,), slacks=(), terms=(), extents=extents)
        return appraisal._replace(outcome=outcome._replace(paired=None))

    @cached_property
    def _formulas_by_case(self) -> dict[str, Formulas]:
        return {}


def scope_with(cases: Sequence[Case], problem: Problem, settings: Settings) -> Scope:
    """Returns the names that formulas may use: the variables, and with cases the conditions and `case` too."""
    if not cases:
        return problem.scope
    for kind, names in ((VARIABLE, problem.names), (RESPONSE, settings.responses)):
        if CASE in names:
            where = settings.where(f"{kind} {CASE}", "") or where_cases(settings)
            raise InputError(f"a {kind.lower()} is called {CASE}, which stands for a case's name", "Rename it.", where)
        if name := next((name for name in cases[0].conditions if name in names), None):
            cause = f"{name} is the name of both a condition and a {kind.lower()}"
            raise InputError(cause, "Rename one of them.", where_condition(name, settings))
    domains = _domains(cases)
    words = {name: domain.words for name, domain in domains.items() if isinstance(domain, Choices)}
    numbers = [*problem.scope.numbers, *(name for name in domains if name not in words)]
    return Scope(numbers, {**problem.scope.choices, **words}, cases=words[CASE])


def with_cases(problem: Problem, cases: Sequence[Case], settings: Settings) -> Problem:
    """Writes the problem's formulas out for the cases, and gives it the problem of one simulation."""
    stated, domains = problem.formulas, _domains(cases)
    if len(cases) * len(stated.responses) > MAX_RESPONSES_OVER_CASES:
        cause = f"cases × responses are more than the limit of {MAX_RESPONSES_OVER_CASES}"
        raise InputError(cause, "Make one series of several responses.", where_cases(settings))
    if settings.solver.initial_f:
        where = settings.where("Solver", "Initial F")
        raise InputError('"Initial F" cannot stand for several cases', 'Give a table as "Start From".', where)
    first = tuple(map(_number, (*cases[0].conditions.values(), cases[0].name), domains.values()))
    ends = [(one.values[0], one.values[-1]) if isinstance(one, Listed) else (0.0, math.inf) for one in domains.values()]
    lower, upper = zip(*ends)
    every, common = (*problem.domains, *domains.values()), within_case(stated, None)
    simulated = CaseProblem(
        *(problem.lower + lower, problem.upper + upper, problem.scaling + (1.0,) * len(domains), problem.start + first),
        names=(*problem.names, *domains),
        domains=every,
        integers=(*problem.integers, *(i for i in range(problem.size, len(every)) if every[i].is_whole)),
        polytope=None,
        formulas=common,
        goal=common.goal,
        all=tuple(cases),
        stated=stated,
    )
    formulas = written_out(stated, cases)
    if stated.goal.objectives and not formulas.goal.objectives:
        raise InputError("no case with observations has any weight", "", settings.where("Cases", "Weights", "Table"))
    _require_observations(stated, formulas, settings)
    return replace(problem, formulas=formulas, goal=formulas.goal, cases=simulated)


def _require_observations(stated: Formulas, formulas: Formulas, settings: Settings) -> None:
    """A formula can compare a response with its observations only in a case that has some."""
    for response in formulas.responses:
        for used in map(formulas.named.__getitem__, response.paired_inputs):
            if not used.measured:
                example = in_case(used.stated_name, next(iter(stated.named[used.stated_name].measured_by_case or ())))
                where = settings.where(f"{RESPONSE} {response.stated_name or response.name}", "Expression")
                cause = f"{used.stated_name} has no observation in the case {used.case}"
                raise InputError(cause, f"Name a case that has some, as in nse({example}).", where)


def _domains(cases: Sequence[Case]) -> Mapping[str, Domain]:
    """Returns the values that each condition takes, and then the cases' names."""
    domains: dict[str, Domain] = {}
    for name in cases[0].conditions:
        values = list(dict.fromkeys(case.conditions[name] for case in cases))
        numbers = sorted(value for value in values if isinstance(value, float))
        domains[name] = Listed(tuple(numbers)) if numbers else Choices(words=tuple(map(str, values)))
    return domains | {CASE: Choices(words=tuple(case.name for case in cases))}


def _number(condition: Condition, domain: Domain) -> float:
    return float(domain.words.index(str(condition)) if isinstance(domain, Choices) else condition)


def _agrees(given: float, exact: float) -> bool:
    return math.isnan(given) or math.isclose(given, exact, rel_tol=_SAME_CONDITION)
