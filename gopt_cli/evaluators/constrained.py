"""The function that is given to `minimize`, joined with its further arguments and its nonlinear constraints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gopt_cli.common.errors import InputError
from gopt_cli.evaluators.python_function import Function, outcome_of
from gopt_cli.formats.scipy_objects import Nonlinear
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.parameters import Entry

_KEPT_FEASIBLE = "Breaks A Constraint With keep_feasible"
_FOR_INFINITY = 1e10  # A constraint's infinite value meets or breaks its bound as a large one does.


@dataclass(frozen=True)
class WithArguments:
    """`function(x, *args)`. Unlike a closure, it can be pickled."""

    function: Callable[..., object]
    args: tuple[object, ...]

    @staticmethod
    def of(function: Callable[..., object], args: object) -> Function:
        """As in scipy, what is not a tuple is one argument."""
        args = args if isinstance(args, tuple) else (args,)
        return WithArguments(function, args) if args else function

    def __call__(self, x: Any) -> object:
        return self.function(x, *self.args)


class _Constraint:
    """One of scipy's, with a pair of bounds for each of its values."""

    def __init__(self, given: Nonlinear, start: Any) -> None:
        self._function = WithArguments.of(given.function, given.args)
        bounds_show_size = max(np.size(given.lower), np.size(given.upper)) > 1
        sample = 0 if bounds_show_size else np.asarray(self._function(start)).ravel()
        sides = np.broadcast_arrays(given.lower, given.upper, given.keep_feasible, sample)
        self._lower, self._upper = sides[0].astype(float), sides[1].astype(float)
        self.equal = self._lower == self._upper
        self.above, self.below = np.isfinite(self._lower) & ~self.equal, np.isfinite(self._upper) & ~self.equal
        self.kept = sides[2].astype(bool) & ~self.equal  # scipy, too, keeps no equality.

    def margins(self, x: Any) -> tuple[Any, Any] | str:
        """How far its values are above their lower bounds, and below their upper ones; or why it has none."""
        returned = self._function(x.copy())
        if np.asarray(returned).dtype.kind == "f" and not np.ma.is_masked(returned):
            returned = np.nan_to_num(np.asarray(returned), nan=np.nan, posinf=_FOR_INFINITY, neginf=-_FOR_INFINITY)
        if not (outcome := outcome_of(returned)).ok:
            return outcome.message
        if len(outcome.values) != len(self._lower):
            raise ValueError(
                f"a constraint returned {len(outcome.values)} values for {len(self._lower)} pairs of bounds"
            )
        return np.subtract(outcome.values, self._lower), np.subtract(self._upper, outcome.values)


class Constrained:
    """An objective function and scipy's nonlinear constraints, joined into one function.

    It returns what a simulator would: the objective, the inequalities (met at 0 or more), then the equalities.
    """

    def __init__(
        self, function: Function, constraints: Sequence[Nonlinear], problem: Problem, vectorized: bool
    ) -> None:
        if problem.goal.constraints or vectorized:
            remedy = 'Let fun return them after its objective, and count them in the options of "Problem".'
            raise InputError("nonlinear constraints cannot be combined with those of fun, or vectorized", remedy)
        self._function = function
        self._constraints = [_Constraint(one, np.array(problem.start)) for one in constraints]
        self._above, self._below, self._equal = (
            np.concatenate([getattr(one, side) for one in self._constraints]) for side in ("above", "below", "equal")
        )

    def entries(self) -> list[Entry]:
        counts = {"Number Inequalities": self._above.sum() + self._below.sum(), "Number Equalities": self._equal.sum()}
        return [Entry("Problem", name, int(count), "constraints", from_file=False) for name, count in counts.items()]

    def __call__(self, x: Any) -> object:
        """The constraints that are to be kept feasible come first: where one is broken, the objective is not called."""
        margins = {one: one.margins(x) for one in self._constraints if one.kept.any()}
        for one, own in margins.items():
            if isinstance(own, str) or (np.minimum(*own)[one.kept] < 0).any():
                return own if isinstance(own, str) else _KEPT_FEASIBLE
        if not (objective := outcome_of(self._function(x.copy()))).ok:
            return objective.message
        every = [margins.get(one) or one.margins(x) for one in self._constraints]
        if failures := [own for own in every if isinstance(own, str)]:
            return failures[0]
        over, under = (np.concatenate(side) for side in zip(*every))
        return np.concatenate([objective.values, over[self._above], under[self._below], over[self._equal]])
