"""Sample: no search, but points that are fixed in advance, such as Sobol's, a grid, or built copies of one design."""

from gopt_cli.solvers.base import Method
from gopt_cli.solvers.sample.solver import Sample

METHOD = Method(Sample, takes_constraints=True, takes_objectives=True, takes_choices=True)
