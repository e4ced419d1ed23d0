"""Where a run is kept: nowhere, in a folder that this process owns, or in one that it shares by `--join`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from gopt_cli.assembly.study import Study
from gopt_cli.common.errors import InputError
from gopt_cli.common.notes import Once, Warn
from gopt_cli.engine.loop import Run
from gopt_cli.engine.session import others_results
from gopt_cli.formats.run.journal_lines import Session
from gopt_cli.problem.domains import Point
from gopt_cli.sharing.joiner import Joiner
from gopt_cli.store.best_files import BestFiles
from gopt_cli.store.identity import with_problem_file
from gopt_cli.store.journal import absorb_spare_journals, record_withdrawal, recorded_evaluations
from gopt_cli.store.ownership import occupy, owner_lock
from gopt_cli.store.precedents import Precedents
from gopt_cli.store.pulse import Pulse
from gopt_cli.store.recorder import Recorder
from gopt_cli.store.resume import note_what_format_1_lacks, read_earlier_sessions, require_same_problem
from gopt_cli.store.run_folder import (
    RunFolder,
    RunName,
    create_folder,
    earlier_sessions,
    find_folder,
    folder_to_join,
    latest_session,
)
from gopt_cli.store.tag_ranges import reserve_tag_ranges
from gopt_cli.system.halt import Halt
from gopt_cli.trials.events import Observer
from gopt_cli.trials.summary import State, Summary
from gopt_cli.trials.trial import Ask, Evaluation


class Scratch(NamedTuple):
    """What keeps the files of one run's trials apart from those of other runs."""

    trials_folder: Path
    tag_offsets: list[int]  # This process's. On rank 0, those of the other MPI peers follow.


class Record:
    """Keeps nothing. Subclasses override its three steps, which are called in this order.

    What they put on `stack` is undone when the run ends, however it ends.
    """

    def __init__(self, accept_changes: bool = False) -> None:
        self.accept_changes = accept_changes  # Earlier results hold, although the simulator or a template differs.

    @cached_property
    def precedents(self) -> Precedents:
        """What the run has decided about earlier results. Those are read before the record is opened."""
        return Precedents(self._earlier_sessions())

    def _earlier_sessions(self) -> list[Session]:
        return []

    def open(self, run: Run, peer_count: int, stack: ExitStack) -> Scratch:
        """Take hold of the record, and replay its results into `run`. It may refuse, and adds no session yet."""
        return Scratch(Path(), [0])

    def begin(self, worker_count: int, stack: ExitStack) -> list[Observer]:
        """The workers are ready: record the new session. Returns the observers that will record its results."""
        return []

    def finish(self, summary: Summary) -> None:
        """The search has ended."""

    def evaluations(self) -> Iterable[Evaluation]:
        """Returns the results that it has so far, not yet judged."""
        return ()


class ToldRecord(Record, Observer):
    """Keeps the asks and the results of an `Optimizer` that has no folder, so that it can begin anew without one."""

    def __init__(self) -> None:
        super().__init__()
        self._asks: list[Ask] = []
        self._results: list[Evaluation] = []

    def open(self, run: Run, peer_count: int, stack: ExitStack) -> Scratch:
        if self._asks:
            run.replay([others_results(list(map(replace, self._results)))._replace(asks=self._asks)], Halt())
        return super().open(run, peer_count, stack)

    def begin(self, worker_count: int, stack: ExitStack) -> list[Observer]:
        return [self]

    def asked(self, count: int, points: Sequence[Point] = ()) -> None:
        self._asks.append(Ask(len(self._results), count, points))

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        self._results += evaluations

    def evaluations(self) -> Iterable[Evaluation]:
        return self._results

    def withdraw(self, evaluation: Evaluation) -> None:
        self._results = [one for one in self._results if one is not evaluation]


class FolderChoice(NamedTuple):
    """What the user has said about the run's folder."""

    problem_file: Path  # The folder is named after it, and belongs to it.
    run_dir: Path | None = None  # If None, the folder is one in gopt-runs/.
    resume: bool = False
    accept_changes: bool = False
    study: str = ""  # The command that makes it, if that is not `run`. It is part of the folder's name.
    overrides: tuple[str, ...] = ()  # What the command line has changed in the problem.
    command: tuple[str, ...] = ()  # The command line itself.

    @property
    def name(self) -> RunName:
        return RunName(self.problem_file, self.study)


class FolderRecord(Record, ABC):
    """A record in a run folder. `folder` and `session` are set by `open`."""

    folder: RunFolder
    session: Session  # This session's line of the journal.

    def __init__(self, study: Study, choice: FolderChoice, halt: Halt, warn: Warn) -> None:
        super().__init__(choice.accept_changes)
        self._study, self._choice, self._halt, self._warn = study, choice, halt, warn
        self._warn_once = Once(warn)  # The folder is checked more than once.

    def open(self, run: Run, peer_count: int, stack: ExitStack) -> Scratch:
        session, problem_file = self._study.session, self._choice.problem_file
        self.folder = self._choose_folder(run)
        assert session.identity
        identity = with_problem_file(session.identity, problem_file, self.folder.path)
        self.session = session._replace(
            problem_file=str(problem_file),
            identity=identity,
            earlier_best=run.earlier_best,
            taken_over=self.precedents.terms,
            overrides=self._choice.overrides,
            command=self._choice.command,
        )
        self._check_folder()  # Before even a lock file is put into it.
        self._take_folder(run, stack)
        self._tag_offsets = stack.enter_context(reserve_tag_ranges(peer_count))
        return Scratch(self.folder.trials, self._tag_offsets)

    @abstractmethod
    def _choose_folder(self, run: Run) -> RunFolder: ...

    @abstractmethod
    def _take_folder(self, run: Run, stack: ExitStack) -> None:
        """Lock it as far as needed, and replay its journal into `run`."""

    def _other_keepers(self, lock: Path) -> list[Observer]:
        """Returns the observers that keep the pulse of the process with this lock, and the best trial's files."""
        study, inputs = self._study, self._study.simulator.inputs
        best = [BestFiles(self.folder, study.problem, inputs)] if inputs and study.settings.evaluator.keep_best else []
        return [Pulse(self.folder, lock, self._tag_offsets[0]), *best]

    def _check_folder(self) -> None:
        if latest := latest_session(self.folder):
            self._require_same_problem(latest)

    def _require_same_problem(self, latest: Session) -> None:
        settings, accept_changes = self._study.settings, self._choice.accept_changes
        require_same_problem(latest, self.session, settings, self.folder.path, accept_changes, self._warn_once)
        note_what_format_1_lacks(latest, self._study.problem, self._warn_once)


class OwnFolder(FolderRecord):
    """A new or resumed run, whose folder no other command may use meanwhile."""

    def begin(self, worker_count: int, stack: ExitStack) -> list[Observer]:
        self.session = self.session._replace(workers=worker_count)
        self._recorder.begin(self.session)
        return [self._recorder, *self._other_keepers(owner_lock(self.folder).path)]

    def finish(self, summary: Summary) -> None:
        """Each other MPI peer has kept its own results in a spare journal, which is now merged into the run's.

        After an early stop they may still be writing, so that is left to the next session.
        """
        if summary.state not in (State.INTERRUPTED, State.TIME_EXHAUSTED, State.ERROR):
            absorb_spare_journals(self.folder.journal)

    def evaluations(self) -> Iterable[Evaluation]:
        return recorded_evaluations(self.folder.journal)

    def withdraw(self, evaluation: Evaluation) -> None:
        """Strikes a result out. The run must then be closed, and opened again from this record."""
        record_withdrawal(self.folder.journal, evaluation)
        self._choice = self._choice._replace(run_dir=self.folder.path, resume=True)

    def _earlier_sessions(self) -> list[Session]:
        return earlier_sessions(self._choice.name, self._choice.run_dir) if self._choice.resume else []

    def _choose_folder(self, run: Run) -> RunFolder:
        choice = self._choice
        if choice.resume:
            return find_folder(choice.name, choice.run_dir)
        return create_folder(choice.name.stem, choice.run_dir)

    def _take_folder(self, run: Run, stack: ExitStack) -> None:
        study, folder = self._study, self.folder
        stack.enter_context(occupy(folder))
        self._check_folder()  # Another session may have come and gone while this one waited for the lock.
        keep_failures = study.settings.evaluator.keep_failures
        self._recorder = Recorder(folder, study.problem, keep_failures, study.simulator.changed_arguments)
        stack.callback(self._recorder.close)
        absorb_spare_journals(folder.journal)
        run.replay(read_earlier_sessions(folder.journal, study.settings, self._warn), self._halt)


class JoinedFolder(FolderRecord):
    """A run on which any number of commands work at once. They hear of each other through its journal."""

    def begin(self, worker_count: int, stack: ExitStack) -> list[Observer]:
        self.session = self.session._replace(workers=worker_count)
        self._joiner.begin(self.session, check=self._require_same_problem)
        return [self._joiner, *self._other_keepers(self._joiner.lock_path)]

    def _earlier_sessions(self) -> list[Session]:
        return earlier_sessions(self._choice.name, self._choice.run_dir)

    def _choose_folder(self, run: Run) -> RunFolder:
        if reason := run.solver.traits.cannot_join:
            raise InputError(f"--join does not work here: {reason}", "Use -j or gopt-mpi.")
        return folder_to_join(self._choice.name, self._choice.run_dir)

    def _take_folder(self, run: Run, stack: ExitStack) -> None:
        options = self._study.settings.evaluator
        self._joiner = Joiner(self.folder, self._study.problem, options.keep_failures)
        stack.callback(self._joiner.close)
        earlier = others_results(self._joiner.take_earlier_results(), failures_stand=not options.retry_failed)
        run.replay([earlier], self._halt)
        run.share_with(self._joiner)
