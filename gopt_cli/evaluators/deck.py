"""Input decks: the user's own input files are filled in, and any command is run on them, with no wrapper."""

import glob
import os
import re
import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from gopt_cli.evaluators.command import words_of
from gopt_cli.evaluators.dialect import Dialect
from gopt_cli.formats.exchange import read_output
from gopt_cli.formats.extraction import extract
from gopt_cli.formats.template import FileTemplate, Template, TooWide, fill
from gopt_cli.formats.text import decode
from gopt_cli.model.configure import Warn
from gopt_cli.model.errors import InputError, quoted
from gopt_cli.model.limits import MAX_TEMPLATE_BYTES
from gopt_cli.model.problem import Problem
from gopt_cli.model.settings import Settings
from gopt_cli.model.trial import Outcome, Point
from gopt_cli.system.files import read_start

_TEMPLATE_SUFFIX = re.compile(r"(?<=.)\.(tmpl|template|tpl)$")


class DeckDialect(Dialect):
    def __init__(self, problem: Problem, settings: Settings, home: Path, warn: Warn) -> None:
        """Raises InputError for all that can be known to be wrong before the first trial."""
        self._deck = deck = settings.deck
        self._problem = replace(problem, polytope=None)  # Workers need no scipy.
        known = [*problem.names, "tag"]
        sources = _find(deck.templates, home, settings.where("Deck", "Templates"))
        self._templates = {
            _TEMPLATE_SUFFIX.sub("", name): _read_template(path, known) for name, path in sources.items()
        }
        self._modes = {name: path.stat().st_mode for name, path in zip(self._templates, sources.values())}
        self._copies = _find(deck.copy, home, settings.where("Deck", "Copy"))
        self._links = _find(deck.link, home, settings.where("Deck", "Link"))
        self.provided = (*self._templates, *self._copies, *self._links, deck.output_file or "")
        self._command = Template(self.command, known, settings.where("Deck", "Command"))
        self._check_reading(settings)
        used = self._command.used.union(*(template.used for template in self._templates.values()))
        if not used & set(problem.names):
            remedy = f'Write {{{{{problem.names[0]}}}}} where its value goes, and name that file in "Templates".'
            raise InputError("the deck uses no variable", remedy, settings.where("Deck", "Templates", "Command"))
        if unused := [name for name in problem.names if name not in used]:
            warn(f"The deck has no placeholder for {', '.join(unused[:10])}.")

    @property
    def command(self) -> str:
        return self._deck.command or ""

    @property
    def own_folder(self) -> bool:
        return True

    @property
    def heeds_exit_status(self) -> bool:
        return not self._deck.ignore_exit_status

    def inputs(self, x: Point, tag: int) -> dict[str, bytes] | Outcome:
        values = self._values(x, tag)
        try:
            self._command.fill(values)
            return {name: template.content(values) for name, template in self._templates.items()}
        except TooWide as fault:
            return Outcome.failure(str(fault))

    def output_name(self, tag: int) -> str | None:
        return self._deck.output_file

    def arguments(self, x: Point, tag: int) -> list[str]:
        return []

    def fill_command(self, word: str, x: Point, tag: int) -> str:
        return fill(word, self._values(x, tag)) if "{{" in word else word

    def furnish(self, folder: str) -> None:
        for name, mode in self._modes.items():
            os.chmod(os.path.join(folder, name), mode | 0o200)  # A template may be a script.
        for name, source in (self._copies | self._links).items():
            target = os.path.join(folder, name)
            os.makedirs(os.path.dirname(target), exist_ok=True)
            if name not in self._copies:
                os.symlink(source, target)
            elif source.is_dir():
                shutil.copytree(source, target, dirs_exist_ok=True, copy_function=self._copy_if_wanted(folder))
            else:
                self._copy_if_wanted(folder)(str(source), target)

    def read(self, output: bytes) -> Outcome:
        deck = self._deck
        return (
            extract(decode(output), deck) if deck.pattern or deck.json_key or deck.csv_column else read_output(output)
        )

    def _copy_if_wanted(self, folder: str) -> Callable[[str, str], None]:
        """A copied folder may hold the templates themselves, and the output of a run by hand."""
        spared = {os.path.normpath(os.path.join(folder, n)) for n in (*self._templates, self._deck.output_file or "")}

        def copy(source: str, target: str) -> None:
            if os.path.normpath(target) not in spared:
                shutil.copy2(source, target)

        return copy

    def _values(self, x: Point, tag: int) -> dict[str, float]:
        return {"tag": tag, **dict(zip(self._problem.names, self._problem.shown(x)))}

    def _check_reading(self, settings: Settings) -> None:
        deck = self._deck
        for pattern in deck.pattern or ():
            try:
                re.compile(pattern)
            except (re.error, OverflowError, RecursionError) as error:
                cause = f"{quoted(pattern)} is not a regular expression: {error}"
                raise InputError(
                    cause, "Put \\ before ( [ * + ? to mean them.", settings.where("Deck", "Pattern")
                ) from None
        output = Path(os.path.normpath(deck.output_file or "stdout"))
        if deck.output_file and (output.is_absolute() or ".." in output.parts or str(output) in self._templates):
            cause = '"Output File" must be a new file inside the trial\'s folder'
            raise InputError(cause, "Else one trial could read another's.", settings.where("Deck", "Output File"))
        for name in (*self._templates, *self._copies, *([str(output)] if deck.output_file else [])):
            if linked := next((link for link in self._links if Path(name).is_relative_to(link)), None):
                cause = f"{quoted(name)} lies in the linked {quoted(linked)}, which all trials share"
                raise InputError(cause, 'Use "Copy" for it.', settings.where("Deck", "Link"))


def _find(patterns: Sequence[str] | None, home: Path, where: str) -> dict[str, Path]:
    """By their names in a trial's folder. What lies outside the problem's folder keeps only its last name."""
    found = {}
    for pattern in (
        word for text in patterns or () for word in ([text] if (home / text).exists() else words_of(text, home))
    ):
        matches = [pattern] if (home / pattern).exists() else sorted(glob.glob(pattern, root_dir=home))
        if not matches:
            raise InputError(f"there is no {quoted(pattern)} in {home}", where=where)
        for match in map(Path, map(os.path.normpath, matches)):
            source = (home / match).resolve()
            if home.resolve().is_relative_to(source):
                raise InputError(f"{quoted(match)} holds the runs themselves", "Name the files in it.", where)
            if match.parts[0] != "gopt-runs":
                found[match.name if match.is_absolute() or ".." in match.parts else str(match)] = source
    return found


def _read_template(path: Path, names: Sequence[str]) -> FileTemplate:
    content = read_start(str(path), MAX_TEMPLATE_BYTES + 1)
    if content is None or len(content) > MAX_TEMPLATE_BYTES:
        raise InputError(
            f"a template must be a readable file of at most {MAX_TEMPLATE_BYTES // 10**6} MB", where=str(path)
        )
    return FileTemplate(content, names, os.path.relpath(path))
