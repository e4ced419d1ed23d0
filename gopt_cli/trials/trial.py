"""A point on its way round the loop, and what comes back."""

import math
import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gopt_cli.common.limits import MAX_MESSAGE_CHARACTERS

Point = tuple[float, ...]

SUCCESS = "Success"
KNOWN = "known before"  # The member of a point that the run was given, and that no solver asked for.
START = "given start"  # The member of a point of "More Starts".
_RAW_MESSAGE_CHARACTERS = 4 * MAX_MESSAGE_CHARACTERS  # Before runs of white space are closed up.


class Outcome(NamedTuple):
    """The result of a simulation: its objective and values, or the message with which it failed.

    Make one with `of` or `failure`, which see to it that f is finite or the trial has failed.
    """

    f: float
    values: tuple[float, ...]
    message: str
    violation: float = 0.0  # Of the nonlinear constraints; 0 within their tolerance.
    notes: tuple[str, ...] = ()  # What the user should know of how it was read.
    origins: tuple[str, ...] = ()  # For `gopt check`: where each response came from.

    @property
    def rank(self) -> tuple[float, float]:
        """Feasible points by f, then the others by violation, then failures."""
        return self.violation, self.f

    @property
    def ok(self) -> bool:
        return self.message == SUCCESS

    def noted(self, *notes: str) -> "Outcome":
        return self._replace(notes=(*self.notes, *notes)) if notes else self

    def rejected(self, message: str) -> "Outcome":
        """A failure that keeps its values, so that the journal and the cache file have them if the rule changes."""
        return Outcome(math.inf, self.values, message, math.inf)

    @staticmethod
    def of(values: Sequence[float | None]) -> "Outcome":
        """The outcome of a simulator's numbers, the first being the objective. None stands for DNE."""
        numbers = []
        for value in values:
            if value is None:
                return Outcome.failure("DNE")
            if not math.isfinite(value):
                if math.isnan(value):
                    return Outcome.failure("NaN")
                return Outcome.failure("Infinity" if value > 0 else "-Infinity")
            numbers.append(value)
        return Outcome(numbers[0], tuple(numbers), SUCCESS) if numbers else Outcome.failure("No Value")

    @staticmethod
    def failure(message: str) -> "Outcome":
        line = " ".join(message[:_RAW_MESSAGE_CHARACTERS].split())[:MAX_MESSAGE_CHARACTERS]
        if line == SUCCESS:
            line = '"Success" Without A Value'
        return Outcome(math.inf, (), line or "Failed", math.inf)


UNKNOWN = Outcome.failure("Not Evaluated")
TIMEOUT = Outcome.failure("Timeout")

# From a point and its tag to its input files, by name; or to why it cannot be written.
InputWriter = Callable[[Point, int], dict[str, bytes] | Outcome]


@dataclass(slots=True)
class Trial:
    """A point that a solver wants evaluated. The conveyor fills in the last three fields."""

    x: Point
    key: object = None  # The solver's own note, handed back with the result. None if it did not propose the trial.
    step: float | None = None  # Shown beside a new minimum.
    speculative: bool = False
    member: str = ""  # Which of several solvers proposed it.
    exact: bool = False  # The value of a point nearby will not do, whatever the cache's tolerance.
    repeatable: bool = False  # Evaluate it even if the point has a value: the simulator is noisy.
    number: int = 0  # Counts the run's trials, from 1.
    outcome: Outcome = UNKNOWN
    cached: bool = False


class Ask(NamedTuple):
    """A call of `Optimizer.ask`."""

    after: int  # So many results of its session.
    wanted: int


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
    """One call of the simulator, or one value taken from a cache file: a record of the journal."""

    number: int
    tag: int  # What the simulator was told. It differs from the number when other files hold that name.
    x: Point
    outcome: Outcome
    seconds: float = 0.0
    worker: int = 0
    ended: float = 0.0  # Seconds into the run.
    stored: bool = False
    speculative: bool = False
    member: str = ""
    bad_ending: str = ""  # How the simulator ended, if it gave values but did not end well.
    evidence: Evidence | None = None
    files: TrialFiles | None = None
