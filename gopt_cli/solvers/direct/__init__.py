"""DIRECT (Jones, Perttunen and Stuckman), by the rules of VTDIRECT95 (He, Watson and Sosonkina)."""

from gopt_cli.solvers.direct.solver import Direct as Method

__all__ = ["Method"]
