"""Auto: a portfolio whose members share every trial, with nothing for the user to choose."""

from gopt_cli.solvers.auto.screening import make_auto
from gopt_cli.solvers.base import Method

METHOD = Method(make_auto, is_local=True, takes_constraints=True, takes_objectives=True, takes_choices=True)
