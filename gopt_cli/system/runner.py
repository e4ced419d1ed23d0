"""Runs one program at a time to its end, with a timeout, keeping only the end of what it prints."""

import errno
import os
import select
import signal
import time
from collections.abc import Sequence
from typing import NamedTuple

from gopt_cli.system.halt import STOP_SIGNALS, TICK, Halt
from gopt_cli.system.process_group import ProcessGroup, inherited_descriptors

# A scheduler or a terminal may signal the simulator just before it signals us. That is not the point's failure.
_SIGNAL_LAG = 0.5
_OUTSIDE_SIGNALS = (*STOP_SIGNALS, signal.SIGKILL)
_DEFAULT_SIGNALS = (*STOP_SIGNALS, signal.SIGPIPE, signal.SIGXFSZ)


class Exit(NamedTuple):
    status: int | None  # Negative for a signal; None after a timeout.
    stdout: bytes
    stderr: bytes


def signal_of(status: int) -> signal.Signals | None:
    """The signal behind an exit status, be it the program's own or that of a shell around it."""
    try:
        return signal.Signals(-status if status < 0 else status - 128)
    except ValueError:
        return None


def await_own_signal(status: int, halt: Halt) -> None:
    if signal_of(status) in _OUTSIDE_SIGNALS:
        halt.sleep(_SIGNAL_LAG)
    halt.check()


class Runner:
    def __init__(self, halt: Halt, timeout: float | None, kept_bytes: int) -> None:
        self.group = ProcessGroup()
        self._halt = halt
        self._timeout = timeout
        self._kept_bytes = kept_bytes
        self._environment = dict(os.environb)
        self._actions = [
            (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0),
            *((os.POSIX_SPAWN_CLOSE, descriptor) for descriptor in inherited_descriptors()),
        ]

    def run(self, arguments: Sequence[str], folder: str | None = None) -> Exit:
        """Raises OSError if the program cannot be started."""
        if folder:
            arguments = ["/bin/sh", "-c", 'cd "$0" && exec "$@"', folder, *arguments]
        group = self.group.id()
        (out, out_end), (err, err_end) = os.pipe(), os.pipe()
        tails = {out: bytearray(), err: bytearray()}
        try:
            try:
                pid = self._spawn(arguments, group, out_end, err_end)
            finally:
                os.close(out_end)
                os.close(err_end)
            status = None
            try:
                status = self._wait(pid, tails)
            finally:
                if status is None:
                    self.group.end(pid)
                    os.waitpid(pid, 0)
        finally:
            os.close(out)
            os.close(err)
        return Exit(status, bytes(tails[out]), bytes(tails[err]))

    def _nap(self, waited: float, woken_by_exit: bool) -> float:
        """With many ranks on a host, even their looks at the halt add up. Open MPI allows a second after a signal."""
        nap = 3 * TICK if woken_by_exit else TICK
        return min(nap, max(0.0, self._timeout - waited)) if self._timeout else nap

    def _spawn(self, arguments: Sequence[str], group: int, out: int, err: int) -> int:
        actions = [*self._actions, (os.POSIX_SPAWN_DUP2, out, 1), (os.POSIX_SPAWN_DUP2, err, 2)]
        try:
            return os.posix_spawn(
                arguments[0],
                list(arguments),
                self._environment,
                file_actions=actions,
                setpgroup=group,
                setsigdef=_DEFAULT_SIGNALS,
            )
        except OSError as error:
            if error.errno != errno.ENOEXEC:
                raise
        return self._spawn(["/bin/sh", *arguments], group, out, err)  # A script with no #! line.

    def _wait(self, pid: int, tails: dict[int, bytearray]) -> int | None:
        """The pipes usually close as the program exits; but it may close them early, or a child may keep them."""
        started = time.monotonic()
        open_pipes = len(tails)
        poller = select.poll()
        for pipe in tails:
            poller.register(pipe, select.POLLIN)
        exit_notice = _exit_notice(pid)
        if exit_notice is not None:
            poller.register(exit_notice, select.POLLIN)
        try:
            next_look = started + TICK
            while True:
                ended, status = os.waitpid(pid, os.WNOHANG)
                now = time.monotonic()
                if open_pipes or exit_notice is not None or ended:
                    ready = poller.poll(0 if ended else 1000 * self._nap(now - started, exit_notice is not None))
                else:
                    time.sleep(min(TICK, (now - started) / 20))
                    ready = []
                for pipe, _ in ready:
                    if pipe in tails and not _read_into(tails[pipe], pipe, self._kept_bytes):
                        poller.unregister(pipe)
                        open_pipes -= 1
                if ended:
                    return os.waitstatus_to_exitcode(status)
                if self._timeout and now - started >= self._timeout:
                    return None
                if now >= next_look or self._halt.signal:
                    self._halt.check()
                    next_look = now + TICK / 2
        finally:
            if exit_notice is not None:
                os.close(exit_notice)


def _exit_notice(pid: int) -> int | None:
    """A descriptor that wakes us when the process exits, on kernels that have one."""
    try:
        return os.pidfd_open(pid)
    except (AttributeError, OSError):
        return None


def _read_into(tail: bytearray, pipe: int, kept_bytes: int) -> bool:
    chunk = os.read(pipe, 1 << 16)
    tail += chunk
    del tail[:-kept_bytes]
    return bool(chunk)
