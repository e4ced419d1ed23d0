"""The files of one trial, under names that nothing else is using."""

import os
import shutil
from dataclasses import dataclass
from typing import NamedTuple

from gopt_cli.model.settings import EvaluatorSettings
from gopt_cli.system.files import remove, write_all, write_error, writing

# A tag whose files exist is passed over by this much; and runs that share a folder begin this far apart.
TAG_STRIDE = 1_000_000


class Place(NamedTuple):
    """Where a run's simulations happen."""

    folder: str  # Relative paths start here.
    trials_folder: str  # Work directories are made here.
    tag_offset: int = 0


@dataclass(slots=True)
class Workspace:
    tag: int
    input_name: str  # As the simulator is told.
    output_name: str
    folder: str | None  # The trial's own, if it has one.

    def path(self, name: str) -> str:
        return os.path.join(self.folder, name) if self.folder else name

    def clear(self, folder_too: bool = True) -> None:
        # The input goes last: it is the claim on the tag.
        remove(self.path(self.output_name))
        remove(self.path(self.input_name))
        if self.folder and folder_too:
            shutil.rmtree(self.folder, ignore_errors=True)

    def check_writable(self) -> None:
        """After a failure: was it the disk's, and not the point's? Raises RunError if so."""
        probe = f"{self.path(self.output_name)}.probe"
        try:
            with writing(self.path(self.output_name)), open(probe, "wb") as file:
                file.write(bytes(4096))
        finally:
            remove(probe)


def claim(number: int, content: bytes, settings: EvaluatorSettings, place: Place) -> Workspace:
    """Write a trial's input file. Files of other runs, live or dead, are neither read nor removed."""
    tag = number + place.tag_offset
    while True:
        folder = os.path.join(place.trials_folder, str(tag)) if settings.work_directory else None
        space = Workspace(tag, f"{settings.input_prefix}.{tag}", f"{settings.output_prefix}.{tag}", folder)
        try:
            if _take(space, content):
                return space
        except FileExistsError:
            pass
        except OSError as error:
            space.clear()
            raise write_error(space.path(space.input_name), error) from None
        tag += TAG_STRIDE


def _take(space: Workspace, content: bytes) -> bool:
    if space.folder:
        with writing(space.folder):
            os.makedirs(os.path.dirname(space.folder), exist_ok=True)
        os.mkdir(space.folder)
        for name in (space.input_name, space.output_name):
            os.makedirs(os.path.dirname(space.path(name)), exist_ok=True)
    if os.access(space.path(space.output_name), os.F_OK):
        return False
    descriptor = os.open(space.path(space.input_name), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
    try:
        write_all(descriptor, content)
    finally:
        os.close(descriptor)
    return True
