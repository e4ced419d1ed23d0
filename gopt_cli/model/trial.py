"""A point on its way round the loop, and what comes back."""

import math
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gopt_cli.model.limits import MAX_MESSAGE_CHARACTERS

Point = tuple[float, ...]

SUCCESS = "Success"


class Outcome(NamedTuple):
    """What a simulation gave. `of` and `failure` are the one gate: past them, f is finite or the trial has failed."""

    f: float
    values: tuple[float, ...]
    message: str
    violation: float = 0.0  # Of the nonlinear constraints; 0 within their tolerance.
    notes: tuple[str, ...] = ()  # What the user should know of how it was read.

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
                return Outcome.failure("NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity")
            numbers.append(value)
        return Outcome(numbers[0], tuple(numbers), SUCCESS) if numbers else Outcome.failure("No Value")

    @staticmethod
    def failure(message: str) -> "Outcome":
        line = " ".join(message[: 4 * MAX_MESSAGE_CHARACTERS].split())[:MAX_MESSAGE_CHARACTERS]
        return Outcome(math.inf, (), '"Success" Without A Value' if line == SUCCESS else line or "Failed", math.inf)


UNKNOWN = Outcome.failure("Not Evaluated")
TIMEOUT = Outcome.failure("Timeout")


@dataclass(slots=True)
class Trial:
    """A point that a solver wants evaluated. The conveyor fills in the last three fields."""

    x: Point
    key: object = None  # The solver's own note, handed back with the result. None if it did not propose the trial.
    step: float | None = None  # Shown beside a new minimum.
    speculative: bool = False
    member: str = ""  # Which of several solvers proposed it.
    exact: bool = False  # The value of a point nearby will not do, whatever the cache's tolerance.
    number: int = 0  # Counts the run's trials, from 1.
    outcome: Outcome = UNKNOWN
    cached: bool = False


class Job(NamedTuple):
    """All that a worker is told of a trial."""

    number: int
    x: Point


@dataclass(slots=True)
class Evidence:
    """What a user needs to find out why a trial failed."""

    summary: str
    sent: dict[str, bytes] = field(default_factory=dict)  # By file name.
    received: dict[str, bytes] = field(default_factory=dict)
    folder: str | None = None
    exception: BaseException | None = None

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Evidence, (
            self.summary,
            self.sent,
            self.received,
            self.folder,
            self.exception and portable(self.exception),
        )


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
