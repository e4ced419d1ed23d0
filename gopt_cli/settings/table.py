"""The one table of parameters. Validation, `--set`, `options=`, the echo and the manual's list all come from it."""

from dataclasses import dataclass
from typing import Any

from gopt_cli import tools
from gopt_cli.common.limits import MAX_SAMPLE_SIZE, MAX_VECTOR_LENGTH, MAX_WORKERS
from gopt_cli.settings.named import COUNT_OR_ANY
from gopt_cli.settings.parameters import (
    COUNT,
    FRACTION,
    NOT_NEGATIVE,
    POSITIVE,
    Derived,
    Matrix,
    Range,
    Strings,
    Vector,
    VectorWithDne,
    parameter,
    rows_of,
)

SUM_OF_SQUARES = "Sum of Squares"
COMBINERS = (SUM_OF_SQUARES, "Sum", "Maximum")
AS_CONSTRAINTS, IGNORED = EXTRA_VALUES = ("Constraints", "Ignored")
SAMPLE = "Sample"
METHODS = ("APPS", "DIRECT", "MAGS", "Auto", SAMPLE)
DESIGNS = ("Sobol", "Latin Hypercube", "Random", "Grid", "Axes", "Copies", "Centre")
SOBOL, LATIN_HYPERCUBE, RANDOM, GRID, AXES, COPIES, CENTRE = DESIGNS
ROWS = "Rows"  # It stands for the design of a sample whose points the user has listed.
THEN, TOGETHER = " then ", "+"

ABOVE_ONE = Range("above 1", lambda value: value > 1)
_YIELDS = Range("0.01 to 0.999", lambda value: 0.01 <= value <= 0.999)
ZERO_OR_ONE = Range("0 or 1", lambda value: value in (0, 1))


def between(least: int, most: int) -> Range:
    return Range(f"{least} to {most}", lambda value: least <= value <= most)


HOW_MANY = between(0, MAX_VECTOR_LENGTH)
DECIMALS = between(0, 30)


def sampling(*methods: str) -> dict[str, Any]:
    """The traits of a parameter that decides which points these methods (or all) try."""
    return {"methods": methods, "sampling": True}


APPS_SAMPLING = sampling("APPS")
HALF_STEP_TOLERANCE = Derived("Step Tolerance / 2", lambda solver: solver.step_tolerance / 2)
TWICE_STEP_TOLERANCE = Derived("2 × Step Tolerance", lambda solver: 2 * solver.step_tolerance)


@dataclass(frozen=True)
class EvaluatorSettings:
    """The section "Evaluator": which simulator is run, how it is called, and what follows a failure."""

    executable_name: str = parameter("a.out", "The simulator's command; it may carry arguments.", **sampling())
    python_function: str | None = parameter(None, "`module:name` or `file.py:name`, called instead.", **sampling())
    combiner: str | None = parameter(None, "Makes one objective of several values.", choices=COMBINERS, **sampling())
    number_terms: int | None = parameter(
        None,
        "How many values the Combiner takes; −1 is any. Else it needs as many as in other trials.",
        COUNT_OR_ANY,
    )
    protocol: str = parameter("APPSPACK", "Whose exchange, cache and solution files.", choices=tools.PROTOCOLS)
    file_precision: int = parameter(14, "Decimals in HOPSPACK's input files.", DECIMALS)
    input_prefix: str = parameter("input", "Input files are `<prefix>.<tag>`.")
    output_prefix: str = parameter("output", "Output files are `<prefix>.<tag>`.")
    timeout: float | None = parameter(None, "Seconds after which a simulation is ended and has failed.", POSITIVE)
    retries: int = parameter(0, "How often a failed trial is run again; each run counts.", NOT_NEGATIVE)
    retry_failed: bool = parameter(False, "Try again what failed in the resumed run, or in the cache file.")
    work_directory: bool = parameter(False, "Run each trial in a folder of its own.")
    keep_files: bool = parameter(False, "Leave every trial's exchange files or folder in place.")
    keep_failures: int = parameter(100, "How many failed trials have their files in the run folder.", NOT_NEGATIVE)
    keep_best: float = parameter(32.0, "Megabytes of the best trial's files in the run folder.", NOT_NEGATIVE)
    output_wait: float = parameter(0.5, "Seconds to wait for output that is late or unfinished.", NOT_NEGATIVE)
    isolate: bool = parameter(True, "Call the function in a process that may crash; in `minimize`, if stated.")
    vectorized: bool = parameter(False, "The Python Function takes a row for each point, and returns a value for each.")
    bin_size: int = parameter(
        Derived("1, or 100 if Vectorized", lambda evaluator: 100 if evaluator.vectorized else 1),
        "The most points that a worker is given at once.",
        between(1, 1_000_000),
    )
    group_size: int = parameter(1, "MPI ranks that together call `function(x, communicator)`.", between(1, MAX_WORKERS))
    fail_on: Strings | None = parameter(
        None, "Regular expressions. A line of output that matches fails the trial at once."
    )


@dataclass(frozen=True)
class DeckSettings:
    """The section "Deck": a simulator's own input files to fill in, and where its output has the values."""

    command: str | None = parameter(None, "Run in each trial's own folder; it may hold placeholders.", sampling=True)
    templates: Strings | None = parameter(None, "Input files with `{{name}}` placeholders.", sampling=True)
    copy: Strings | None = parameter(None, "Files and folders copied into each trial's folder.")
    link: Strings | None = parameter(None, "Files and folders linked into it, for reading only.")
    output_file: str | None = parameter(None, "Where the values are; else standard output.", sampling=True)
    pattern: Strings | None = parameter(None, "Regular expressions: their groups, or the next word.", sampling=True)
    json_key: Strings | None = parameter(None, "Keys, with dots between levels.", sampling=True)
    csv_column: Strings | None = parameter(None, "Headings, or column numbers from 1.", sampling=True)
    all_values: bool = parameter(False, "Take every match or row, not only the last.", sampling=True)
    ignore_exit_status: bool = parameter(False, "Read the values even if the command's status is not 0.")


@dataclass(frozen=True)
class ProblemSettings:
    """The section "Problem": the variables' names and types, and what the simulator's values mean."""

    variable_names: Strings | None = parameter(None, "Shown wherever variables are; else x1, x2, ...")
    variable_types: Strings | None = parameter(None, "C for continuous or I for integer, for each.", sampling=True)
    objective_type: str = parameter("Minimize", "For all objectives.", choices=("Minimize", "Maximize"), sampling=True)
    number_objectives: int = parameter(1, "With more than 1 the Pareto set is sought.", between(1, 100), sampling=True)
    number_inequalities: int = parameter(0, "Values after the objectives, met at 0 or more.", HOW_MANY, sampling=True)
    number_equalities: int = parameter(0, "Values after the inequalities, met at 0.", HOW_MANY, sampling=True)
    constraint_lower: VectorWithDne | None = parameter(
        None, "In place of those counts: a lower bound for each value after the objectives.", sampling=True
    )
    constraint_upper: VectorWithDne | None = parameter(
        None, "Their upper bounds. `minimize` sets both from scipy's constraints.", sampling=True
    )
    extra_values: str | None = parameter(
        Derived("Constraints for APPSPACK's programs, else a note", lambda problem: None),
        "Values after a lone objective, or after the responses. As Constraints, a negative one fails the trial.",
        choices=EXTRA_VALUES,
    )
    noisy: bool = parameter(
        False, "The same point may give other values. The result is then an estimate.", **sampling()
    )
    constraint_tolerance: float = parameter(1e-6, "A violation that counts as none.", NOT_NEGATIVE, sampling=True)
    absolute_sigma: bool = parameter(False, "A fit's sigmas are true standard deviations, and are not rescaled.")


@dataclass(frozen=True)
class CasesSettings:
    """The section "Cases": how the conditions make the cases in which each design is simulated."""

    names: Strings | None = parameter(None, "One for each case; else they are made of the conditions.", sampling=True)
    weights: Vector | None = parameter(
        None, "Each case's weight in a mean or a fit; else 1.", NOT_NEGATIVE, sampling=True
    )
    all_combinations: bool = parameter(False, "Of the conditions' values; else those pair up.", sampling=True)
    table: str | None = parameter(None, "In place of Condition sections: a file with a row for each case.")
    run_all: bool = parameter(False, "Run every case of every design, not only those that govern.", methods=("Auto",))


@dataclass(frozen=True)
class BoundsSettings:
    """The section "Bounds": the variables' bounds and scaling, and the linear constraints."""

    lower: VectorWithDne | None = parameter(None, "Lower bounds; DNE is no bound.")
    upper: VectorWithDne | None = parameter(None, "Upper bounds; DNE is no bound.")
    is_lower: Vector | None = parameter(None, "0 where a variable has no lower bound.", ZERO_OR_ONE)
    is_upper: Vector | None = parameter(None, "0 where a variable has no upper bound.", ZERO_OR_ONE)
    scaling: Vector | None = parameter(
        None, "Each variable's unit of step length; else Upper − Lower.", NOT_NEGATIVE, methods=("APPS",)
    )
    machine_epsilon: float = parameter(1e-14, "A scaled distance that counts as none.", NOT_NEGATIVE, **APPS_SAMPLING)
    display_linear_systems: bool = parameter(False, "Print the constraints at every Debug level.")
    inequality_matrix: Matrix | None = parameter(None, "A in lower ≤ Ax ≤ upper.", sampling=True)
    inequality_lower: VectorWithDne | None = parameter(None, "Its lower sides; DNE is none.", sampling=True)
    inequality_upper: VectorWithDne | None = parameter(None, "Its upper sides; DNE is none.", sampling=True)
    equality_matrix: Matrix | None = parameter(None, "E in Ex = b.", sampling=True)
    equality_bound: VectorWithDne | None = parameter(None, "b in Ex = b.", sampling=True)


@dataclass(frozen=True)
class SolverSettings:
    """The section "Solver": the method, stopping rules, pattern search's steps, the cache and the output."""

    method: str = parameter(
        "APPS",
        "Or several: `APPS+MAGS` together, `DIRECT then APPS` in turn.",
        choices=METHODS,
        separators=(THEN, TOGETHER),
        **sampling(),
    )
    workers: int = parameter(1, "Simulations at a time; under MPI the ranks decide.", between(1, MAX_WORKERS))
    seed: int = parameter(0, "Seed of every random choice.", NOT_NEGATIVE, **sampling("APPS", "Auto", SAMPLE))
    maximum_evaluations: int | None = parameter(None, "Simulator calls; −1 is no limit.", negative_is_none=True)
    maximum_iterations: int | None = parameter(None, "Iterations; −1 is no limit.", POSITIVE, negative_is_none=True)
    maximum_time: float | None = parameter(None, "Seconds after which this start of gopt stops.", POSITIVE)
    maximum_initial_failures: int = parameter(50, "Give up after so many failures with no success.", POSITIVE)
    patience: int | None = parameter(None, "Stop after so many evaluations with no gain that matters.", POSITIVE)
    function_tolerance: float | None = parameter(None, "Stop at a feasible objective this good.")
    objective_percent_error: float = parameter(0.0, "Or within this percentage of that target.", NOT_NEGATIVE)
    initial_x: Vector | None = parameter(None, "The start; else the midpoint, the one bound or 0.")
    more_starts: Matrix | None = parameter(None, "Points, a row each, that are tried first.", **sampling())
    initial_f: VectorWithDne | None = parameter(None, "The known value at the start.", **sampling())
    start_from: str | None = parameter(None, "An earlier run's folder, or a CSV table, whose points are known.")
    count_known_points: bool = parameter(False, "Results taken from that or from a cache count against the budget.")
    evaluate_start: bool = parameter(False, "Evaluate the start first, not on convergence.", **APPS_SAMPLING)
    step_tolerance: float = parameter(0.01, "Stop when every step is shorter.", POSITIVE, **APPS_SAMPLING)
    initial_step: float = parameter(
        1.0, "The first step, in units of Scaling; for Auto, if below 1.", POSITIVE, **sampling("APPS", "Auto")
    )
    minimum_step: float = parameter(TWICE_STEP_TOLERANCE, "The least step from a new point.", POSITIVE, **APPS_SAMPLING)
    contraction_factor: float = parameter(0.5, "Shortens a step that failed.", FRACTION, **APPS_SAMPLING)
    sufficient_decrease_factor: float = parameter(
        0.01, "A trial must gain this × step².", NOT_NEGATIVE, **APPS_SAMPLING
    )
    bounds_tolerance: float = parameter(
        HALF_STEP_TOLERANCE, "A point this near a bound counts as on it.", NOT_NEGATIVE, **APPS_SAMPLING
    )
    snap_to_boundary: bool = parameter(True, "Move trials within Bounds Tolerance onto the bound.", **APPS_SAMPLING)
    epsilon_max: float = parameter(
        TWICE_STEP_TOLERANCE, "Bounds this near shape the directions.", NOT_NEGATIVE, **APPS_SAMPLING
    )
    add_projected_normals: bool = parameter(True, "Also step towards nearby bounds.", **APPS_SAMPLING)
    add_projected_compass: bool = parameter(False, "Also step along every axis near bounds.", **APPS_SAMPLING)
    use_random_order: bool = parameter(False, "Shuffle each set of new trials.", **APPS_SAMPLING)
    synchronous: bool = parameter(False, "Finish all trials before proposing more.", **sampling("APPS", "MAGS"))
    max_queue_size: int = parameter(0, "Waiting trials kept after a new minimum.", NOT_NEGATIVE, **APPS_SAMPLING)
    minimum_exchange_return: int = parameter(
        1, "The fewest results handed to the solver at once.", POSITIVE, **sampling("APPS", "MAGS")
    )
    maximum_exchange_return: int = parameter(
        Derived("1000, or the minimum", lambda solver: max(1000, solver.minimum_exchange_return)),
        "The most results handed to the solver at once.",
        POSITIVE,
        **sampling("APPS", "MAGS"),
    )
    cache_comparison_tolerance: float = parameter(
        HALF_STEP_TOLERANCE, "Points this near, in units of Scaling, are one.", NOT_NEGATIVE, **APPS_SAMPLING
    )
    cache_input_file: str | None = parameter(None, "Known values to start from.")
    cache_output_file: str | None = parameter(None, "Every new value is appended here.")
    cache_file_precision: int = parameter(
        Derived("14 for APPS, else 16", lambda solver: 14 if solver.method == "APPS" else 16),
        "Decimals in the cache file; 16 reads back exactly.",
        DECIMALS,
    )
    solution_file: str | None = parameter(None, "The best point is written here.")
    solution_file_precision: int = parameter(14, "Decimals in the solution file.", DECIMALS)
    debug: int = parameter(3, "How much is printed, 0 to 7.", NOT_NEGATIVE)
    precision: int = parameter(3, "Decimals on the console.", DECIMALS)
    yield_: float | None = parameter(
        None, "The share of built copies that must meet all limits.", _YIELDS, **sampling("Auto")
    )


@dataclass(frozen=True)
class SampleSettings:
    """The section "Sample": which points `gopt sample` and the method Sample simulate."""

    design: str = parameter(SOBOL, "How the points are chosen.", choices=DESIGNS, sampling=True)
    size: int | None = parameter(None, "How many; else as the budget allows.", between(1, MAX_SAMPLE_SIZE))
    levels: Vector | None = parameter(
        None, "Of a grid or an axis: for all variables, or for each.", COUNT, sampling=True
    )
    points: str | None = parameter(None, "In place of a design: a table with a column for each variable.")
    rows: Matrix | None = parameter(None, "Or the points themselves, with a choice as its index.")
    centre: Vector | None = parameter(None, "The design of which Copies are built; else the start.", sampling=True)

    @property
    def kind(self) -> str:
        return ROWS if self.points or self.rows else self.design


@dataclass(frozen=True)
class DirectSettings:
    """The section "DIRECT": how that method selects boxes, when it stops, and how it is spread over ranks."""

    epsilon: float = parameter(0.0, "A box must promise to gain this × (abs(f) + 1).", NOT_NEGATIVE, sampling=True)
    aggressive: bool = parameter(False, "Divide the lowest box of every size.", sampling=True)
    locally_biased: bool = parameter(False, "Measure a box by its longest side alone.", sampling=True)
    minimum_diameter: float = parameter(0.0, "Stop when the best box is this small; 0 is off.", NOT_NEGATIVE)
    objective_convergence: float = parameter(0.0, "Stop at a gain below this × (abs(f) + 1); 0 is off.", NOT_NEGATIVE)
    finish_iteration: bool = parameter(False, "Pass Maximum Evaluations to finish the iteration.")
    best_boxes: int = parameter(1, "How many well-separated minima to report.", between(1, 10_000))
    minimum_separation: float | None = parameter(
        None, "Their least weighted distance; else half the weighted diagonal.", NOT_NEGATIVE
    )
    weights: Vector | None = parameter(None, "Each variable's weight in distances and splits; else 1.", POSITIVE)
    subdomains: int = parameter(1, "Parts of the box, each with its own search.", between(1, 10_000), sampling=True)
    stop_together: bool = parameter(False, "Subdomains stay active until all have met a stopping rule.")
    masters: int = parameter(1, "MPI ranks over which the boxes are spread.", between(1, MAX_WORKERS))
    speculative: bool = parameter(False, "Idle workers evaluate what later iterations will probably need.")


@dataclass(frozen=True)
class MagsSettings:
    """The section "MAGS": the parameters of Globalizer's search along space-filling curves."""

    reliability: float | None = parameter(
        None, "Larger values search more widely; else it grows as needed.", ABOVE_ONE, sampling=True
    )
    density: int = parameter(10, "The curve passes 2^Density cells a variable.", between(1, 40), sampling=True)
    curves: int = parameter(1, "Rotated curves that share their trials.", between(1, 1000), sampling=True)
    blocks: Vector | None = parameter(None, "The number of nested blocks, or their sizes.", COUNT, sampling=True)
    accuracy: float = parameter(
        Derived("0, or 0.01 with Blocks", lambda mags: 0.0 if mags.blocks in (None, (1,)) else 0.01),
        "Stop when the chosen interval is this small; 0 is off.",
        NOT_NEGATIVE,
    )

    @property
    def is_nested(self) -> bool:
        return self.blocks not in (None, (1,))


@dataclass(frozen=True)
class CitizenSettings:
    """A section "Citizen N": the part that one solver (a citizen, in HOPSPACK's word) plays in a team."""

    priority: int = parameter(1, "Lower numbers get free workers first.", between(1, 10), sampling=True)
    after: int | None = parameter(
        None, "Start at that citizen's best points, once it has ended.", POSITIVE, sampling=True
    )
    ignore_other_points: bool = parameter(False, "Never move to another citizen's better point.", sampling=True)
    start_points: int = parameter(1, "Searches in all; the others start at random.", between(1, 100_000), sampling=True)
    concurrent_searches: int | None = parameter(None, "At a time; else as workers are free.", POSITIVE, sampling=True)
    search_evaluations: int | None = parameter(None, "The budget of each search.", POSITIVE, negative_is_none=True)


TOOL_SECTIONS = tools.sections()
SECTIONS: dict[str, Any] = {
    "Evaluator": EvaluatorSettings,
    "Deck": DeckSettings,
    **TOOL_SECTIONS,
    "Problem": ProblemSettings,
    "Cases": CasesSettings,
    "Bounds": BoundsSettings,
    "Solver": SolverSettings,
    "DIRECT": DirectSettings,
    "MAGS": MagsSettings,
    SAMPLE: SampleSettings,
    "Citizen": CitizenSettings,
}
SECTION_ALIASES = {"Linear": "Bounds"}
ALIASES = {(section, "Objective Target"): ("Solver", "Function Tolerance") for section in ("Problem", "Solver")}


PARAMETERS = tuple(
    row for name, section in SECTIONS.items() for row in rows_of(name, section, (name,) if name in METHODS else ())
)
