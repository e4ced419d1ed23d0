"""Gathers a trial's files for the run folder's best/. They travel with the result, so no shared disk is needed."""

import os
import stat
from collections.abc import Iterator, Mapping

from gopt_cli.evaluators.workspace import Workspace
from gopt_cli.problem.outcome import Outcome
from gopt_cli.system.files import read_start
from gopt_cli.trials.trial import KeptFile, TrialFiles

_MOST_FILES = 2000


class FileGatherer:
    """Gathers the files of each trial that is this worker's best so far. The run's best is always among those."""

    def __init__(self, megabytes: float) -> None:
        self._most_bytes = int(megabytes * 1e6)
        self._best: list[Outcome] = []  # One with a short series may yet fail, so it does not outdo a longer one.

    def gather(self, outcome: Outcome, space: Workspace, streams: Mapping[str, bytes]) -> TrialFiles | None:
        """Returns a trial's files if it may be the best, or else None.

        The inputs and the outputs that were read get room first, and then the other files from the smallest up.
        """
        if not (self._most_bytes and outcome.ok):
            return None
        if any(best.order < outcome.order and _is_as_long(best, outcome) for best in self._best):
            return None
        kept = (best for best in self._best if not (outcome.order <= best.order and _is_as_long(outcome, best)))
        self._best = [*kept, outcome]
        first = [os.path.normpath(name) for name in (*space.inputs, *space.output_files)]
        sizes = {name: _size(space.path(name)) for name in (*first, *_files_in(space.folder))}
        files, room = TrialFiles({}, []), self._most_bytes
        for name in sorted(sizes, key=lambda name: (name not in first, sizes[name])):
            has_room = sizes[name] <= room and len(files.kept) < _MOST_FILES
            content = read_start(space.path(name), room) if has_room else None
            if content is not None:
                place = name if space.folder and not os.path.isabs(name) else os.path.basename(name)
                files.kept[place] = KeptFile(content, os.access(space.path(name), os.X_OK))
                room -= len(content)
            elif sizes[name]:
                files.left_out.append(name)
        for name, content in streams.items():
            if content and len(content) <= room:
                files.kept.setdefault(name, KeptFile(content))
                room -= len(content)
        return files


def _is_as_long(outcome: Outcome, other: Outcome) -> bool:
    return all(
        not (own and theirs) or own.length >= theirs.length for own, theirs in zip(outcome.extents, other.extents)
    )


def _size(path: str) -> int:
    try:
        return os.stat(path).st_size
    except OSError:
        return 0


def _files_in(folder: str | None) -> Iterator[str]:
    """Yields the regular files under the folder. Links are left out, since they lead to the user's own files."""
    for top, _, names in os.walk(folder) if folder else ():
        for path in (os.path.join(top, name) for name in names):
            try:
                if stat.S_ISREG(os.lstat(path).st_mode) and "__pycache__" not in top:
                    yield os.path.relpath(path, folder)
            except OSError:  # A process that the trial left has removed it.
                continue
