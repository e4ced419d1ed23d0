"""From checked settings to the problem that they describe. The vector form and the named form end here."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from operator import mul
from typing import TYPE_CHECKING

from gopt_cli.common.errors import InputError, listed, quoted
from gopt_cli.common.limits import MAX_MATRIX_VARIABLES, MAX_VARIABLES
from gopt_cli.common.notes import Warn
from gopt_cli.problem.cases import cases_of
from gopt_cli.problem.counted_values import formulas_of_counts
from gopt_cli.problem.domains import Domain, Point, Steps
from gopt_cli.problem.fit_checks import fit_notes, require_defined_scores
from gopt_cli.problem.named_responses import formulas_of_sections
from gopt_cli.problem.named_variables import default_start, variables_of
from gopt_cli.problem.priors import with_priors
from gopt_cli.problem.problem import Problem, called, numbered_names
from gopt_cli.problem.results import Numbers, Results
from gopt_cli.problem.rows import with_names
from gopt_cli.problem.simulated import scope_with, with_cases
from gopt_cli.problem.variations import variations_of
from gopt_cli.settings.named import VARIABLE
from gopt_cli.settings.parameters import Vector, VectorWithDne
from gopt_cli.settings.values import Settings

if TYPE_CHECKING:
    from gopt_cli.problem.polytope import Polytope

_Sides = tuple[float, float]  # The lower and upper side of a linear constraint.

_NEGLIGIBLE_MOVE = 1e-11  # In units of Scaling. A start that has moved less is still the user's.
_LARGEST_COEFFICIENT = 1e150  # Its square must not overflow.


def pose(settings: Settings, warn: Warn) -> Problem:
    """Builds the problem that the settings describe. Observed files must have been read into the settings by now."""
    problem, cases = _space(settings, warn), cases_of(settings)
    scope = scope_with(cases, problem, settings)
    formulas = (
        formulas_of_sections(settings, scope) if settings.responses else formulas_of_counts(settings, scope.names)
    )
    formulas = with_priors(formulas, settings)
    problem = replace(problem, formulas=formulas, goal=formulas.goal, more_starts=_more_starts(problem, settings))
    problem = with_cases(problem, cases, settings) if cases else problem
    problem = replace(problem, variations=variations_of(settings, formulas))
    require_defined_scores(problem.formulas, settings)
    for text in () if settings.sample_design else fit_notes(problem, settings):
        warn(text)
    if not problem.goal.objectives:
        problem = replace(problem, goal=replace(problem.goal, signs=(1.0,), objective_names=("f",), is_sought=False))
    return _with_allowed_start(_with_start(problem, settings, warn), settings, warn)


def pose_variables(settings: Settings, warn: Warn) -> Problem:
    """Builds only the variables and their start, for when the responses cannot be known without those."""
    return _with_start(_space(settings, warn), settings, warn)


def _space(settings: Settings, warn: Warn) -> Problem:
    return _space_of_sections(settings, warn) if settings.variables else _space_of_vectors(settings, warn)


def _more_starts(problem: Problem, settings: Settings) -> tuple[Point, ...]:
    starts = []
    for number, row in enumerate(settings.solver.more_starts or (), 1):
        x = tuple(value for value in row if value is not None and math.isfinite(value))
        if len(x) != len(row) or len(x) != problem.size or problem.clip(x) != x:
            cause = f"start {number} is not {problem.size} numbers within the bounds"
            raise InputError(cause, "Move it, or a bound.", settings.where("Solver", "More Starts"))
        starts.append(x)
    return tuple(starts)


def _space_of_vectors(settings: Settings, warn: Warn) -> Problem:
    size = _count_variables(settings)
    names, integers = _names(settings, size), _integers(settings, size)
    lower, upper = _box(settings, names, integers)
    wanted = settings.solver.initial_x or tuple(map(default_start, lower, upper))
    clipped = tuple(map(min, map(max, wanted, lower), upper))
    scaling = _scaling(settings, lower, upper, clipped, warn)
    polytope = _polytope(*_linear_constraints(settings, size), (lower, upper), scaling)
    whole, (steps, continuous) = set(integers), (Steps(), Domain())
    domains = tuple(steps if i in whole else continuous for i in range(size))
    return Problem(lower, upper, scaling, wanted, names, domains, integers, polytope, stated_integers=integers)


def _space_of_sections(settings: Settings, warn: Warn) -> Problem:
    lower, upper, start, domains = zip(*variables_of(settings))
    rows, sides = _linear_constraints(settings, _count_variables(settings))
    scaling = _scaling(settings, lower, upper, start, warn)
    problem = Problem(
        *(lower, upper, scaling, start, tuple(settings.variables), domains),
        integers=tuple(i for i, domain in enumerate(domains) if domain.is_whole),
        polytope=_polytope(rows, sides, (lower, upper), scaling),
        stated_integers=tuple(i for i, own in enumerate(settings.variables.values()) if own.type == "Integer"),
        stated_scales=tuple(i for i, own in enumerate(settings.variables.values()) if own.scale),
    )
    for i, domain in enumerate(domains):
        is_linear = not domain.is_recoded or isinstance(domain, Steps)
        if (i in problem.choices or not is_linear) and any(row[i] for row in rows):
            cause = f"a linear constraint uses {problem.names[i]}, which is logarithmic or has a list of values"
            remedy = 'State it as a response, with an "Expression" and a limit.'
            raise InputError(cause, remedy, settings.where("Bounds", "Inequality Matrix", "Equality Matrix"))
    if any(domain.is_recoded for domain in domains):
        return replace(problem, recoded=_recoded(problem, rows, sides))
    return problem


def _recoded(problem: Problem, rows: list[Point], sides: list[_Sides]) -> Problem:
    """The problem in its domains' coordinates. A stepped variable is offset + step × its coordinate."""
    domains = problem.domains
    lower, upper, start = map(problem.encode, (problem.lower, problem.upper, problem.start))
    steps = [domain.step if isinstance(domain, Steps) else 1.0 for domain in domains]
    offsets = [domain.decode(0) if isinstance(domain, Steps) else 0.0 for domain in domains]
    shifts = [math.fsum(map(mul, row, offsets)) for row in rows]
    rows = [tuple(map(mul, row, steps)) for row in rows]
    sides = [(low - shift, high - shift) for (low, high), shift in zip(sides, shifts)]

    def scale(i: int) -> float:
        if isinstance(domains[i], Steps) or not domains[i].is_recoded:
            return problem.scaling[i] / steps[i]
        return upper[i] - lower[i] if 0 < upper[i] - lower[i] < math.inf else start[i]

    scaling = tuple(map(scale, range(problem.size)))
    return Problem(
        *(lower, upper, scaling, start, problem.names),
        integers=tuple(i for i, domain in enumerate(domains) if domain.is_discrete),
        polytope=_polytope(rows, sides, (lower, upper), scaling),
        domains=tuple((Steps() if one.is_discrete else Domain()) if one.is_recoded else one for one in domains),
        stated_scales=problem.stated_scales,
    )


def _with_start(problem: Problem, settings: Settings, warn: Warn) -> Problem:
    """Moves the wanted start to the nearest point that may be tried."""
    wanted, lower, upper, scaling = problem.start, problem.lower, problem.upper, problem.scaling
    start = problem.nearest(wanted)
    if start is None:
        cause = "no point meets the linear constraints and the bounds" + (
            " in whole numbers" if problem.integers else ""
        )
        raise InputError(cause, "Loosen them.", settings.where("Bounds", "Inequality Matrix", "Equality Matrix"))
    results = None if settings.solver.initial_f is None else _initial_results(problem, settings.solver.initial_f)
    outcome = results and problem.appraise(start, results).outcome
    if any(abs(a - b) > _NEGLIGIBLE_MOVE * scale for a, b, scale in zip(start, wanted, scaling)):
        outside = [i for i in range(problem.size) if not lower[i] <= wanted[i] <= upper[i]]
        fault = f"is outside the bounds of {_listed(outside)}" if outside else "breaks a constraint or a type"
        if settings.has_start:
            consequence = ', and "Initial F" is not used' if outcome else ""
            warn(f"{settings.start_name} {fault}: it is moved{consequence}.")
        outcome = None
    if outcome and not outcome.ok and any(value is not None for value in settings.solver.initial_f or ()):
        warn(f'"Initial F" is not used: {outcome.message}.')
    if outcome and outcome.ok:
        return replace(problem, start=start, start_results=results, start_outcome=outcome)
    return replace(problem, start=start)


def _with_allowed_start(problem: Problem, settings: Settings, warn: Warn) -> Problem:
    """Moves a start that a known limit forbids. If every point is forbidden, the problem can be read but not solved."""
    if problem.allows(problem.start):
        return problem
    from gopt_cli.problem.known_limits import any_allowed_point, broken_limit

    if not (start := any_allowed_point(problem)):
        return replace(problem, is_forbidden=True)
    if settings.has_start:
        moved = listed([f"{name} = {value}" for name, value in _changes(problem, start)])
        warn(f"The start breaks the limit {broken_limit(problem)}, so it is not simulated. It is moved to {moved}.")
    return replace(problem, start=start, start_results=None, start_outcome=None)


def _changes(problem: Problem, x: Point) -> Iterator[tuple[str, str]]:
    before = problem.by_name(problem.start)
    for name, value in problem.by_name(x).items():
        if value != before[name]:
            yield name, value if isinstance(value, str) else f"{value:.6g}"


def _initial_results(problem: Problem, values: VectorWithDne) -> Results:
    numbers = Numbers.of(values)
    return (
        Results.failed(numbers.fault) if numbers.fault else with_names(problem.formulas, Results.of_row(numbers.values))
    )


def _count_variables(settings: Settings) -> int:
    bounds = settings.bounds
    vectors = {
        (VARIABLE, f"{VARIABLE} NAME"): tuple(settings.variables),
        ("Bounds", "Lower"): bounds.lower,
        ("Bounds", "Upper"): bounds.upper,
        ("Bounds", "Is Lower"): bounds.is_lower,
        ("Bounds", "Is Upper"): bounds.is_upper,
        ("Bounds", "Scaling"): bounds.scaling,
        ("Solver", "Initial X"): settings.solver.initial_x,
        ("Sample", "Centre"): settings.sample.centre,
        ("DIRECT", "Weights"): settings.direct.weights,
        ("Bounds", "Inequality Matrix"): bounds.inequality_matrix and bounds.inequality_matrix[0],
        ("Bounds", "Equality Matrix"): bounds.equality_matrix and bounds.equality_matrix[0],
    }
    sizes = {key: len(vector) for key, vector in vectors.items() if vector}
    if not sizes:
        raise InputError("the problem has no variables", 'Give each a section, such as @ "Variable radius".')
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
    return names or numbered_names(size)


def _integers(settings: Settings, size: int) -> tuple[int, ...]:
    text = "".join(settings.problem.variable_types or ("C" * size,))
    types = "".join(text.replace(",", " ").split()).upper()
    if len(types) != size or not set(types) <= set("CIO"):
        cause = f'"Variable Types" must be {size} letters, C for continuous and I for integer'
        raise InputError(cause, where=settings.where("Problem", "Variable Types"))
    return tuple(i for i, letter in enumerate(types) if letter != "C")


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


def _linear_constraints(settings: Settings, size: int) -> tuple[list[Point], list[_Sides]]:
    bounds = settings.bounds
    groups = (
        ("Inequality Matrix", bounds.inequality_matrix or (), bounds.inequality_lower, bounds.inequality_upper),
        ("Equality Matrix", bounds.equality_matrix or (), bounds.equality_bound, bounds.equality_bound),
    )
    rows: list[Point] = []
    sides: list[_Sides] = []
    for name, matrix, least, most in groups:
        where = settings.where("Bounds", name, "Inequality Lower", "Inequality Upper", "Equality Bound")
        if any(len(side) != len(matrix) for side in (least, most) if side):
            raise InputError(f'"{name}" has {len(matrix)} rows, and its bounds need a value for each', where=where)
        limits = zip(_side(least, None, len(matrix), -math.inf), _side(most, None, len(matrix), math.inf))
        for number, (row, (low, high)) in enumerate(zip(matrix, limits), 1):
            rows.append(tuple(value for value in row if value is not None and abs(value) < _LARGEST_COEFFICIENT))
            sides.append((low, high))
            if len(rows[-1]) != len(row) or len(row) != size:
                raise InputError(f'row {number} of "{name}" must be {size} finite numbers', where=where)
            if low > high or (math.isinf(low) and math.isinf(high)):
                raise InputError(f'row {number} of "{name}" has no bound, or its lower is above its upper', where=where)
    return rows, sides


def _polytope(rows: list[Point], sides: list[_Sides], box: tuple[Point, Point], scaling: Point) -> "Polytope | None":
    if not rows:
        return None
    if len(scaling) > MAX_MATRIX_VARIABLES:
        raise InputError(f"linear constraints allow at most {MAX_MATRIX_VARIABLES} variables")
    from gopt_cli.problem.polytope import Polytope  # Only now is scipy worth its start-up.

    return Polytope(rows, sides, box, scaling)


def _listed(indices: list[int]) -> str:
    noun = "variables" if len(indices) > 1 else "variable"
    return f"{noun} {listed([str(i + 1) for i in indices])}"
