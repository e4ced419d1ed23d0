"""What the readers of NOMAD's and Dakota's files fill in: gopt's parameters, and the keywords that they pass over."""

from collections.abc import Sequence

from gopt_cli.common.errors import InputError, listed
from gopt_cli.common.limits import MAX_KEYWORD_FILE_CHARACTERS
from gopt_cli.common.notes import Warn
from gopt_cli.settings.parameters import Entry

ALL_CORES = -1  # As the value of "Workers", until the assembly has counted them.

_LISTED_KEYWORDS = 40


class EntryBuilder:
    """The entries that another tool's file stands for. They are implied, so none gets a note for doing nothing."""

    def __init__(self, lines: Sequence[str], file_name: str, warn: Warn) -> None:
        if sum(map(len, lines)) > MAX_KEYWORD_FILE_CHARACTERS:
            cause = f"the file is longer than the limit of {MAX_KEYWORD_FILE_CHARACTERS} characters"
            raise InputError(cause, where=file_name)
        self.entries: list[Entry] = []
        self.file_name, self.warn = file_name, warn
        self._tuning: dict[str, None] = {}
        self._unheeded_ends: dict[str, None] = {}

    def set(self, section: str, name: str, value: object, where: str = "") -> None:
        """Adds an entry for a parameter. A value of None leaves the parameter at its default."""
        if value is not None:
            self.entries.append(Entry(section, name, value, where or self.file_name, implied=True))

    def open(self, section: str, where: str) -> None:
        """Begin a variable's or a response's section."""
        self.entries.append(Entry(section, "", None, where, implied=True))

    def pass_over(self, keyword: str) -> None:
        self._tuning[keyword] = None

    def pass_over_end(self, keyword: str) -> None:
        """Notes a keyword that would end the tool's own search, by a measure that gopt's does not have."""
        self._unheeded_ends[keyword] = None

    def note_passed_over(self, tool: str) -> None:
        if self._tuning:
            names = listed(list(self._tuning), _LISTED_KEYWORDS)
            self.warn(f"{self.file_name}: gopt ignores what only tunes {tool}'s own search or output: {names}.")
        if self._unheeded_ends:
            budget = next((one.value for one in reversed(self.entries) if one.name == "Maximum Evaluations"), None)
            self.warn(
                f"{self.file_name}: {tool} could stop sooner by {listed(list(self._unheeded_ends))}. "
                f"gopt goes on to its budget{f' of {budget}' if budget else ''}. "
                "To stop once it gains nothing, add --set Solver.Patience=50."
            )


def unsupported(keyword: str, what: str, where: str, remedy: str = "") -> InputError:
    """The refusal of something that would change the problem."""
    return InputError(f"{keyword} is not supported: gopt has no {what}", remedy, where)
