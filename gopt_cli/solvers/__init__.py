"""The methods, as ask/tell objects: no files, clock, processes or MPI."""

from dataclasses import replace
from functools import partial
from importlib import import_module

from gopt_cli.common.errors import InputError
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.named import VARIABLE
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
    if problem.is_a_point:
        return OnlyPoint(problem, settings)
    if problem.recoded:
        return recoded(problem, settings, partial(make_solver, ranks=ranks))
    if settings.citizens:
        return Team(problem, settings, make_solver)
    method = _method_called(settings.solver.method)
    if problem.unordered:
        return _solver_for_choices(problem, settings, method)
    if ranks and method.make_on_ranks:
        method = replace(method, make=partial(method.make_on_ranks, ranks))
    if problem.goal.objectives > 1:
        # A pattern search reaches the corners in which fronts often end sooner than models do.
        with_pattern = method.is_local and method.takes_constraints and not problem.goal.equalities
        return Frontier(problem, settings, [_method_called("APPS"), method] if with_pattern else [method])
    if problem.goal.constraints and not method.takes_constraints:
        return AugmentedLagrangian(problem, settings, method)
    return method.make(problem, settings)


def _solver_for_choices(problem: Problem, settings: Settings, method: Method) -> Solver:
    name = problem.names[problem.unordered[0]]
    where, is_front = settings.where(f"{VARIABLE} {name}", "Choices"), problem.goal.objectives > 1
    make = method.make_front_modeller if is_front else method.make_for_choices
    if not (make and method.make_for_choices):
        remedy = 'Use the method Auto. Or, if they have an order, give numbers as "Values".'
        raise InputError(f"{settings.solver.method} cannot take the unordered choices of {name}", remedy, where)
    if is_front and problem.goal.equalities:
        remedy = 'Give it a "Lower" and an "Upper" limit in place of "Equal".'
        raise InputError("choices and several objectives cannot be combined with an equality", remedy, where)
    return make(problem, settings)


def _method_called(name: str) -> Method:
    """Each method is the folder of its name. It is imported only when needed, since Auto's numpy is slow to load."""
    method: Method = import_module(f"{__name__}.{name.lower()}").METHOD
    return method
