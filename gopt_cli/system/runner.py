"""Runs one program at a time to its end, with a timeout, keeping only the end of what it prints."""

import errno
import os
import select
import signal
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gopt_cli.system.fatal_lines import FatalLines
from gopt_cli.system.files import READ_CHUNK_BYTES
from gopt_cli.system.halt import SIGNAL_STATUS_BASE, STOP_SIGNALS, TICK, Halt
from gopt_cli.system.process_group import ProcessGroup, inherited_descriptors

_DEFAULT_SIGNALS = (*STOP_SIGNALS, signal.SIGPIPE, signal.SIGXFSZ)
_NAP_WITH_PIDFD = 3 * TICK
_NAPS_PER_TIME_WAITED = 20  # With nothing to wake us, an exit is seen at most a twentieth of the run time late.


class Exit(NamedTuple):
    """How a program ended, with the last of what it printed."""

    status: int | None  # Negative for a signal; None if gopt has ended it.
    stdout: bytes
    stderr: bytes
    stdout_is_open: bool  # Something that the program started could still have printed more.


def signal_of(status: int) -> signal.Signals | None:
    """The signal behind an exit status, be it the program's own or that of a shell around it."""
    try:
        return signal.Signals(-status if status < 0 else status - SIGNAL_STATUS_BASE)
    except ValueError:
        return None


class Runner:
    """A worker's means of running programs, one at a time, in its process group and within a timeout."""

    def __init__(
        self, halt: Halt, timeout: float | None, kept_bytes: int, folders: Mapping[str, Sequence[str]]
    ) -> None:
        """`folders` go to the front of the search paths, such as PATH, that their keys name."""
        self.group = ProcessGroup()
        self._halt = halt
        self._timeout = timeout
        self._kept_bytes = kept_bytes
        self._fatal: FatalLines | None = None  # That of the running program.
        self._environment = dict(os.environb)
        for name, first in folders.items():
            if first:
                self._environment[name.encode()] = os.fsencode(":".join(filter(None, [*first, os.environ.get(name)])))
        self._actions = [
            (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0),
            *((os.POSIX_SPAWN_CLOSE, descriptor) for descriptor in inherited_descriptors()),
        ]

    def run(
        self, arguments: Sequence[str], folder: str | None = None, linger: float = 0.0, fatal: FatalLines | None = None
    ) -> Exit:
        """Raises OSError if the program cannot be started.

        In a `folder`, the programs that are in it come first on PATH. After the exit, what the program's children print
        is read for up to `linger` seconds. It is ended as soon as `fatal` has found a line.
        """
        self._fatal = fatal
        if folder:
            here = "." if ":" in folder else "$0"
            arguments = ["/bin/sh", "-c", f'cd "$0" && export PATH="{here}:$PATH" && exec "$@"', folder, *arguments]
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
            is_open = bool(linger) and status == 0 and not self._read_to_end(out, tails[out], linger)
        finally:
            os.close(out)
            os.close(err)
        return Exit(status, bytes(tails[out]), bytes(tails[err]), is_open)

    def _read_to_end(self, pipe: int, tail: bytearray, seconds: float) -> bool:
        deadline, poller = time.monotonic() + seconds, select.poll()
        poller.register(pipe, select.POLLIN)
        while (left := deadline - time.monotonic()) > 0:
            if not poller.poll(1000 * min(left, TICK)):
                self._halt.check()
            elif not self._read_into(tail, pipe):
                return True
        return False

    def _read_into(self, tail: bytearray, pipe: int) -> bool:
        chunk = os.read(pipe, READ_CHUNK_BYTES)
        tail += chunk
        del tail[: -self._kept_bytes]
        if self._fatal:
            self._fatal.add(pipe, chunk)
        return bool(chunk)

    def _nap(self, waited: float, woken_by_exit: bool) -> float:
        """With many ranks on a host, even their looks at the halt add up. Open MPI allows a second after a signal."""
        nap = _NAP_WITH_PIDFD if woken_by_exit else TICK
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
        pidfd = _open_pidfd(pid)
        if pidfd is not None:
            poller.register(pidfd, select.POLLIN)
        try:
            next_look = started + TICK
            while True:
                ended, status = os.waitpid(pid, os.WNOHANG)
                now = time.monotonic()
                if open_pipes or pidfd is not None or ended:
                    ready = poller.poll(0 if ended else 1000 * self._nap(now - started, pidfd is not None))
                else:
                    time.sleep(min(TICK, (now - started) / _NAPS_PER_TIME_WAITED))
                    ready = []
                for pipe, events in ready:
                    if pipe in tails and not (events & select.POLLIN and self._read_into(tails[pipe], pipe)):
                        poller.unregister(pipe)
                        open_pipes -= 1
                if ended:
                    return os.waitstatus_to_exitcode(status)
                if self._fatal and now >= next_look:
                    self._fatal.read_files()
                if (self._timeout and now - started >= self._timeout) or (self._fatal and self._fatal.found):
                    return None
                if now >= next_look or self._halt.signal:
                    self._halt.check()
                    next_look = now + TICK / 2
        finally:
            if pidfd is not None:
                os.close(pidfd)


def _open_pidfd(pid: int) -> int | None:
    """A descriptor that wakes us when the process exits, on kernels that have one."""
    try:
        return os.pidfd_open(pid)
    except (AttributeError, OSError):
        return None
