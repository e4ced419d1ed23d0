"""What a member offers the portfolio."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from gopt_cli.solvers.auto.sample import Sample
from gopt_cli.solvers.auto.space import Array


class Proposal(NamedTuple):
    """A point to try, and the function that takes its result to the member that wanted it."""

    y: Array
    learn: Callable[[Sample], None]


class Member(Protocol):
    """One search of the portfolio. It may have several proposals in flight, whose results come in any order."""

    name: str  # Shown to the user beside its trials.

    def propose(self) -> Proposal | None:
        """None if it has ended, or must first see results."""
