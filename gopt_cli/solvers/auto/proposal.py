"""What a member offers the scheduler."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from gopt_cli.problem.domains import Point
from gopt_cli.solvers.auto.archive import Record


class Proposal(NamedTuple):
    """A point to try, and the function that takes its result to the member that wanted it."""

    x: Point
    learn: Callable[[Record], None]


class Member(Protocol):
    """One of Auto's searches. It may have several proposals in flight, whose results come in any order."""

    name: str  # Shown to the user beside its trials.

    def propose(self) -> Proposal | None:
        """None if it has ended, or must first see results."""
