"""Workers as MPI ranks. A rank that waits, sleeps: MPI's own blocking calls would spin on a simulator's core."""

import contextlib
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from gopt_cli.common.errors import RunError
from gopt_cli.executors.handlers import HandlerHost, RemoteHandlers
from gopt_cli.executors.pool import PoolExecutor
from gopt_cli.executors.serial import SerialExecutor
from gopt_cli.executors.worker import RunInstead, Setup, Worker
from gopt_cli.system.halt import SIGNAL_STATUS_BASE, Halt, Recipe
from gopt_cli.system.launcher import Launch, free_simulators_from_launch, this_launch

_ORDERS, _ANSWERS, _HANDLER_ANSWERS, _BETWEEN_PEERS = range(4)  # MPI tags.
_FINALIZE = "finalize"  # Rank 0's last message, after which the others may call MPI_Finalize.

# A nap is a share of the time waited so far: quick answers are seen quickly, and a long wait costs few wake-ups.
_NAP_SHARE = 0.1
_SHORTEST_NAP = 250e-6
_LONGEST_WORKER_NAP = 0.1
_LONGEST_MANAGER_NAP = 0.004

_HOW_TO_GET_MPI = (
    "On a cluster, load its MPI first (`module load openmpi`, say). Elsewhere `pip install mpich` brings one, "
    "with mpirun. On one machine `gopt run -j N` needs none."
)


class MpiPeers:
    """A channel between MPI ranks whose sends never block. Messages go out under one tag, and in under another."""

    def __init__(self, world: "World", out_tag: int, in_tag: int, longest_nap: float) -> None:
        self._mpi, self._communicator = world.mpi, world.communicator
        self._out_tag, self._in_tag = out_tag, in_tag
        self._longest_nap = longest_nap
        self._status = self._mpi.Status()
        self._sends: deque[Any] = deque()
        self._arrivals: deque[tuple[int, Any]] = deque()
        self._active = time.monotonic()

    def send(self, to: int, message: object) -> None:
        self._sends.append(self._communicator.isend(message, to, self._out_tag))
        self._active = time.monotonic()

    def receive(self, timeout: float) -> tuple[int, Any] | None:
        deadline = time.monotonic() + timeout
        while True:
            while self._sends and self._sends[0].Test():
                self._sends.popleft()
            # A library may only take a message in during one probe, and report it in the next.
            for _ in range(2):
                if probed := self._communicator.improbe(self._mpi.ANY_SOURCE, self._in_tag, self._status):
                    # A long message needs its sender's help, and the sender may be asleep.
                    self._arrivals.append((self._status.source, probed.irecv()))
                    break
            now = time.monotonic()
            if arrived := self._take_arrival():
                self._active = now
                return arrived
            if now >= deadline:
                return None
            nap = min(max(_NAP_SHARE * (now - self._active), _SHORTEST_NAP), self._longest_nap)
            time.sleep(min(nap, deadline - now))

    def _take_arrival(self) -> tuple[int, Any] | None:
        """The first message that has arrived in full, and that overtakes none from its sender."""
        slow = set()
        for index, (sender, request) in enumerate(self._arrivals):
            if sender not in slow:
                whole, message = request.test()
                if whole:
                    del self._arrivals[index]
                    return sender, message
                slow.add(sender)
        return None


class World(NamedTuple):
    """All the MPI ranks of the job: mpi4py's MPI module, and gopt's own copy of COMM_WORLD."""

    mpi: Any
    communicator: Any

    @property
    def rank(self) -> int:
        return int(self.communicator.rank)

    @property
    def size(self) -> int:
        return int(self.communicator.size)

    def links(self) -> MpiPeers:
        """For messages between equal peers."""
        return MpiPeers(self, _BETWEEN_PEERS, _BETWEEN_PEERS, _LONGEST_MANAGER_NAP)


@cache
def enter_world() -> World:
    try:
        import mpi4py

        mpi4py.rc.thread_level = "funneled"
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        raise RunError("no MPI library was found", _HOW_TO_GET_MPI) from None
    if MPI.COMM_WORLD.size < this_launch().size:
        raise _unconnected(this_launch(), MPI.get_vendor()[0])
    free_simulators_from_launch()
    return World(MPI, MPI.COMM_WORLD.Dup())  # Our own, so that a user's function can use the world's.


def _unconnected(launch: Launch, library: str) -> RunError:
    if launch.is_by_srun:
        cause = f"srun has started {launch.size} tasks that {library} cannot connect, so each would run alone"
        remedy = "Use `srun --mpi=pmi2` with MPICH, `srun --mpi=pmix` with Open MPI, or the library's mpirun."
        return RunError(cause, f"{remedy} `srun --mpi=list` shows what this cluster has.")
    remedy = f"Use {library}'s mpirun, or name your mpirun's library: export MPI4PY_LIBMPI=/path/to/libmpi.so"
    return RunError(f"this mpirun does not belong to the MPI library that Python loads ({library})", remedy)


def work(world: World, halt: Halt) -> None:
    """All that a rank other than 0 does."""
    orders = MpiPeers(world, _ANSWERS, _ORDERS, _LONGEST_WORKER_NAP)
    peers = HandlerHost(orders, MpiPeers(world, _HANDLER_ANSWERS, _ORDERS, _LONGEST_WORKER_NAP))
    try:
        Worker(peers, halt).serve()
        links, may_finalize = world.links(), False
        while not may_finalize:  # MPI_Finalize would spin while the manager finishes.
            may_finalize = peers.receive(1) == (0, _FINALIZE)
            while links.receive(0):  # Other peers' late news: MPI wants every message received.
                pass
    except BaseException:  # Leaving quietly would leave the other ranks waiting.
        traceback.print_exc()
        world.communicator.Abort(1)


class MpiExecutor(PoolExecutor):
    """An executor whose workers are MPI ranks. Each of `ranks` gets a Stop in the end, even if it never worked."""

    def __init__(self, world: World, halt: Halt, ranks: Sequence[int]) -> None:
        super().__init__(MpiPeers(world, _ORDERS, _ANSWERS, _LONGEST_MANAGER_NAP), ranks, halt)
        self.world, self.size = world, world.size
        self.handlers = RemoteHandlers(MpiPeers(world, _ORDERS, _HANDLER_ANSWERS, _LONGEST_MANAGER_NAP))

    def start(self, recipe: Recipe, workers: Sequence[int], evaluate_too: bool = False) -> "MpiExecutor":
        self._ranks = workers
        for rank in workers:
            self._peers.send(rank, Setup(recipe))
        if evaluate_too or not workers:
            self._own_worker = SerialExecutor(recipe, self._halt, worker=self.world.rank or self.size)
        self.await_ready()
        return self

    def delegate(self, rank: int, workers: Sequence[int], main: Callable[[World, Halt], None]) -> None:
        """Have `rank` run `main`, and answer for `workers` from now on."""
        self.present -= set(workers)
        self._peers.send(rank, RunInstead(partial(_in_world, main)))


def _in_world(main: Callable[[World, Halt], None], halt: Halt) -> None:
    main(enter_world(), halt)


@contextlib.contextmanager
def manage(world: World, halt: Halt) -> Iterator[MpiExecutor]:
    """However rank 0 leaves the block, every other rank ends too."""
    executor = MpiExecutor(world, halt, range(1, world.size))
    try:
        yield executor
    finally:
        executor.close()
        if executor.present:  # Stuck in a user's function.
            world.communicator.Abort(SIGNAL_STATUS_BASE + halt.signal if halt.signal else 1)
        for rank in range(1, world.size):
            world.communicator.send(_FINALIZE, rank, _ORDERS)
