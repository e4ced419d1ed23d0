"""A process group for simulators that outlives neither its worker nor a timeout."""

import contextlib
import os
import select
import signal
import tempfile
import time
from typing import TYPE_CHECKING, NamedTuple

from gopt_cli.system.files import writing
from gopt_cli.system.halt import STOP_SIGNALS
from gopt_cli.system.start_method import is_forking

if TYPE_CHECKING:
    import psutil

GRACE_SECONDS = 2.0  # Between SIGTERM and SIGKILL.

# The group's leader sleeps on a pipe. If the worker is killed, the pipe closes, and the leader ends the group and
# removes the files noted in descriptor 3. So even `kill -9` leaves nothing running, and a trial pays nothing for it.
# It also answers each line with whether the group has been sent a stop signal since the last one.
_LEADER_SCRIPT = """
trap 'signalled=y interrupted=y' TERM INT HUP XCPU USR1 USR2
echo
while interrupted= && if read line; then echo "$signalled"; signalled=; else [ "$interrupted" ]; fi; do :; done
trap '' TERM INT HUP XCPU USR1 USR2; kill -TERM 0; sleep 1; xargs -0 rm -f -- <&3; kill -KILL 0
"""
_ANSWER_SECONDS = 5.0
_ANSWER_BYTES = 100
_FILE_LIST_DESCRIPTOR = 3
_LAST_STANDARD_DESCRIPTOR = 2
_EXIT_POLL_SECONDS = 0.005


class Membership(NamedTuple):
    """What a child of the worker needs to join its group."""

    leader: int
    inherited: tuple[int, ...]  # The leader's pipes, which must close when the worker dies.

    def join(self) -> None:
        os.setpgid(0, self.leader)
        for descriptor in self.inherited:
            os.close(descriptor)


class ProcessGroup:
    """The POSIX process group in which one worker runs its simulators, so that all can be ended together.

    Its leader is a small shell script, which ends the group and cleans up if the worker is killed.
    """

    def __init__(self) -> None:
        self._leader = 0
        self._to_leader = self._from_leader = -1
        with writing("a temporary file"):
            self._files_to_remove = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (closed by `close`)
        self._listed_bytes = 0  # The size of that file.

    def id(self) -> int:
        """The group's id. Starts a leader if there is none alive."""
        if self._leader and os.waitpid(self._leader, os.WNOHANG)[0]:
            self._forget_leader()
        if not self._leader:
            read_end, self._to_leader = os.pipe()
            self._from_leader, write_end = os.pipe()
            actions = [
                (os.POSIX_SPAWN_DUP2, read_end, 0),
                (os.POSIX_SPAWN_DUP2, write_end, 1),
                (os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0),
                *((os.POSIX_SPAWN_CLOSE, descriptor) for descriptor in inherited_descriptors()),
                (os.POSIX_SPAWN_DUP2, self._files_to_remove.fileno(), _FILE_LIST_DESCRIPTOR),
            ]
            arguments = ["sh", "-c", _LEADER_SCRIPT]
            self._leader = os.posix_spawn(
                "/bin/sh", arguments, {"PATH": os.defpath}, file_actions=actions, setpgroup=0, setsigdef=STOP_SIGNALS
            )
            os.close(read_end)
            os.close(write_end)
            self._answer()  # Its trap is set.
        return self._leader

    def was_signalled(self) -> bool:
        """Has the whole group been sent a stop signal, or been killed, since the last call?"""
        if not self._leader:
            return False
        try:
            os.write(self._to_leader, b"\n")
        except BrokenPipeError:
            return True
        return self._answer() != b"\n"

    def others(self) -> set[int]:
        """The group's processes beside its leader."""
        import psutil

        found = set()
        for pid in psutil.pids() if self._leader else ():
            with contextlib.suppress(OSError, psutil.Error):
                is_member = pid != self._leader and os.getpgid(pid) == self._leader
                if is_member and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                    found.add(pid)
        return found

    def remove_if_killed(self, *paths: str) -> None:
        """Name the files to remove should this process be killed. They replace those named before."""
        names = b"\0".join(map(os.fsencode, paths))
        self._listed_bytes = max(self._listed_bytes, len(names))
        try:  # Padding takes no system call, as truncating would. rm -f passes over the empty names.
            os.pwrite(self._files_to_remove.fileno(), names.ljust(self._listed_bytes, b"\0"), 0)
        except OSError:
            return

    def membership(self) -> "Membership":
        return Membership(self.id(), (self._to_leader, self._from_leader) if is_forking() else ())

    def end(self, pid: int | None = None) -> None:
        """Terminate, wait, then kill: the group, and descendants of `pid` that have left it. `pid` is not reaped.

        Members whose parent has gone get the same time: a scheduler's signal may have ended the shell around a script
        that has yet to cancel its job in the queue.
        """
        import psutil

        processes = set()
        for first in self.others() | ({pid} if pid else set()):
            with contextlib.suppress(psutil.Error):
                processes.add(process := psutil.Process(first))
                if first == pid:
                    processes.update(process.children(recursive=True))
        self._signal(signal.SIGTERM)
        for process in processes:
            with contextlib.suppress(psutil.Error, OSError):
                if os.getpgid(process.pid) != self._leader:
                    process.terminate()
        _await_exits(processes)
        for process in processes:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._kill()

    def close(self) -> None:
        self.end()
        self._files_to_remove.close()

    def _answer(self) -> bytes:
        poller = select.poll()
        poller.register(self._from_leader, select.POLLIN)
        return os.read(self._from_leader, _ANSWER_BYTES) if poller.poll(1000 * _ANSWER_SECONDS) else b"\n"

    def _signal(self, number: int) -> None:
        if self._leader:
            with contextlib.suppress(OSError):
                os.killpg(self._leader, number)

    def _kill(self) -> None:
        if self._leader:
            self._signal(signal.SIGKILL)
            os.waitpid(self._leader, 0)
            self._forget_leader()

    def _forget_leader(self) -> None:
        os.close(self._to_leader)
        os.close(self._from_leader)
        self._leader = 0


def inherited_descriptors() -> list[int]:
    """Those beyond the standard three that a child would get, such as an MPI launcher's."""
    found = []
    with contextlib.suppress(OSError):
        for descriptor in map(int, os.listdir("/dev/fd")):
            with contextlib.suppress(OSError):
                if descriptor > _LAST_STANDARD_DESCRIPTOR and os.get_inheritable(descriptor):
                    found.append(descriptor)
    return found


def _await_exits(processes: "set[psutil.Process]") -> None:
    import psutil

    # psutil's own wait would reap our child, and takes a zombie for alive.
    deadline = time.monotonic() + GRACE_SECONDS
    for process in processes:
        with contextlib.suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(_EXIT_POLL_SECONDS)
