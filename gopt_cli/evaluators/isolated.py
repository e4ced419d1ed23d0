"""Keeps a Python function's crash or hang from ending the run."""

import contextlib
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from gopt_cli.common.errors import RunError
from gopt_cli.problem.results import TIMEOUT, Results
from gopt_cli.system.cancellation import CancellationWatch
from gopt_cli.system.child import start_child
from gopt_cli.system.halt import STOP_SIGNALS, TICK, Halt, Recipe
from gopt_cli.system.process_group import GRACE_SECONDS, Membership, ProcessGroup
from gopt_cli.system.runner import signal_of
from gopt_cli.system.streams import empty_input
from gopt_cli.trials.trial import Evaluation, Evidence, Job, portable


class IsolatedEvaluator:
    """An evaluator that runs another in a child process, so that a crash or a hang costs only one trial."""

    def __init__(self, recipe: Recipe, timeout: float | None, vectorized: bool, halt: Halt) -> None:
        self._recipe = recipe
        self._timeout = timeout
        self._vectorized = vectorized
        self._halt = halt
        self._group = ProcessGroup()
        self._cancellation = CancellationWatch(halt, self._group)
        self._child: tuple[BaseProcess, Connection] | None = None
        try:
            self._connect()
        except BaseException:
            self._end_child()
            self._group.close()
            raise

    def evaluate(self, jobs: Sequence[Job]) -> Iterator[Evaluation]:
        batches = [jobs] if self._vectorized else ([job] for job in jobs)
        for batch in batches:
            self._halt.check()
            yield from self._call(batch)

    def close(self) -> None:
        if self._child:
            process, connection = self._child
            with contextlib.suppress(OSError):  # Closing would not do: another thread's child may hold the pipe open.
                connection.send(None)
            process.join(GRACE_SECONDS)
        self._end_child()
        self._group.close()

    def _call(self, jobs: Sequence[Job]) -> list[Evaluation]:
        connection = self._connect()
        started = time.perf_counter()
        try:
            with contextlib.suppress(ConnectionError):
                connection.send(jobs)
            answer = self._await_answer(self._timeout)
        except BaseException:
            self._end_child()
            raise
        if isinstance(answer, list):
            raised = any(evaluation.evidence for evaluation in answer)
            self._cancellation.rule_out(time.perf_counter() - started, ended_well=not raised)
            return answer
        seconds = (time.perf_counter() - started) / len(jobs)
        evidence = Evidence(f"the function's process ended: {answer.failure}")
        return [Evaluation(job.number, job.number, job.x, answer, seconds, evidence=evidence) for job in jobs]

    def _connect(self) -> Connection:
        if not self._child:
            self._child = start_child(partial(_serve, self._recipe, self._group.membership()))
            if isinstance(answer := self._await_answer(None), Results):
                raise RunError(f"the Python Function's process ended while loading it: {answer.failure}")
        return self._child[1]

    def _await_answer(self, timeout: float | None) -> list[Evaluation] | Results:
        """The child's evaluations, or how it ended without them."""
        assert self._child
        process, connection = self._child
        started = time.monotonic()
        deadline = timeout and started + timeout
        # The pipe alone does not show a death: the function's own children may hold it open.
        while not connection.poll(TICK) and process.is_alive():
            self._halt.check()
            if deadline and time.monotonic() >= deadline:
                self._end_child()
                return TIMEOUT
        try:
            answer: list[Evaluation] | BaseException | None = connection.recv() if connection.poll() else None
        except (EOFError, ConnectionError):
            answer = None
        if isinstance(answer, BaseException):
            raise answer
        if answer is not None:
            return answer
        process.join(GRACE_SECONDS)
        self._end_child()
        status = process.exitcode or 0
        killer = signal_of(status)
        self._cancellation.rule_out(time.monotonic() - started, ended_well=False, killer=killer)
        return Results.failed(f"Killed by {killer.name}" if killer else f"Exit Status {status}")

    def _end_child(self) -> None:
        if self._child:
            (process, connection), self._child = self._child, None
            if process.pid and process.is_alive():
                self._group.end(process.pid)
            process.join()
            connection.close()


def _serve(recipe: Recipe, membership: Membership, connection: Connection) -> None:
    membership.join()
    empty_input()
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # It is not in the terminal's foreground, yet may print.
    try:
        with contextlib.closing(recipe(Halt())) as evaluator:
            connection.send([])  # Says that the function is loaded.
            while jobs := connection.recv():
                evaluations = list(evaluator.evaluate(jobs))
                with contextlib.suppress(OSError, AttributeError):
                    sys.stdout.flush()
                connection.send(evaluations)
    except (EOFError, ConnectionError):
        return
    except BaseException as error:
        connection.send(portable(error))
