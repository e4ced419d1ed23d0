"""Runs the user's program, once for each point."""

import os
import re
import shlex
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from gopt_cli.common.errors import RunError
from gopt_cli.common.limits import MAX_OUTPUT_BYTES
from gopt_cli.evaluators.command import Command
from gopt_cli.evaluators.last_words import TAIL_BYTES, last_words
from gopt_cli.evaluators.output_file import Output, OutputReader, ends_a_line
from gopt_cli.evaluators.scripts import redirected_to
from gopt_cli.evaluators.simulator_protocol import SimulatorProtocol
from gopt_cli.evaluators.trial_files import FileGatherer
from gopt_cli.evaluators.workspace import Locations, Reservation, Workspace, claim
from gopt_cli.formats.appspack.exchange import EMPTY_OUTPUT
from gopt_cli.formats.text import decode
from gopt_cli.problem.domains import Point
from gopt_cli.problem.outcome import as_message
from gopt_cli.problem.results import TIMEOUT, Reading, Results
from gopt_cli.settings.table import EvaluatorSettings
from gopt_cli.system.cancellation import OUTSIDE_SIGNALS, CancellationWatch
from gopt_cli.system.fatal_lines import FatalLines
from gopt_cli.system.files import read_end
from gopt_cli.system.halt import Halt
from gopt_cli.system.runner import Exit, Runner, signal_of
from gopt_cli.system.slurm import refusal_in, was_cancelled
from gopt_cli.trials.gate import is_worth_retrying
from gopt_cli.trials.trial import Evaluation, Evidence, Job

_Outputs = dict[str | None, Output]  # By the file's name; None is standard output.

KEPT_BYTES = 1 << 20  # So much is kept of each file and stream of a failed trial.

_NO_OUTPUT = "No Output File"
_HUGE_OUTPUT = f"Output File Over {MAX_OUTPUT_BYTES // 10**6} MB"
_UNFINISHED = "Output Still Being Written"
_CANCELLED = Results.failed("Cancelled By Slurm")
_LEFT_RUNNING = (
    'The simulator leaves processes running. Its output is read after "Output Wait" seconds, and may be unfinished '
    "then. Have it wait for them, or set that to 0 if they write none of it."
)
_DISK_FULL = (b"No space left on device", b"Disk quota exceeded")
_MISSES_A_FILE, _FILE_NAME = re.compile(r"no such file|can.?.?t open|not found", re.I), re.compile(r"[\w.+-]+\.\w+")
_SHELL_CANNOT_RUN = (126, 127)
_SHOWN_LINES, _SHOWN_BYTES = 10, 2000  # So much is shown of the end of a failed trial's standard error.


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
        self._commands = [
            Command(text, protocol.takes_arguments, staged is not None, protocol.will_have)
            for text in protocol.commands
        ]
        folders: dict[str, Sequence[str]] = {"PATH": protocol.search_path}
        if staged:
            folders["PYTHONPATH"] = staged.python_path
        elif any(command.is_beside_the_problem for command in self._commands):
            folders["PATH"] = ["." if ":" in locations.folder else locations.folder]  # PATH cannot hold a colon.
        self._reservation = Reservation(protocol.fixed_names)
        self._reads_stdout = None in protocol.output_names(0)
        kept_bytes = MAX_OUTPUT_BYTES + 1 if self._reads_stdout else KEPT_BYTES
        self._runner = Runner(halt, settings.timeout, kept_bytes, folders)
        self._reader = OutputReader(settings.output_wait, self._runner.group, halt)
        self._cancellation = CancellationWatch(halt, self._runner.group)
        self._gatherer = FileGatherer(settings.keep_best)
        self._fail_on = [re.compile(pattern) for pattern in settings.fail_on or ()]
        self._usual_status = 0  # Some programs exit with the same other status whenever all is well.

    def evaluate(self, jobs: Sequence[Job]) -> Iterator[Evaluation]:
        for job in jobs:
            self._halt.check()
            yield self._evaluate(job)

    def close(self) -> None:
        self._runner.group.close()
        self._reservation.release()

    def _evaluate(self, job: Job) -> Evaluation:
        started = time.perf_counter()
        space = claim(job, self._protocol, self._locations)
        if isinstance(space, Results):
            return Evaluation(job.number, job.number, job.x, space)
        keep, evidence = self._settings.keep_files, None
        try:
            if not keep:
                self._runner.group.remove_if_killed(*space.exchange_files)
            fatal = self._fatal_lines(job, space) if self._fail_on else None
            ending = self._run(job, space, fatal)
            seconds = time.perf_counter() - started
            outputs = self._outputs(space, ending, seconds)
            is_whole = all(ends_a_line(output.content) for output in outputs.values())
            results = self._judge(ending, is_whole, seconds, partial(self._read, outputs, job.x, space.tag, ending))
            if fatal and fatal.finish():
                results = Results.failed(fatal.found)
            evaluation = Evaluation(job.number, space.tag, job.x, results, bad_ending=_bad_ending(ending.status))
            self._protocol.appraise(evaluation)
            outcome = evaluation.outcome
            if outcome.ok and not (ending.status and signal_of(ending.status)):
                self._usual_status = ending.status or 0
            has_failed = is_worth_retrying(outcome)
            if has_failed:
                self._raise_if_environment_failed(space, ending)
                evaluation.said = "" if fatal and fatal.found else self._last_words(job, space, ending)
                evaluation.results = evaluation.results.noted(*self._files_left_behind(evaluation.said, space))
            elif not is_whole:
                space.check_writable()  # A full disk cuts a number short.
            if has_failed or self._locations.explain_all:
                evidence = evaluation.evidence = self._gather_evidence(job, space, ending, outputs)
            else:
                streams = {"stdout": ending.stdout, "stderr": ending.stderr}
                evaluation.files = self._gatherer.gather(outcome, space, streams)
        finally:
            if not keep:
                self._runner.group.remove_if_killed()
                space.clear(folder_too=evidence is None)
            elif self._protocol.fixed_names:
                space.add_tag_to_names()
        if self._protocol.staged and (changed := self._protocol.staged.changed_original()):
            note = f'The linked {changed} has changed. If the command writes to it, use "Copy".'
            evaluation.results = evaluation.results.noted(note)
        evaluation.seconds = time.perf_counter() - started
        return evaluation

    def _logs(self, job: Job, space: Workspace) -> list[str]:
        """The files that the command's output is sent to. Only in a trial's own folder are they surely this trial's."""
        logs = redirected_to(self._protocol.command_at(job.x, space.tag)) if space.folder else ()
        return sorted(name for name in logs if not (os.path.isabs(name) or ".." in name))

    def _fatal_lines(self, job: Job, space: Workspace) -> FatalLines:
        return FatalLines(self._fail_on, list(map(space.path, [*space.output_files, *self._logs(job, space)])))

    def _last_words(self, job: Job, space: Workspace, ending: Exit) -> str:
        logs = (read_end(space.path(name), 2 * TAIL_BYTES) for name in self._logs(job, space))
        return last_words(ending.stderr, [ending.stdout, *logs], ended_badly=ending.status != 0)

    def _files_left_behind(self, said: str, space: Workspace) -> Iterator[str]:
        """Yields a note if the simulator misses a file that lies beside the problem, and not in the trial's folder."""
        for name in _FILE_NAME.findall(said) if space.folder and _MISSES_A_FILE.search(said) else ():
            is_absent = not (name in space.output_files or os.path.lexists(space.path(name)))
            if is_absent and os.path.isfile(os.path.join(self._locations.folder, name)):
                yield f'The simulator cannot find {name} in the folder of its trial. Name it in "Copy" of a deck.'

    def _run(self, job: Job, space: Workspace, fatal: FatalLines | None) -> Exit:
        protocol = self._protocol
        words = self._commands[0].words(protocol.command_at(job.x, space.tag), protocol.arguments(job.x, space.tag))
        if variables := protocol.environment(space.tag):
            words = ["/usr/bin/env", *(f"{name}={value}" for name, value in variables.items()), *words]
        linger = self._settings.output_wait if self._reads_stdout else 0.0
        try:
            return self._runner.run(words, space.folder, linger, fatal)
        except OSError as error:
            self._check_commands()
            raise RunError(f"cannot start {self._commands[0].text}: {error.strerror}") from None

    def _check_commands(self) -> None:
        for command in self._commands:
            command.check()

    def _outputs(self, space: Workspace, ending: Exit, seconds: float) -> _Outputs:
        outputs: _Outputs = {}
        is_worth_waiting = ending.status == 0
        for name in space.output_files:
            outputs[name] = self._reader.read(space.path(name), is_worth_waiting, seconds)
            is_worth_waiting &= outputs[name].content is not None  # Else the trial has failed.
        if self._reads_stdout:
            content = ending.stdout
            if len(content) > MAX_OUTPUT_BYTES and self._protocol.reads_only_the_end:
                content = content.partition(b"\n")[2]  # The start has been let go, perhaps in mid-number.
            outputs[None] = Output(content, has_writers=ending.stdout_is_open)
        return outputs

    def _judge(self, ending: Exit, is_whole: bool, seconds: float, read: Callable[[], Results]) -> Results:
        """Returns the results, or a failure if the program's ending spoils them.

        Raises Halted if a signal to the whole job may have cut the simulation short.
        """
        status = ending.status
        if status is None:
            return TIMEOUT
        if was_cancelled(ending.stderr):
            self._cancellation.rule_out(seconds, ended_well=False, killer=signal.SIGTERM)
            return _CANCELLED
        killer = signal_of(status) if status else None
        signalled_itself = self._cancellation.rule_out(seconds, status in (0, self._usual_status), killer)
        heeded = status and self._protocol.fails_by(status)
        # A crash on the way out spoils nothing. One in mid-line does, and so does being ended from outside.
        ended_from_outside = killer in OUTSIDE_SIGNALS and not signalled_itself
        cut_short = not is_whole or ended_from_outside
        if killer and cut_short:
            return Results.failed(_bad_ending(status))
        if heeded:  # What it printed before it gave up is kept, unless a number may have been cut.
            return Results(read().readings if is_whole else {}, _bad_ending(status))
        results = read()
        if status and results.failure.startswith((_NO_OUTPUT, EMPTY_OUTPUT.failure)):
            return results._replace(failure=f"{results.failure} (exit status {status})")
        return results

    def _read(self, outputs: _Outputs, x: Point, tag: int, ending: Exit) -> Results:
        contents, failures, usual = {}, {}, self._protocol.output_name(tag)
        for name, (content, is_unfinished, _) in outputs.items():
            if content is None:
                failures[name] = as_message(_NO_OUTPUT if name == usual else f"{_NO_OUTPUT}: {name}")
            elif len(content) > MAX_OUTPUT_BYTES or is_unfinished:
                failures[name] = _HUGE_OUTPUT if len(content) > MAX_OUTPUT_BYTES else _UNFINISHED
            else:
                contents[name] = content
        results = self._protocol.read(contents, x, tag, self._locations.explain_all)
        if failures and (ending.status or usual in failures or not contents):
            results = Results(results.readings, next(iter(failures.values())))
        elif failures:  # Only the responses in those files are lost, and a later problem may not need them.
            files = ((one.name, one.settings.output_file) for one in self._protocol.problem.formulas.read)
            faults = {name: Reading(fault=failures[file]) for name, file in files if file and file in failures}
            results = results._replace(readings={**results.readings, **faults})
        return results.noted(_LEFT_RUNNING) if any(output.has_writers for output in outputs.values()) else results

    def _raise_if_environment_failed(self, space: Workspace, ending: Exit) -> None:
        """Raise if the failure is not the point's, so that it is never recorded as such."""
        space.check_writable()
        for phrase in _DISK_FULL:
            if phrase in ending.stderr:
                raise RunError(f'the simulator reports "{phrase.decode()}"', "Free some space.")
        if refusal := refusal_in(ending.stderr) or refusal_in(ending.stdout):
            raise RunError(f"Slurm has not started the simulation: {refusal}", "No trial is recorded as failed for it.")
        if ending.status in _SHELL_CANNOT_RUN or not os.path.exists(self._locations.folder):
            self._check_commands()

    def _gather_evidence(self, job: Job, space: Workspace, ending: Exit, outputs: _Outputs) -> Evidence:
        command = self._protocol.command_at(job.x, space.tag)
        arguments = shlex.join(self._protocol.arguments(job.x, space.tag))
        lines = [f"command: {command} {arguments}".rstrip(), f"exit status: {_describe(ending.status)}"]
        errors = decode(ending.stderr[-_SHOWN_BYTES:]).split("\n")
        if tail := [f"  {line}" for line in errors if line.strip()]:
            lines += ["standard error:", *tail[-_SHOWN_LINES:]]
        sent = {os.path.basename(name): content[:KEPT_BYTES] for name, content in space.inputs.items()}
        files = ((name, output.content) for name, output in outputs.items())
        received = {
            os.path.basename(name): content[:KEPT_BYTES] for name, content in files if name and content is not None
        }
        received |= {"stdout": ending.stdout[-KEPT_BYTES:], "stderr": ending.stderr[-KEPT_BYTES:]}
        return Evidence("\n".join(lines), sent, received, None if self._settings.keep_files else space.root)


def _bad_ending(status: int | None) -> str:
    if not status:
        return ""
    killer = signal_of(status)
    return f"Killed by {killer.name}" if killer else f"Exit Status {status}"


def _describe(status: int | None) -> str:
    if status is None:
        return 'none, since gopt ended it at the "Timeout" or by "Fail On"'
    killer = signal_of(status)
    return f"{status} ({killer.name})" if killer else str(status)
