"""Puts the user's files into a trial's own folder, as copies, links and launcher scripts.

A trial may write to any name in its folder, so the user's own files are there as copies. Only what is too large for
that, and named in "Link", is linked.
"""

import os
import shlex
import shutil
import stat
from collections.abc import Collection, Iterable, Mapping
from enum import Enum, auto
from itertools import islice
from pathlib import Path

from gopt_cli.common.errors import quoted
from gopt_cli.common.notes import Warn
from gopt_cli.evaluators import scripts
from gopt_cli.evaluators.command import words_of
from gopt_cli.system.files import is_run_folder

_CHEAP_COPY_BYTES = 4_000_000  # Up to this size, even a file in "Link" is copied.
_WATCHED_FILES = 200  # So many files of each linked folder are checked for changes after every trial.
_LISTED_FILES = 6


class _Method(Enum):
    COPY = auto()
    LINK = auto()
    LAUNCHER = auto()  # A script of one line that runs the program where it is, among its libraries and data.


class StagedFiles:
    """The user's files that are put into every trial's own folder before its command runs.

    The list is made once. Names are paths from the folder in which the command starts.
    """

    def __init__(self, home: Path, own_files: Collection[str], warn: Warn) -> None:
        """`own_files` are those that each trial writes itself. Nothing is staged in their place."""
        self.sources: dict[str, Path] = {}
        self.python_path: list[str] = []  # A copied script still imports the modules beside its original.
        self._home, self._warn = home, warn
        self._own_files = {os.path.normpath(name) for name in own_files}
        self._methods: dict[str, _Method] = {}
        self._watched: dict[str, tuple[int, int] | None] = {}

    @property
    def subfolder(self) -> str:
        """Where in the trial's folder the command starts: so deep that `../tools/run.sh` is still inside it."""
        depth = max((Path(name).parts.count("..") for name in self.sources), default=0)
        return os.path.join("", *self._home.resolve().parts[1:][-depth:]) if depth else ""

    def has(self, name: str) -> bool:
        """Will a trial's folder have it, by itself or inside a staged folder?"""
        path = Path(os.path.normpath(name))
        holders = ((folder, self.sources.get(str(folder))) for folder in path.parents)
        inside = any(source and os.path.exists(source / path.relative_to(folder)) for folder, source in holders)
        return str(path) in self._own_files or str(path) in self.sources or inside

    def copy(self, sources: Mapping[str, Path]) -> None:
        for name, source in sources.items():
            self._add(name, source, _Method.COPY)

    def link(self, sources: Mapping[str, Path], code_too: bool = False) -> None:
        for name, source in sources.items():
            if source.is_dir() or (code_too if scripts.is_code(source) else source.stat().st_size > _CHEAP_COPY_BYTES):
                self._add(name, source, _Method.LINK)
                self._watched |= {path: _size_and_mtime(path) for path in islice(_files_in(source), _WATCHED_FILES)}
            elif scripts.is_code(source):
                self._add_code(name, source, runs_in_place=False)
            else:
                self._add(name, source, _Method.COPY)

    def add_named(self, command: str, data_too: bool) -> None:
        """Stages the scripts and programs that the command names, and with `data_too` its other files.

        A deck's data must be listed instead, as its command may name outputs.
        """
        named = scripts.named_paths(command, self._home)
        first = os.path.normpath(words_of(command, self._home)[0])
        outputs = scripts.redirected_to(command)
        # After `cd case`, a script is looked for in there.
        folders = [word for word in scripts.cd_targets(command) if self._has_folder(word)]
        for name in dict.fromkeys(named):
            source = self._home / name
            if self.has(name) or name in outputs or not source.is_file():
                continue
            if scripts.is_code(source):
                for place in (name, *(os.path.normpath(os.path.join(folder, name)) for folder in folders)):
                    if not self.has(place):
                        self._add_code(place, source, runs_in_place=name == first and named.count(name) == 1)
            elif data_too:
                self._add(name, source.resolve(), _Method.LINK)

    def put_into(self, folder: str) -> None:
        spared = {os.path.normpath(os.path.join(folder, name)) for name in self._own_files}

        def copy(source: str, target: str) -> None:
            if os.path.normpath(target) not in spared:  # A copied folder may hold the output of a run by hand.
                shutil.copy2(source, target)
                os.chmod(target, os.stat(target).st_mode | stat.S_IWUSR)

        for name, source in self.sources.items():
            target = os.path.normpath(os.path.join(folder, name))
            os.makedirs(os.path.dirname(target), exist_ok=True)
            if self._methods[name] is _Method.LINK:
                os.symlink(source, target)
            elif self._methods[name] is _Method.LAUNCHER:
                Path(target).write_bytes(os.fsencode(f'#!/bin/sh\nexec {shlex.quote(str(source))} "$@"\n'))
                os.chmod(target, 0o755)
            elif source.is_dir():
                shutil.copytree(source, target, ignore=_not_to_copy, copy_function=copy, dirs_exist_ok=True)
            else:
                copy(str(source), target)

    def changed_original(self) -> str | None:
        """Returns a linked file that has changed, if there is one.

        Nothing can keep a trial from writing through a link.
        """
        return next((path for path, stamp in self._watched.items() if _size_and_mtime(path) != stamp), None)

    def _has_folder(self, name: str) -> bool:
        is_private = not any(
            method is _Method.LINK and Path(name).is_relative_to(link) for link, method in self._methods.items()
        )
        holds_one = any(Path(other).is_relative_to(name) for other in (*self._own_files, *self.sources))
        return is_private and holds_one

    def _holds_runs(self, path: Path) -> bool:
        return is_run_folder(path) or self._home.resolve().is_relative_to(path.resolve())

    def _add(self, name: str, source: Path, method: _Method) -> None:
        if name not in self._own_files:
            self.sources[name], self._methods[name] = source, method

    def _add_code(self, name: str, source: Path, runs_in_place: bool) -> None:
        if (runs_in_place and os.access(source, os.X_OK)) or scripts.is_compiled_program(source):
            self._add(name, Path(os.path.abspath(source)), _Method.LAUNCHER)
            return
        self._add(name, source, _Method.COPY)
        if scripts.is_python(source) and (folder := str(source.resolve().parent)) not in self.python_path:
            self.python_path.append(folder)
        script = os.path.relpath(source, self._home)
        added = []
        for companion in scripts.files_needed_beside(script, self._home):
            place = os.path.normpath(os.path.join(name, os.path.relpath(companion, script)))
            path = self._home / companion
            is_staged = self.has(place) or self._has_folder(place)
            if not (is_staged or self._holds_runs(path)):
                added.append(companion)
                if scripts.is_code(path):
                    self._add_code(place, path, runs_in_place=False)
                else:
                    self._add(place, path, _Method.COPY)
        if added:
            listed = ", ".join(added[:_LISTED_FILES]) + (", ..." if len(added) > _LISTED_FILES else "")
            self._warn(f"{quoted(name)} looks for files beside itself, so each trial gets a copy of {listed}.")


def _not_to_copy(folder: str, names: list[str]) -> list[str]:
    """Returns the names to skip: runs, which would be copied into themselves, and what is neither file nor folder."""
    paths = ((name, Path(folder, name)) for name in names)
    return [name for name, path in paths if not (path.is_file() or (path.is_dir() and not is_run_folder(path)))]


def _files_in(source: Path) -> Iterable[str]:
    if not source.is_dir():
        return [str(source)]
    return (os.path.join(top, name) for top, _, names in os.walk(source) if "__pycache__" not in top for name in names)


def _size_and_mtime(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
