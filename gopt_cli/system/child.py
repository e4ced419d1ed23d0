"""A child process with a pipe to its parent."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from gopt_cli.common.errors import RunError
from gopt_cli.system.start_method import is_forking

_STARTING = threading.Lock()


def start_child(
    main: Callable[[Connection], None], siblings: Iterable[Connection] = ()
) -> tuple[BaseProcess, Connection]:
    """Run `main` in a child. A forked one may call closures; for a spawned one, `main` is pickled."""
    context = multiprocessing.get_context("fork") if is_forking() else multiprocessing.get_context("spawn")
    parent = multiprocessing.current_process()
    try:
        with _STARTING:
            ours, theirs = context.Pipe()
            process = context.Process(target=_run, args=(main, theirs, [ours, *siblings] if is_forking() else []))
            # A daemon, such as Dask's worker, may have no children, lest they outlive it. Ours end with their pipe.
            was_daemon, parent.daemon = parent.daemon, False
            process.daemon = False
            try:
                process.start()
            finally:
                parent.daemon = was_daemon
                theirs.close()
    except OSError as error:
        raise RunError(f"cannot start a worker: {error.strerror}", "Use fewer workers, or raise `ulimit`.") from None
    return process, ours


def _run(main: Callable[[Connection], None], connection: Connection, inherited: list[Connection]) -> None:
    for parents_end in inherited:  # So that each child sees its own pipe close when the parent dies.
        parents_end.close()
    try:
        main(connection)
    except (EOFError, ConnectionError):
        sys.exit(1)


def _free_lock_in_child() -> None:
    global _STARTING
    _STARTING = threading.Lock()


os.register_at_fork(after_in_child=_free_lock_in_child)
