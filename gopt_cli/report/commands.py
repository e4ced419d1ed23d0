"""The commands that gopt offers as next steps, quoted for a shell. Each is empty if it cannot be given for the run."""

import re
import shlex
from collections.abc import Sequence

from gopt_cli.trials.records import RunFiles

_OF_THAT_RUN = re.compile(r"\s*(sample\s*\.|solver\s*\.\s*start\s*from)", re.IGNORECASE)
_ONCE_ONLY = ("--accept-changes", "--retry-failed")


def resume(files: RunFiles, changed: tuple[str, str] | None = None) -> str:
    """`changed` is an option with its new value."""
    if not files.command:
        return ""
    words = _without([word for word in files.command if word not in _ONCE_ONLY], "--run-dir")
    if changed:
        words = [*_without(words, changed[0]), *changed]
    if not {"--resume", "--join"} & set(words):
        words.append("--resume")
    return shlex.join([*words, "--run-dir", files.folder])


def about(files: RunFiles, command: str, *more: str) -> str:
    """A command that takes the run as its argument, and needs its problem file."""
    return shlex.join(["gopt", command, files.folder, *more]) if files.problem_file else ""


def search_from(files: RunFiles, *more: str) -> str:
    """A new search that takes over this run's trials."""
    kept = [text for text in files.overrides if not _OF_THAT_RUN.match(text)]
    options = [word for text in (*kept, f"Solver.Start From={files.start_from}") for word in ("--set", text)]
    return shlex.join(["gopt", "run", files.problem_file, *more, *options]) if files.problem_file else ""


def _without(words: Sequence[str], option: str) -> list[str]:
    """Leaves out an option and its value."""
    pairs = zip(["", *words], words)
    return [word for before, word in pairs if option not in (before, word) and not word.startswith(f"{option}=")]
