"""What the loop knows of other processes that work on the same run, each with a loop of its own."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from gopt_cli.problem.domains import Point
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import Evaluation


class Claim(NamedTuple):
    """A partner has begun to evaluate this point."""

    x: Point


class Release(NamedTuple):
    """The partner that claimed this point has died, so someone else must evaluate it."""

    x: Point


News = Claim | Release | Evaluation


class Partners(Protocol):
    """The other processes of a run, as one channel. `sharing/` has two: for `--join`, and for MPI peers."""

    # Independent processes start and die one by one. So each writes its own cache lines, and none ends while a claim
    # is open. MPI peers live and die together, and the first of them writes for all.
    independent: bool
    verdict: State | None  # A stopping rule that a partner has met, if that ends the run for all.

    def turn(self) -> AbstractContextManager[Sequence[News]]:
        """Gives what has happened since the last turn. Claims are made inside it, so they rest on fresh news."""

    def claim(self, points: Sequence[Point]) -> None:
        """Tell the partners that this process has begun to evaluate these points."""

    def allowance(self, left_in_all: float, unclaimed: int) -> float:
        """How many more simulations this process may start.

        Joined processes draw on one budget, of which `left_in_all` remains. An MPI peer has a share of its own, which
        it lowers as it claims; so it must also subtract the `unclaimed` simulations that it has started in this turn.
        """

    def leave(self, state: State) -> bool:
        """Say that this process has finished. True once it has heard all that it has to."""

    def workers(self, now: float) -> tuple[int, float]:
        """How many workers the partners have, and for how many seconds in all those have been there."""
