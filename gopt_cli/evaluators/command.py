"""Finding the user's command, and saying what is wrong with it before the first trial."""

import codecs
import os
import re
import shlex
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

from gopt_cli.common.errors import InputError, RunError, quoted
from gopt_cli.evaluators.scripts import SCRIPT_SUFFIXES
from gopt_cli.system.files import read_start

_SHELL_SYNTAX = re.compile(r"[|&;<>()$`*?\[\]{}~#\n]|^\s*\w+=")
_SHELL_WORDS = frozenset((".", "cd", "command", "eval", "exec", "export", "for", "if", "set", "time", "ulimit"))
_PLAIN_FIRST_WORD = re.compile(r"\s*([\w./+-]+)(?=\s|$)")
_INTERPRETER = re.compile(r"(python|pypy|sh|bash|dash|zsh|ksh|perl|ruby|julia|Rscript|node|tclsh|lua)[\d.]*")
_LONGEST_SHEBANG_BYTES = 512
_REBUILD = "Build or rewrite it for here."


def words_of(text: str, folder: Path) -> list[str]:
    """The command's words. The name of a file is one word, whatever characters it holds."""
    if os.path.isfile(folder / text):
        return [text]
    try:
        words = shlex.split(text)
    except ValueError:
        raise InputError(f"the command {quoted(text)} has a quote that is not closed") from None
    if not words:
        raise InputError("the simulator's command, or a file's name, is empty")
    return words


def as_shell_text(text: str, folder: Path) -> str:
    """The text as it was typed, unless all of it is the name of a file."""
    return shlex.quote(text) if os.path.isfile(folder / text) else text


def plain_path(folder: Path) -> str:
    """Returns a folder's full path; or nothing if that needs quotes, which few scripts put around a file's name."""
    path = str(folder.absolute())
    return path if re.fullmatch(r"[\w./+-]+", path) else ""


def needs_shell(text: str, folder: Path) -> bool:
    words = words_of(text, folder)
    return not os.path.isfile(folder / text) and (bool(_SHELL_SYNTAX.search(text)) or words[0] in _SHELL_WORDS)


class Command:
    """The simulator's command line, checked before the first trial and turned into arguments for each one.

    It is made on a worker whose current folder is the problem's. If it needs a shell, that gets the text as typed.
    """

    def __init__(self, text: str, takes_arguments: bool, in_own_folder: bool, is_staged: Callable[[str], bool]) -> None:
        """With `in_own_folder` it runs in a trial's folder. `is_staged(name)` says whether that will have a file."""
        self.text = text
        self._suffix = ' "$@"' if takes_arguments else ""
        self._is_staged = is_staged
        self._words = words_of(text, Path())
        self._by_shell = needs_shell(text, Path())
        self._without_shell: list[str] | None = None
        program = self.check()
        if takes_arguments and not self._by_shell:  # A shell would add nothing but its own start-up.
            arguments = self._words[1:]
            if in_own_folder:
                arguments = [os.path.abspath(word) if os.path.isfile(word) else word for word in arguments]
            self._without_shell = [program, *arguments]

    @property
    def is_beside_the_problem(self) -> bool:
        """Does the shell need the problem's folder on PATH, to find the program by its bare name?"""
        return self._by_shell and "/" not in self._words[0] and os.path.isfile(self._words[0])

    def words(self, filled: str, arguments: Sequence[str]) -> list[str]:
        """Returns the program and arguments to start. `filled` is the command's text with its placeholders filled."""
        return [*(self._without_shell or ["/bin/sh", "-c", filled + self._suffix, "sh"]), *arguments]

    def check(self) -> str:
        """The path of the program. Raises RunError if it cannot run."""
        name = self._words[0]
        if self._is_staged(name) and not os.path.isfile(name):
            return name
        if self._by_shell and (name in _SHELL_WORDS or not _PLAIN_FIRST_WORD.match(self.text)):
            return name
        path = name if os.path.isfile(name) or "/" in name else shutil.which(name)
        if not (path and os.path.isfile(path)):
            raise _missing(name)
        if _is_for_windows(path):
            raise RunError(f"the simulator {quoted(name)} is for Windows", _REBUILD)
        if not os.access(path, os.X_OK):
            raise RunError(f"the simulator {quoted(name)} is not executable", f"Run: chmod +x {shlex.quote(path)}")
        _check_first_line(path)
        self._check_interpreted_script()
        return os.path.abspath(path)

    def _check_interpreted_script(self) -> None:
        """In `python model.py`, the script must exist too."""
        if self._by_shell or len(self._words) == 1:
            return
        program, script = self._words[:2]
        is_interpreted = _INTERPRETER.fullmatch(os.path.basename(program)) and script.endswith(SCRIPT_SUFFIXES)
        if is_interpreted and not os.path.isfile(script) and not self._is_staged(script):
            raise RunError(f"the script {quoted(script)} is not in {os.getcwd()}", "Mend its name in the problem file.")


def _missing(name: str) -> RunError:
    if os.path.isfile(f"{name}.bat") or os.path.isfile(f"{name}.exe"):
        return RunError(f"the simulator {quoted(name)} is here only for Windows", _REBUILD)
    places = os.getcwd() + ("" if "/" in name else " or on PATH")
    remedy = "Build it, or mend its name in the problem file."
    if name.removesuffix(".exe") == "python" and shutil.which("python3"):
        remedy = "Write python3, which is."
    return RunError(f"the simulator {quoted(name)} is not in {places}", remedy)


def _is_for_windows(path: str) -> bool:
    """Is this a Windows batch file, which no shell could run? A Windows program is allowed: Wine and WSL run those."""
    return path.lower().endswith((".bat", ".cmd")) and (read_start(path, 5) or b"").lower() == b"@echo"


def _check_first_line(path: str) -> None:
    line = (read_start(path, _LONGEST_SHEBANG_BYTES) or b"").partition(b"\n")[0]
    name = quoted(path)
    if line.startswith((codecs.BOM_UTF8 + b"#!", codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise RunError(f"the simulator {name} begins with a byte-order mark", "Save it as UTF-8 without a mark.")
    if not line.startswith(b"#!"):
        return
    if line.endswith(b"\r"):
        remedy = f"Run: perl -pi -e 's/\\r$//' {shlex.quote(path)}"
        raise RunError(f"the simulator {name} has Windows line ends (CRLF) in its #! line", remedy)
    words = os.fsdecode(line[2:]).split()
    if len(words) == 2 and words[0].endswith("/env") and not words[1].startswith("-"):
        words = words[1:]
    if words and not shutil.which(words[0]):
        raise RunError(f"the simulator {name} needs {quoted(words[0])}, which is missing", "Mend its #! line.")
