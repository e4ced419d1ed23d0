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
from gopt_cli.problem.rows import row_of
from gopt_cli.trials.course import Course
from gopt_cli.trials.trial import Evaluation, Evidence

MARGIN = 2.0  # With noise, a limit or a target is met if its estimate is so many standard errors inside.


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
    CALLBACK = ("Stopped By Callback", None)
    INTERRUPTED = ("Interrupted", None)
    ERROR = ("Error", None)

    def __init__(self, text: str, parameter: str | None) -> None:
        self.text, self.parameter = text, parameter

    @property
    def is_cut_off(self) -> bool:
        """Has the run met a limit or a mishap, and no sign of convergence?"""
        return self.name.endswith("_EXHAUSTED") or self in (State.RUNNING, State.INTERRUPTED, State.ERROR)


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
    unsure: Sequence[
        Limit
    ] = ()  # With noise, the limits that its estimates meet, but by too small a margin to be sure.
    case_tags: Mapping[str, int] | None = None  # With cases, the tag of its simulation in each.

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


class Uncertainty(NamedTuple):
    """How well a fit's data determine its parameters. The lists of parameters are of indices in x."""

    standard_errors: list[float | None]  # None where a parameter has none.
    confused: Sequence[int] = ()  # The data cannot tell these apart.
    without_effect: Sequence[int] = ()
    missing: str = ""  # Why no parameter has a standard error.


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
