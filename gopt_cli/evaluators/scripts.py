"""Finds the user's scripts and programs that a command names, and the files that those scripts need.

The command itself is never changed. What is found here is only staged in each trial's folder, so a wrong guess costs
a copy and no more.
"""

import glob
import os
import re
import shlex
from pathlib import Path

from gopt_cli.formats.text import decode
from gopt_cli.system.files import read_start

SCRIPT_SUFFIXES = (".py", ".sh", ".bash", ".pl", ".rb", ".jl", ".R", ".js", ".tcl", ".lua")

_READ_BYTES, _FIRST_LINE_BYTES = 1 << 20, 1024
_MOST_MENTIONS = 2000
_SHORTEST_MENTION = 3  # Characters other than wildcards, points and slashes at its ends.
_BINARY_MARKS = (b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")  # Linux's programs, and macOS's.
_PATH = r"[\w./+-]+"
_REDIRECTED = re.compile(rf">\s*[\"']?({_PATH})")
_ASKS_WHERE_IT_IS = re.compile(r"__file__|\$\{?0\b|BASH_SOURCE|argv\[0\]|sys\.path\[0\]|__dir(?:name)?|FindBin", re.I)
_CHANGES_FOLDER = re.compile(r"\b(?:chdir|setwd)\b|(?:^|[;&])\s*(?:cd|pushd)\b", re.M)
_BUILDS_A_PATH = re.compile(r"/|join|with_name|glob|path", re.I)
_VARIABLE_PART = re.compile(r"\$?\{[^{}]*\}|\$\w+|%[0-9.]*[sd]")
_IMPORT = re.compile(r"^\s*(?:from|import)\s+([\w.]+(?:\s*,\s*[\w.]+)*)", re.M)


def named_paths(command: str, home: Path) -> list[str]:
    """The relative paths in a command that exist in `home`, in order, and as often as they are named."""
    try:
        lexer = shlex.shlex(command, posix=True, punctuation_chars=True)
        lexer.whitespace_split = True
        words = list(lexer)
    except ValueError:
        words = [command]
    paths: list[str] = []
    for word in words:
        # A word that is no file may hold one: `sh -c "python3 model.py"`, `--script=model.py`.
        paths += [word] if os.path.exists(home / word) else re.findall(_PATH, word)
    relative = [path for path in paths if path and not os.path.isabs(path)]
    return [os.path.normpath(path) for path in relative if os.path.exists(home / path)]


def redirected_to(text: str) -> set[str]:
    return {os.path.normpath(name) for name in _REDIRECTED.findall(text)}


def cd_targets(command: str) -> list[str]:
    return [os.path.normpath(name) for name in re.findall(rf"\bcd\s+[\"']?({_PATH})", command)]


def is_code(path: Path) -> bool:
    return os.path.isfile(path) and (path.name.endswith(SCRIPT_SUFFIXES) or os.access(path, os.X_OK))


def is_compiled_program(path: Path) -> bool:
    is_library = bool({".so", ".dylib"} & set(path.suffixes))
    return os.access(path, os.X_OK) and not is_library and read_start(str(path), 4) in _BINARY_MARKS


def is_python(path: Path) -> bool:
    return path.suffix == ".py" or bool(re.match(r"#!.*python", _text(path, _FIRST_LINE_BYTES)))


def files_needed_beside(script: str, home: Path) -> list[str]:
    """The files that a script looks for beside itself, by their paths from `home`. Most scripts have none."""
    text = _text(home / script)
    if not _ASKS_WHERE_IT_IS.search(text):
        return []
    # A bare name means the trial's folder, and may be an output. A copy of one from a run by hand must not get there.
    moves = _CHANGES_FOLDER.search(text)
    lines = [line for line in text.split("\n") if moves or _BUILDS_A_PATH.search(line)]
    words = (word for line in lines for word in re.findall(r"[\w./+*-]+", _VARIABLE_PART.sub("*", line)))
    mentions = [word.lstrip("*").lstrip("/") if "/" in word else word for word in dict.fromkeys(words)]
    found = {
        os.path.normpath(os.path.join(folder, name))
        for mention in mentions[:_MOST_MENTIONS]
        if len(mention.strip("*./")) >= _SHORTEST_MENTION
        for folder in {os.path.dirname(script), ""}
        for name in glob.glob(mention, root_dir=home / folder)
    }
    return sorted(found - redirected_to(text) - {script})


def imported_modules(script: Path) -> list[Path]:
    """A Python file, and the modules and packages beside it that it imports, directly or not."""
    found = [script]
    for module in found:
        for statement in _IMPORT.findall(_text(module)):
            for name in re.findall(r"(?<![\w.])\w+", statement):
                paths = (script.with_name(f"{name}.py"), script.with_name(name) / "__init__.py")
                found += [path for path in paths if os.path.isfile(path) and path not in found]
    return [path.parent if path.name == "__init__.py" else path for path in found]


def _text(path: Path, most_bytes: int = _READ_BYTES) -> str:
    return decode(read_start(str(path), most_bytes) or b"")
