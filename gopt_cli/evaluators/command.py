"""Finding the user's command, and saying what is wrong with it before the first trial."""

import os
import re
import shlex
import shutil
from collections.abc import Sequence
from pathlib import Path

from gopt_cli.model.errors import InputError, RunError, quoted
from gopt_cli.system.files import read_start

_SHELL_SYNTAX = re.compile(r"[|&;<>()$`*?\[\]{}~#\n]|^\s*\w+=")
_SHELL_WORDS = frozenset((".", "cd", "command", "eval", "exec", "export", "for", "if", "set", "time", "ulimit"))
_PLAIN_FIRST_WORD = re.compile(r"\s*([\w./+-]+)(?=\s|$)")
_SCRIPT_SUFFIXES = (".py", ".sh", ".bash", ".pl", ".rb", ".jl", ".R", ".js", ".tcl", ".lua")
_INTERPRETER = re.compile(r"(python|pypy|sh|bash|dash|zsh|ksh|perl|ruby|julia|Rscript|node|tclsh|lua)[\d.]*")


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


class Command:
    """Started directly where the shell would add nothing but its own start-up."""

    def __init__(self, text: str, elsewhere: bool, provided: Sequence[str]) -> None:
        """With `elsewhere` it runs in another folder, so files that it names get absolute paths unless `provided`."""
        self.text = text
        self._is_deck = bool(provided)
        self._provided = {os.path.normpath(name) for name in provided}
        self._words = words_of(text, Path())
        self._by_shell = self._words != [text] or not os.path.isfile(text)
        self._by_shell &= bool(_SHELL_SYNTAX.search(text)) or self._words[0] in _SHELL_WORDS
        program = self.check()
        if self._by_shell:
            line = re.sub(r"[\w./+-]+", lambda word: self._anchored(word, elsewhere), text)
            self.words = ["/bin/sh", "-c", line if self._is_deck else f'{line} "$@"', "sh"]
        else:
            self.words = [program, *(self._absolute(word) if elsewhere else word for word in self._words[1:])]

    def shown(self, *more: str) -> str:
        return f"{self.text} {shlex.join(more)}".rstrip()

    def check(self) -> str:
        """The path of the program. Raises RunError if it cannot run."""
        name = self._words[0]
        if os.path.normpath(name) in self._provided:
            return os.path.join(".", name)
        if self._by_shell and (name in _SHELL_WORDS or not _PLAIN_FIRST_WORD.match(self.text)):
            return name
        path = name if os.path.isfile(name) or "/" in name else shutil.which(name)
        if not (path and os.path.isfile(path)):
            if os.path.isfile(f"{name}.bat") or os.path.isfile(f"{name}.exe"):
                raise RunError(
                    f"the simulator {quoted(name)} is here only for Windows", "Build or rewrite it for here."
                )
            places = os.getcwd() + ("" if "/" in name else " or on PATH")
            raise RunError(
                f"the simulator {quoted(name)} is not in {places}", "Build it, or mend its name in the problem file."
            )
        if not os.access(path, os.X_OK):
            raise RunError(f"the simulator {quoted(name)} is not executable", f"Run: chmod +x {shlex.quote(path)}")
        _check_first_line(path)
        script = self._words[1] if len(self._words) > 1 and not self._by_shell else ""
        interpreted = _INTERPRETER.fullmatch(os.path.basename(name)) and script.endswith(_SCRIPT_SUFFIXES)
        if interpreted and not os.path.isfile(script) and os.path.normpath(script) not in self._provided:
            raise RunError(f"the script {quoted(script)} is not in {os.getcwd()}", "Mend its name in the problem file.")
        return os.path.abspath(path)

    def _absolute(self, word: str) -> str:
        """A deck's command may name its outputs, which trials must not share: so there only code is looked for."""
        is_code = word.endswith(_SCRIPT_SUFFIXES) or os.access(word, os.X_OK)
        at_home = os.path.isfile(word) and os.path.normpath(word) not in self._provided
        return os.path.abspath(word) if at_home and (is_code or not self._is_deck) else word

    def _anchored(self, word: "re.Match[str]", elsewhere: bool) -> str:
        """The shell looks for a bare first word on PATH alone, and for other files in the folder where it runs."""
        before, after = self.text[: word.start()], self.text[word.end() : word.end() + 1]
        whole = (not before or before[-1].isspace()) and not after.strip(" \t;|&")
        unquoted = before.count("'") % 2 == 0 and before.count('"') % 2 == 0
        if not before.strip() and os.path.normpath(word[0]) in self._provided:
            return os.path.join(".", word[0])
        wanted = not before.strip() or (elsewhere and not before.rstrip().endswith(">"))
        return shlex.quote(self._absolute(word[0])) if whole and unquoted and wanted else word[0]


def _check_first_line(path: str) -> None:
    line = (read_start(path, 512) or b"").partition(b"\n")[0]
    name = quoted(path)
    if line.startswith((b"\xef\xbb\xbf#!", b"\xff\xfe", b"\xfe\xff")):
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
