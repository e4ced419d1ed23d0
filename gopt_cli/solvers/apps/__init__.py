"""Asynchronous parallel pattern search (Gray and Kolda, SAND2004-6391)."""

from gopt_cli.solvers.apps.solver import Apps
from gopt_cli.solvers.base import Method

METHOD = Method(Apps, is_local=True)
