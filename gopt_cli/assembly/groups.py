"""A group of MPI ranks for each evaluation: all of them call `function(x, communicator)`, and the first one answers."""

import contextlib
import sys
import time
from collections.abc import Sequence
from functools import partial
from typing import Any

from gopt_cli.common.errors import GoptError, InputError
from gopt_cli.evaluators.python_function import PythonFunction, load
from gopt_cli.evaluators.recipes import Simulator
from gopt_cli.executors.mpi import MpiExecutor, World, enter_world
from gopt_cli.formats.responses.reader import ResultReader
from gopt_cli.formats.text import printable
from gopt_cli.system.halt import Halt, Halted
from gopt_cli.trials.protocols import Evaluator

_STRAGGLER_SECONDS = 10.0  # How long a rank that has raised waits for the rest of its group.


class _Member:
    """One rank of a group. Calling it on the first rank, the leader, makes the followers call the function too."""

    def __init__(self, simulator: Simulator, ranks: Sequence[int], world: World) -> None:
        self._world = world
        self._followers = ranks[1:] if world.rank == ranks[0] else ()
        self._links = world.links()
        self._group = world.communicator.Create_group(world.communicator.group.Incl(ranks))
        self._users_group = self._group.Dup()
        simulator.enter_home()
        self._function = load(simulator.settings.python_function or "")

    def __call__(self, x: Any, /, **conditions: object) -> object:
        for rank in self._followers:
            self._links.send(rank, (x, conditions))
        value, error = None, None
        try:
            value = self._function(x, self._users_group, **conditions)
        except (Exception, SystemExit) as raised:
            error = raised
        self._meet(error)
        messages = self._group.allgather(error and f"rank {self._group.rank} of the group raised {error!r}")
        if error or any(messages):
            raise error or RuntimeError(next(filter(None, messages)))
        return value

    def follow(self, halt: Halt) -> None:
        while True:
            halt.check()
            if received := self._links.receive(1):
                halt.at_once = True
                with contextlib.suppress(Exception, SystemExit):  # The first rank reports it.
                    self(received[1][0], **received[1][1])
                halt.at_once = False

    def _meet(self, error: BaseException | None) -> None:
        """Waits for the group.

        A rank that has raised aborts the job after a while, as the others may be stuck for ever.
        """
        barrier, started = self._group.Ibarrier(), time.monotonic()
        while not barrier.Test():
            waited = time.monotonic() - started
            if error and waited > _STRAGGLER_SECONDS:
                cause = f"rank {self._world.rank} raised {error!r}, and its group still waits for it"
                print(printable(f"gopt: error: {cause}"), file=sys.stderr, flush=True)
                self._world.communicator.Abort(1)
            time.sleep(min(waited / 10, 0.05))


def start_groups(simulator: Simulator, ranks: MpiExecutor, first_rank: int, where: str) -> MpiExecutor:
    """Cut the ranks from `first_rank` on into groups. Each leader is one worker of the executor."""
    size = simulator.settings.group_size
    groups = [range(start, start + size) for start in range(first_rank, ranks.size - size + 1, size)]
    if not groups or simulator.settings.timeout:
        cause = f'"Group Size" {size} needs at least {first_rank + size} MPI ranks, and no "Timeout"'
        raise InputError(cause, where=where)
    for group in groups:
        for rank in group[1:]:
            ranks.delegate(rank, (), partial(_follow, simulator, group))
    return ranks.start(partial(_lead, simulator), [group[0] for group in groups])


def _lead(simulator: Simulator, halt: Halt) -> Evaluator:
    world = enter_world()
    member = _Member(simulator, range(world.rank, world.rank + simulator.settings.group_size), world)
    return PythonFunction(member, halt, ResultReader(simulator.protocol.problem), simulator.settings.vectorized)


def _follow(simulator: Simulator, group: range, world: World, halt: Halt) -> None:
    with contextlib.suppress(Halted, GoptError):  # The first rank meets the same error, and reports it.
        _Member(simulator, group, world).follow(halt)
