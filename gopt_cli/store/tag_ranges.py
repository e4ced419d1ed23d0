"""Keeps apart the tags, and so the exchange files, of runs that are going in one folder at the same time."""

import contextlib
import itertools
from collections.abc import Iterator

from gopt_cli.evaluators.workspace import TAG_STRIDE
from gopt_cli.store.run_folder import RUNS
from gopt_cli.system.locks import SharedLock


@contextlib.contextmanager
def reserve_tag_ranges(count: int) -> Iterator[list[int]]:
    """Gives the first tags of `count` ranges that no other live run has. A lock file in gopt-runs holds each."""
    runs = RUNS.absolute()
    offsets: list[int] = []
    with contextlib.ExitStack() as stack:
        for index in itertools.count():
            lock = SharedLock(runs / f".seat-{index}")  # Every release must use this name, to see the others' runs.
            stack.callback(lock.release)
            try:
                is_free = lock.take()
            except OSError:  # Another user's, or the folder is closed to us. Input files are claimed one by one anyway.
                is_free = not (runs / f".seat-{index}.lock").exists()
            if is_free:
                offsets.append(index * TAG_STRIDE)
            if len(offsets) == count:
                break
        yield offsets
