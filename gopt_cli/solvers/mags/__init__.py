"""Strongin's multidimensional algorithm of global search, as in Globalizer."""

from gopt_cli.model.problem import Problem
from gopt_cli.model.protocols import Peers
from gopt_cli.model.settings import Settings
from gopt_cli.solvers.base import Solver
from gopt_cli.solvers.mags.nested import NestedMags
from gopt_cli.solvers.mags.solver import Mags


def create(problem: Problem, settings: Settings, peers: Peers) -> Solver:
    return (NestedMags if settings.mags.is_nested else Mags)(problem, settings, peers)
