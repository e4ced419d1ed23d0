"""From checked settings to the problem that they describe."""

import math
from collections import Counter
from dataclasses import replace
from typing import TYPE_CHECKING

from gopt_cli.model.errors import InputError, listed, quoted
from gopt_cli.model.goal import Goal
from gopt_cli.model.limits import MAX_MATRIX_VARIABLES, MAX_VARIABLES
from gopt_cli.model.notes import Warn
from gopt_cli.model.parameters import Vector, VectorWithDne
from gopt_cli.model.problem import Problem, called
from gopt_cli.model.settings import Settings
from gopt_cli.model.trial import Outcome, Point

if TYPE_CHECKING:
    from gopt_cli.model.polytope import Polytope

_NEGLIGIBLE_MOVE = 1e-11  # In units of Scaling. A start that has moved less is still the user's.
_LARGEST_COEFFICIENT = 1e150  # Its square must not overflow.


def pose(settings: Settings, warn: Warn) -> Problem:
    size = _count_variables(settings)
    names, integers, goal = _names(settings, size), _integers(settings, size), _goal(settings)
    lower, upper = _box(settings, names, integers)
    wanted = settings.solver.initial_x or tuple(map(_default_start, lower, upper))
    clipped = tuple(map(min, map(max, wanted, lower), upper))
    scaling = _scaling(settings, lower, upper, clipped, warn)
    polytope = _polytope(settings, (lower, upper), scaling)
    problem = Problem(lower, upper, scaling, wanted, None, names, goal, integers, polytope)

    start = problem.nearest(wanted)
    if start is None:
        cause = "no point meets the linear constraints and the bounds" + (" in whole numbers" if integers else "")
        raise InputError(cause, "Loosen them.", settings.where("Bounds", "Inequality Matrix", "Equality Matrix"))
    outcome = None if settings.solver.initial_f is None else goal.judge(Outcome.of(settings.solver.initial_f))
    if any(abs(a - b) > _NEGLIGIBLE_MOVE * scale for a, b, scale in zip(start, wanted, scaling)):
        outside = [i for i in range(size) if not lower[i] <= wanted[i] <= upper[i]]
        fault = f"is outside the bounds of {_listed(outside)}" if outside else "breaks a constraint or a type"
        if settings.solver.initial_x:
            consequence = ', and "Initial F" is not used' if outcome else ""
            warn(f'"Initial X" {fault}: it is moved{consequence}.')
        outcome = None
    if outcome and not outcome.ok and any(value is not None for value in settings.solver.initial_f or ()):
        warn(f'"Initial F" is not used: {outcome.message}.')
    return replace(problem, start=start, start_outcome=outcome if outcome and outcome.ok else None)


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
        ("Bounds", "Inequality Matrix"): bounds.inequality_matrix and bounds.inequality_matrix[0],
        ("Bounds", "Equality Matrix"): bounds.equality_matrix and bounds.equality_matrix[0],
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


def _integers(settings: Settings, size: int) -> tuple[int, ...]:
    text = "".join(settings.problem.variable_types or ("C" * size,))
    types = "".join(text.replace(",", " ").split()).upper()
    if len(types) != size or not set(types) <= set("CIO"):
        cause = f'"Variable Types" must be {size} letters, C for continuous and I for integer'
        raise InputError(cause, where=settings.where("Problem", "Variable Types"))
    return tuple(i for i, letter in enumerate(types) if letter != "C")


def _goal(settings: Settings) -> Goal:
    own, combiner = settings.problem, settings.evaluator.combiner
    if own.number_objectives > 1 and (combiner or settings.solver.function_tolerance is not None):
        cause = 'several objectives cannot have a "Combiner" or an "Objective Target"'
        raise InputError(cause, where=settings.where("Problem", "Number Objectives"))
    sign = 1.0 if own.objective_type == "Minimize" else -1.0
    counts = (own.number_objectives, own.number_inequalities, own.number_equalities)
    return Goal(*counts, sign, combiner, own.constraint_tolerance, settings.evaluator.number_terms, own.extra_values)


def _box(settings: Settings, names: tuple[str, ...], integers: tuple[int, ...]) -> tuple[Point, Point]:
    lower = _side(settings.bounds.lower, settings.bounds.is_lower, len(names), -math.inf)
    upper = _side(settings.bounds.upper, settings.bounds.is_upper, len(names), math.inf)
    where = settings.where("Bounds", "Lower", "Upper")
    for i, (low, high) in enumerate(zip(lower, upper)):
        if low > high or low == math.inf or high == -math.inf:
            cause = f"{called(names, i)} has its lower bound {low:g} above its upper bound {high:g}"
            raise InputError(cause, "Swap or mend them.", where)
    for i in integers:
        lower[i] = float(math.ceil(lower[i])) if math.isfinite(lower[i]) else lower[i]
        upper[i] = float(math.floor(upper[i])) if math.isfinite(upper[i]) else upper[i]
        if lower[i] > upper[i]:
            raise InputError(f"{called(names, i)} is an integer, and none lies between its bounds", where=where)
    return tuple(lower), tuple(upper)


def _side(values: VectorWithDne | None, present: Vector | None, size: int, missing: float) -> list[float]:
    pairs = zip(values or (None,) * size, present or (1,) * size)
    return [value if value is not None and flag else missing for value, flag in pairs]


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
    if unbounded and "APPS" in settings.methods and not settings.methods & {"DIRECT", "MAGS"}:
        warn(f'No finite range and no "Scaling" for {_listed(unbounded)}: steps are in units of max(1, |start|).')
    return tuple(scaling)


def _polytope(settings: Settings, box: tuple[Point, Point], scaling: Point) -> "Polytope | None":
    bounds = settings.bounds
    groups = (
        ("Inequality Matrix", bounds.inequality_matrix or (), bounds.inequality_lower, bounds.inequality_upper),
        ("Equality Matrix", bounds.equality_matrix or (), bounds.equality_bound, bounds.equality_bound),
    )
    rows: list[Point] = []
    sides: list[tuple[float, float]] = []
    for name, matrix, least, most in groups:
        where = settings.where("Bounds", name, "Inequality Lower", "Inequality Upper", "Equality Bound")
        if any(len(side) != len(matrix) for side in (least, most) if side):
            raise InputError(f'"{name}" has {len(matrix)} rows, and its bounds need a value for each', where=where)
        limits = zip(_side(least, None, len(matrix), -math.inf), _side(most, None, len(matrix), math.inf))
        for number, (row, (low, high)) in enumerate(zip(matrix, limits), 1):
            rows.append(tuple(value for value in row if value is not None and abs(value) < _LARGEST_COEFFICIENT))
            sides.append((low, high))
            if len(rows[-1]) != len(row) or len(row) != len(scaling):
                raise InputError(f'row {number} of "{name}" must be {len(scaling)} finite numbers', where=where)
            if low > high or (math.isinf(low) and math.isinf(high)):
                raise InputError(f'row {number} of "{name}" has no bound, or its lower is above its upper', where=where)
    if not rows:
        return None
    if len(scaling) > MAX_MATRIX_VARIABLES:
        raise InputError(f"linear constraints allow at most {MAX_MATRIX_VARIABLES} variables")
    from gopt_cli.model.polytope import Polytope  # Only now is scipy worth its start-up.

    return Polytope(rows, sides, box, scaling)


def _listed(indices: list[int]) -> str:
    noun = "variables" if len(indices) > 1 else "variable"
    return f"{noun} {listed([str(i + 1) for i in indices])}"
