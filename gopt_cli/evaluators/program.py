"""Runs the user's program, once for each point."""

import contextlib
import os
import time
from collections.abc import Iterator, Sequence

from gopt_cli.evaluators.command import Command
from gopt_cli.evaluators.dialect import Dialect
from gopt_cli.evaluators.workspace import Place, Workspace, claim
from gopt_cli.formats.exchange import EMPTY_OUTPUT
from gopt_cli.formats.text import decode
from gopt_cli.model.errors import RunError
from gopt_cli.model.limits import MAX_OUTPUT_BYTES
from gopt_cli.model.settings import EvaluatorSettings
from gopt_cli.model.trial import TIMEOUT, Evaluation, Evidence, Job, Outcome
from gopt_cli.system.files import read_start
from gopt_cli.system.halt import Halt
from gopt_cli.system.runner import Exit, Runner, await_own_signal, signal_of

KEPT_BYTES = 1 << 20  # Of each file and stream of a failed trial.

_NO_OUTPUT = Outcome.failure("No Output File")
_HUGE_OUTPUT = Outcome.failure(f"Output File Over {MAX_OUTPUT_BYTES // 10**6} MB")
_DISK_FULL = (b"No space left on device", b"Disk quota exceeded")
_SHELL_CANNOT_RUN = (126, 127)
_LOOK_AGAIN_SECONDS = 0.05
_SHOWN_LINES = 10


class Program:
    def __init__(self, settings: EvaluatorSettings, dialect: Dialect, place: Place, halt: Halt) -> None:
        self._settings = settings
        self._dialect = dialect
        self._place = place
        self._halt = halt
        self._command = Command(dialect.command, dialect.own_folder, dialect.provided)
        self._runner = Runner(halt, settings.timeout, KEPT_BYTES if dialect.output_name(0) else MAX_OUTPUT_BYTES)

    def evaluate(self, jobs: Sequence[Job]) -> Iterator[Evaluation]:
        for job in jobs:
            self._halt.check()
            yield self._evaluate(job)

    def close(self) -> None:
        self._runner.group.close()

    def _evaluate(self, job: Job) -> Evaluation:
        started = time.perf_counter()
        space = claim(job, self._dialect, self._place)
        if isinstance(space, Outcome):
            return Evaluation(job.number, job.number, job.x, space)
        keep, evidence = self._settings.keep_files, None
        try:
            if not keep:
                self._runner.group.note_files(*space.loose_files)
            ending = self._run(job, space)
            output = self._fetch_output(space.path(space.output_name), ending) if space.output_name else ending.stdout
            outcome = self._judge(ending, output)
            if not outcome.ok:
                self._rule_out_surroundings(space, ending)
            elif output and not output.endswith(b"\n"):
                space.check_writable()  # A full disk cuts a number short.
            if not outcome.ok or self._place.explain_all:
                evidence = self._gather_evidence(job, space, ending, output)
        finally:
            if not keep:
                self._runner.group.note_files()
                space.clear(folder_too=evidence is None)
        return Evaluation(job.number, space.tag, job.x, outcome, time.perf_counter() - started, evidence=evidence)

    def _run(self, job: Job, space: Workspace) -> Exit:
        words = [self._dialect.fill_command(word, job.x, space.tag) for word in self._command.words]
        try:
            return self._runner.run([*words, *self._dialect.arguments(job.x, space.tag)], space.folder)
        except OSError as error:
            self._command.check()
            raise RunError(f"cannot start {self._command.text}: {error.strerror}") from None

    def _fetch_output(self, path: str, ending: Exit) -> bytes | None:
        """A network file system may show the file late, and in pieces: then wait until it stops growing."""
        output = read_start(path, MAX_OUTPUT_BYTES + 1)
        if output or ending.status != 0:
            return output
        deadline = time.monotonic() + self._settings.output_wait
        while time.monotonic() < deadline:
            self._halt.sleep(_LOOK_AGAIN_SECONDS)
            with contextlib.suppress(OSError):
                os.close(os.open(os.path.dirname(path) or ".", os.O_RDONLY))  # Makes NFS look at the folder anew.
            output = read_start(path, MAX_OUTPUT_BYTES + 1)
            if output and output.endswith(b"\n"):
                self._halt.sleep(_LOOK_AGAIN_SECONDS)
                if read_start(path, MAX_OUTPUT_BYTES + 1) == output:
                    break
        return output

    def _judge(self, ending: Exit, output: bytes | None) -> Outcome:
        if ending.status is None:
            return TIMEOUT
        heeded = ending.status and self._dialect.heeds_exit_status
        killer = signal_of(ending.status) if ending.status else None
        if killer and (heeded or not (output and output.endswith(b"\n"))):  # It may have cut the output short.
            return Outcome.failure(f"Killed by {killer.name}")
        if heeded:
            return Outcome.failure(f"Exit Status {ending.status}")
        if output and len(output) > MAX_OUTPUT_BYTES:
            return _HUGE_OUTPUT
        outcome = _NO_OUTPUT if output is None else self._dialect.read(output)
        if ending.status and outcome in (_NO_OUTPUT, EMPTY_OUTPUT):
            return Outcome.failure(f"{outcome.message} (exit status {ending.status})")
        return outcome

    def _rule_out_surroundings(self, space: Workspace, ending: Exit) -> None:
        """Raise if the failure is not the point's, so that it is never recorded as such."""
        await_own_signal(ending.status or 0, self._halt)
        space.check_writable()
        for phrase in _DISK_FULL:
            if phrase in ending.stderr:
                raise RunError(f'the simulator reports "{phrase.decode()}"', "Free some space.")
        if ending.status in _SHELL_CANNOT_RUN or not os.path.exists(self._place.folder):
            self._command.check()

    def _gather_evidence(self, job: Job, space: Workspace, ending: Exit, output: bytes | None) -> Evidence:
        command = self._command.shown(*self._dialect.arguments(job.x, space.tag))
        tail = [f"  {line}" for line in decode(ending.stderr[-2000:]).split("\n") if line.strip()][-_SHOWN_LINES:]
        lines = [
            f"command: {self._dialect.fill_command(command, job.x, space.tag)}",
            f"exit status: {_describe(ending.status)}",
            *(["standard error:", *tail] if tail else []),
        ]
        sent = {os.path.basename(name): content[:KEPT_BYTES] for name, content in space.inputs.items()}
        received = {"stdout": ending.stdout[-KEPT_BYTES:], "stderr": ending.stderr[-KEPT_BYTES:]}
        if space.output_name and output is not None:
            received = {os.path.basename(space.output_name): output[:KEPT_BYTES], **received}
        return Evidence("\n".join(lines), sent, received, None if self._settings.keep_files else space.folder)


def _describe(status: int | None) -> str:
    if status is None:
        return "ended at the Timeout"
    killer = signal_of(status)
    return f"{status} ({killer.name})" if killer else str(status)
