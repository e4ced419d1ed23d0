"""A design on its way round the loop, which is a Trial, and a simulation that is made for it, which is an Evaluation.

A trial may need no simulation, or several if some fail or there are cases. The cache keeps only outcomes, so a trial
that it answers has no readings.
"""

import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gopt_cli.problem.appraisal import Appraisal, ResponseValues
from gopt_cli.problem.domains import Point
from gopt_cli.problem.formulas import Formulas
from gopt_cli.problem.outcome import UNKNOWN, Outcome
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.results import Reading, Results

# These stand as the `member` of a point that no solver has proposed.
KNOWN = "known before"  # The run was given it, with its results.
START = "given start"  # It is one of "More Starts".
EARLIER_BEST = "earlier best"  # It is as near as the problem allows to a good point that cannot be the answer.
COPY = "built copy"  # It is a design as its tolerances might build it.
OTHER_CASES = "other cases"  # It has been simulated in some cases, and is given the rest.

# A function from a point and its tag to its input files by name, or to a failure if it cannot be written.
InputWriter = Callable[[Point, int], dict[str, bytes] | Results]


@dataclass(slots=True)
class Trial:
    """A design that a solver wants evaluated. The conveyor fills in the last four fields, and corrects `cases`."""

    x: Point
    key: object = None  # The solver's own note, handed back with the result. None if it did not propose the trial.
    step: float | None = None  # Shown beside a new minimum.
    speculative: bool = False
    member: str = ""  # Which of several solvers proposed it.
    exact: bool = False  # The value of a point nearby will not do, whatever the cache's tolerance.
    repeatable: bool = False  # Evaluate it even if the point has a value: the simulator is noisy.
    is_as_built: bool = False  # It is simulated as it stands, even off its steps or outside the bounds.
    # Only these cases are wanted, or else all. It returns with those that it has, or the one that has failed; or if it
    # has had all, with none.
    cases: Sequence[str] = ()
    number: int = 0  # Counts the run's trials, from 1.
    outcome: Outcome = UNKNOWN
    cached: bool = False
    readings: Mapping[str, Reading] | None = None  # What the simulator said, for a solver that models it.


class Ask(NamedTuple):
    """A call of `Optimizer.ask`. It is recorded before the solver's turn, and again with the points that it gave."""

    after: int  # How many results its session had by then.
    wanted: int
    points: Sequence[Point] = ()


class Job(NamedTuple):
    """A point for a worker to evaluate, with its trial's number."""

    number: int
    x: Point


@dataclass(slots=True)
class Evidence:
    """The files, output and exception of a failed trial, kept so that the user can find out why it failed."""

    summary: str
    sent: dict[str, bytes] = field(default_factory=dict)  # By file name.
    received: dict[str, bytes] = field(default_factory=dict)
    folder: str | None = None
    exception: BaseException | None = None

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        exception = self.exception and portable(self.exception)
        return Evidence, (self.summary, self.sent, self.received, self.folder, exception)


class KeptFile(NamedTuple):
    """The content of one of a trial's files."""

    content: bytes
    is_executable: bool = False


class TrialFiles(NamedTuple):
    """The files of a trial that may be the run's best, by name, and the names of those that there was no room for."""

    kept: dict[str, KeptFile]
    left_out: list[str]


def portable(error: BaseException) -> BaseException:
    """The exception, or a stand-in if it would not survive the way to another process."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


@dataclass(slots=True)
class Evaluation:
    """One call of the simulator, or one that is taken over from an earlier run: a record of the journal."""

    number: int
    tag: int  # What the simulator was told. It differs from the number when other files hold that name.
    x: Point
    results: Results
    seconds: float = 0.0
    worker: int = 0
    ended: float = 0.0  # Seconds into the run.
    stored: bool = False
    speculative: bool = False
    member: str = ""
    bad_ending: str = ""  # How the simulator ended, if it gave values but did not end well.
    said: str = ""  # If it has failed, the line of its output that tells why.
    evidence: Evidence | None = None
    files: TrialFiles | None = None
    line_digest: str = ""  # The digest of its line in a cache file, for the journal beside that.
    asked: Point | None = None  # The point that `Optimizer` had asked for, if its caller has tried x in its place.
    # These follow from the results and the problem, and `appraise` fills them in.
    outcome: Outcome = UNKNOWN
    responses: ResponseValues = field(default_factory=dict)
    choices: Mapping[str, str] = field(default_factory=dict)  # Each choice's word, by its variable's name.
    # With cases: the design that this simulation has made whole or has failed, and for a design, its simulations' tags.
    design: "Evaluation | None" = None
    case_tags: Mapping[str, int] | None = None

    @property
    def is_inherited(self) -> bool:
        """Has an earlier run simulated it? The start's "Initial F" is stored too, but has no tag."""
        return self.stored and bool(self.tag)

    def appraise(self, problem: Problem) -> Appraisal:
        appraisal = problem.appraise(self.x, self.results)
        self.outcome, self.responses = appraisal.outcome, appraisal.responses
        self.results = self.results.noted(*appraisal.notes)
        if problem.choices:
            self.choices = problem.words(self.x)
        return appraisal


def bare_values(formulas: Formulas, evaluation: Evaluation) -> list[float]:
    """The numbers that a program gave in order, as other tools' logs list them; none if they made no responses."""
    readings = evaluation.results.readings
    return [value for one in formulas.bare for value in readings[one.name].values[:]] if evaluation.responses else []
