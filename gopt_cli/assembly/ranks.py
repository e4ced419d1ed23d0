"""Rank 0's plan for the ranks of `gopt-mpi`. The others wait for its orders, and become one of these:

worker   evaluates trials; this is the usual case
master   keeps a share of DIRECT's boxes ("Masters"); rank 0 is the first master
group    evaluates trials together with other ranks ("Group Size"; groups.py)
peer     runs a loop of its own on a share of MAGS's "Curves", with its own workers (peers.py)
"""

from gopt_cli.assembly.peers import start_peers, worker_counts, workers_of_each_peer
from gopt_cli.assembly.records import OwnFolder, Record, Scratch
from gopt_cli.assembly.study import Study
from gopt_cli.assembly.workers import Workers
from gopt_cli.common.errors import InputError
from gopt_cli.engine.loop import Run
from gopt_cli.evaluators.recipes import Simulator
from gopt_cli.executors.mpi import MpiExecutor
from gopt_cli.problem.problem import Problem
from gopt_cli.solvers import make_solver
from gopt_cli.solvers.abilities import Divisible
from gopt_cli.solvers.base import Solver
from gopt_cli.system.halt import Halt, Recipe
from gopt_cli.trials.events import Observer
from gopt_cli.trials.protocols import Executor


class RankWorkers(Workers):
    """All the MPI ranks, as rank 0 sees them."""

    def __init__(self, study: Study, record: Record, ranks: MpiExecutor, halt: Halt) -> None:
        super().__init__(study.settings)
        self._study, self._record, self._ranks, self._halt = study, record, ranks, halt
        self._is_grouped = study.settings.evaluator.group_size > 1
        self._masters = study.settings.masters
        if self._masters > ranks.size:
            cause = f'"Masters" is {self._masters}, more than the {ranks.size} MPI rank{"s" * (ranks.size > 1)}'
            raise InputError(cause, "Start more ranks, or use fewer.", study.settings.where("DIRECT", "Masters"))

    def make_solver(self, problem: Problem) -> Solver:
        solver = make_solver(problem, self._settings, self._ranks.handlers)
        # A joined run has its partners already, and groups take up the ranks that would be peers.
        if isinstance(solver, Divisible) and isinstance(self._record, OwnFolder) and not self._is_grouped:
            self.peer_count = min(solver.search_count, self._ranks.size)
            solver.keep_share(0, self.peer_count)
        return solver

    def start(self, recipe: Recipe) -> Executor:
        ranks = self._ranks
        if self._is_grouped:  # They call a function, so they need none of the recipe's folders and tags.
            from gopt_cli.assembly.groups import start_groups  # Only now is numpy worth its start-up.

            simulator = self._study.simulator
            assert isinstance(simulator, Simulator)
            return start_groups(simulator, ranks, self._masters, self._settings.where("Evaluator", "Group Size"))
        if self.peer_count > 1:
            return ranks.start(recipe, workers_of_each_peer(self.peer_count, ranks.size)[0])
        if self._masters == ranks.size:  # A lone rank, or VTDIRECT95's horizontal scheme: the masters evaluate too.
            return ranks.start(recipe, range(1, ranks.size), evaluate_too=True)
        return ranks.start(recipe, range(self._masters, ranks.size))

    def count(self, executor: Executor) -> int:
        if self.peer_count > 1:
            return sum(worker_counts(workers_of_each_peer(self.peer_count, self._ranks.size)))
        return executor.workers

    def connect_peers(self, run: Run, scratch: Scratch) -> list[Observer]:
        if self.peer_count == 1:
            return []
        assert isinstance(self._record, OwnFolder)
        return [start_peers(run, self._study, self._record, scratch, self._ranks, self._halt)]
