"""The locks that say who is working on a run: `run.lock` for a sole owner, or one in `members/` for each joiner."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from gopt_cli.common.errors import InputError
from gopt_cli.store.run_folder import RunFolder
from gopt_cli.system.files import writing
from gopt_cli.system.locks import SharedLock
from gopt_cli.system.process_group import GRACE_SECONDS


def is_alive(folder: RunFolder) -> bool:
    with contextlib.suppress(OSError):  # Someone else's run may be closed to our locks.
        return _any_held([*folder.path.glob("run.lock"), *folder.path.glob("members/*.lock")])
    return False


def _any_held(lock_files: Iterable[Path]) -> bool:
    return not all(SharedLock(path.with_suffix("")).is_free() for path in lock_files)


def owner_lock(folder: RunFolder) -> SharedLock:
    return SharedLock(folder.path / "run")


def member_lock(folder: RunFolder, index: int) -> SharedLock:
    return SharedLock(folder.path / "members" / str(index))


def require_no_sole_owner(folder: RunFolder) -> None:
    if not owner_lock(folder).is_free():
        remedy = "Stop it and start it again with --join, or name another --run-dir."
        raise InputError(f"the run {folder.shown} is going, and was not started with --join", remedy)


@contextlib.contextmanager
def occupy(folder: RunFolder) -> Iterator[None]:
    """Keep others from resuming a run that is still going. The workers of a killed one need a moment to end."""
    lock = owner_lock(folder)
    with writing(folder.path):
        if not lock.take(patience=GRACE_SECONDS + 2):
            raise InputError(f"the run {folder.shown} is still going", "Stop it before you resume it.")
    try:
        if _any_held(folder.path.glob("members/*.lock")):
            raise InputError(f"joined processes are still working on {folder.shown}", "Use --join.")
        yield
    finally:
        lock.release()
        with contextlib.suppress(OSError):  # A run that never began must not become the latest, which --resume picks.
            if {path.name for path in folder.path.iterdir()} <= {"run.lock"}:
                (folder.path / "run.lock").unlink(missing_ok=True)
                folder.path.rmdir()
