"""How a run stands, or how it ended."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from gopt_cli.common.errors import GoptError
from gopt_cli.problem.appraisal import ResponseValues
from gopt_cli.problem.domains import Point
from gopt_cli.problem.governing import by_case, overall
from gopt_cli.problem.outcome import Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import Limit
from gopt_cli.problem.results import Results
from gopt_cli.problem.rows import row_of
from gopt_cli.trials.course import Course
from gopt_cli.trials.failures import Failure
from gopt_cli.trials.fits import FitVerdict, Uncertainty
from gopt_cli.trials.trial import Evaluation, Evidence

MARGIN = 2.0  # With noise, a limit or a target is met if its estimate is so many standard errors inside.
CONFIDENCE = 0.95  # Of a yield's interval.
CONSTANT = "it does not vary"  # One reason why a response has no effects.


class State(Enum):
    """Whether a run is going on, or why it stopped. Each has its text, and the parameter that brings it about."""

    RUNNING = ("Running", None)
    STEP_CONVERGED = ("Step Converged", "Step Tolerance")
    FUNCTION_CONVERGED = ("Function Converged", "Function Tolerance")
    EVALUATIONS_EXHAUSTED = ("Evaluations Exhausted", "Maximum Evaluations")
    ITERATIONS_EXHAUSTED = ("Iterations Exhausted", "Maximum Iterations")
    TIME_EXHAUSTED = ("Time Exhausted", "Maximum Time")
    DIAMETER_CONVERGED = ("Diameter Converged", "Minimum Diameter")
    OBJECTIVE_CONVERGED = ("Objective Converged", "Objective Convergence")
    ACCURACY_REACHED = ("Accuracy Reached", "Accuracy")
    ONLY_FAILURES = ("Only Failures", "Maximum Initial Failures")
    NO_MORE_GAIN = ("No More Gain", "Patience")
    ROUND_OFF = ("Round-off Reached", None)
    NOTHING_NEW = ("Nothing New To Try", None)
    ALL_FIXED = ("All Variables Fixed", None)
    SAMPLE_COMPLETE = ("Sample Complete", None)
    CALLBACK = ("Stopped By Callback", None)
    INTERRUPTED = ("Interrupted", None)
    ERROR = ("Error", None)

    def __init__(self, text: str, parameter: str | None) -> None:
        self.text, self.parameter = text, parameter

    @property
    def is_cut_off(self) -> bool:
        """Has the run met a limit or a mishap, and no sign of convergence?"""
        return self.name.endswith("_EXHAUSTED") or self in (State.RUNNING, State.INTERRUPTED, State.ERROR)


class YieldEstimate(NamedTuple):
    """A design's yield by a model of the trials near it, in a run that seeks one."""

    wanted: float
    share: float | None  # None if those trials are too few.
    doubt: float  # The share of copies that the model expects to misjudge, some as good and some as bad.
    plain_f: float | None = None  # Of the best trial that meets the limits, whatever its yield.

    @property
    def least(self) -> float:
        """The yield that can be counted on."""
        return 0.0 if self.share is None else self.share - self.doubt / 2

    @property
    def is_met(self) -> bool:
        return self.least >= self.wanted


class Best(NamedTuple):
    """A point that is or may become a run's answer, with its values and where it came from."""

    f: float  # As the user states it, also when maximising.
    number: int
    x: Point
    tag: int
    outcome: Outcome
    responses: ResponseValues
    row: Sequence[float]  # Its line in a solution file: the simulator's own numbers, or else the objectives.
    step: float | None
    stored: bool
    member: str
    feasible: bool
    violation: float | None  # None without nonlinear constraints.
    error: float | None = None  # With noise, f is an estimate, and this is its standard error.
    # With noise, the limits that its estimates meet, but by too small a margin to be sure.
    unsure: Sequence[Limit] = ()
    case_tags: Mapping[str, int] | None = None  # With cases, the tag of its simulation in each.
    estimate: YieldEstimate | None = None
    results: Results = Results({})  # They are kept if there are observations to score.

    @property
    def is_acceptable(self) -> bool:
        """Does it meet the limits, and have the yield if one is wanted?"""
        return self.feasible and (not self.estimate or self.estimate.is_met)

    @staticmethod
    def of(problem: Problem, evaluation: Evaluation, number: int, step: float | None = None) -> "Best":
        """Makes a Best of a successful evaluation. `number` is that of its trial."""
        goal, formulas, outcome = problem.goal, problem.formulas, evaluation.outcome
        row = row_of(formulas, evaluation.results, evaluation.responses) if formulas.is_positional else None
        return Best(
            f=goal.sign * outcome.f,
            number=number,
            x=problem.shown(evaluation.x),
            tag=evaluation.tag,
            outcome=outcome,
            responses=evaluation.responses,
            row=row or goal.stated(outcome.costs),
            step=step,
            stored=evaluation.stored,
            member=evaluation.member,
            feasible=not outcome.violation,
            violation=goal.violation(outcome.slacks) if goal.constraints else None,
            case_tags=evaluation.case_tags,
            results=evaluation.results if formulas.has_observations else Results({}),
        )

    def named_responses(self, problem: Problem) -> dict[str, float | list[float]]:
        """Returns the responses that the user has named, with each series as a list."""
        if problem.formulas.is_positional:
            return {}
        return _as_plain(overall(problem, self.responses) if problem.cases else self.responses)

    def responses_by_case(self, problem: Problem) -> dict[str, dict[str, float | list[float]]]:
        return {case: _as_plain(own) for case, own in by_case(problem, self.responses).items()}


def _as_plain(responses: ResponseValues) -> dict[str, float | list[float]]:
    return {name: one if isinstance(one, float | int) else list(one[:]) for name, one in responses.items()}


class Spread(NamedTuple):
    """How one response varies over a sample."""

    mean: float
    deviation: float
    least: float
    largest: float


class Effects(NamedTuple):
    """Sobol's total indices, by response and variable; and where they hold."""

    indices: dict[str, dict[str, float]]
    withheld: dict[str, str]  # Why each of the other responses has none.
    trials: int = 0  # How many the models rest on.
    ranges: dict[str, tuple[float, float]] = {}  # noqa: RUF012
    is_partial: bool = False  # Points in those ranges that are forbidden, or near failures, are left out.


class Yield(NamedTuple):
    """What the built copies of one design have shown."""

    design: Point
    share: float  # Of the copies that meet all limits.
    interval: tuple[float, float]
    broken: dict[str, int]  # How many copies break each limit, the commonest first.
    weakest_limit: str | None  # The first of those; or else the one with the least room for its spread.
    blame: dict[str, float]  # Each variable's share of that limit's variance, the largest first.
    blame_for_failures: dict[str, float]  # The same, of whether a copy's simulation fails.


class Survey(NamedTuple):
    """What a sample has shown."""

    designs: int
    failed: int
    good: int  # They meet all limits.
    spreads: dict[str, Spread]
    effects: Effects | None = None
    sweeps: dict[str, dict[str, tuple[float, float]]] | None = None  # Each response's range along each axis.
    built: Yield | None = None


@dataclass(frozen=True)
class Findings:
    """The part of a run's result that only its solver knows, such as separate minima."""

    minima: list[tuple[float, Point]] | None = None
    figures: dict[str, float | list[int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Summary:
    """A snapshot of a run, under way or ended: its state, its best point, and its counts and times."""

    state: State
    method: str
    problem: Problem
    budget: float
    best: Best | None
    evaluations: int
    new_evaluations: int  # The evaluations of this session alone.
    cached: int
    iterations: int
    messages: dict[str, int]
    worker_messages: dict[int, dict[str, int]]
    workers: int
    busy_workers: int
    seconds: float
    utilization: float
    speculated: int
    speculation_used: int
    members: dict[str, tuple[int, int]]  # Each member's evaluations and new minima.
    pareto: list[Best] | None  # With several objectives, the Pareto set, best first by the first objective.
    findings: Findings
    first_failure: Evidence | None
    failed_cases: Mapping[str, int]  # How many simulations of each case have failed.
    course: Course
    uncertainty: Uncertainty | None  # The standard errors of a fit, once it has stopped.
    error: GoptError | None = None
    survey: Survey | None = None  # Of a sample, once it has stopped.
    has_answer: bool = True  # The best of a sample with no goal, or of a design's built copies, is none.
    verdict: FitVerdict | None = None  # On a run with observations, once it has stopped.
    failures: Sequence[Failure] = ()  # Once it has stopped.

    @property
    def answer(self) -> Best | None:
        return self.best if self.has_answer else None
