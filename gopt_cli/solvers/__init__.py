"""The methods, as ask/tell objects: no files, clock, processes or MPI."""

from importlib import import_module

from gopt_cli.model.peers import InProcessPeers
from gopt_cli.model.problem import Problem
from gopt_cli.model.protocols import Peers
from gopt_cli.model.settings import Settings
from gopt_cli.solvers.base import OnlyPoint, Solver


def make_solver(problem: Problem, settings: Settings, ranks: Peers | None = None) -> Solver:
    """Each of the table's METHODS is the folder of that name, which exports `create`."""
    peers = InProcessPeers(ranks)
    if not problem.free:
        return OnlyPoint(problem, settings, peers)
    solver: Solver = import_module(f"{__name__}.{settings.solver.method.lower()}").create(problem, settings, peers)
    return solver
