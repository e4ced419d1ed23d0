"""Ends a user's function at a deadline, in a thread or process that belongs to someone else's pool."""

import contextlib
import ctypes
import threading
import time
from collections.abc import Iterator

from gopt_cli.system.halt import Halt, Halted


@contextlib.contextmanager
def halting_at_deadline(halt: Halt) -> Iterator[None]:
    """If this thread is in the user's function at the deadline, Halted is raised there, as Ctrl-C would be.

    A signal would reach only a main thread. This takes effect once the function runs Python code again.
    """
    if not halt.deadline:
        yield
        return
    thread = ctypes.c_ulong(threading.get_ident())

    def ring() -> None:
        if halt.at_once:  # Everywhere else, the halt is checked.
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Halted))

    timer = threading.Timer(min(halt.deadline - time.monotonic(), threading.TIMEOUT_MAX), ring)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
