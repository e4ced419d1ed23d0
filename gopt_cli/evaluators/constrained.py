"""Nonlinear constraints that are given to `minimize` as scipy's objects."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gopt_cli.evaluators.python_function import outcome_of
from gopt_cli.model.errors import InputError
from gopt_cli.model.parameters import Entry
from gopt_cli.model.problem import Problem


class Constrained:
    """An objective function and scipy's nonlinear constraints, joined into one function.

    It returns what a simulator would: the objective, the inequalities (met at 0 or more), then the equalities.
    """

    def __init__(
        self, function: Callable[[Any], object], constraints: Sequence[Any], problem: Problem, vectorized: bool
    ) -> None:
        if problem.goal.constraints or vectorized:
            remedy = 'Let fun return them after its objective, and count them in the options of "Problem".'
            raise InputError("nonlinear constraints cannot be combined with those of fun, or vectorized", remedy)
        self._function = function
        self._constraints = [constraint.fun for constraint in constraints]
        sides = []
        for constraint in constraints:
            # Scalar bounds do not show how many values the constraint has, so it is called once to find out.
            bounds_show_size = np.ndim(constraint.lb) or np.ndim(constraint.ub)
            sample = 0 if bounds_show_size else np.ravel(constraint.fun(np.array(problem.start)))
            sides.append(np.broadcast_arrays(constraint.lb, constraint.ub, sample)[:2])
        self._lower, self._upper = (np.concatenate(side).astype(float) for side in zip(*sides))
        self._equal = self._lower == self._upper
        self._above = np.isfinite(self._lower) & ~self._equal
        self._below = np.isfinite(self._upper) & ~self._equal

    def entries(self) -> list[Entry]:
        counts = {"Number Inequalities": self._above.sum() + self._below.sum(), "Number Equalities": self._equal.sum()}
        return [Entry("Problem", name, int(count), "constraints", from_file=False) for name, count in counts.items()]

    def __call__(self, x: Any) -> object:
        outcomes = []
        for function in (self._function, *self._constraints):
            outcomes.append(outcome_of(function(x.copy())))
            if not outcomes[0].ok:
                return outcomes[0].message
        if failure := next((outcome for outcome in outcomes if not outcome.ok), None):
            return failure.message
        objective, values = outcomes[0].values, np.concatenate([outcome.values for outcome in outcomes[1:]])
        if len(values) != len(self._lower):
            raise ValueError(f"the constraints returned {len(values)} values for {len(self._lower)} pairs of bounds")
        over, under = values - self._lower, self._upper - values
        return np.concatenate([objective, over[self._above], under[self._below], over[self._equal]])
