"""Other processes that work on the same run, each with its own loop: joiners, or MPI peers."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from gopt_cli.model.summary import State
from gopt_cli.model.trial import Evaluation, Point


class Claim(NamedTuple):
    """Another process is evaluating this point."""

    x: Point


class Release(NamedTuple):
    """The process that claimed this point is gone."""

    x: Point


News = Claim | Release | Evaluation


class Company(Protocol):
    # Independent processes write their own cache lines. And any may die, so the last ones wait for all claims.
    independent: bool
    verdict: State | None  # A stopping rule that another has met, if that ends the run for all.

    def turn(self) -> AbstractContextManager[Sequence[News]]:
        """What has happened since the last turn. Claims are made inside it."""

    def claim(self, points: Sequence[Point]) -> None: ...

    def allowance(self, left_in_all: float, starting: int) -> float:
        """How many more simulations it may start, given what is left and the unclaimed ones that it is starting."""

    def leave(self, state: State) -> bool:
        """Say that this process has finished. True once it has heard all that it has to."""

    def others(self, now: float) -> tuple[int, float]:
        """How many workers the others have, and for how many seconds in all those have been there."""
