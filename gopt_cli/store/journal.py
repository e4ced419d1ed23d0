"""The append-only record of a run, from which everything else in its folder can be made again."""

import contextlib
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from gopt_cli.common.errors import InputError, RunError
from gopt_cli.common.notes import Warn
from gopt_cli.formats.run.journal_lines import (
    FORMAT_VERSION,
    CallsRecord,
    Digest,
    Session,
    TrialRecord,
    Withdrawal,
    read_line,
    write_calls,
    write_session,
    write_trial,
    write_withdrawal,
)
from gopt_cli.store.series_file import SeriesFile
from gopt_cli.system.files import remove, sync, sync_folder, write_all, write_error, writing
from gopt_cli.trials.events import Observer
from gopt_cli.trials.trial import Ask, Evaluation

# Each result is written at once, which `kill -9` cannot undo. It is also synced at once, against a power loss, unless
# all unsynced results together took less than this to compute: a sync would cost more than it protects.
_UNSYNCED_WORK_SECONDS = 0.1
_UNSYNCED_AGE_SECONDS = 1.0

ChangedArguments = Callable[[], Mapping[str, Digest]]  # It returns the parts that calls have changed so far.


class Journal:
    """The journal, open for appending. `size` is its length after this process's last write."""

    def __init__(self, path: Path, session: Session | None, shared: bool = False) -> None:
        """Opens the journal.

        A `shared` one is reopened for each write, since others append, perhaps from other hosts.
        """
        self.size = 0
        self._path = path
        self._series = SeriesFile(path)
        self._shared = shared
        self._round = 0
        self._changed_arguments: Mapping[str, Digest] = {}
        self._unsynced_work = 0.0
        self._synced_at = 0.0
        self._descriptor: int | None = None
        with writing(path):
            path.touch()
        self.write(write_session(session) if session else "")
        self.sync()
        sync_folder(path.parent)
        sync_folder(path.parent.parent)

    def append(self, evaluations: Sequence[Evaluation]) -> bool:
        """Writes these results as one round. Returns True if all results so far are now synced to the disk."""
        self._round += 1
        self.write("".join([write_trial(self._round, one, self._series) for one in evaluations]))
        for evaluation in evaluations:
            self._unsynced_work += evaluation.seconds
        due = self._unsynced_work >= _UNSYNCED_WORK_SECONDS
        if due or time.monotonic() >= self._synced_at + _UNSYNCED_AGE_SECONDS:
            self.sync()
            return True
        return False

    def note_calls(self, changed: Mapping[str, Digest]) -> None:
        """Records which of `minimize`'s arguments its own calls change, so that no later run is refused for those."""
        if changed and changed != self._changed_arguments:
            self._changed_arguments = changed
            self.write(write_calls(CallsRecord(changed)))

    def write(self, lines: str) -> None:
        try:
            data = lines.encode()
            write_all(self._open(), data)
            self.size += len(data)
            if self._shared:
                self.close()
        except OSError as error:
            raise write_error(self._path, error) from None

    def sync(self) -> None:
        self._series.sync()
        with writing(self._path):
            sync(self._open())
            if not os.fstat(self._open()).st_nlink:  # Writing to a removed file succeeds, and keeps nothing.
                cause = f"the journal {self._path} has been removed"
                raise RunError(cause, "Keep runs out of folders that are purged.")
            if self._shared:
                self.close()
        self._unsynced_work, self._synced_at = 0.0, time.monotonic()

    def close(self) -> None:
        descriptor, self._descriptor = self._descriptor, None
        if descriptor is not None:
            os.close(descriptor)

    def _open(self) -> int:
        """Returns the open file's descriptor. A torn last line is ended, so that the next record begins a fresh one."""
        if self._descriptor is None:
            self._descriptor = os.open(self._path, os.O_RDWR | os.O_APPEND)
            self.size = os.fstat(self._descriptor).st_size
            if self.size and os.pread(self._descriptor, 1, self.size - 1) != b"\n":
                self.size += os.write(self._descriptor, b"\n")
        return self._descriptor


class SpareJournal(Observer):
    """An MPI peer's own copy of its results, so that they are safe before rank 0 has heard of them."""

    def __init__(self, main: Path, peer: int, session: Session) -> None:
        with writing(main.parent):
            main.parent.mkdir(parents=True, exist_ok=True)  # This host may not share rank 0's folder.
        self._journal = Journal(main.with_name(f"peer-{peer}.jsonl"), session)

    def evaluated(self, evaluations: Sequence[Evaluation]) -> None:
        self._journal.append(evaluations)

    def close(self) -> None:
        self._journal.close()


def absorb_spare_journals(main: Path) -> None:
    """Add to the journal what only the peers' copies have, and then remove them."""
    if spares := sorted(main.parent.glob("peer-*.jsonl")):
        known = {(one.tag, one.x, one.ended) for one in recorded_evaluations(main)}
        results = (one for spare in spares for one in recorded_evaluations(spare))
        with contextlib.closing(Journal(main, None)) as journal:
            journal.append([one for one in results if (one.tag, one.x, one.ended) not in known])
            journal.sync()
        for spare in spares:
            remove(str(spare))
            remove(str(SeriesFile(spare).path))


def recorded_evaluations(path: Path) -> Iterator[Evaluation]:
    return (record.evaluation for record in read_records(path, lambda _: None) if isinstance(record, TrialRecord))


def all_evaluations(main: Path) -> Iterator[Evaluation]:
    """Yields the journal's evaluations, and then those that only the spare journals of a stopped run have."""
    spares = sorted(main.parent.glob("peer-*.jsonl"))
    known = set()
    for evaluation in recorded_evaluations(main):
        if spares:
            known.add((evaluation.tag, evaluation.x))
        yield evaluation
    yield from (one for path in spares for one in recorded_evaluations(path) if (one.tag, one.x) not in known)


def recorded_sessions(path: Path) -> list[Session]:
    """The sessions of the run, without the cost of reading its results."""
    sessions: list[Session] = []
    after_calls: Mapping[str, Digest] = {}  # What has been a log in one session is one in the next.
    with _reading(path) as lines:
        for number, line in enumerate(lines, 1):
            for record in read_line(line) if '"session"' in line or '"type":"calls"' in line else ():
                if isinstance(record, Session):
                    check_format(record, f"{path}:{number}")
                    sessions.append(record._replace(after_calls=after_calls))
                elif isinstance(record, CallsRecord) and sessions:
                    after_calls = {**after_calls, **record.changed}
                    sessions[-1] = sessions[-1]._replace(after_calls=after_calls)
    return sessions


def recorded_asks(path: Path) -> list[list[Ask]]:
    """Returns the calls of `Optimizer.ask` that the journal has, in a list for each session."""
    asks: list[list[Ask]] = []
    with _reading(path) as lines:
        for record in (one for line in lines if '"session"' in line or '"ask"' in line for one in read_line(line)):
            if isinstance(record, Session):
                asks.append([])
            elif isinstance(record, Ask) and asks:
                asks[-1].append(record)
    return asks


def record_withdrawal(path: Path, evaluation: Evaluation) -> None:
    """The result's own line stays, so that nothing is lost if this was the mistake."""
    with contextlib.closing(Journal(path, None)) as journal:
        journal.write(write_withdrawal(Withdrawal.of(evaluation)))
        journal.sync()


def _withdrawals(path: Path) -> set[Withdrawal]:
    with _reading(path) as lines:
        records = (record for line in lines if '"withdrawal"' in line for record in read_line(line))
        return {record for record in records if isinstance(record, Withdrawal)}


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[Iterable[str]]:
    try:
        if not path.exists():
            yield ()
            return
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read the journal: {error.strerror}", where=str(path)) from None


def check_format(session: Session, where: str) -> None:
    if session.format > FORMAT_VERSION:
        raise InputError(f"this journal has format {session.format}, from gopt {session.gopt}", "Upgrade gopt.", where)


def read_records(path: Path, warn: Warn) -> Iterator[Session | TrialRecord]:
    """Yields every whole session and trial record that has not been withdrawn. Damaged ones cause one warning."""
    damaged, size, shelf, withdrawn = [], None, SeriesFile(path), _withdrawals(path)
    with _reading(path) as lines:
        for number, line in enumerate(lines, 1):
            for record in read_line(line, shelf):
                if isinstance(record, TrialRecord):
                    size = size or len(record.evaluation.x)
                if isinstance(record, Session):
                    check_format(record, f"{path}:{number}")
                if record is None or (isinstance(record, TrialRecord) and len(record.evaluation.x) != size):
                    damaged.append(number)
                elif withdrawn and isinstance(record, TrialRecord) and Withdrawal.of(record.evaluation) in withdrawn:
                    continue
                elif isinstance(record, Session | TrialRecord):
                    yield record
    if damaged:
        more = f" and {len(damaged) - 1} more" if len(damaged) > 1 else ""
        warn(f"{path}:{damaged[0]}: a torn record{more} skipped; every whole one is used.")


def read_sessions(path: Path, warn: Warn) -> Iterator[tuple[Session, Iterator[list[Evaluation]]]]:
    """Yields each session with its results, grouped as they arrived. Use up one session before taking the next."""

    def labelled() -> Iterator[tuple[tuple[int, Session], TrialRecord | None]]:
        label = None
        for index, record in enumerate(read_records(path, warn)):
            if isinstance(record, Session):
                label = (index, record)
                yield label, None
            elif label:
                yield label, record
            else:
                cause = "the journal's first line, which says what problem its results belong to, is damaged"
                raise InputError(cause, "Restore it, or start a new run.", str(path))

    for (_, session), group in groupby(labelled(), key=lambda pair: pair[0]):
        rounds = groupby((record for _, record in group if record), key=lambda record: record.round)
        yield session, ([record.evaluation for record in records] for _, records in rounds)
