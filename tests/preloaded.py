"""Runs `gopt` in forks of a process that has imported all of it, since the imports take longer than most tests' runs.

Each command is still a process of its own, with its own folder, session, signal handlers and standard streams.
"""

import atexit
import contextlib
import json
import os
import runpy
import selectors
import socket
import subprocess
import sys
import threading
import time
from importlib.metadata import entry_points
from pathlib import Path

MESSAGE_BYTES = 1 << 20
FOR_SIMULATORS = {"CALLS"}  # No library reads these variables, so a fork may be given them late.


class Preloaded:
    """The tests' end. Every command gets `environment`, as Python and its libraries read theirs when they start."""

    def __init__(self, environment):
        self.environment = environment
        self._server = self._link = None

    def can_give(self, environment):
        return {name: value for name, value in environment.items() if name not in FOR_SIMULATORS} == self.environment

    def run(self, command, folder, environment, timeout):
        """As `subprocess.run` with captured text, an empty input and a new session."""
        if not self._server:
            self._start()
        try:
            return self._run(list(map(str, command)), folder, environment, timeout)
        except BaseException:  # Its late answer would be taken for the next command's.
            self.close()
            raise

    def close(self):
        if self._server:
            self._link.close()
            self._server.kill()
            self._server.wait()
            self._server = None

    def _start(self):
        self._link, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            self._server = subprocess.Popen(
                [sys.executable, __file__], stdin=theirs, stdout=subprocess.DEVNULL, cwd="/", env=self.environment
            )

    def _run(self, command, folder, environment, timeout):
        deadline = time.monotonic() + timeout
        with contextlib.ExitStack() as stack:
            selector = stack.enter_context(selectors.DefaultSelector())
            readers, writers = zip(os.pipe(), os.pipe())
            for reader in readers:
                stack.callback(os.close, reader)
                selector.register(reader, selectors.EVENT_READ)
            try:
                socket.send_fds(self._link, [json.dumps([command, str(folder), environment]).encode()], writers)
            finally:
                for writer in writers:
                    os.close(writer)
            selector.register(self._link, selectors.EVENT_READ)
            received = dict.fromkeys((*readers, self._link), b"")
            while selector.get_map():
                if time.monotonic() > deadline:
                    raise subprocess.TimeoutExpired(command, timeout, *(received[reader] for reader in readers))
                for key, _ in selector.select(deadline - time.monotonic()):
                    received[key.fileobj] += (chunk := os.read(key.fd, MESSAGE_BYTES))
                    if not chunk or key.fileobj is self._link:
                        selector.unregister(key.fileobj)
        *outputs, status = received.values()
        assert status, "the preloaded process has died"
        return subprocess.CompletedProcess(command, int(status), *(output.decode() for output in outputs))


def load():
    """Returns the function behind the installed command."""
    runpy.run_path(str(Path(__file__).parents[1] / "scripts/all_imported.py"))
    return entry_points(group="console_scripts")["gopt"].load()


def serve():
    main, link = load(), socket.socket(fileno=os.dup(0))
    with open(os.devnull) as null:
        os.dup2(null.fileno(), 0)
    while True:
        request, outputs, *_ = socket.recv_fds(link, MESSAGE_BYTES, 2)
        if not request:
            return
        if not (child := os.fork()):
            link.close()
            become(main, *json.loads(request), outputs)
        for descriptor in outputs:
            os.close(descriptor)
        link.send(b"%d" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))


def become(main, command, folder, environment, outputs):
    """Never returns. An exception goes on to the interpreter, which prints it and exits as it would for gopt."""
    os.setsid()
    os.chdir(folder)
    os.environ |= {name: environment[name] for name in FOR_SIMULATORS & set(environment)}
    for standard, descriptor in enumerate(outputs, 1):
        os.dup2(descriptor, standard)
        os.close(descriptor)
    sys.argv = command
    try:
        status = main()
    except SystemExit as ending:
        status = ending.code
    if not isinstance(status, int | None) or threading.active_count() > 1:
        sys.exit(status)
    # What the interpreter does at its exit, except to free each module, which takes longer than a short run.
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status or 0)


if __name__ == "__main__":
    sys.path[0] = os.path.dirname(sys.executable)  # As for the installed command: the tests' modules are out of sight.
    serve()
