"""DIRECT (Jones, Perttunen and Stuckman), by the rules of VTDIRECT95 (He, Watson and Sosonkina)."""

from gopt_cli.solvers.base import Method
from gopt_cli.solvers.direct.solver import Direct

METHOD = Method(Direct, make_on_ranks=Direct.on_ranks)
