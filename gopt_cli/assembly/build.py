"""Builds a run from a Study, a Record and Workers. Those three choices are all that tell the ways of using gopt apart.

Way of use         The Study is made by    The Record (records.py)       The Workers (workers.py)
gopt run           loading.py              OwnFolder                     LocalWorkers
gopt run --join    loading.py              JoinedFolder                  LocalWorkers
gopt-mpi, rank 0   loading.py              OwnFolder or JoinedFolder     RankWorkers (ranks.py)
another MPI peer   rank 0, which sends it  PeerRecord (peers.py)         PeerWorkers (peers.py)
minimize           arguments.py            OwnFolder, or a bare Record   LocalWorkers or PoolWorkers
Optimizer          arguments.py            OwnFolder, or a ToldRecord    CallerAsWorkers

A *worker* evaluates trials. A *partner* is another process that runs the loop on the same run: one that has joined it,
or an MPI *peer*. All files named here are in this folder.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from gopt_cli.assembly.records import OwnFolder, Record
from gopt_cli.assembly.study import Study
from gopt_cli.assembly.workers import Workers
from gopt_cli.common.errors import InputError
from gopt_cli.common.notes import Warn
from gopt_cli.engine.loop import Run
from gopt_cli.store.cache_file import CacheWriter, SolutionWriter
from gopt_cli.store.inheritance import Heir, inherited
from gopt_cli.store.trial_logs import TrialLogs
from gopt_cli.system.halt import Halt
from gopt_cli.tools import tool_called
from gopt_cli.trials.events import Observer
from gopt_cli.trials.gate import judged_afterwards
from gopt_cli.trials.protocols import Executor
from gopt_cli.trials.summary import Summary
from gopt_cli.trials.trial import Evaluation


@dataclass(frozen=True)
class AssembledRun:
    """A run whose earlier results have been read and whose workers are ready. No new trial has begun."""

    run: Run
    worker_count: int  # It includes the workers of other MPI peers.
    _executor: Executor
    _record: Record
    _keepers: list[Observer]  # They make each result safe, so they hear of it first.
    _file_writers: list[Observer]
    _halt: Halt

    def solve(self, displays: Sequence[Observer] = ()) -> Summary:
        """Runs the search. `displays` hear of events before the cache and solution files, whose writes may fail."""
        summary = self.run.solve(self._executor, [*self._keepers, *displays, *self._file_writers], self._halt)
        self._record.finish(summary)
        return summary

    def begin(self) -> None:
        """Starts the session without searching, for a caller that drives the run step by step in place of `solve`."""
        self.run.begin(self._executor, [*self._keepers, *self._file_writers], self._halt)


@contextlib.contextmanager
def assemble(study: Study, record: Record, workers: Workers, halt: Halt, warn: Warn) -> Iterator[AssembledRun]:
    """Leaving the block stops the workers, and then lets go of the run's folder. `halt` stops the run early.

    The steps are in this order so that what can refuse a run on this process does so before the journal gets a session.
    """
    with contextlib.ExitStack() as stack:
        # 1. Run makes the solver, which checks its settings, and reads the known values. The workers make it,
        #    since under MPI it may be spread over them; that settles `peer_count`. The output files are opened once,
        #    to see that they can be written.
        cached = _cached_values(study, record, warn)
        known = known_points(study, record, warn)
        run = workers.run_class(workers.make_solver, study.problem, warn, cached, known)
        file_writers = _file_writers(study, record)
        # 2. The record checks that its folder is this problem's, locks it, and replays what it has into the run.
        scratch = record.open(run, workers.peer_count, stack)
        # 3. Each worker makes its evaluator, which finds out whether the simulator can run there.
        executor = workers.start(study.simulator.recipe(scratch.trials_folder, scratch.tag_offsets[0]))
        stack.callback(executor.close)
        worker_count = workers.count(executor)
        # 4. The session enters the journal, and any MPI peers begin.
        keepers = record.begin(worker_count, stack)
        keepers += workers.connect_peers(run, scratch)
        yield AssembledRun(run, worker_count, executor, record, keepers, file_writers, halt)


def _cached_values(study: Study, record: Record, warn: Warn) -> Iterator[Evaluation]:
    if not (name := study.settings.solver.cache_input_file):
        return
    path = study.simulator.home / name
    if path.exists():
        yield from _inherited("Cache Input File", name, study, record, warn)
    else:
        warn(f"The cache file {path} does not exist yet.")


def known_points(study: Study, record: Record, warn: Warn) -> Iterator[Evaluation]:
    """Yields what the run takes over from "Start From". Raises InputError if that has no point of this problem."""
    if not (name := study.settings.solver.start_from):
        return
    path, where = study.simulator.home / name, study.settings.where("Solver", "Start From")
    if not path.exists():
        raise InputError(
            f'"Start From" names {path}, which does not exist', "Name a run's folder or a CSV file.", where
        )
    evaluations = _inherited("Start From", name, study, record, warn)
    if not (first := next(evaluations, None)):
        names = study.problem.names
        remedy = f"A table needs a column for each variable, such as {names[0]}, and one for each value, such as f."
        raise InputError(
            f'"Start From" finds no point of this problem in {path}', "" if path.is_dir() else remedy, where
        )
    yield first
    yield from evaluations


def _inherited(parameter: str, name: str, study: Study, record: Record, warn: Warn) -> Iterator[Evaluation]:
    heir = Heir(
        study.problem,
        lambda: study.session,
        with_failures=not study.settings.evaluator.retry_failed,
        accept_changes=record.accept_changes,
        has_fixed_places=study.simulator.has_fixed_places,
        is_told_case=study.simulator.is_told_case,
        precedents=record.precedents,
        source=name,
    )
    try:
        yield from inherited(study.simulator.home / name, heir, warn)
    except InputError as error:
        error.where = error.where or study.settings.where("Solver", parameter)
        raise


def _file_writers(study: Study, record: Record) -> list[Observer]:
    problem, settings, home = study.problem, study.settings, study.simulator.home
    tool = tool_called(settings.evaluator.protocol)
    writers: list[Observer] = []
    if name := settings.solver.cache_output_file:
        writers.append(
            CacheWriter(home / name, problem, settings, tool, study.session, study.simulator.changed_arguments)
        )
    if study.keeps_users_files:
        return writers
    writers += (SolutionWriter(home / name, problem, settings, tool) for name in tool.solution_files(settings))
    if logs := tool.logs(problem, settings):
        earlier = partial(judged_afterwards, problem, record.evaluations) if isinstance(record, OwnFolder) else None
        writers.append(TrialLogs(home, logs, earlier))
    return writers
