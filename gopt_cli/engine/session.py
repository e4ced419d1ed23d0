"""A session is one start of gopt on a run. The first begins the run, and each `--resume` or `--join` adds another."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from gopt_cli.problem.domains import Point
from gopt_cli.system.halt import Halt
from gopt_cli.trials.events import Observer
from gopt_cli.trials.protocols import Executor
from gopt_cli.trials.trial import Ask, Evaluation


class SessionSetup(NamedTuple):
    """What the conveyor works with that may differ from one session to the next."""

    executor: Executor
    observer: Observer
    halt: Halt
    bin_size: int  # The most points that a worker is given at once.
    retries: int  # How often a failed point is run again.
    speculative: bool  # Idle workers get the solver's guesses at its later trials.
    budget: float = math.inf  # Simulations in the whole run, those of earlier sessions included.
    clock_offset: float = 0.0  # The executor's clock, less the seconds that the run has lasted.
    # A point's value in the cache input file. The flag is `Trial.exact`.
    look_up: Callable[[Point, bool], Evaluation | None] = lambda x, exact: None


class EarlierSession(NamedTuple):
    """A session as the journal has it, ready to be replayed."""

    workers: int
    bin_size: int
    retries: int
    speculative: bool
    rounds: Iterator[list[Evaluation]]  # Its results, grouped as they arrived.
    is_retraced: bool = True  # The solver asks for these trials again. Else it is told them as someone else's.
    failures_stand: bool = True  # It is false if a later session has asked to try them again.
    asks: Sequence[Ask] = ()  # An `Optimizer`'s session has at least one.
    earlier_best: Sequence[Point] = ()  # The points at which an earlier run told it to begin.


def others_results(evaluations: list[Evaluation], failures_stand: bool = True) -> EarlierSession:
    """Results that this process's solver did not ask for, in the form that a replay takes."""
    return EarlierSession(0, 1, 0, False, iter([evaluations]), is_retraced=False, failures_stand=failures_stand)
