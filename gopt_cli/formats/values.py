"""The values of parameters as text, in problem files and after `--set`."""

import contextlib

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.formats.numbers import read_number, separator_fault
from gopt_cli.settings.configure import find_parameter
from gopt_cli.settings.parameters import Entry, Kind, VectorWithDne

_MOST_INTEGER_DIGITS = 29
_TRUTH = dict.fromkeys(("true", "t", "yes", "on", "1"), True) | dict.fromkeys(("false", "f", "no", "off", "0"), False)


def number_from(word: str, where: str) -> float | None:
    try:
        number = read_number(word)
    except ValueError:
        comma = separator_fault(word)
        remedy = "Write a decimal point, not a decimal comma, and nothing between the digits." if comma else ""
        raise InputError(f"{quoted(word)} is not a number", remedy, where) from None
    # A seed may have more digits than a double holds.
    is_integer = word.isascii() and word.isdigit() and len(word) <= _MOST_INTEGER_DIGITS
    return int(word) if is_integer else number


def numbers_from(words: list[str], where: str) -> VectorWithDne:
    return tuple(number_from(word.rstrip(",;") or word, where) for word in words)


def bool_from(word: str, where: str) -> bool:
    try:
        return _TRUTH[word.strip(".\"'").lower()]
    except KeyError:
        raise InputError(f"{quoted(word)} is neither true nor false", where=where) from None


def read_override(text: str) -> Entry:
    """The entry that `Section.Name=VALUE` stands for. The table says what type the value has."""
    where = f"--set {quoted(text)}"
    full_name, equals, value = (part.strip() for part in text.partition("="))
    section, dot, name = full_name.rpartition(".")
    if not (equals and dot):
        raise InputError("this is not Section.Name=VALUE", 'For example: --set "Solver.Step Tolerance=1e-4"', where)
    row = find_parameter(section, name)
    return Entry(section, name, value if row is None else _typed(value, row.kind, where), where, from_file=False)


def _typed(text: str, kind: Kind, where: str) -> object:
    if kind is Kind.NUMBERS_OR_TEXT:
        with contextlib.suppress(InputError):
            return _typed(text, Kind.VECTOR_WITH_DNE, where)
    if kind in (Kind.STRING, Kind.STRINGS, Kind.NUMBERS_OR_TEXT):
        is_quoted = text.count('"') == 2 and text[0] == text[-1] == '"'
        return text[1:-1] if is_quoted else text
    if text.lower() in ("", "none"):
        return None
    if kind is Kind.BOOL:
        return bool_from(text, where)
    if kind in (Kind.INT, Kind.DOUBLE):
        return number_from(text, where)
    if kind is Kind.MATRIX:
        return tuple(_typed(row, Kind.VECTOR_WITH_DNE, where) for row in text.split(";"))
    words = text.strip("[]()").split()
    return numbers_from(words[0].split(",") if len(words) == 1 else words, where)
