"""Locks between processes, on one host or across a shared file system."""

import contextlib
import errno
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

_POLL_SECONDS = 0.002
_FOREVER = -1  # As filelock's timeout.
_UNSUPPORTED = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


class SharedLock:
    """An exclusive lock on a file that processes share, held through `<file>.lock`. It ends when its holder dies.

    Some network file systems have no locks. A single run works there all the same, unguarded.
    """

    def __init__(self, guarded: Path) -> None:
        self.path = guarded
        self.is_real = True  # Known once it has been taken.
        # filelock's stand-in, a marker file, would outlive a holder that is killed on another host.
        self._lock = FileLock(f"{guarded}.lock", fallback_to_soft=False)

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        self.path.parent.stat()  # filelock would make a missing folder, and so hide that it was purged.
        self.take(patience=_FOREVER)
        try:
            yield
        finally:
            self.release()

    @contextlib.contextmanager
    def if_possible(self) -> Iterator[None]:
        """For reading, which must work in a folder that cannot be written."""
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError):
                stack.enter_context(self.held())
            yield

    def take(self, patience: float = 0) -> bool:
        """Hold it until `release`. False if another process still has it after `patience` seconds."""
        try:
            self._lock.acquire(timeout=patience, poll_interval=_POLL_SECONDS)
        except Timeout:
            return False
        except (NotImplementedError, OSError) as error:
            if isinstance(error, OSError) and error.errno not in _UNSUPPORTED:
                raise
            self.is_real = False
        return True

    def is_free(self, patience: float = 0.1) -> bool:
        free = self.take(patience)  # Another process may be asking the same.
        self.release()
        return free

    def release(self) -> None:
        self._lock.release()
