"""Input decks: the user's own input files are filled in, and any command is run on them, with no wrapper."""

import glob
import math
import os
import re
import stat
from collections.abc import Sequence
from pathlib import Path

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_TEMPLATE_BYTES
from gopt_cli.common.notes import Once, Warn
from gopt_cli.evaluators.command import as_shell_text, words_of
from gopt_cli.evaluators.simulator_protocol import NOT_A_NEW_FILE, SimulatorProtocol, check_output_file
from gopt_cli.evaluators.staging import StagedFiles
from gopt_cli.formats.appspack.exchange import read_output
from gopt_cli.formats.extraction import extract
from gopt_cli.formats.template import CommandTemplate, FileTemplate, Placeholder, Unwritable
from gopt_cli.formats.text import decode
from gopt_cli.problem.cases import where_cases, where_condition
from gopt_cli.problem.domains import Point
from gopt_cli.problem.expression import Scope, Value
from gopt_cli.problem.named_responses import check_pattern
from gopt_cli.problem.problem import Problem
from gopt_cli.problem.responses import LAST, Response
from gopt_cli.problem.results import Numbers, Results
from gopt_cli.problem.simulated import CaseProblem
from gopt_cli.settings.named import CASE
from gopt_cli.settings.values import Settings
from gopt_cli.system.files import is_run_folder, read_start

_TEMPLATE_SUFFIX = re.compile(r"(?<=.)\.(tmpl|template|tpl)$")
_ENOUGH_LEVELS = 50  # A format that tells fewer values of a variable's range apart gets a note.
_RANGE_STEPS = 2 * _ENOUGH_LEVELS  # In how many steps a range is sampled to find that out.
_LISTED_VARIABLES = 10


class DeckProtocol(SimulatorProtocol):
    """The protocol of a simulator that is run on its own input files, with no wrapper script.

    Fills the templates in a folder of the trial's own, and extracts values from what the command writes.
    """

    is_deck = names_variables = True

    def __init__(self, problem: Problem, settings: Settings, home: Path, warn: Warn) -> None:
        """Raises InputError for all that can be known to be wrong before the first trial."""
        super().__init__(problem, settings)
        self._deck = deck = settings.deck
        known = Scope([*problem.scope.numbers, "tag"], problem.scope.choices)
        warn, where = Once(warn), settings.where
        named = {deck.output_file: where("Deck", "Output File"), **self._response_files}
        self._outputs = {name: place for name, place in named.items() if name}
        self.templates = _find(deck.templates, home, where("Deck", "Templates"), _TEMPLATE_SUFFIX)
        self._texts = {name: _read_template(path, known, warn) for name, path in self.templates.items()}
        self._modes = {name: path.stat().st_mode for name, path in self.templates.items()}
        copies = _find(deck.copy, home, where("Deck", "Copy"))
        links = _find(deck.link, home, where("Deck", "Link"))
        self._check_reading(settings)
        self._check_links(links, copies, where("Deck", "Link"))

        self._text = as_shell_text(deck.command or "", home)
        self._command = CommandTemplate(self._text, known, where("Deck", "Command"), warn)
        self.staged = StagedFiles(home, [*self.templates, *self._outputs], warn)
        self.staged.copy(copies)
        self.staged.link(links)
        self.staged.add_named(self._text, data_too=False)
        self._check_placeholders(settings, warn)

    @property
    def commands(self) -> list[str]:
        return [self._text]

    @property
    def takes_arguments(self) -> bool:
        return False

    def fails_by(self, exit_status: int) -> bool:
        return not self._deck.ignore_exit_status

    @property
    def reads_only_the_end(self) -> bool:
        deck = self._deck
        has_last_numbers = bool(deck.pattern or deck.json_key) and not (deck.all_values or deck.csv_column)

        def is_at_the_end(response: Response) -> bool:
            own = response.settings
            is_last_match = own.pattern and response.take == LAST and not response.count
            return bool(own.output_file or own.json_key or is_last_match) or (
                has_last_numbers and not response.is_located
            )

        return all(map(is_at_the_end, self.problem.formulas.read))

    def inputs(self, x: Point, tag: int) -> dict[str, bytes] | Results:
        values = self._values(x, tag)
        try:
            self._command.fill(values)
            return {name: template.content(values) for name, template in self._texts.items()}
        except Unwritable as fault:
            return Results.failed(str(fault))

    def output_name(self, tag: int) -> str | None:
        return self._deck.output_file

    def arguments(self, x: Point, tag: int) -> list[str]:
        return []

    def command_at(self, x: Point, tag: int) -> str:
        return self._command.fill(self._values(x, tag))

    def stage_files(self, folder: str) -> None:
        for name, mode in self._modes.items():
            os.chmod(os.path.join(folder, name), mode | stat.S_IWUSR)  # A template may be a script.
        super().stage_files(folder)

    def read_values(self, output: bytes) -> Numbers:
        deck = self._deck
        if deck.pattern or deck.json_key or deck.csv_column:
            return extract(decode(output), deck)
        return read_output(output)

    def _values(self, x: Point, tag: int) -> dict[str, Value]:
        return {"tag": tag, **self.problem.by_name(x)}

    def _check_reading(self, settings: Settings) -> None:
        for pattern in self._deck.pattern or ():
            check_pattern(pattern, settings.where("Deck", "Pattern"))
        for name, where in self._outputs.items():
            check_output_file(name, where)
            if os.path.normpath(name) in self.templates:
                raise InputError(NOT_A_NEW_FILE, "Else the input would be read as output.", where)

    def _check_links(self, links: dict[str, Path], copies: dict[str, Path], where: str) -> None:
        written = (*self.templates, *copies, *map(os.path.normpath, self._outputs))
        for name in (*written, *links):
            holders = [link for link in links if Path(name).is_relative_to(link)]
            if name not in written:  # A link may be itself, but not lie in another.
                holders.remove(name)
            if linked := next(iter(holders), None):
                cause = f"{quoted(name)} lies in the linked {quoted(linked)}, which all trials share"
                raise InputError(cause, 'Use "Copy" for it.', where)

    def _check_placeholders(self, settings: Settings, warn: Warn) -> None:
        cases = self.problem if isinstance(self.problem, CaseProblem) else None
        names = self.problem.names[: cases.design_size if cases else None]
        placeholders = [one for text in (self._command, *self._texts.values()) for one in text.placeholders]
        used = {name for placeholder in placeholders for name in placeholder.names}
        if not used.intersection(names):
            remedy = f'Write {{{{{names[0]}}}}} where its value goes, and name that file in "Templates".'
            raise InputError("the deck uses no variable", remedy, settings.where("Deck", "Templates", "Command"))
        formulas = cases.stated if cases else self.problem.formulas
        in_formulas = {name for one in formulas.responses if one.formula for name in one.formula.names}
        if cases:
            self.is_told_case = CASE in used
            _require_conditions_used(used, in_formulas, settings)
        used |= in_formulas
        if unused := [name for name in names if name not in used]:
            warn(f"The deck has no placeholder for {', '.join(unused[:_LISTED_VARIABLES])}.")
        numbers = self.problem.scope.numbers
        formatted = {(one.name, one.form): one for one in reversed(placeholders) if one.form and one.name in numbers}
        for placeholder in formatted.values():
            self._note_coarse_format(placeholder, warn)

    def _note_coarse_format(self, placeholder: Placeholder, warn: Warn) -> None:
        problem, index = self.problem, self.problem.names.index(placeholder.name)
        low, high = problem.lower[index], problem.upper[index]
        if math.isinf(high - low):
            start = problem.start[index]
            reach = abs(start) or problem.scaling[index]
            low, high = max(low, start - reach), min(high, start + reach)
        values = {low + (high - low) * (step / _RANGE_STEPS) for step in range(_RANGE_STEPS + 1)}
        if problem.is_logarithmic(index):
            values = {low * (high / low) ** (step / _RANGE_STEPS) for step in range(_RANGE_STEPS + 1)}
        values = set(map(problem.domains[index].nearest, values))
        levels = len({placeholder.shown(value) for value in values})
        if levels < min(len(values), _ENOUGH_LEVELS):
            warn(
                f"{placeholder.where}: {placeholder.text} writes {placeholder.name} from {low:g} to {high:g} as only "
                f"{levels} different value{'s' if levels > 1 else ''}. Give the format more digits, or an exponent."
            )


def _require_conditions_used(in_deck: set[str], in_formulas: set[str], settings: Settings) -> None:
    for name in (name for name in settings.conditions if name not in in_deck | in_formulas):
        remedy = f"Write {{{{{name}}}}} where its value goes, or remove it."
        raise InputError(f"the deck does not use the condition {name}", remedy, where_condition(name, settings))
    if in_deck.isdisjoint({CASE, *settings.conditions}):
        remedy = f"Write {{{{{next(iter(settings.conditions), CASE)}}}}} where its value goes."
        raise InputError("the deck is the same in every case", remedy, where_cases(settings))


def _find(
    patterns: Sequence[str] | None, home: Path, where: str, suffix: "re.Pattern[str] | None" = None
) -> dict[str, Path]:
    """Finds the files that match, by their names in a trial's folder. One outside `home` keeps only its last name."""
    found: dict[str, Path] = {}
    texts = [[text] if os.path.exists(home / text) else words_of(text, home) for text in patterns or ()]
    for pattern in (word for words in texts for word in words):
        matches = [pattern] if os.path.exists(home / pattern) else sorted(glob.glob(pattern, root_dir=home))
        if not matches:
            raise InputError(f"there is no {quoted(pattern)} in {home}", where=where)
        for match in (Path(os.path.normpath(match)) for match in matches if os.path.exists(home / match)):
            source = (home / match).resolve()
            if home.resolve().is_relative_to(source):
                raise InputError(f"{quoted(match)} holds the runs themselves", "Name the files in it.", where)
            if match.parts[0] == "gopt-runs" or is_run_folder(source):
                continue
            name = match.name if match.is_absolute() or ".." in match.parts else str(match)
            name = suffix.sub("", name) if suffix else name
            if found.setdefault(name, source) != source:
                cause = f"{found[name]} and {source} would both be {quoted(name)} in a trial's folder"
                raise InputError(cause, "Name only one of them.", where)
    return found


def _read_template(path: Path, scope: Scope, warn: Warn) -> FileTemplate:
    content = read_start(str(path), MAX_TEMPLATE_BYTES + 1)
    if content is None or len(content) > MAX_TEMPLATE_BYTES:
        cause = f"a template must be a readable file of at most {MAX_TEMPLATE_BYTES // 10**6} MB"
        raise InputError(cause, where=str(path))
    return FileTemplate(content, scope, os.path.relpath(path), warn)
