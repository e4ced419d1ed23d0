"""What a design is worth under the problem's formulas. This is all that a solver learns of it."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gopt_cli.common.limits import MAX_MESSAGE_CHARACTERS

SUCCESS = "Success"
CONSTRAINT_VIOLATION = "Constraint Violation"
LEAST_PENALTY = 999_999  # No smaller number is taken to stand for a failure.
_RAW_MESSAGE_CHARACTERS = 4 * MAX_MESSAGE_CHARACTERS  # A message is cut to this before its spaces are merged.


class Extent(NamedTuple):
    """How long a series is."""

    length: int
    span: float  # From the first place on its axis to the last; 0 without an axis.


class Outcome(NamedTuple):
    """A design's objectives and constraints, or the message with which it failed.

    Make one with `of`, `failure` or `Goal.outcome`, which see to it that f is finite or the trial has failed.
    """

    f: float  # The first of the costs; infinite for a failure.
    message: str
    violation: float = 0.0  # The largest breach of a nonlinear constraint; 0 within their tolerance.
    costs: tuple[float, ...] = ()  # The objectives, each signed so that it is to be minimised.
    slacks: tuple[float, ...] = ()  # The inequalities, which are met at 0 or more, and then the equalities.
    bad_sizes: tuple[float, ...] = ()  # The simulator's own numbers, signed so that large is bad. A penalty shows here.
    # The values of all responses. A long series that is not fitted has only its two extremes.
    values: Sequence[float] = ()
    terms: Sequence[float] = ()  # Of a fit: the weighted misfits of the observations, and then of the priors.
    worst: tuple[float, ...] = ()  # For each limit, the value that comes nearest to breaking it, or breaks it most.
    # The extent of each series in `Formulas.watched`, or None for one that was not stored whole.
    extents: tuple[Extent | None, ...] = ()
    paired: Mapping[str, Sequence[float]] | None = (
        None  # For each of `Formulas.paired`, its values at the observations.
    )

    @property
    def rank(self) -> tuple[float, float]:
        """Orders feasible points by f, then the others by violation, then failures."""
        return self.violation, self.f

    @property
    def order(self) -> tuple[float, ...]:
        """The rank, with ties decided by the further objectives. So no other point dominates the first in order."""
        return self.violation, self.f, *self.costs[1:]

    @property
    def ok(self) -> bool:
        return self.message == SUCCESS

    def rejected(self, message: str) -> "Outcome":
        """Returns this outcome as a failure that keeps its numbers, so that the verdict can be taken back."""
        return self._replace(f=math.inf, message=message, violation=math.inf)

    @staticmethod
    def of(f: float) -> "Outcome":
        """The outcome of a problem with one objective and no constraint."""
        if not math.isfinite(f):
            return Outcome.failure("NaN" if math.isnan(f) else "Infinity" if f > 0 else "-Infinity")
        costs = (f,)
        return Outcome(f, SUCCESS, 0.0, costs, (), costs, costs)

    @staticmethod
    def failure(message: str) -> "Outcome":
        return Outcome(math.inf, as_message(message), math.inf)


def as_message(text: str) -> str:
    """A failure's message: one short line, which cannot be mistaken for success."""
    line = " ".join(text[:_RAW_MESSAGE_CHARACTERS].split())[:MAX_MESSAGE_CHARACTERS]
    return '"Success" Without A Value' if line == SUCCESS else line or "Failed"


UNKNOWN = Outcome.failure("Not Evaluated")
