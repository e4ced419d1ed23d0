"""A user's own input file, with `{{name}}` or `{{name:format}}` where the variables go."""

import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from gopt_cli.formats.text import encoding_of
from gopt_cli.model.errors import InputError, quoted

# Double braces, because many simulators give single ones a meaning.
_PLACEHOLDER = re.compile(r"\{\{[ \t]*([^\W\d][^\s{}:]*)[ \t]*(?::([^{}\r\n]*))?\}\}")
_PYTHON_FORMAT = re.compile(r"[<>]?[+ ]?#?0?([0-9]{0,3})(?:d|(?:\.[0-9]{1,2})?[eEfFgG]?)")
_FORTRAN_FORMAT = re.compile(r"([FEDGI]|ES)([0-9]{1,3})(\.[0-9]{1,2})?", re.I)


class TooWide(Exception):
    """A value would spill out of its fixed-width field, and be misread."""


class Template:
    def __init__(self, text: str, names: Sequence[str], where: str) -> None:
        self._text = text
        self.used: set[str] = set()
        for match in _PLACEHOLDER.finditer(text):
            if match[1] not in names:
                nearest = get_close_matches(match[1], names, n=1, cutoff=0)[0]
                cause, remedy = "names no variable", f'The nearest in "Variable Names" is {nearest}.'
            elif not _PYTHON_FORMAT.fullmatch(_python_format(match[2])):
                cause, remedy = "has no number format", "Write one like 12.5e, 10.4f or 5d; or E12.5, F10.4 or I5."
            else:
                self.used.add(match[1])
                continue
            line = text.count("\n", 0, match.start()) + 1
            raise InputError(f"{quoted(match[0])} {cause}", remedy, f"{where}:{line}" if "\n" in text else where)

    def fill(self, values: Mapping[str, float]) -> str:
        return fill(self._text, values)


class FileTemplate(Template):
    """Every byte outside the placeholders stays as it is, whatever the encoding."""

    def __init__(self, content: bytes, names: Sequence[str], where: str) -> None:
        self._encoding = encoding_of(content[:200])
        self._errors = "surrogateescape" if self._encoding == "utf-8" else "replace"
        super().__init__(content.decode(self._encoding, self._errors), names, where)

    def content(self, values: Mapping[str, float]) -> bytes:
        return self.fill(values).encode(self._encoding, self._errors)


def fill(text: str, values: Mapping[str, float]) -> str:
    def field(match: "re.Match[str]") -> str:
        if match[1] not in values:
            return match[0]
        form, value = _python_format(match[2]), values[match[1]]
        shown = format(round(value) if form.endswith("d") else float(value) if "." in form else value, form)
        width = _PYTHON_FORMAT.fullmatch(form)
        if width and width[1] and len(shown) > int(width[1]):
            raise TooWide(f"Value Too Wide For {match[0]}")
        return shown

    return _PLACEHOLDER.sub(field, text)


def _python_format(form: str | None) -> str:
    form = (form or "").rstrip().removeprefix("%")
    if match := _FORTRAN_FORMAT.fullmatch(form.strip()):
        letter = match[1].upper()
        return f"{match[2]}d" if letter == "I" else f"#{match[2]}{match[3] or '.0'}{'f' if letter == 'F' else 'E'}"
    return form
