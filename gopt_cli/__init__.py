"""gopt: a parallel, derivative-free optimiser for expensive simulations."""

from typing import TYPE_CHECKING

from gopt_cli.common.release import __version__ as __version__

if TYPE_CHECKING:
    from gopt_cli.api import Optimizer, Result, minimize, scipy_method

__all__ = ["Optimizer", "Result", "minimize", "scipy_method"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `gopt --help` and MPI workers start without numpy.
    if name in __all__:
        from gopt_cli import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
