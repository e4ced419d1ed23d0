"""MPI peers: equal ranks that each run the loop on a share of one solver, and send each other their trials.

Rank 0 is peer 0, and keeps the run's folder. It sends each other peer its Instructions, from which that peer assembles
a run of its own.
"""

import contextlib
import time
from dataclasses import dataclass, replace
from functools import partial

from gopt_cli.assembly.build import assemble
from gopt_cli.assembly.records import OwnFolder, Record, Scratch
from gopt_cli.assembly.study import Study
from gopt_cli.assembly.workers import Workers
from gopt_cli.common.errors import GoptError
from gopt_cli.engine.loop import Run
from gopt_cli.engine.session import others_results
from gopt_cli.executors.mpi import MpiExecutor, World
from gopt_cli.formats.run.journal_lines import Session
from gopt_cli.problem.problem import Problem
from gopt_cli.sharing.peer_link import PeerLink, split_budget
from gopt_cli.solvers.abilities import Divisible
from gopt_cli.solvers.base import Solver
from gopt_cli.store.journal import SpareJournal, recorded_evaluations
from gopt_cli.store.run_folder import RunFolder
from gopt_cli.system.halt import Halt, Halted, Recipe
from gopt_cli.trials.events import Observer
from gopt_cli.trials.protocols import Executor
from gopt_cli.trials.summary import State
from gopt_cli.trials.trial import Evaluation


@dataclass(frozen=True)
class Instructions:
    """What a peer needs of the run's folder, which its host may not share. It then makes a folder of that name."""

    study: Study
    session: Session
    accept_changes: bool
    folder: RunFolder
    earlier_results: list[Evaluation]
    seconds_left: float | None  # What is left of the job's time limit. Each host has a clock of its own.
    # Each of these has an item for every peer.
    tag_offsets: list[int]
    worker_ranks: list[range]
    budgets: list[float]

    def link(self, world: World, halt: Halt) -> PeerLink:
        return PeerLink(world.links(), world.rank, worker_counts(self.worker_ranks), self.budgets[world.rank], halt)


def workers_of_each_peer(peers: int, ranks: int) -> list[range]:
    """Returns each peer's worker ranks. The first ranks are the peers, and the rest are dealt out to them in turn."""
    return [range(peers + peer, ranks, peers) for peer in range(peers)]


def worker_counts(worker_ranks: list[range]) -> list[int]:
    """Returns how many workers each peer has. One with none evaluates by itself, and so counts as 1."""
    return [max(1, len(ranks)) for ranks in worker_ranks]


def start_peers(
    run: Run, study: Study, record: OwnFolder, scratch: Scratch, ranks: MpiExecutor, halt: Halt
) -> PeerLink:
    """On rank 0: turn the ranks after it into peers, and have `run` share its work with them."""
    # Peer 0 hears of every result, and reads and writes these files for all.
    options = replace(study.settings.solver, cache_output_file=None, solution_file=None, start_from=None)
    worker_ranks = workers_of_each_peer(len(scratch.tag_offsets), ranks.size)
    instructions = Instructions(
        study=replace(study, settings=replace(study.settings, solver=options)),
        session=record.session,
        accept_changes=record.accept_changes,
        folder=record.folder,
        earlier_results=list(recorded_evaluations(record.folder.journal)),
        seconds_left=halt.deadline and halt.deadline - time.monotonic(),
        tag_offsets=scratch.tag_offsets,
        worker_ranks=worker_ranks,
        budgets=split_budget(run.budget_left, worker_counts(worker_ranks)),
    )
    for peer in range(1, len(worker_ranks)):
        ranks.delegate(peer, worker_ranks[peer], partial(_be_peer, instructions))
    link = instructions.link(ranks.world, halt)
    run.share_with(link)
    return link


class PeerRecord(Record):
    """The record of a peer other than 0.

    Earlier results come with its instructions, and new ones go into a spare journal of its own.
    """

    def __init__(self, instructions: Instructions, peer: int, halt: Halt) -> None:
        super().__init__(instructions.accept_changes)
        self._instructions, self._peer, self._halt = instructions, peer, halt

    def _earlier_sessions(self) -> list[Session]:
        return [self._instructions.session]

    def open(self, run: Run, peer_count: int, stack: contextlib.ExitStack) -> Scratch:
        # Failures stand here even with --retry-failed: peer 0 retries them for all.
        run.replay([others_results(self._instructions.earlier_results)], self._halt)
        return Scratch(self._instructions.folder.trials, [self._instructions.tag_offsets[self._peer]])

    def begin(self, worker_count: int, stack: contextlib.ExitStack) -> list[Observer]:
        journal = SpareJournal(self._instructions.folder.journal, self._peer, self._instructions.session)
        stack.callback(journal.close)
        return [journal]


class PeerWorkers(Workers):
    """The ranks that were dealt to a peer other than 0."""

    def __init__(self, instructions: Instructions, executor: MpiExecutor, link: PeerLink) -> None:
        super().__init__(instructions.study.settings)
        self.peer_count = len(instructions.worker_ranks)
        self._peer = executor.world.rank
        self._ranks, self._executor, self._link = instructions.worker_ranks[self._peer], executor, link

    def make_solver(self, problem: Problem) -> Solver:
        solver = super().make_solver(problem)
        assert isinstance(solver, Divisible)
        solver.keep_share(self._peer, self.peer_count)
        return solver

    def start(self, recipe: Recipe) -> Executor:
        return self._executor.start(recipe, self._ranks)

    def connect_peers(self, run: Run, scratch: Scratch) -> list[Observer]:
        run.share_with(self._link, tries_users_start=False)  # Peer 0 does.
        return [self._link]


def _be_peer(instructions: Instructions, world: World, halt: Halt) -> None:
    """All that a peer other than 0 does. An exception that is not caught here aborts all ranks."""
    halt.deadline = instructions.seconds_left and time.monotonic() + instructions.seconds_left
    link, record = instructions.link(world, halt), PeerRecord(instructions, world.rank, halt)
    with contextlib.closing(MpiExecutor(world, halt, instructions.worker_ranks[world.rank])) as executor:
        workers = PeerWorkers(instructions, executor, link)
        try:
            # Its notes are dropped: peer 0 hears every result, and makes the same ones.
            with assemble(instructions.study, record, workers, halt, warn=lambda note: None) as assembled:
                assembled.solve()
        except GoptError as error:
            link.withdraw(State.ERROR, error)
        except Halted:
            link.withdraw(State.INTERRUPTED)
