"""`--join`: independent processes that work on one run through its journal.

Each reads and appends only while it holds the journal's lock, and opens the file anew each time, which is what makes a
network file system show the others' lines. Each also holds a lock of its own for as long as it lives: the others know
that it has died, on whatever host, when they can take that lock.
"""

import contextlib
import os
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from gopt_cli.common.errors import InputError
from gopt_cli.engine.partners import Claim, News, Release
from gopt_cli.formats.run.history import History
from gopt_cli.formats.run.journal_lines import ClaimRecord, Record, Session, TrialRecord, read_line, write_claim
from gopt_cli.problem.domains import Point
from gopt_cli.problem.problem import Problem
from gopt_cli.store.failure_files import FailureFiles
from gopt_cli.store.journal import Journal, absorb_spare_journals, check_format
from gopt_cli.store.ownership import member_lock, require_no_sole_owner
from gopt_cli.store.recorder import rewrite_history, save_result
from gopt_cli.store.run_folder import RunFolder
from gopt_cli.store.series_file import SeriesFile
from gopt_cli.system.files import writing
from gopt_cli.system.locks import SharedLock
from gopt_cli.trials.events import Describe, Observer
from gopt_cli.trials.summary import State, Summary
from gopt_cli.trials.trial import Evaluation

_LIFE_CHECK_SECONDS = 0.5  # How often the locks of processes with open claims are tried.


@dataclass
class _Member:
    """One session of the journal. Its times are seconds into the run."""

    first_worker: int
    workers: int
    since: float
    until: float
    claims: dict[Point, None] = field(default_factory=dict)


class Joiner(Observer):
    """One process's part in a joined run: it records that process's results, and is the loop's `Partners`."""

    independent = True
    verdict: State | None = None

    def __init__(self, folder: RunFolder, problem: Problem, keep_failures: int) -> None:
        """Reads the journal."""
        self._clock = 0.0  # Seconds into the run, at the latest result.
        self._folder, self._problem, self._size = folder, problem, problem.simulated.size
        self._latest: Session | None = None
        self._table, self._series = History(problem), SeriesFile(folder.journal)
        self._failures = FailureFiles(folder, keep_failures)
        self._lock = SharedLock(folder.journal)
        self._offset = self._saved_offset = 0
        self._members: list[_Member] = []
        self._claimers: dict[Point, _Member] = {}
        self._news: list[News] = []
        self._next_life_check = 0.0
        self._own_lock: SharedLock | None = None
        with self._locked():
            if not self._lock.is_real:
                cause = f"--join needs file locks, and the file system of {folder.shown} has none"
                raise InputError(cause, "Name a --run-dir elsewhere, or use gopt-mpi.")
            require_no_sole_owner(folder)
            absorb_spare_journals(folder.journal)  # Of MPI peers that were stopped.
            self._read()

    def take_earlier_results(self) -> list[Evaluation]:
        """The results so far. Only claims that are still open remain as news."""
        results = [item for item in self._news if isinstance(item, Evaluation)]
        self._news = [Claim(x) for x in self._claimers]
        return results

    def begin(self, session: Session, check: Callable[[Session], None]) -> None:
        """`check` refuses a run of another problem. One may have begun here since the folder was chosen."""
        with self._locked():
            if self._latest:
                check(self._latest)
            require_no_sole_owner(self._folder)
            self._index = len(self._members)
            self._own_lock = member_lock(self._folder, self._index)
            self.lock_path = self._own_lock.path
            self.lock_path.parent.mkdir(exist_ok=True)
            if not self._own_lock.take():
                raise InputError("the journal has lost the line of a process that is still running", "Start a new run.")
            self._journal = Journal(self._folder.journal, session, shared=True)
            self._read()
            self._own = self._members[self._index]
            rewrite_history(self._folder, self._problem)

    def close(self) -> None:
        if self._own_lock:
            self._own_lock.release()

    @contextlib.contextmanager
    def turn(self) -> Iterator[Sequence[News]]:
        with self._locked():
            if time.monotonic() >= self._next_life_check:
                self._free_claims_of_the_dead()
                self._next_life_check = time.monotonic() + _LIFE_CHECK_SECONDS
            news, self._news = self._news, []
            yield news

    def claim(self, points: Sequence[Point]) -> None:
        if points:
            self._journal.write("".join(write_claim(ClaimRecord(self._index, x)) for x in points))
            self._offset = self._journal.size

    def allowance(self, left_in_all: float, unclaimed: int) -> float:
        return left_in_all

    def leave(self, state: State) -> bool:
        return True

    def workers(self, now: float) -> tuple[int, float]:
        others = [member for member in self._members if member is not self._own]
        overlapping = sum(member.workers for member in others if member.until > self._own.since or member.claims)
        return overlapping, sum(member.workers * (member.until - member.since) for member in others)

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        for evaluation in evaluations:
            evaluation.worker += self._own.first_worker if evaluation.worker else 0
        with self._locked():
            self._journal.append(evaluations)
            self._offset = self._journal.size
            with writing(self._folder.history), self._folder.history.open("a", encoding="utf-8") as history:
                history.writelines(map(self._table.row, evaluations))
            self._failures.keep(evaluations)

    def started(self, summary: Summary) -> None:
        save_result(self._folder, self._table, summary)

    def progressed(self, summarise: Callable[[], Summary]) -> None:
        if self._saved_offset != self._offset:
            self._saved_offset = self._offset
            self.started(summarise())

    def finished(self, summary: Summary, describe: Describe) -> None:
        with self._locked():
            self._journal.sync()
            rewrite_history(self._folder, self._problem)  # A process that was killed may have left out a row.
            if summary.state is State.INTERRUPTED or not any(isinstance(item, Evaluation) for item in self._news):
                self.started(summary)  # Else it is out of date, and the process that made it so will write its own.

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        with writing(self._folder.journal), self._lock.held():
            self._read()
            yield

    def _read(self) -> None:
        if not self._offset and not os.path.exists(self._folder.journal):
            return
        with self._folder.journal.open("rb") as file:
            file.seek(self._offset)
            for line in file:
                for record in read_line(line.decode(errors="replace"), self._series):
                    self._take(record)
            self._offset = file.tell()

    def _take(self, record: Record | None) -> None:
        if isinstance(record, Session):
            check_format(record, str(self._folder.journal))
            self._latest = record
            first_worker = sum(member.workers for member in self._members)
            self._members.append(_Member(first_worker, record.workers, self._clock, self._clock))
        elif isinstance(record, ClaimRecord) and len(record.x) == self._size and record.session < len(self._members):
            self._close_claim(record.x)
            member = self._claimers[record.x] = self._members[record.session]
            member.claims[record.x] = None
            self._news.append(Claim(record.x))
        elif isinstance(record, TrialRecord) and len(record.evaluation.x) == self._size and self._members:
            evaluation = record.evaluation
            self._clock = max(self._clock, evaluation.ended)
            (self._close_claim(evaluation.x) or self._members[-1]).until = self._clock
            self._news.append(evaluation)

    def _close_claim(self, x: Point) -> _Member | None:
        member = self._claimers.pop(x, None)
        if member:
            del member.claims[x]
        return member

    def _free_claims_of_the_dead(self) -> None:
        for index, member in enumerate(self._members):
            if member.claims and member_lock(self._folder, index).is_free(patience=0):
                for x in list(member.claims):
                    self._close_claim(x)
                    self._news.append(Release(x))
