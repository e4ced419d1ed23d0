"""Workers as child processes of this one: `-j N`, with no MPI."""

import contextlib
import selectors
from collections import deque
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from gopt_cli.common.errors import WorkersLost
from gopt_cli.executors.pool import PoolExecutor
from gopt_cli.executors.worker import Done, Setup, Stop, Stopped, Worker
from gopt_cli.system.child import start_child
from gopt_cli.system.halt import Halt, Recipe


class _ToManager:
    """A worker's end of its pipe. The manager's death is read as Stop."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def send(self, to: int, message: object) -> None:
        with contextlib.suppress(ConnectionError):
            self._connection.send(message)

    def receive(self, timeout: float) -> tuple[int, Any] | None:
        try:
            return (0, self._connection.recv()) if timeout or self._connection.poll() else None
        except (EOFError, ConnectionError):
            return 0, Stop()


class _ToWorkers:
    """The manager's ends of the pipes. A worker that dies is an error of the run, and no point's failure."""

    def __init__(self) -> None:
        self.connections: dict[int, Connection] = {}
        self._selector = selectors.DefaultSelector()
        self._inbox: deque[tuple[int, object]] = deque()

    def add(self, rank: int, connection: Connection) -> None:
        self.connections[rank] = connection
        self._selector.register(connection, selectors.EVENT_READ, rank)

    def send(self, to: int, message: object) -> None:
        with contextlib.suppress(ConnectionError):
            self.connections[to].send(message)

    def receive(self, timeout: float) -> tuple[int, Any] | None:
        ready = [] if self._inbox else self._selector.select(timeout)
        for key, _ in ready:
            try:
                messages = [self.connections[key.data].recv()]
            except (EOFError, OSError):
                messages = [Done([], WorkersLost(f"worker {key.data} has been killed")), Stopped()]
            if isinstance(messages[-1], Stopped):
                self._selector.unregister(key.fileobj)
            self._inbox.extend((key.data, message) for message in messages)
        return self._inbox.popleft() if self._inbox else None

    def close(self) -> None:
        self._selector.close()
        for connection in self.connections.values():
            connection.close()


def _work(recipe: Recipe, connection: Connection) -> None:
    halt = Halt()
    halt.listen()
    Worker(_ToManager(connection), halt).serve(Setup(recipe))


class LocalExecutor(PoolExecutor):
    """An executor whose workers are child processes on this machine, each with a pipe to the manager."""

    def __init__(self, recipe: Recipe, halt: Halt, workers: int) -> None:
        self._pipes = _ToWorkers()
        self._processes: list[BaseProcess] = []
        super().__init__(self._pipes, range(1, workers + 1), halt)
        try:
            for rank in range(1, workers + 1):
                process, connection = start_child(partial(_work, recipe), self._pipes.connections.values())
                self._processes.append(process)
                self._pipes.add(rank, connection)
            self.await_ready()
        except BaseException:
            self.present &= set(self._pipes.connections)
            self.close()
            raise

    def close(self) -> None:
        super().close()
        self._pipes.close()
        for rank, process in enumerate(self._processes, 1):
            if rank in self.present:
                process.kill()
            process.join()
