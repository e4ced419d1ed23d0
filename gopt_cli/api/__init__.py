"""gopt from Python. Each way in turns its arguments into the assembly's choices, and a Summary into a Result."""

from gopt_cli.api.ask_tell import Optimizer
from gopt_cli.api.for_scipy import scipy_method
from gopt_cli.api.minimizing import minimize
from gopt_cli.api.result import Result

__all__ = ["Optimizer", "Result", "minimize", "scipy_method"]
