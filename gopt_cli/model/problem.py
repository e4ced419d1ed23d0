"""The space that is searched."""

import math
from collections import Counter
from dataclasses import dataclass

from gopt_cli.model.configure import Warn
from gopt_cli.model.errors import InputError, quoted
from gopt_cli.model.limits import MAX_VARIABLES
from gopt_cli.model.parameters import Gapped, Vector
from gopt_cli.model.settings import Settings
from gopt_cli.model.trial import Outcome, Point


@dataclass(frozen=True)
class Problem:
    lower: Point  # −inf where there is no bound.
    upper: Point
    scaling: Point
    start: Point
    start_outcome: Outcome | None
    names: tuple[str, ...]

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def free(self) -> list[int]:
        """The variables that their bounds do not fix."""
        return [i for i in range(self.size) if self.lower[i] < self.upper[i]]

    def clip(self, x: Point) -> Point:
        return tuple(map(min, map(max, x, self.lower), self.upper))


def pose(settings: Settings, warn: Warn) -> Problem:
    """The problem that the settings describe."""
    _refuse_linear_constraints(settings)
    size = _count_variables(settings)
    names = _names(settings, size)
    lower = _bounds(settings.bounds.lower, settings.bounds.is_lower, size, -math.inf)
    upper = _bounds(settings.bounds.upper, settings.bounds.is_upper, size, math.inf)
    for i, (low, high) in enumerate(zip(lower, upper), 1):
        if low > high or low == math.inf or high == -math.inf:
            cause = f"{called(names, i - 1)} has its lower bound {low:g} above its upper bound {high:g}"
            raise InputError(cause, "Swap or mend them.", settings.where("Bounds", "Lower", "Upper"))

    wanted = settings.solver.initial_x or tuple(map(_default_start, lower, upper))
    start = tuple(map(min, map(max, wanted, lower), upper))
    outcome = None if settings.solver.initial_f is None else Outcome.of(settings.solver.initial_f)
    if start != wanted:
        moved = _listed([i for i in range(size) if start[i] != wanted[i]])
        dropped = ', and "Initial F" is not used' if outcome else ""
        warn(f'"Initial X" is outside the bounds of {moved}: it is moved onto them{dropped}.')
        outcome = None
    scaling = _scaling(settings, lower, upper, start, warn)
    return Problem(lower, upper, scaling, start, outcome if outcome and outcome.ok else None, names)


def _refuse_linear_constraints(settings: Settings) -> None:
    for name in ("Inequality Matrix", "Inequality Lower", "Inequality Upper", "Equality Matrix", "Equality Bound"):
        if getattr(settings.bounds, name.lower().replace(" ", "_")):
            remedy = "Remove them, and let the simulator write an error message where a point breaks them."
            raise InputError(f'linear constraints ("{name}") are not supported', remedy, settings.where("Bounds", name))


def _count_variables(settings: Settings) -> int:
    bounds = settings.bounds
    vectors = {
        ("Bounds", "Lower"): bounds.lower,
        ("Bounds", "Upper"): bounds.upper,
        ("Bounds", "Is Lower"): bounds.is_lower,
        ("Bounds", "Is Upper"): bounds.is_upper,
        ("Bounds", "Scaling"): bounds.scaling,
        ("Solver", "Initial X"): settings.solver.initial_x,
        ("DIRECT", "Weights"): settings.direct.weights,
    }
    sizes = {key: len(vector) for key, vector in vectors.items() if vector}
    if not sizes:
        raise InputError("the problem has no variables", 'Give "Lower" and "Upper" in the section "Bounds".')
    first, size = next(iter(sizes.items()))
    for key, length in sizes.items():
        if length > MAX_VARIABLES:
            raise InputError(f"{length} variables are more than the limit of {MAX_VARIABLES}", "", settings.where(*key))
        if length != size:
            cause = f'"{key[1]}" has {length} values but "{first[1]}" has {size}'
            raise InputError(cause, f"Give variable {min(length, size) + 1} in both or neither.", settings.where(*key))
    return size


def _names(settings: Settings, size: int) -> tuple[str, ...]:
    given = settings.problem.variable_names
    names = tuple(name for text in given or () for name in text.replace(",", " ").split())
    where = settings.where("Problem", "Variable Names")
    if given and len(names) != size:
        raise InputError(f'"Variable Names" has {len(names)} names for {size} variables', "A name is one word.", where)
    if len(set(names)) < len(names):
        raise InputError(f"two variables are called {quoted(Counter(names).most_common(1)[0][0])}", where=where)
    return names or tuple(f"x{i + 1}" for i in range(size))


def called(names: tuple[str, ...], index: int) -> str:
    """A variable, for a message."""
    return f"variable {index + 1}" + ("" if names[index] == f"x{index + 1}" else f" ({names[index]})")


def _bounds(values: Gapped | None, present: Vector | None, size: int, missing: float) -> Point:
    pairs = zip(values or (None,) * size, present or (1,) * size)
    return tuple(value if value is not None and flag else missing for value, flag in pairs)


def _default_start(low: float, high: float) -> float:
    finite = [bound for bound in (low, high) if math.isfinite(bound)]
    return sum((bound / len(finite) for bound in finite), 0.0)


def _scaling(settings: Settings, lower: Point, upper: Point, start: Point, warn: Warn) -> Point:
    scaling = list(settings.bounds.scaling or (high - low for low, high in zip(lower, upper)))
    unbounded = [i for i, scale in enumerate(scaling) if math.isinf(scale)]
    for i, scale in enumerate(scaling):
        if math.isinf(scale) or lower[i] == upper[i]:
            scaling[i] = max(1.0, abs(start[i]))
        elif scale == 0:
            raise InputError(f'"Scaling" of variable {i + 1} must be above 0', "", settings.where("Bounds", "Scaling"))
    if unbounded and settings.solver.method == "APPS":
        warn(f'No finite range and no "Scaling" for {_listed(unbounded)}: steps are in units of max(1, |start|).')
    return tuple(scaling)


def _listed(indices: list[int]) -> str:
    numbers = ", ".join(str(i + 1) for i in indices[:10]) + (", ..." if len(indices) > 10 else "")
    return f"variable{'s' if len(indices) > 1 else ''} {numbers}"
