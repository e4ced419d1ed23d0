"""The methods, as ask/tell objects: no files, clock, processes or MPI."""

from functools import partial
from importlib import import_module

from gopt_cli.model.peers import InProcessPeers
from gopt_cli.model.problem import Problem
from gopt_cli.model.protocols import Peers
from gopt_cli.model.settings import Settings
from gopt_cli.solvers.apps.solver import Apps
from gopt_cli.solvers.base import OnlyPoint, Solver
from gopt_cli.solvers.composite.frontier import Frontier
from gopt_cli.solvers.composite.lagrangian import AugmentedLagrangian
from gopt_cli.solvers.composite.team import Team


def make_solver(problem: Problem, settings: Settings, ranks: Peers | None = None) -> Solver:
    """Each of the table's METHODS is the folder of that name, which exports its Solver class as `Method`.

    What a method cannot do by itself, a composite does with several runs of it.
    """
    peers = InProcessPeers(ranks)
    if problem.is_a_point:
        return OnlyPoint(problem, settings, peers)
    if settings.citizens:
        return Team(problem, settings, peers, make_solver)
    method: type[Solver] = import_module(f"{__name__}.{settings.solver.method.lower()}").Method
    if problem.goal.objectives > 1:
        # A pattern search reaches the corners in which fronts often end sooner than models do.
        with_pattern = method.is_local and method.takes_constraints and not problem.goal.equalities
        return Frontier(problem, settings, peers, [Apps, method] if with_pattern else [method])
    if problem.goal.constraints and not method.takes_constraints:
        return AugmentedLagrangian(problem, settings, peers, partial(make_solver, ranks=ranks))
    return method.create(problem, settings, peers)
