"""Strongin's multidimensional algorithm of global search, as in Globalizer."""

from gopt_cli.solvers.mags.solver import Mags as Method

__all__ = ["Method"]
