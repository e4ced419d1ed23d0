"""Asynchronous parallel pattern search (Gray and Kolda, SAND2004-6391)."""

from gopt_cli.solvers.apps.solver import Apps as Method

__all__ = ["Method"]
