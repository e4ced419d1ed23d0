"""Writing files so that a crash or a full disk never passes unnoticed."""

import contextlib
import errno
import fcntl
import os
from collections.abc import Iterable, Iterator

from gopt_cli.common.errors import RunError

READ_CHUNK_BYTES = 1 << 16
CACHE_JOURNALS_SUFFIX = ".gopt-results"  # It ends the name of the folder that holds a cache file's journals.

_REMEDIES = {
    errno.ENOSPC: "Free some space.",
    errno.EDQUOT: "Free some space.",
    errno.ENOENT: "Its folder is missing or has been removed.",
    errno.EROFS: "Use a folder that you can write to.",
    errno.EACCES: "Use a folder that you can write to.",
    errno.EPERM: "Use a folder that you can write to.",
}


def write_error(path: object, error: OSError) -> RunError:
    return RunError(f"cannot write {path}: {error.strerror or error}", _REMEDIES.get(error.errno or 0, ""))


@contextlib.contextmanager
def writing(path: object) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_error(path, error) from None


def write_all(descriptor: int, data: bytes) -> None:
    while data:
        data = data[os.write(descriptor, data) :]


def read_start(path: str, most: int) -> bytes | None:
    """Up to `most` bytes, or None if there is no file to read."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)  # A named pipe must not hold us up.
    except OSError:
        return None
    try:
        chunks = []
        while most > 0 and (chunk := os.read(descriptor, min(most, READ_CHUNK_BYTES))):
            chunks.append(chunk)
            most -= len(chunk)
        return b"".join(chunks)
    except OSError:
        return None
    finally:
        os.close(descriptor)


def read_end(path: str, most: int) -> bytes:
    """The last `most` bytes of a regular file; none if it cannot be read."""
    with contextlib.suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                file.seek(max(0, os.fstat(file.fileno()).st_size - most))
                return file.read(most)
    return b""


def replace(path: "os.PathLike[str]", text: str | Iterable[str]) -> None:
    """Readers see the old file or the new one, never a part."""
    draft = f"{os.fspath(path)}.{os.urandom(4).hex()}.tmp"
    try:
        with writing(path):
            with open(draft, "w", encoding="utf-8") as file:
                file.writelines([text] if isinstance(text, str) else text)
                file.flush()
                sync(file.fileno())
            os.replace(draft, path)
    finally:
        remove(draft)


def sync(descriptor: int) -> None:
    """Make what was written outlast a power loss. On macOS, fsync leaves it in the drive's cache."""
    if full_sync := getattr(fcntl, "F_FULLFSYNC", None):
        with contextlib.suppress(OSError):  # Network file systems do not have it.
            fcntl.fcntl(descriptor, full_sync)
            return
    os.fsync(descriptor)


def sync_folder(folder: "os.PathLike[str]") -> None:
    """Make the names in a folder outlast a power loss, where the file system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)


def remove(path: str) -> None:
    try:  # noqa: SIM105 (twice a trial, and `suppress` costs more than the unlink)
        os.unlink(path)
    except OSError:
        pass


def set_aside(path: "str | os.PathLike[str]") -> None:
    """Before a user's file is replaced: the first one of that name becomes `<name>.bak`. Later ones are gopt's own."""
    backup = f"{os.fspath(path)}.bak"
    if os.path.isfile(path) and not os.path.islink(path) and os.path.getsize(path) and not os.path.lexists(backup):
        with writing(backup):
            os.rename(path, backup)


def is_run_folder(path: "os.PathLike[str]") -> bool:
    """Is it one that gopt writes to: a run's, the one that holds the runs, a cache file's, or that of `gopt check`?"""
    name = os.path.basename(path)
    marks = (os.path.join(path, mark) for mark in ("journal.jsonl", "run.lock"))
    has_own_name = name == "gopt-runs" or name.startswith("gopt-check-") or name.endswith(CACHE_JOURNALS_SUFFIX)
    return has_own_name or any(map(os.path.isfile, marks))
