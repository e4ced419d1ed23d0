"""Locks between processes, on one host or across a shared file system."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

_POLL_SECONDS = 0.002


class SharedLock:
    """Guards a file through `<file>.lock`. The system releases it when its holder dies."""

    def __init__(self, guarded: Path) -> None:
        self.path = guarded
        self._lock = FileLock(f"{guarded}.lock")

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        self.path.parent.stat()  # filelock would make a missing folder, and so hide that it was purged.
        with self._lock.acquire(poll_interval=_POLL_SECONDS):
            yield

    @contextlib.contextmanager
    def if_possible(self) -> Iterator[None]:
        """For reading, which must work in a folder that cannot be written."""
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, NotImplementedError):
                stack.enter_context(self.held())
            yield

    def take(self, patience: float = 0) -> bool:
        """Hold it until `release`. False if another process still has it after `patience` seconds."""
        try:
            self._lock.acquire(timeout=patience)
        except Timeout:
            return False
        return True

    def is_free(self, patience: float = 0.1) -> bool:
        free = self.take(patience)  # Another process may be asking the same.
        self.release()
        return free

    def release(self) -> None:
        self._lock.release()
