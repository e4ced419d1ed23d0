"""How a built copy of a design differs from it: each variable's "Tolerance", "Relative Tolerance" or "Deviation"."""

import math
from statistics import NormalDist
from typing import NamedTuple

from gopt_cli.common.errors import InputError
from gopt_cli.problem.domains import Point
from gopt_cli.problem.formulas import Formulas
from gopt_cli.settings.named import RESPONSE, VARIABLE, VARIATIONS
from gopt_cli.settings.parameters import title_of
from gopt_cli.settings.table import COPIES
from gopt_cli.settings.values import Settings

_LEAST_PROBABILITY = 1e-12  # The normal distribution has no quantile at 0 or 1.


class Variation(NamedTuple):
    """The spread of one variable as built. Those of different variables are independent."""

    variable: int  # Its index in x.
    width: float  # The half-width of a uniform distribution, or the standard deviation of a normal one.
    is_relative: bool
    is_normal: bool

    def deviation(self, design: Point) -> float:
        """The standard deviation among copies of this design."""
        return self.width * (abs(design[self.variable]) if self.is_relative else 1) / (1 if self.is_normal else 3**0.5)

    def quantile(self, probability: float) -> float:
        """How many standard deviations above the design's value lies the copy that this share of copies is below."""
        if self.is_normal:
            return NormalDist().inv_cdf(min(max(probability, _LEAST_PROBABILITY), 1 - _LEAST_PROBABILITY))
        return math.sqrt(3) * (2 * probability - 1)


def variations_of(settings: Settings, formulas: Formulas) -> tuple[Variation, ...]:
    """Returns the variables' variations, and refuses a study of copies that they or the limits make senseless."""
    variations = []
    for index, (name, own) in enumerate(settings.variables.items()):
        if not (given := [one for one in VARIATIONS if getattr(own, one) is not None]):
            continue
        titles = [f'"{title_of(one)}"' for one in given]
        where = settings.where(f"{VARIABLE} {name}", title_of(given[-1]))
        if own.choices:
            remedy = 'If its choices are sizes, give them as "Values".'
            raise InputError(
                f"the variable {name} has unordered choices, and so can have no {titles[0]}", remedy, where
            )
        if len(given) > 1:
            raise InputError(f"the variable {name} has both {titles[0]} and {titles[1]}", "Keep one.", where)
        variations.append(Variation(index, getattr(own, given[0]), bool(own.relative_tolerance), bool(own.deviation)))
    if settings.wanted_yield or settings.sample_design == COPIES:
        _check_copies(settings, formulas, bool(variations))
    if settings.wanted_yield:
        _check_yield(settings, formulas)
    return tuple(variations)


def _check_copies(settings: Settings, formulas: Formulas, has_variations: bool) -> None:
    if not has_variations:
        remedy = f'In a section "{VARIABLE} NAME", give a "Tolerance", a "Relative Tolerance" or a "Deviation".'
        where = settings.where("Solver", "Yield") if settings.wanted_yield else ""
        raise InputError("no variable has a tolerance, so all copies would be alike", remedy, where)
    if equal := next((limit for limit in formulas.limits if limit.relation == "="), None):
        where = settings.where(f"{RESPONSE} {equal.response}", "Equal")
        raise InputError(f"no built copy can meet {equal} exactly", 'Give a band, by "Lower" and "Upper".', where)


def _check_yield(settings: Settings, formulas: Formulas) -> None:
    later = "Leave it out, and find the answer's yield with `gopt tolerance`."
    faults = (
        (not formulas.limits, "no response has a limit", 'Give one a "Lower" or an "Upper".'),
        (settings.methods != {"Auto"} or settings.citizens, "the method is not Auto alone", "Use Auto."),
        (formulas.goal.objectives > 1, "there are several goals", "Make all but one of them limits."),
        (settings.problem.noisy, "the simulator is noisy", later),
    )
    for is_at_fault, cause, remedy in faults:
        if is_at_fault:
            raise InputError(f'"Yield" cannot be sought, since {cause}', remedy, settings.where("Solver", "Yield"))
