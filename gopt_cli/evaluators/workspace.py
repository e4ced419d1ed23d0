"""The files of one trial, under names that nothing else is using."""

import contextlib
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gopt_cli.common.errors import RunError, quoted
from gopt_cli.evaluators.simulator_protocol import SimulatorProtocol
from gopt_cli.problem.results import Results
from gopt_cli.system.files import remove, set_aside, write_all, write_error, writing
from gopt_cli.trials.trial import Job

# A tag whose files exist is passed over by this much; and runs that share a folder begin this far apart.
TAG_STRIDE = 1_000_000
_PROBE_BYTES = 4096  # A disk block.


class Locations(NamedTuple):
    """The folders and the range of tags that a run's simulations use."""

    folder: str  # Relative paths start here.
    trials_folder: str  # Work directories are made here.
    tag_offset: int = 0
    explain_all: bool = False  # Gather evidence of successes too.


@dataclass(slots=True)
class Workspace:
    """One trial's input and output files, and its own folder if it has one."""

    tag: int
    inputs: dict[str, bytes]
    output_files: list[str]  # The first is the one that is usually read.
    root: str | None  # The trial's own folder, if it has one.
    folder: str | None  # Where in it the command starts.
    other_files: list[str]  # Exchange files that gopt only removes.

    def path(self, name: str) -> str:
        return os.path.join(self.folder, name) if self.folder else name

    @property
    def exchange_files(self) -> list[str]:
        """The trial's files outside any folder of its own.

        The input is listed and removed last, since it is the claim on the tag.
        """
        names = [*self.other_files, *self.output_files, *self.inputs]
        return list(filter(os.path.isabs, names)) if self.folder else names

    def clear(self, folder_too: bool = True) -> None:
        for name in self.exchange_files:
            remove(name)
        if self.root and folder_too:
            shutil.rmtree(self.root, ignore_errors=True)

    def add_tag_to_names(self) -> None:
        """Renames the exchange files with the tag, so that the next trial does not replace them."""
        for name in self.exchange_files:
            with contextlib.suppress(OSError):  # A failed trial has no output.
                os.replace(name, f"{name}.{self.tag}")

    def check_writable(self) -> None:
        """Raises RunError if the disk cannot be written to, in which case a failure was not the point's."""
        beside = os.path.join(self.root, "output") if self.root else [*self.output_files, *self.inputs][0]
        try:
            with writing(beside), open(f"{beside}.probe", "wb") as file:
                file.write(bytes(_PROBE_BYTES))
        finally:
            remove(f"{beside}.probe")


class Reservation:
    """Keeps other runs from exchange files that have no tag, for as long as this worker lives."""

    def __init__(self, names: Sequence[str]) -> None:
        self._lock = None
        if names:
            from gopt_cli.system.locks import SharedLock  # Most workers do without filelock's start-up.

            self._lock = SharedLock(Path(names[0]).absolute())
            with writing(self._lock.path):
                is_free = self._lock.take()
            if not is_free:
                cause = f"another run in {os.getcwd()} is using {quoted(names[0])}"
                raise RunError(cause, "Wait for it, or give each trial a work directory.")
        for name in names:
            set_aside(name)

    def release(self) -> None:
        if self._lock:
            remove(f"{self._lock.path}.lock")
            self._lock.release()


def claim(job: Job, protocol: SimulatorProtocol, locations: Locations) -> Workspace | Results:
    """Write a trial's input. Files of other runs, live or dead, are never read, and removed only under fixed names."""
    tag = job.number + locations.tag_offset
    while True:
        inputs = protocol.inputs(job.x, tag)
        if isinstance(inputs, Results):
            return inputs
        root = folder = None
        if protocol.staged:
            root = protocol.trial_folder(locations.trials_folder, tag)
            folder = os.path.normpath(os.path.join(root, protocol.staged.subfolder))
        outputs = [name for name in protocol.output_names(tag) if name]
        space = Workspace(tag, inputs, outputs, root, folder, protocol.other_files(tag))
        if protocol.fixed_names:
            space.clear(folder_too=False)
        try:
            if _take(space, protocol):
                return space
            if protocol.fixed_names and any(map(os.path.lexists, protocol.fixed_names)):
                raise RunError(f"cannot replace {' and '.join(protocol.fixed_names)}", "Remove them.")
        except OSError as error:
            space.clear()
            raise write_error(error.filename or folder or next(iter(inputs)), error) from None
        tag += TAG_STRIDE


def _take(space: Workspace, protocol: SimulatorProtocol) -> bool:
    if space.root:
        os.makedirs(os.path.dirname(space.root), exist_ok=True)
        try:
            os.mkdir(space.root)
        except FileExistsError:
            return False
        for name in (*space.inputs, *space.output_files, ""):
            os.makedirs(os.path.dirname(space.path(name)), exist_ok=True)
    for name in (*space.output_files, *space.other_files):
        if os.access(space.path(name), os.F_OK):
            return False
    for name, content in space.inputs.items():
        try:
            descriptor = os.open(space.path(name), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        except FileExistsError:
            return False
        try:
            write_all(descriptor, content)
        finally:
            os.close(descriptor)
    if space.folder:
        protocol.stage_files(space.folder)
    return True
