"""The methods, as ask/tell objects: no files, clock, processes or MPI."""

from dataclasses import replace
from functools import partial
from importlib import import_module

from gopt_cli.common.errors import InputError
from gopt_cli.estimates.fit_trials import MOST_PARAMETERS
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.named import RESPONSE, VARIABLE
from gopt_cli.settings.table import SAMPLE
from gopt_cli.settings.values import Settings
from gopt_cli.solvers.base import Method, OnlyPoint, Solver
from gopt_cli.solvers.composite.frontier import Frontier
from gopt_cli.solvers.composite.lagrangian import AugmentedLagrangian
from gopt_cli.solvers.composite.recoded import recoded
from gopt_cli.solvers.composite.team import Team
from gopt_cli.trials.protocols import Peers


def make_solver(problem: Problem, settings: Settings, ranks: Peers | None = None) -> Solver:
    """The solver for the settings' method. What that cannot do by itself, a composite does with several runs of it.

    `ranks` are other MPI ranks on which a method may keep part of its state.
    """
    if problem.is_forbidden:
        raise _all_forbidden(problem, settings)
    if settings.sample_design:
        return _method_called(SAMPLE).make(problem, settings)
    if problem.is_a_point:
        return OnlyPoint(problem, settings)
    if settings.wanted_yield:
        from gopt_cli.solvers.auto.for_yield import ForYield  # Only now is numpy worth its start-up.

        return ForYield(problem, settings)
    search = _search(problem, settings, ranks)
    is_auto_alone = settings.methods == {"Auto"} and not (settings.citizens or settings.own)
    if problem.goal.is_fit and is_auto_alone and not settings.problem.noisy and len(problem.free) <= MOST_PARAMETERS:
        from gopt_cli.solvers.auto.differencing import Differencing

        return Differencing(search)
    return search


def _search(problem: Problem, settings: Settings, ranks: Peers | None) -> Solver:
    if problem.recoded:
        return recoded(problem, settings, partial(_search, ranks=ranks))
    if settings.citizens:
        return Team(problem, settings, make_solver)
    method = _method_called(settings.solver.method)
    if problem.unordered and not method.takes_choices:
        name, remedy = (
            problem.names[problem.unordered[0]],
            'Use the method Auto. Or, if they have an order, give numbers as "Values".',
        )
        where = settings.where(f"{VARIABLE} {name}", "Choices")
        raise InputError(f"{settings.solver.method} cannot take the unordered choices of {name}", remedy, where)
    if ranks and method.make_on_ranks:
        method = replace(method, make=partial(method.make_on_ranks, ranks))
    if problem.goal.objectives > 1 and not method.takes_objectives:
        return Frontier(problem, settings, method)
    if problem.goal.constraints and not method.takes_constraints:
        return AugmentedLagrangian(problem, settings, method)
    return method.make(problem, settings)


def _all_forbidden(problem: Problem, settings: Settings) -> InputError:
    from gopt_cli.problem.known_limits import broken_limit

    limit = broken_limit(problem)
    cause = f"no point was found that meets the limits which follow from the variables alone; the start breaks {limit}"
    remedy = 'Loosen a limit or a bound. If you know a point that meets them, give it as each variable\'s "Start".'
    return InputError(cause, remedy, settings.where(f"{RESPONSE} {limit.response}", "Lower", "Upper", "Equal"))


def _method_called(name: str) -> Method:
    """Each method is the folder of its name. It is imported only when needed, since Auto's numpy is slow to load."""
    method: Method = import_module(f"{__name__}.{name.lower()}").METHOD
    return method
