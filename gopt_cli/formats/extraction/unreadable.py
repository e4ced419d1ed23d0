"""Words as numbers, for readers that refuse what is none."""

from gopt_cli.common.errors import Unreadable, quoted
from gopt_cli.formats.numbers import read_number, separator_fault


def number_in(word: str) -> float | None:
    """The number that the whole word spells; None for DNE."""
    word = word.strip()
    try:
        return read_number(word)
    except ValueError:
        if fault := separator_fault(word):
            raise Unreadable(f"{fault} In Output", "Have plain numbers written; LC_NUMERIC=C often does it.") from None
        raise Unreadable(f"Not A Number: {quoted(word)}") from None
