"""The files that "Copy Files" and "Link Files" put into a Dakota driver's work directory."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.notes import Warn
from gopt_cli.evaluators.staging import StagedFiles
from gopt_cli.evaluators.workspace import TAG_STRIDE
from gopt_cli.settings.values import Settings
from gopt_cli.system.files import is_run_folder
from gopt_cli.tools.dakota.settings import DAKOTA, DEFAULT_PARAMETERS_FILE, DEFAULT_RESULTS_FILE, DakotaSettings


def stage_listed_files(staged: StagedFiles, settings: Settings, home: Path, warn: Warn) -> None:
    """Stages each listed file under its last name, except what a run writes: old results would be read as new ones."""
    own = DakotaSettings.of(settings)
    written = _written_names(own)
    if own.directory_name and os.path.exists(home / f"{own.directory_name}.1"):
        warn(f"{own.directory_name}.1 exists. A trial whose directory is taken has a tag {TAG_STRIDE} higher.")

    def by_name(patterns: Sequence[str] | None, parameter: str) -> dict[str, Path]:
        where = settings.where(DAKOTA, parameter)
        paths = (path for pattern in patterns or () for path in _matches(pattern, home, where, warn))
        return {
            path.name: path.resolve() for path in paths if not (written.fullmatch(path.name) or staged.has(path.name))
        }

    staged.copy(by_name(own.copy_files, "Copy Files"))
    staged.link(by_name(own.link_files, "Link Files"), code_too=True)


def _written_names(own: DakotaSettings) -> "re.Pattern[str]":
    """Returns a pattern for the names of the files and folders that a run writes, with or without tags."""
    names = (
        own.parameters_file or DEFAULT_PARAMETERS_FILE,
        own.results_file or DEFAULT_RESULTS_FILE,
        own.directory_name,
        own.tabular_file,
    )
    stems = "|".join(re.escape(os.path.basename(name)) for name in names if name)
    return re.compile(rf"(?:{stems})(?:[.0-9]*|\.bak)")


def _matches(pattern: str, home: Path, where: str, warn: Warn) -> Iterator[Path]:
    """Yields the paths that match.

    As in Dakota, only the last name may hold wildcards, which match hidden files too.
    """
    whole = home / pattern
    is_wild = not os.path.lexists(whole) and any(mark in whole.name for mark in "*?[")
    if not os.path.exists(whole.parent if is_wild else whole):
        warn(f"{where}: there is no {quoted(pattern)} in {home}. It is skipped.")
    for path in sorted(whole.parent.glob(re.sub(r"\*+", "*", whole.name))) if is_wild else [whole]:
        if home.resolve().is_relative_to(path.resolve()):
            raise InputError(f"{quoted(pattern)} holds the runs themselves", "Name the files in it.", where)
        if os.path.exists(path) and not is_run_folder(path):
            yield path
