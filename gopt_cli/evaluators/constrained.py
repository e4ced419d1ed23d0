"""The function that is given to `minimize`, joined with its further arguments and its nonlinear constraints."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gopt_cli.common.errors import InputError
from gopt_cli.evaluators.python_function import Function, numbers_of
from gopt_cli.formats.scipy_objects import Nonlinear
from gopt_cli.problem.problem import Problem
from gopt_cli.settings.parameters import Entry

_KEPT_FEASIBLE = "Breaks A Constraint With keep_feasible"


@dataclass(frozen=True)
class WithArguments:
    """`function(x, *args)`. Unlike a closure, it can be pickled."""

    function: Callable[..., object]
    args: tuple[object, ...]

    @staticmethod
    def of(function: Callable[..., object], args: object) -> Function:
        """Binds `args` to the function. As in scipy, what is not a tuple is one argument."""
        args = args if isinstance(args, tuple) else (args,)
        return WithArguments(function, args) if args else function

    def __call__(self, x: Any, /, **conditions: object) -> object:
        return self.function(x, *self.args, **conditions)


class _Constraint:
    """One of scipy's nonlinear constraints, with a pair of bounds for each of its values."""

    def __init__(self, given: Nonlinear, start: Any) -> None:
        self._function = WithArguments.of(given.function, given.args)
        bounds_show_size = max(np.size(given.lower), np.size(given.upper)) > 1
        sample = 0 if bounds_show_size else np.asarray(self._function(start)).ravel()
        sides = np.broadcast_arrays(given.lower, given.upper, given.keep_feasible, sample)
        self.lower, self.upper = sides[0].astype(float), sides[1].astype(float)
        self.kept = sides[2].astype(bool) & (self.lower != self.upper)  # scipy, too, keeps no equality.

    def values(self, x: Any) -> Sequence[float] | str:
        """Returns the constraint's values at x, which may be infinite, or a message that says why it has none."""
        numbers = numbers_of(self._function(x.copy()))
        if numbers.failure or any(map(math.isnan, numbers.values)):
            return numbers.failure or numbers.gap
        if len(numbers.values) != len(self.lower):
            raise ValueError(
                f"a constraint returned {len(numbers.values)} values for {len(self.lower)} pairs of bounds"
            )
        return numbers.values

    def breaks_what_is_kept(self, values: Sequence[float]) -> bool:
        return bool(((self.lower > values) | (self.upper < values))[self.kept].any())


class Constrained:
    """An objective function and scipy's nonlinear constraints, joined into one function.

    It returns the objective and then the constraints' own values. Their bounds go into the problem, so that a stored
    result outlives a change of them.
    """

    def __init__(
        self, function: Function, constraints: Sequence[Nonlinear], problem: Problem, vectorized: bool
    ) -> None:
        if problem.goal.constraints or vectorized:
            remedy = 'Let fun return them after its objective, and count them in the options of "Problem".'
            raise InputError("nonlinear constraints cannot be combined with those of fun, or vectorized", remedy)
        self._function = function
        self._constraints = [_Constraint(one, np.array(problem.start)) for one in constraints]

    def entries(self) -> list[Entry]:
        lower, upper = (
            np.concatenate([getattr(one, side) for one in self._constraints]) for side in ("lower", "upper")
        )
        is_equal = lower == upper
        inequalities = np.isfinite(lower[~is_equal]).sum() + np.isfinite(upper[~is_equal]).sum()
        bounds = {"Constraint Lower": lower, "Constraint Upper": upper}
        # Journals of format 1 know the constraints only by these counts.
        counts = {"Number Inequalities": int(inequalities), "Number Equalities": int(is_equal.sum())}
        return [
            Entry("Problem", name, value, "constraints", from_file=False, implied=name in counts)
            for name, value in (bounds | counts).items()
        ]

    def __call__(self, x: Any, /, **conditions: object) -> object:
        """The constraints that are to be kept feasible come first: where one is broken, the objective is not called."""
        first = {one: one.values(x) for one in self._constraints if one.kept.any()}
        for one, values in first.items():
            if isinstance(values, str) or one.breaks_what_is_kept(values):
                return values if isinstance(values, str) else _KEPT_FEASIBLE
        if (objective := numbers_of(self._function(x.copy(), **conditions))).fault:
            return objective.fault
        every = [first.get(one) or one.values(x) for one in self._constraints]
        if failures := [values for values in every if isinstance(values, str)]:
            return failures[0]
        return np.concatenate([objective.values, *every])
