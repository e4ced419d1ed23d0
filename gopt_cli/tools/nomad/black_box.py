"""How a NOMAD file says that its black box is to be called."""

import itertools
import os
import shlex
from pathlib import Path

from gopt_cli.common.errors import quoted
from gopt_cli.common.notes import Warn
from gopt_cli.tools.entry_builder import EntryBuilder
from gopt_cli.tools.nomad.keywords import Keywords, Line
from gopt_cli.tools.nomad.settings import NOMAD

_SWITCHES = {
    "BB_REDIRECTION": "Redirection",
    "BB_INPUT_INCLUDE_SEED": "Include Seed",
    "BB_INPUT_INCLUDE_TAG": "Include Tag",
}


def from_here(name: str, folder: Path) -> str:
    """A path from the file's folder, as one from the current folder, in which the black box runs."""
    return name if os.path.isabs(name) else os.path.relpath(folder / name)


def translate_black_box(keywords: Keywords, outputs: int, folder: Path, out: EntryBuilder) -> None:
    if line := keywords.one("BB_EXE"):
        for_each_output = (
            line.values if _names_one_for_each(line, outputs, folder) else [" ".join(line.values)] * outputs
        )
        runs = [(text, len(list(same))) for text, same in itertools.groupby(for_each_output)]
        first, *others = (_command(line, text, folder, out.warn) for text, _ in runs)
        out.set("Evaluator", "Executable Name", first, line.where)
        if others:
            out.set(NOMAD, "More Executables", tuple(others), line.where)
            out.set(NOMAD, "Output Counts", tuple(count for _, count in runs), line.where)
    for keyword, name in _SWITCHES.items():
        if line := keywords.one(keyword):
            out.set(NOMAD, name, line.truth, line.where)
    line = keywords.one("TMP_DIR")
    if line and not os.path.isdir(folder / line.text):
        out.warn(f"{line.where}: TMP_DIR {quoted(line.text)} is no folder here, so the current one is used.")
        line = None
    out.set("Evaluator", "Input Prefix", from_here(os.path.join(line.text, "nomad"), folder) if line else "nomad")


def _names_one_for_each(line: Line, outputs: int, folder: Path) -> bool:
    """Does BB_EXE name a program for each output, as NOMAD 3 allows? An unquoted `python3 bb.py` is one command."""
    first = line.values[0]
    is_users_own = not os.path.isabs(first.lstrip("$")) and os.path.isfile(folder / first.lstrip("$"))
    is_whole_command = is_users_own or " " in first or line.values.count(first) > 1
    return len(line.values) == outputs and is_whole_command


def _command(line: Line, text: str, folder: Path, warn: Warn) -> str:
    """Returns BB_EXE's text for a shell. A word is a path from the file's folder, unless a $ marks it as literal."""
    words = [text] if os.path.isfile(folder / text) else text.split()
    if not words:
        raise line.refuse("is empty")

    def shell_text(word: str, is_program: bool) -> str:
        if word.startswith("$"):
            return word[1:]
        if not os.path.exists(folder / word) and not (is_program and "/" in word):
            if not (is_program or word.startswith("-") or "/" in word):
                warn(
                    f"{line.where}: {quoted(word)} is no file, and is passed on as it is. NOMAD would put a folder "
                    f"before it. Write ./{word} if the black box counts on that, and else ${word}."
                )
            return shlex.quote(word)  # NOMAD would fail on a program of PATH, or a flag, that lacks its $.
        path = from_here(word, folder)
        return shlex.quote(f"./{path}" if is_program and "/" not in path else path)

    return " ".join(shell_text(word, index == 0) for index, word in enumerate(words))
