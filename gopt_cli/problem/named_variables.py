"""From the sections "Variable NAME" to each variable's bounds, start and domain."""

import math
from collections import Counter
from typing import NamedTuple

from gopt_cli.common.errors import InputError, listed, quoted
from gopt_cli.common.limits import MAX_CHOICES
from gopt_cli.problem.domains import Choices, Domain, Listed, Logarithmic, Steps
from gopt_cli.settings.named import VARIABLE, VariableSettings
from gopt_cli.settings.values import Settings

_SAME_VALUE = 1e-9  # A start this near to an allowed value, relatively, is that value.
_MOST_STEPS = 1e15  # Beyond this, a double cannot count them.
# The parameters that the sections "Variable NAME" replace, by their own section.
VARIABLES_AS_VECTORS = {
    "Bounds": ("Lower", "Upper", "Is Lower", "Is Upper"),
    "Problem": ("Variable Names", "Variable Types"),
    "Solver": ("Initial X",),
}


class Variable(NamedTuple):
    """A checked section "Variable NAME". Its bounds and its start are values of its domain, or the bounds infinite."""

    lower: float
    upper: float
    start: float
    domain: Domain


def variables_of(settings: Settings) -> list[Variable]:
    settings.refuse_beside(VARIABLE, VARIABLES_AS_VECTORS)
    return [_Section(name, settings).variable() for name in settings.variables]


def words_in(given: tuple[str, ...]) -> tuple[str, ...]:
    """Returns the words of a list. In a single string, as --set gives one, commas or else spaces part them."""
    words = given[0].split("," if "," in given[0] else None) if len(given) == 1 else given
    return tuple(word.strip() for word in words)


def default_start(low: float, high: float) -> float:
    """Returns the start of a variable that is given none: the middle of its bounds, its only bound, or 0."""
    finite = [bound for bound in (low, high) if math.isfinite(bound)]
    return sum((bound / len(finite) for bound in finite), 0.0)


class _Section:
    """Checks one section "Variable NAME", and makes a Variable of it."""

    def __init__(self, name: str, settings: Settings) -> None:
        self._name, self._settings = name, settings
        self._own: VariableSettings = settings.variables[name]

    def variable(self) -> Variable:
        own = self._own
        if own.choices:
            return self._of_choices(own.choices)
        lower, upper = -math.inf if own.lower is None else own.lower, math.inf if own.upper is None else own.upper
        if lower > upper:
            fault = f"has its lower bound {lower:g} above its upper bound {upper:g}"
            raise self._refuse("Lower", fault, "Swap or mend them.")
        domain, lower, upper = self._grid(lower, upper)
        is_logarithmic = own.scale == "Log" and not own.values  # A list's own spacing is its scale.
        if is_logarithmic and not lower > 0:
            fault = "has no lower bound" if math.isinf(lower) else f"has the lower bound {lower:g}"
            raise self._refuse("Lower", f"is logarithmic, but {fault}", 'Give it a "Lower" above 0.')
        if isinstance(domain, Listed):
            middle = domain.values[(len(domain.values) - 1) // 2]
        elif is_logarithmic and math.isfinite(upper):
            middle = float(f"{math.sqrt(lower) * math.sqrt(upper):.12g}")
        else:
            middle = default_start(lower, upper)
        start = (
            min(max(domain.nearest(middle), lower), upper) if own.start is None else self._start(domain, lower, upper)
        )
        if is_logarithmic:
            domain = Logarithmic(domain, lower, tuple(filter(math.isfinite, (lower, upper, start))))
        return Variable(lower, upper, start, domain)

    def _refuse(self, parameter: str, fault: str, remedy: str = "") -> InputError:
        where = self._settings.where(f"{VARIABLE} {self._name}", parameter, "")
        return InputError(f"the variable {self._name} {fault}", remedy, where)

    def _refuse_beside(self, parameter: str, others: tuple[str, ...]) -> None:
        for other in others:
            if getattr(self._own, other.lower()) is not None:
                raise self._refuse(other, f'has both "{parameter}" and "{other}"', f'Leave out "{other}".')

    def _grid(self, lower: float, upper: float) -> tuple[Domain, float, float]:
        """Returns the variable's domain, with its first and last value between these bounds."""
        own = self._own
        if own.values:
            self._refuse_beside("Values", ("Step",))
            values = tuple(sorted({value for value in own.values if lower <= value <= upper}))
            if not values:
                raise self._refuse("Values", "has no value between its bounds", "A list needs no bounds.")
            domain: Domain = Listed(values)
            lower, upper = values[0], values[-1]
        elif own.step or own.type == "Integer":
            domain = steps = Steps(own.lower or 0.0, own.step) if own.step else Steps()
            if own.step and any(_MOST_STEPS * own.step < abs(bound) < math.inf for bound in (lower, upper)):
                raise self._refuse("Step", "has more steps than can be counted", "Narrow its bounds.")
            lower, upper = steps.within(lower, upper)
            if lower > upper:
                raise self._refuse("Lower", "is an integer, and none lies between its bounds", "Widen them.")
        else:
            domain = Domain()
        if own.type == "Integer" and not domain.is_whole:
            raise self._refuse("Type", "is an integer, but its values are not whole", 'Leave out "Type".')
        return domain, lower, upper

    def _start(self, domain: Domain, lower: float, upper: float) -> float:
        given = self._own.start
        if not (isinstance(given, tuple) and len(given) == 1 and given[0] is not None and math.isfinite(given[0])):
            raise self._refuse("Start", 'needs one finite number as its "Start"', 'Write it like "Start" double 5')
        wanted = given[0]
        if not (lower <= wanted <= upper or isinstance(domain, Listed)):
            fault = f"starts at {wanted:.12g}, which is not between {lower:.12g} and {upper:.12g}"
            raise self._refuse("Start", fault, "Move the start, or a bound.")
        nearest = domain.nearest(wanted)
        if abs(nearest - wanted) > _SAME_VALUE * abs(wanted):
            fault = f"starts at {wanted:.12g}, which is not among its values"
            raise self._refuse("Start", fault, f"The nearest is {nearest:.12g}.")
        return nearest

    def _of_choices(self, given: tuple[str, ...]) -> Variable:
        self._refuse_beside("Choices", ("Lower", "Upper", "Step", "Scale", "Values"))
        words = words_in(given)
        if not all(word and word.isprintable() for word in words or [""]):
            raise self._refuse("Choices", "has a choice that is empty, or holds a control character")
        if len(words) > MAX_CHOICES:
            raise self._refuse("Choices", f"has more than the limit of {MAX_CHOICES} choices")
        if len(set(words)) < len(words):
            raise self._refuse("Choices", f"has the choice {quoted(Counter(words).most_common(1)[0][0])} twice")
        start = self._own.start
        word = (
            words[0] if start is None else start if isinstance(start, str) else " ".join(f"{n or 0:g}" for n in start)
        )
        if word not in words:
            remedy = f"Name one of {listed([quoted(one) for one in words])}."
            raise self._refuse("Start", f"starts at {quoted(word)}, which is not among its choices", remedy)
        return Variable(0.0, len(words) - 1.0, float(words.index(word)), Choices(words=words))
