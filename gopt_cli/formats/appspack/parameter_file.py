"""APPSPACK's parameter files: sections of `"Name" type value` lines."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_VECTOR_LENGTH
from gopt_cli.formats.values import bool_from, number_from, numbers_from
from gopt_cli.settings.configure import find_parameter
from gopt_cli.settings.named import named_section
from gopt_cli.settings.parameters import Entry, Kind, Matrix, VectorWithDne

_QUOTES = "\"“”„‟«»'‘’"
_NAME = rf"[{_QUOTES}]([^{_QUOTES}]*)[{_QUOTES}]"
_SECTION = re.compile(rf"@\s*(?:{_NAME}|(\w+))\s*(?:#.*)?")
_ENTRY = re.compile(rf"{_NAME}\s*([A-Za-z]+)(?![A-Za-z])(.*)")
# A string ends at the first quote that only a comment follows, so it may hold quotes and #.
_STRING = re.compile(r"[\"“”„‟«»](.*?)[\"“”„‟«»]\s*(?:#.*)?|['‘’](.*?)['‘’]\s*(?:#.*)?")
_ITEM = re.compile(r"[\"“„]([^\"“”]*)[\"“”]|\S+")
_TYPES = "string, int, double, bool, vector, strvec, charvec or matrix"

_Lines = Iterator[tuple[str, str]]


def _refuse(section: str, error: InputError) -> None:
    raise error


def read_entries(
    lines: Iterable[str], file_name: str, bad_line: Callable[[str, InputError], None] = _refuse
) -> list[Entry]:
    entries = []
    section = ""
    stripped = ((f"{file_name}:{number}", line.strip()) for number, line in enumerate(lines, 1))
    rest = ((where, line) for where, line in stripped if line and not line.startswith("#"))
    for where, line in rest:
        if _words(line) == ["@@"]:
            section = ""
        elif match := _SECTION.fullmatch(line):
            section = (match[1] or match[2] or "").strip()
            if named_section(section):
                entries.append(Entry(section, "", None, where))
        elif line.startswith("@"):
            raise InputError(f"cannot read {quoted(line)}", 'A section begins like @ "Solver".', where)
        else:
            try:
                entries.append(_entry(section, line, where, rest))
            except InputError as error:
                bad_line(section, error)
    return entries


def _entry(section: str, line: str, where: str, rest: _Lines) -> Entry:
    match = _ENTRY.fullmatch(line)
    if not match:
        remedy = 'Write it like "Step Tolerance" double 0.01, or begin it with #.'
        raise InputError(f"cannot read {quoted(line)}", remedy, where)
    row, type_name = find_parameter(section, match[1]), match[2].lower()
    if type_name == "vector" and row and row.kind is Kind.STRINGS:
        type_name = "strvec"
    return Entry(section, match[1].strip(), _value(type_name, match[3].strip(), where, rest), where)


def _words(text: str) -> list[str]:
    return text.partition("#")[0].split()


def _value(type_name: str, text: str, where: str, rest: _Lines) -> object:
    if type_name == "string":
        return _string(text, where)
    if type_name in ("strvec", "charvec"):
        items = itertools.takewhile(lambda item: not item[0].startswith("#"), _ITEM.finditer(text))
        return tuple(_counted([item[0] if item[1] is None else item[1] for item in items], where))
    words = _words(text)
    if type_name == "vector":
        return numbers_from(_counted(words, where), where)
    if type_name == "matrix":
        return _matrix(words, where, rest)
    if type_name not in ("int", "double", "bool"):
        raise InputError(f"{quoted(type_name)} is not a type", f"After the name comes {_TYPES}.", where)
    if len(words) != 1:
        raise InputError(f"{type_name} takes one value, not {len(words)}", "A comment begins with #.", where)
    return bool_from(words[0], where) if type_name == "bool" else number_from(words[0], where)


def _string(text: str, where: str) -> str:
    if match := _STRING.fullmatch(text):
        return match[1] or match[2] or ""
    words = _words(text)
    if len(words) == 1 and not set(words[0]) & set(_QUOTES):
        return words[0]
    raise InputError(f"cannot read the string {quoted(text)}", "Put it between double quotes.", where)


def _count(word: str, where: str) -> int:
    count = number_from(word, where)
    if count is not None and count > MAX_VECTOR_LENGTH:
        raise InputError(f"a length of {word} is past the limit of {MAX_VECTOR_LENGTH}", where=where)
    if count is None or not count >= 0 or count != int(count):
        raise InputError(f"{quoted(word)} is not a length", "The length comes first: vector 2 0.5 1.5", where)
    return int(count)


def _counted(words: list[str], where: str) -> list[str]:
    count = _count(words[0] if words else "", where)
    if len(words) - 1 != count:
        cause = f"the vector has length {count} but {len(words) - 1} values"
        raise InputError(cause, "The length comes first, then all the values on the same line.", where)
    return words[1:]


def _matrix(words: list[str], where: str, rest: _Lines) -> Matrix:
    if len(words) != 2:
        raise InputError("a matrix needs its numbers of rows and columns", "The rows follow, one a line.", where)
    height, width = (_count(word, where) for word in words)
    rows: list[VectorWithDne] = []
    for _ in range(height if width else 0):
        row_where, line = next(rest, (where, "@"))
        if line[0] in "@" + _QUOTES:
            raise InputError(f"the matrix should have {height} rows but has {len(rows)}", where=where)
        rows.append(numbers_from(_words(line), row_where))
        if len(rows[-1]) != width:
            raise InputError(f"the row should have {width} values but has {len(rows[-1])}", where=row_where)
    return tuple(rows)
