"""The append-only record of a run, from which everything else in its folder can be made again."""

import os
import time
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from gopt_cli.formats.journal_lines import FORMAT_VERSION, Session, TrialRecord, read_line, write_session, write_trial
from gopt_cli.model.configure import Warn
from gopt_cli.model.errors import InputError, RunError
from gopt_cli.model.trial import Evaluation
from gopt_cli.system.files import sync_folder, write_all, write_error, writing

# Each result is written at once, which `kill -9` cannot undo. It is also synced at once, against a power loss, unless
# all unsynced results together took less than this to compute: a sync would cost more than it protects.
_UNSYNCED_WORK_SECONDS = 0.1
_UNSYNCED_AGE_SECONDS = 1.0


class Journal:
    def __init__(self, path: Path, session: Session) -> None:
        self._path = path
        self._round = 0
        self._unsynced_work = 0.0
        self._synced_at = 0.0
        with writing(path):
            self._descriptor = os.open(path, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o666)
            size = os.fstat(self._descriptor).st_size
            torn = size and os.pread(self._descriptor, 1, size - 1) != b"\n"
            write_all(self._descriptor, b"\n" * torn + write_session(session).encode())
        self.sync()
        sync_folder(path.parent)
        sync_folder(path.parent.parent)

    def append(self, evaluations: Sequence[Evaluation]) -> bool:
        """True if all results so far are now on the disk."""
        self._round += 1
        try:
            write_all(self._descriptor, "".join([write_trial(self._round, one) for one in evaluations]).encode())
        except OSError as error:
            raise write_error(self._path, error) from None
        for evaluation in evaluations:
            self._unsynced_work += evaluation.seconds
        due = self._unsynced_work >= _UNSYNCED_WORK_SECONDS
        if due or time.monotonic() >= self._synced_at + _UNSYNCED_AGE_SECONDS:
            self.sync()
            return True
        return False

    def sync(self) -> None:
        with writing(self._path):
            os.fsync(self._descriptor)
            if not os.fstat(self._descriptor).st_nlink:  # Writing to a removed file succeeds, and keeps nothing.
                raise RunError(
                    f"the journal {self._path} has been removed", "Keep runs out of folders that are purged."
                )
        self._unsynced_work, self._synced_at = 0.0, time.monotonic()

    def close(self) -> None:
        os.close(self._descriptor)


def read_records(path: Path, warn: Warn) -> Iterator[Session | TrialRecord]:
    """Every whole record. Damaged ones cause one warning."""
    damaged, size = [], None
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            for number, line in enumerate(file, 1):
                for record in read_line(line):
                    if isinstance(record, TrialRecord):
                        size = size or len(record.evaluation.x)
                    if isinstance(record, Session) and record.format > FORMAT_VERSION:
                        cause = f"this journal has format {record.format}, from gopt {record.gopt}"
                        raise InputError(cause, "Upgrade gopt.", f"{path}:{number}")
                    if record is None or (isinstance(record, TrialRecord) and len(record.evaluation.x) != size):
                        damaged.append(number)
                    else:
                        yield record
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"cannot read the journal: {error.strerror}", where=str(path)) from None
    if damaged:
        more = f" and {len(damaged) - 1} more" if len(damaged) > 1 else ""
        warn(f"{path}:{damaged[0]}: a torn record{more} skipped; every whole one is used.")


def read_sessions(path: Path, warn: Warn) -> Iterator[tuple[Session, Iterator[list[Evaluation]]]]:
    """Each start of the run with its results, grouped as they arrived. Use up one start before taking the next."""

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
