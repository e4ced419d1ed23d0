"""Strongin's multidimensional algorithm of global search, as in Globalizer."""

from gopt_cli.solvers.base import Method
from gopt_cli.solvers.mags.solver import make_mags

METHOD = Method(make_mags, takes_constraints=True)
