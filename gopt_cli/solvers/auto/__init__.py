"""Auto: a portfolio whose members share every trial, with nothing for the user to choose."""

from gopt_cli.solvers.auto.solver import Auto as Method

__all__ = ["Method"]
