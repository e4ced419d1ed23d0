"""Runs the user's program as `EXECUTABLE INPUT OUTPUT TAG`."""

import contextlib
import os
import time
from collections.abc import Iterator, Sequence

from gopt_cli.evaluators.command import Command
from gopt_cli.evaluators.workspace import Place, Workspace, claim
from gopt_cli.formats.exchange import EMPTY_OUTPUT, read_output, write_input
from gopt_cli.formats.text import decode
from gopt_cli.model.errors import RunError
from gopt_cli.model.limits import MAX_OUTPUT_BYTES
from gopt_cli.model.settings import EvaluatorSettings
from gopt_cli.model.trial import TIMEOUT, Evaluation, Evidence, Job, Outcome
from gopt_cli.system.files import read_start
from gopt_cli.system.halt import Halt
from gopt_cli.system.runner import KEPT_BYTES, Exit, Runner, await_own_signal, signal_of

_NO_OUTPUT = Outcome.failure("No Output File")
_DISK_FULL = (b"No space left on device", b"Disk quota exceeded")
_SHELL_CANNOT_RUN = (126, 127)
_LOOK_AGAIN_SECONDS = 0.05
_SHOWN_LINES = 10


class SystemCall:
    def __init__(self, settings: EvaluatorSettings, place: Place, halt: Halt) -> None:
        self._settings = settings
        self._place = place
        self._halt = halt
        self._command = Command(settings.executable_name, elsewhere=settings.work_directory)
        self._runner = Runner(halt, settings.timeout)

    def evaluate(self, jobs: Sequence[Job]) -> Iterator[Evaluation]:
        for job in jobs:
            self._halt.check()
            yield self._evaluate(job)

    def close(self) -> None:
        self._runner.group.close()

    def _evaluate(self, job: Job) -> Evaluation:
        started = time.perf_counter()
        sent = write_input(job.x)
        space = claim(job.number, sent, self._settings, self._place)
        keep, evidence = self._settings.keep_files, None
        try:
            if not keep:
                self._runner.group.note_files(space.path(space.output_name), space.path(space.input_name))
            ending = self._run(space)
            output = self._fetch_output(space, ending)
            outcome = _judge(ending, output)
            if not outcome.ok:
                self._rule_out_surroundings(space, ending)
                evidence = self._gather_evidence(space, ending, sent, output)
            elif output and not output.endswith(b"\n"):
                space.check_writable()  # A full disk cuts a number short.
        finally:
            if not keep:
                self._runner.group.note_files()
                space.clear(folder_too=evidence is None)
        return Evaluation(job.number, space.tag, job.x, outcome, time.perf_counter() - started, evidence=evidence)

    def _run(self, space: Workspace) -> Exit:
        try:
            arguments = self._command.arguments(space.input_name, space.output_name, str(space.tag))
            return self._runner.run(arguments, space.folder)
        except OSError as error:
            self._command.check()
            raise RunError(f"cannot start {self._command.text}: {error.strerror}") from None

    def _fetch_output(self, space: Workspace, ending: Exit) -> bytes | None:
        """A network file system may show the file late, and in pieces: then wait until it stops growing."""
        path = space.path(space.output_name)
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

    def _rule_out_surroundings(self, space: Workspace, ending: Exit) -> None:
        """Raise if the failure is not the point's, so that it is never recorded as such."""
        await_own_signal(ending.status or 0, self._halt)
        space.check_writable()
        for phrase in _DISK_FULL:
            if phrase in ending.stderr:
                raise RunError(f'the simulator reports "{phrase.decode()}"', "Free some space.")
        if ending.status in _SHELL_CANNOT_RUN or not os.path.exists(self._place.folder):
            self._command.check()

    def _gather_evidence(self, space: Workspace, ending: Exit, sent: bytes, output: bytes | None) -> Evidence:
        lines = [
            f"command: {self._command.shown(space.input_name, space.output_name, str(space.tag))}",
            f"exit status: {_describe(ending.status)}",
        ]
        if tail := decode(ending.stderr[-2000:]).strip().split("\n")[-_SHOWN_LINES:]:
            lines += ["standard error:" if any(tail) else "standard error: (empty)", *(f"  {t}" for t in tail if t)]
        files = {"stderr": ending.stderr, "stdout": ending.stdout, os.path.basename(space.input_name): sent}
        if output is not None:
            files[os.path.basename(space.output_name)] = output[:KEPT_BYTES]
        return Evidence("\n".join(lines), files, None if self._settings.keep_files else space.folder)


def _judge(ending: Exit, output: bytes | None) -> Outcome:
    """The exit status counts only when the output is missing, or a signal may have cut it short."""
    if ending.status is None:
        return TIMEOUT
    killer = signal_of(ending.status) if ending.status else None
    if killer and not (output and output.endswith(b"\n")):
        return Outcome.failure(f"Killed by {killer.name}")
    outcome = _NO_OUTPUT if output is None else read_output(output)
    if ending.status and outcome in (_NO_OUTPUT, EMPTY_OUTPUT):
        return Outcome.failure(f"{outcome.message} (exit status {ending.status})")
    return outcome


def _describe(status: int | None) -> str:
    if status is None:
        return "ended at the Timeout"
    killer = signal_of(status)
    return f"{status} ({killer.name})" if killer else str(status)
