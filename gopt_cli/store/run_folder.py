"""Finding and making a run's folder."""

import contextlib
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from gopt_cli.common.errors import InputError
from gopt_cli.formats.run.journal_lines import Session
from gopt_cli.store.identity import is_anothers
from gopt_cli.store.journal import recorded_sessions
from gopt_cli.system.files import read_start, writing

RUNS = Path("gopt-runs")


class RunFolder(NamedTuple):
    """Where a run is kept, and the names of its files."""

    path: Path  # Absolute, since a run may work in another folder.
    shown: str  # As the user would write it.

    @property
    def journal(self) -> Path:
        return self.path / "journal.jsonl"

    @property
    def history(self) -> Path:
        return self.path / "history.csv"

    @property
    def result(self) -> Path:
        return self.path / "result.json"

    @property
    def residuals(self) -> Path:
        return self.path / "residuals.csv"

    @property
    def before(self) -> Path:
        return self.path / "before.json"

    @property
    def best(self) -> Path:
        return self.path / "best"

    @property
    def failed(self) -> Path:
        return self.path / "failed"

    @property
    def trials(self) -> Path:
        return self.path / "trials"


class RunName(NamedTuple):
    """What the folders in gopt-runs are named after, before their numbers."""

    problem_file: Path
    study: str = ""  # The command, if it is not `run`.

    @property
    def stem(self) -> str:
        return f"{self.problem_file.stem}-{self.study}" if self.study else self.problem_file.stem


def folder_at(path: Path) -> RunFolder:
    return RunFolder(path.absolute(), str(path))


def _numbered(problem_name: str) -> dict[int, Path]:
    pattern = re.compile(re.escape(problem_name) + r"-([0-9]{1,9})")
    with contextlib.suppress(OSError):
        return {int(match[1]): path for path in RUNS.iterdir() if (match := pattern.fullmatch(path.name))}
    return {}


def create_folder(problem_name: str, wanted: Path | None) -> RunFolder:
    if wanted:
        if wanted.exists() and (not wanted.is_dir() or any(wanted.iterdir())):
            raise InputError(f"{wanted} is not an empty folder", "Name another, or add --resume.")
        with writing(wanted):
            wanted.mkdir(parents=True, exist_ok=True)
        return folder_at(wanted)
    with writing(RUNS):
        RUNS.mkdir(exist_ok=True)
        number = max(_numbered(problem_name), default=0)
        while True:
            number += 1
            with contextlib.suppress(FileExistsError):
                (RUNS / f"{problem_name}-{number}").mkdir()
                return folder_at(RUNS / f"{problem_name}-{number}")


def find_folder(name: RunName, wanted: Path | None) -> RunFolder:
    """The run to resume: the one named, or the problem's latest."""
    path = wanted or _latest_of(name)
    if not path or not path.is_dir():
        place = wanted or f"{RUNS.absolute()}/{name.stem}-*"
        of_others = not wanted and _numbered(name.stem)
        remedy = "Those there belong to other problem files. " if of_others else ""
        raise InputError(f"there is no run to resume at {place}", f"{remedy}Leave out --resume to start one.")
    return folder_at(path)


def folder_to_join(name: RunName, wanted: Path | None) -> RunFolder:
    """Returns the named run, the problem's latest, or a new one. Processes that start together get the same one."""
    number = max(_numbered(name.stem), default=0) + 1
    path = wanted or _latest_of(name) or RUNS / f"{name.stem}-{number}"
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
    return folder_at(path)


def earlier_sessions(name: RunName, wanted: Path | None) -> list[Session]:
    """Returns the sessions of the run that would be resumed or joined, if there is one. It makes no folder."""
    path = wanted or _latest_of(name)
    return recorded_sessions(folder_at(path).journal) if path and path.is_dir() else []


def latest_with(name: RunName, section: str, parameter: str, value: object) -> Path | None:
    """Returns the problem's latest run that has recorded this value."""
    return _latest_of(name, lambda session: session.settings.get(section, {}).get(parameter) == value)


def _latest_of(name: RunName, such_that: Callable[[Session], bool] | None = None) -> Path | None:
    """Returns this problem file's latest run. Files of the same name in other folders share its run numbers."""
    for _, path in sorted(_numbered(name.stem).items(), reverse=True):
        sessions = recorded_sessions(folder_at(path).journal) if path.is_dir() else []
        if such_that and not (sessions and such_that(sessions[-1])):
            continue
        if not (sessions and is_anothers(sessions[-1], path.absolute(), name.problem_file)):
            return path
    return None


def latest_session(folder: RunFolder) -> Session | None:
    """Returns the run's last session, or None if it has not begun.

    Raises InputError if the folder has results that no journal accounts for.
    """
    kept = [*(folder.history, folder.result, folder.path / "pareto.csv"), *folder.path.glob("peer-*.jsonl")]
    present = [path for path in kept if path.exists()]  # Before the journal, which a joiner writes first.
    if sessions := recorded_sessions(folder.journal):
        return sessions[-1]
    first_line, _, rest = (read_start(str(folder.journal), 1 << 20) or b"").partition(b"\n")
    if rest.strip() or not b'{"type":"session"'.startswith(first_line[:17]):
        cause = "the journal's first line, which says what problem its results belong to, is damaged"
        raise InputError(cause, "Restore it, or start a new run.", str(folder.journal))
    if present:
        remedy = 'Start a new run in another folder. It can take a history.csv as its "Cache Input File".'
        raise InputError(f"{folder.shown} holds {present[0].name}, but no journal to go on from", remedy)
    return None


def named_or_latest(run: Path | None, but_not: Collection[str] = ()) -> RunFolder:
    """A run by its folder or its name under gopt-runs; else the last one written to, `but_not` by these studies."""
    if run:
        return folder_at(run if run.exists() or not (RUNS / run).exists() else RUNS / run)
    journals = sorted(RUNS.glob("*/journal.jsonl"), key=lambda path: path.stat().st_mtime_ns)
    journals = [path for path in journals if "".join(path.parent.name.split("-")[1:-1][-1:]) not in but_not]
    if not journals:
        raise InputError(f"there is no run in {RUNS.absolute()}", "Name its folder, or start one with gopt run.")
    return folder_at(journals[-1].parent)
