"""A process group for simulators that outlives neither its worker nor a timeout."""

import contextlib
import os
import signal
import tempfile
import time
from typing import TYPE_CHECKING

from gopt_cli.system.files import writing

if TYPE_CHECKING:
    import psutil

GRACE_SECONDS = 2.0

# The group's leader sleeps on a pipe. If the worker is killed, the pipe closes, and the leader ends the group and
# removes the files noted in descriptor 3. So even `kill -9` leaves nothing running, and a trial pays nothing for it.
_WARDEN = "trap '' TERM INT HUP; read line; kill -TERM 0; sleep 1; xargs -0 rm -f -- <&3; kill -KILL 0"
_NOTES_DESCRIPTOR = 3


class ProcessGroup:
    def __init__(self) -> None:
        self._leader = 0
        self._lifeline = -1
        with writing("a temporary file"):
            self._notes = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (closed by `close`)

    def id(self) -> int:
        if self._leader and os.waitpid(self._leader, os.WNOHANG)[0]:
            self._forget_leader()
        if not self._leader:
            read_end, self._lifeline = os.pipe()
            actions = [
                (os.POSIX_SPAWN_DUP2, read_end, 0),
                (os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0),
                (os.POSIX_SPAWN_DUP2, 1, 2),
                *((os.POSIX_SPAWN_CLOSE, descriptor) for descriptor in inherited_descriptors()),
                (os.POSIX_SPAWN_DUP2, self._notes.fileno(), _NOTES_DESCRIPTOR),
            ]
            arguments = ["sh", "-c", _WARDEN]
            self._leader = os.posix_spawn("/bin/sh", arguments, {"PATH": os.defpath}, file_actions=actions, setpgroup=0)
            os.close(read_end)
        return self._leader

    def note_files(self, *paths: str) -> None:
        """Name the files to remove should this process be killed. They replace those named before."""
        names = b"\0".join(map(os.fsencode, paths))
        # Padded, not truncated: one cheap system call. rm -f passes over the empty names.
        with contextlib.suppress(OSError):
            os.pwrite(self._notes.fileno(), names.ljust(os.fstat(self._notes.fileno()).st_size, b"\0"), 0)

    def join(self) -> None:
        """Called in a forked child of the worker, after `id`."""
        os.setpgid(0, self._leader)
        os.close(self._lifeline)

    def end(self, pid: int) -> None:
        """Terminate, wait, then kill: the group, and descendants of `pid` that have left it. `pid` is not reaped."""
        import psutil

        family = []
        with contextlib.suppress(psutil.Error):
            family.append(psutil.Process(pid))
            family += family[0].children(recursive=True)
        self._signal(signal.SIGTERM)
        for process in family:
            with contextlib.suppress(psutil.Error, OSError):
                if os.getpgid(process.pid) != self._leader:
                    process.terminate()
        _await_exits(family)
        for process in family:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._kill()

    def close(self) -> None:
        self._kill()
        self._notes.close()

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
        os.close(self._lifeline)
        self._leader = 0


def inherited_descriptors() -> list[int]:
    """Those beyond the standard three that a child would get, such as an MPI launcher's."""
    found = []
    with contextlib.suppress(OSError):
        for descriptor in map(int, os.listdir("/dev/fd")):
            with contextlib.suppress(OSError):
                if descriptor > 2 and os.get_inheritable(descriptor):
                    found.append(descriptor)
    return found


def _await_exits(family: "list[psutil.Process]") -> None:
    import psutil

    # psutil's own wait would reap our child, and takes a zombie for alive.
    deadline = time.monotonic() + GRACE_SECONDS
    for process in family:
        with contextlib.suppress(psutil.Error):
            while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
                time.sleep(0.005)
