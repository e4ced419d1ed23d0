"""How a reader refuses a simulator's output."""

from gopt_cli.common.errors import quoted
from gopt_cli.formats.numbers import read_number, separator_fault
from gopt_cli.trials.trial import Outcome


class Unreadable(Exception):
    """The error for a value that a simulator's output lacks or leaves ambiguous. The trial fails with its message.

    A remedy marks a fault of the reading and not of the point. It becomes a note, since the search would otherwise
    steer round such trials in silence.
    """

    def __init__(self, message: str, remedy: str = "") -> None:
        super().__init__(message)
        self.message, self.remedy = message, remedy

    def outcome(self) -> Outcome:
        failure = Outcome.failure(self.message)
        return failure.noted(f"A trial failed with {failure.message}. {self.remedy}") if self.remedy else failure


def number_in(word: str) -> float | None:
    """The number that the whole word spells; None for DNE."""
    word = word.strip()
    try:
        return read_number(word)
    except ValueError:
        if fault := separator_fault(word):
            raise Unreadable(f"{fault} In Output", "Have plain numbers written; LC_NUMERIC=C often does it.") from None
        raise Unreadable(f"Not A Number: {quoted(word)}") from None
