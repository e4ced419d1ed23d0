"""Runs the user's program, once for each point."""

import os
import shlex
import time
from collections.abc import Iterator, Sequence

from gopt_cli.evaluators.command import Command
from gopt_cli.evaluators.output_file import Output, OutputReader, ends_a_line
from gopt_cli.evaluators.simulator_protocol import SimulatorProtocol
from gopt_cli.evaluators.workspace import Locations, Workspace, claim
from gopt_cli.formats.appspack.exchange import EMPTY_OUTPUT
from gopt_cli.formats.text import decode
from gopt_cli.model.errors import RunError
from gopt_cli.model.limits import MAX_OUTPUT_BYTES
from gopt_cli.model.settings import EvaluatorSettings
from gopt_cli.model.trial import TIMEOUT, Evaluation, Evidence, Job, Outcome
from gopt_cli.system.cancellation import OUTSIDE_SIGNALS, CancellationWatch
from gopt_cli.system.halt import Halt
from gopt_cli.system.runner import Exit, Runner, signal_of

KEPT_BYTES = 1 << 20  # Of each file and stream of a failed trial.

_NO_OUTPUT = Outcome.failure("No Output File")
_HUGE_OUTPUT = Outcome.failure(f"Output File Over {MAX_OUTPUT_BYTES // 10**6} MB")
_UNFINISHED = Outcome.failure("Output Still Being Written")
_LEFT_RUNNING = (
    'The simulator leaves processes running. Its output is read after "Output Wait" seconds, and may be unfinished '
    "then. Have it wait for them, or set that to 0 if they write none of it."
)
_DISK_FULL = (b"No space left on device", b"Disk quota exceeded")
_SHELL_CANNOT_RUN = (126, 127)
_SHOWN_LINES, _SHOWN_BYTES = 10, 2000  # Of the end of a failed trial's standard error.


class ProgramEvaluator:
    """The evaluator for a command: it writes the trial's files, runs the command, and judges what comes back."""

    def __init__(
        self, settings: EvaluatorSettings, protocol: SimulatorProtocol, locations: Locations, halt: Halt
    ) -> None:
        self._settings = settings
        self._protocol = protocol
        self._locations = locations
        self._halt = halt
        staged = protocol.staged
        is_staged = staged.has if staged else lambda name: False
        self._command = Command(protocol.command, protocol.takes_arguments, staged is not None, is_staged)
        folders: dict[str, list[str]] = {}
        if staged:
            folders["PYTHONPATH"] = staged.python_path
        elif self._command.is_beside_the_problem:
            folders["PATH"] = ["." if ":" in locations.folder else locations.folder]  # PATH cannot hold a colon.
        kept_bytes = KEPT_BYTES if protocol.output_name(0) else MAX_OUTPUT_BYTES + 1
        self._runner = Runner(halt, settings.timeout, kept_bytes, folders)
        self._reader = OutputReader(settings.output_wait, self._runner.group, halt)
        self._cancellation = CancellationWatch(halt, self._runner.group)
        self._usual_status = 0  # Some programs exit with the same other status whenever all is well.

    def evaluate(self, jobs: Sequence[Job]) -> Iterator[Evaluation]:
        for job in jobs:
            self._halt.check()
            yield self._evaluate(job)

    def close(self) -> None:
        self._runner.group.close()

    def _evaluate(self, job: Job) -> Evaluation:
        started = time.perf_counter()
        space = claim(job, self._protocol, self._locations)
        if isinstance(space, Outcome):
            return Evaluation(job.number, job.number, job.x, space)
        keep, evidence = self._settings.keep_files, None
        try:
            if not keep:
                self._runner.group.remove_if_killed(*space.exchange_files)
            ending = self._run(job, space)
            seconds = time.perf_counter() - started
            output = self._output(space, ending, seconds)
            outcome = self._judge(ending, output, seconds)
            if not outcome.ok:
                self._raise_if_environment_failed(space, ending)
            elif not ends_a_line(output.content):
                space.check_writable()  # A full disk cuts a number short.
            if not outcome.ok or self._locations.explain_all:
                evidence = self._gather_evidence(job, space, ending, output.content)
        finally:
            if not keep:
                self._runner.group.remove_if_killed()
                space.clear(folder_too=evidence is None)
        if self._protocol.staged and (changed := self._protocol.staged.changed_original()):
            outcome = outcome.noted(f'The linked {changed} has changed. If the command writes to it, use "Copy".')
        seconds, bad_ending = time.perf_counter() - started, _bad_ending(ending.status)
        return Evaluation(job.number, space.tag, job.x, outcome, seconds, bad_ending=bad_ending, evidence=evidence)

    def _run(self, job: Job, space: Workspace) -> Exit:
        protocol = self._protocol
        words = self._command.words(protocol.command_at(job.x, space.tag), protocol.arguments(job.x, space.tag))
        linger = 0.0 if space.output_name else self._settings.output_wait
        try:
            return self._runner.run(words, space.folder, linger)
        except OSError as error:
            self._command.check()
            raise RunError(f"cannot start {self._command.text}: {error.strerror}") from None

    def _output(self, space: Workspace, ending: Exit, seconds: float) -> Output:
        if space.output_name:
            return self._reader.read(space.path(space.output_name), ending.status == 0, seconds)
        content = ending.stdout
        if len(content) > MAX_OUTPUT_BYTES and self._protocol.reads_only_the_end:
            content = content.partition(b"\n")[2]  # The start has been let go, perhaps in mid-number.
        return Output(content, has_writers=ending.stdout_is_open)

    def _judge(self, ending: Exit, output: Output, seconds: float) -> Outcome:
        """Raises Halted if a signal to the whole job may have cut the simulation short."""
        status = ending.status
        if status is None:
            return TIMEOUT
        killer = signal_of(status) if status else None
        signalled_itself = self._cancellation.rule_out(seconds, status in (0, self._usual_status), killer)
        heeded = status and self._protocol.heeds_exit_status
        # A crash on the way out spoils nothing. One in mid-line does, and so does being ended from outside.
        ended_from_outside = killer in OUTSIDE_SIGNALS and not signalled_itself
        cut_short = not ends_a_line(output.content) or ended_from_outside
        if heeded or (killer and cut_short):
            return Outcome.failure(_bad_ending(status))
        outcome = self._read(output)
        if status and outcome in (_NO_OUTPUT, EMPTY_OUTPUT):
            outcome = Outcome.failure(f"{outcome.message} (exit status {status})")
        if outcome.ok and not killer:
            self._usual_status = status
        return outcome.noted(_LEFT_RUNNING) if output.has_writers else outcome

    def _read(self, output: Output) -> Outcome:
        if output.content is None:
            return _NO_OUTPUT
        if len(output.content) > MAX_OUTPUT_BYTES:
            return _HUGE_OUTPUT
        return _UNFINISHED if output.is_unfinished else self._protocol.read(output.content)

    def _raise_if_environment_failed(self, space: Workspace, ending: Exit) -> None:
        """Raise if the failure is not the point's, so that it is never recorded as such."""
        space.check_writable()
        for phrase in _DISK_FULL:
            if phrase in ending.stderr:
                raise RunError(f'the simulator reports "{phrase.decode()}"', "Free some space.")
        if ending.status in _SHELL_CANNOT_RUN or not os.path.exists(self._locations.folder):
            self._command.check()

    def _gather_evidence(self, job: Job, space: Workspace, ending: Exit, output: bytes | None) -> Evidence:
        command = self._protocol.command_at(job.x, space.tag)
        arguments = shlex.join(self._protocol.arguments(job.x, space.tag))
        lines = [f"command: {command} {arguments}".rstrip(), f"exit status: {_describe(ending.status)}"]
        errors = decode(ending.stderr[-_SHOWN_BYTES:]).split("\n")
        if tail := [f"  {line}" for line in errors if line.strip()]:
            lines += ["standard error:", *tail[-_SHOWN_LINES:]]
        sent = {os.path.basename(name): content[:KEPT_BYTES] for name, content in space.inputs.items()}
        received = {"stdout": ending.stdout[-KEPT_BYTES:], "stderr": ending.stderr[-KEPT_BYTES:]}
        if space.output_name and output is not None:
            received = {os.path.basename(space.output_name): output[:KEPT_BYTES], **received}
        return Evidence("\n".join(lines), sent, received, None if self._settings.keep_files else space.root)


def _bad_ending(status: int | None) -> str:
    if not status:
        return ""
    killer = signal_of(status)
    return f"Killed by {killer.name}" if killer else f"Exit Status {status}"


def _describe(status: int | None) -> str:
    if status is None:
        return "ended at the Timeout"
    killer = signal_of(status)
    return f"{status} ({killer.name})" if killer else str(status)
