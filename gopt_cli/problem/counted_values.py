"""Translates values that a problem only counts ("Number Inequalities", a "Combiner") into responses with names."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from gopt_cli.common.errors import InputError
from gopt_cli.common.limits import NEARLY_INFINITE
from gopt_cli.problem.expression import Value
from gopt_cli.problem.expression_trees import Binding
from gopt_cli.problem.formulas import NOTED, REFUSED, Formulas
from gopt_cli.problem.responses import LAST, Limit, Response
from gopt_cli.settings.values import Settings

_FOR_INFINITY = 1e10  # As a constraint's value, it meets or breaks any bound that is less than a tenth of this.


@dataclass(frozen=True)
class Margin:
    """How far a constraint's value is inside its bound. It is met at 0 or more, or at 0 for an equality."""

    constraint: str
    side: float
    is_upper: bool

    @property
    def text(self) -> str:
        return f"{self.side!r} - {self.constraint}" if self.is_upper else f"{self.constraint} - {self.side!r}"

    @property
    def names(self) -> tuple[str]:
        return (self.constraint,)

    def value(self, values: Mapping[str, Value]) -> float:
        """Returns the margin. As in scipy, a value may be infinite: solvers then get a finite one beyond the bound."""
        value = values[self.constraint]
        assert isinstance(value, float)
        if math.isinf(value):
            value = math.copysign(min(max(_FOR_INFINITY, 10 * abs(self.side)), NEARLY_INFINITE), value)
        return self.side - value if self.is_upper else value - self.side

    def bound(self, binding: Binding) -> "Margin":
        return Margin(binding.name_of(self.constraint), self.side, self.is_upper)


def formulas_of_counts(settings: Settings, variable_names: Collection[str]) -> Formulas:
    """Makes responses of the counted values: objectives f (or f1, f2 and so on), and constraints c1, c2 and so on."""
    own, combiner = settings.problem, settings.evaluator.combiner
    if own.number_objectives > 1 and (combiner or settings.solver.function_tolerance is not None):
        cause = 'several objectives cannot have a "Combiner" or an "Objective Target"'
        raise InputError(cause, where=settings.where("Problem", "Number Objectives"))
    taken, sign = set(variable_names), 1.0 if own.objective_type == "Minimize" else -1.0

    def unused(name: str) -> str:
        return f"gopt_{name}" if name in taken else name

    names = ["f"] if own.number_objectives == 1 else [f"f{i + 1}" for i in range(own.number_objectives)]
    take, count = (combiner, settings.evaluator.number_terms) if combiner else (LAST, None)
    objectives = [Response(unused(name), take=take, count=count, sign=sign, has_column=False) for name in names]
    bounded, margins = _with_bounds(settings)
    relations = [relation for relation, _ in margins] or ["≥"] * own.number_inequalities + ["="] * own.number_equalities
    constraints = []
    for index, relation in enumerate(relations):
        name, margin = unused(f"c{index + 1}"), margins[index][1] if margins else None
        constraints.append(Response(name, formula=margin, limits=(Limit(name, relation, 0.0),)))
    responses = (*objectives, *bounded, *constraints)
    surplus = (own.extra_values or NOTED) if len(responses) == 1 and not combiner else REFUSED
    return Formulas(responses, responses, own.constraint_tolerance, surplus, is_positional=True)


def _with_bounds(settings: Settings) -> tuple[list[Response], list[tuple[str, Margin]]]:
    """Returns a hidden response for each value that has bounds, and each bound's margin with its relation to 0."""
    lower, upper = settings.problem.constraint_lower, settings.problem.constraint_upper
    if lower and upper and len(lower) != len(upper):
        cause = f'"Constraint Lower" has {len(lower)} values, and "Constraint Upper" {len(upper)}'
        raise InputError(cause, "Write DNE for no bound.", settings.where("Problem", "Constraint Upper"))
    none = (None,) * len(lower or upper or ())
    sides = {
        f"constraint {number}": [None if side is None or math.isinf(side) else side for side in pair]
        for number, pair in enumerate(zip(lower or none, upper or none), 1)
    }
    margins = [
        *(("≥", Margin(name, low, False)) for name, (low, high) in sides.items() if low is not None and low != high),
        *(("≥", Margin(name, high, True)) for name, (low, high) in sides.items() if high is not None and low != high),
        *(("=", Margin(name, low, False)) for name, (low, high) in sides.items() if low is not None and low == high),
    ]
    return [Response(name, has_column=False, is_hidden=True) for name in sides], margins
