"""A user's own input file, with `{{name}}`, `{{name:format}}` or `{{2 * name}}` where the variables go."""

import re
import shlex
from collections.abc import Mapping
from difflib import get_close_matches
from typing import NamedTuple

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.common.limits import MAX_COMPARED_CHARACTERS
from gopt_cli.common.notes import Warn
from gopt_cli.formats.text import HEAD_BYTES, encoding_of
from gopt_cli.problem.expression import Expression, Scope, Undefined, Value, names_in

# Double braces, because many simulators give single ones a meaning.
_PLACEHOLDER = re.compile(r"\{\{([^{}]*)\}\}")
_BRACES = {'"(("': "{{", '"))"': "}}"}
_NESTED = re.compile(r"\{\{[^\n]{0,200}?\}\}|\{\{[ \t]*\w+[ \t]*(?::[^\s{}]{0,20})?(?:\}|$)(?![ \t]*[,}])", re.M)
_PYTHON_FORMAT = re.compile(r"[<>]?[+ ]?#?0?([0-9]{0,3})(?:d|(?:\.[0-9]{1,2})?[eEfFgG]?)")
_FORMAT_OF_WORD = re.compile(r"[<>]?(?:[1-9][0-9]{0,2})?")
_FORTRAN_FORMAT = re.compile(r"([FEDGI]|ES)([0-9]{1,3})(\.[0-9]{1,2})?", re.I)
_SHELL_TOKEN = re.compile(r"\\.|\$\(|.", re.S)
_CLOSING = {'"': '"', "`": "`", "$(": ")", "(": ")"}
_FOR_BRACES = 'For two braces that are meant as they stand, write {{"(("}} or {{"))"}}.'


class Unwritable(Exception):
    """The error for a placeholder that has no value, or one that would spill out of its field and be misread."""


class Placeholder(NamedTuple):
    """What stands between double braces, which each trial replaces with a variable's value or an expression's."""

    text: str  # As the user wrote it.
    name: str  # Of the variable; or the expression's text.
    form: str  # In Python's spelling.
    where: str
    expression: Expression | None = None

    @property
    def names(self) -> set[str]:
        return self.expression.names if self.expression else {self.name}

    def shown(self, value: Value) -> str:
        form = self.form
        if not isinstance(value, int | float):
            return format(value, form)
        if form.endswith("d"):
            return format(round(value), form)
        return format(float(value) if "." in form else value, form)  # An int's format cannot have a precision.

    def fill(self, values: Mapping[str, Value]) -> str:
        try:
            shown = self.shown(self.expression.value(values) if self.expression else values[self.name])
        except Undefined as fault:
            raise Unwritable(f"{fault} In {self.text}") from None
        width = _PYTHON_FORMAT.fullmatch(self.form)
        if width and width[1] and len(shown) > int(width[1]):
            raise Unwritable(f"Value Too Wide For {self.text}")
        return shown


class Template:
    """Text with placeholders. All that stands between double braces is filled, or refused before the first trial."""

    def __init__(self, text: str, scope: Scope, where: str, warn: Warn) -> None:
        self._parts: list[str | Placeholder] = []
        self._scope, self._warn = scope, warn
        self._where, self._has_lines = where, "\n" in text
        line = 1
        for position, part in enumerate(_PLACEHOLDER.split(text)):
            if position % 2:
                self._parts.append(_BRACES.get(part.strip()) or self._placeholder(part, self._at(line)))
            else:
                self._check_between(part, line)
                self._parts.append(part)
            line += part.count("\n")

    @property
    def placeholders(self) -> list[Placeholder]:
        return [part for part in self._parts if isinstance(part, Placeholder)]

    def fill(self, values: Mapping[str, Value]) -> str:
        return "".join([part if isinstance(part, str) else part.fill(values) for part in self._parts])

    def _at(self, line: int) -> str:
        return f"{self._where}:{line}" if self._has_lines else self._where

    def _placeholder(self, inside: str, where: str) -> Placeholder:
        name, _, form = inside.partition(":")
        placeholder = Placeholder("{{" + inside + "}}", name.strip(), _python_format(form), where)
        names = self._scope.names
        if placeholder.name not in names:
            if placeholder.name.isidentifier() or not names_in(name).intersection(names):
                nearest = get_close_matches(placeholder.name[:MAX_COMPARED_CHARACTERS], names, n=1, cutoff=0)[0]
                remedy = f"The nearest variable is {nearest}."
                if not placeholder.name.isidentifier():
                    remedy = f"A placeholder holds a name, such as {nearest}, or arithmetic on names. {_FOR_BRACES}"
                raise InputError(f"{quoted(placeholder.text)} names no variable", remedy, where)
            placeholder = placeholder._replace(expression=Expression(name.strip(), self._scope, where))
        if placeholder.name in self._scope.choices:
            if not _FORMAT_OF_WORD.fullmatch(placeholder.form):
                remedy = "A choice is a word, and takes a width alone, like <10 or >10."
                raise InputError(f"{quoted(placeholder.text)} has no format for a word", remedy, where)
        elif not _PYTHON_FORMAT.fullmatch(placeholder.form):
            remedy = "Write one like 12.5e, 10.4f or 5d; or E12.5, F10.4 or I5."
            raise InputError(f"{quoted(placeholder.text)} has no number format", remedy, where)
        return placeholder

    def _check_between(self, text: str, first_line: int) -> None:
        """Braces that do not pair up are a slip if they hold a variable. Else they are nested, as in a C matrix."""
        for match in _NESTED.finditer(text):
            if set(re.findall(r"[^\W\d]\w*", match[0])).intersection(self._scope.names):
                cause = f"the braces of {quoted(match[0])} make no placeholder"
                where = self._at(first_line + text.count("\n", 0, match.start()))
                raise InputError(cause, f"Write {{{{name}}}} or {{{{name:format}}}}. {_FOR_BRACES}", where)
        if first := _NESTED.search(text):
            where = self._at(first_line + text.count("\n", 0, first.start()))
            self._warn(f"{where}: nested braces make no placeholder, and stay as they are.")


class CommandTemplate(Template):
    """A template of a shell command. A choice's word reaches the program as it is, whatever quotes it stands in."""

    def fill(self, values: Mapping[str, Value]) -> str:
        text = ""
        for part in self._parts:
            if isinstance(part, str):
                text += part
            else:
                text += _for_shell(part.fill(values), text) if part.name in self._scope.choices else part.fill(values)
        return text


def _for_shell(word: str, before: str) -> str:
    """Quotes a word for the place that follows the shell text `before`."""
    opened: list[str] = []  # The quotes and substitutions that are still open, the innermost last.
    for token in _SHELL_TOKEN.findall(before):
        inner = opened[-1] if opened else ""
        if inner == "'":
            del opened[len(opened) - token.endswith("'") :]
        elif token == _CLOSING.get(inner):
            opened.pop()
        elif token in ('"', "`", "$(") or (token in ("'", "(") and inner != '"'):
            opened.append(token)
    if opened[-1:] == ["'"]:
        text = word.replace("'", "'\\''")
    else:
        text = re.sub(r'[\\"$`]', r"\\\g<0>", word) if opened[-1:] == ['"'] else shlex.quote(word)
    if "`" in opened:  # The shell takes one layer of backslashes off what stands between backquotes.
        text = re.sub(r"[\\`]", r"\\\g<0>", text)
    return text


class FileTemplate(Template):
    """A template of an input file. Every byte outside the placeholders stays as it is, whatever the encoding."""

    def __init__(self, content: bytes, scope: Scope, where: str, warn: Warn) -> None:
        self._encoding = encoding_of(content[:HEAD_BYTES])
        self._errors = "surrogateescape" if self._encoding == "utf-8" else "replace"
        super().__init__(content.decode(self._encoding, self._errors), scope, where, warn)

    def content(self, values: Mapping[str, Value]) -> bytes:
        return self.fill(values).encode(self._encoding, self._errors)


def _python_format(form: str) -> str:
    form = form.rstrip().removeprefix("%")
    if match := _FORTRAN_FORMAT.fullmatch(form.strip()):
        letter, width, decimals = match[1].upper(), match[2], match[3] or ".0"
        if letter == "I":
            return f"{width}d"
        notation = "f" if letter == "F" else "E"
        return f"#{width}{decimals}{notation}"
    return form
