"""Runs a solver's strands as equal MPI peers, each with its own loop and its own workers."""

import contextlib
from dataclasses import dataclass, replace
from functools import partial

from gopt_cli.engine.journal import SpareJournal, recorded_evaluations
from gopt_cli.engine.linked import Link, shares
from gopt_cli.engine.loop import Run, others_results
from gopt_cli.engine.run_folder import RunFolder
from gopt_cli.evaluators.recipes import Simulator
from gopt_cli.executors.mpi import MpiExecutor, World
from gopt_cli.formats.journal_lines import Session
from gopt_cli.model.errors import GoptError
from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.summary import State
from gopt_cli.model.trial import Evaluation
from gopt_cli.solvers import make_solver
from gopt_cli.solvers.base import Solver
from gopt_cli.system.halt import Halt, Halted


@dataclass(frozen=True)
class _Brief:
    """What peer 0 tells the others, once. They need no file of the run."""

    problem: Problem
    settings: Settings
    session: Session
    folder: RunFolder
    past: list[Evaluation]
    simulator: Simulator
    tag_offsets: list[int]
    crews: list[range]  # Each peer's workers. One that has none evaluates by itself.
    shares: list[float]

    def link(self, world: World, halt: Halt) -> Link:
        workers = [max(1, len(crew)) for crew in self.crews]
        return Link(world.links(), world.rank, workers, self.shares[world.rank], halt)


def crews_of(peers: int, ranks: int) -> list[range]:
    return [range(peers + peer, ranks, peers) for peer in range(peers)]


def start_peers(
    solver: Solver,
    search: Run,
    session: Session,
    folder: RunFolder,
    simulator: Simulator,
    offsets: list[int],
    ranks: MpiExecutor,
    halt: Halt,
) -> Link:
    """Called on rank 0, which is peer 0. The ranks after it become the other peers."""
    settings = solver.settings
    # Peer 0 hears of every result, and writes these files for all.
    quiet = replace(settings.solver, cache_output_file=None, solution_file=None)
    crews = crews_of(len(offsets), ranks.size)
    budgets = shares(search.budget_left, [max(1, len(crew)) for crew in crews])
    past = list(recorded_evaluations(folder.journal))
    brief = _Brief(
        solver.problem, replace(settings, solver=quiet), session, folder, past, simulator, offsets, crews, budgets
    )
    for peer in range(1, len(crews)):
        ranks.delegate(peer, crews[peer], partial(_be_peer, brief))
    link = brief.link(ranks.world, halt)
    search.accompany(link)
    return link


def _be_peer(brief: _Brief, world: World, halt: Halt) -> None:
    index, link = world.rank, brief.link(world, halt)

    def make(problem: Problem) -> Solver:
        solver = make_solver(problem, brief.settings)
        solver.keep_strands(index, len(brief.crews))
        return solver

    def warn(text: str) -> None:
        """Peer 0 hears every result, and makes the notes."""

    with contextlib.closing(MpiExecutor(world, halt, brief.crews[index])) as executor:
        try:
            search = Run(make, brief.problem, warn, brief.simulator.home)
            search.replay([others_results(brief.past)], halt)
            search.accompany(link, owes_start=False)
            executor.start(brief.simulator.recipe(brief.folder.trials, brief.tag_offsets[index]), brief.crews[index])
            with contextlib.closing(SpareJournal(brief.folder.journal, index, brief.session)) as journal:
                search.solve(executor, [journal, link], halt)
        except GoptError as error:
            link.withdraw(State.ERROR, error)
        except Halted:
            link.withdraw(State.INTERRUPTED)
