"""Writes entries as a problem file, each with its meaning as a comment."""

from collections.abc import Iterator, Sequence

from gopt_cli.common.errors import InputError, quoted
from gopt_cli.formats.appspack.parameter_file import read_entries
from gopt_cli.settings.configure import find_parameter
from gopt_cli.settings.named import named_section
from gopt_cli.settings.parameters import Entry, Kind, Parameter

_COMMENT_COLUMN = 44


def write_entries(entries: Sequence[Entry], comments: Sequence[str]) -> str:
    """Each section's entries must stand together. Of the variables and responses, only the first use is explained."""
    lines = [f"# {comment}" for comment in comments]
    section, explained = None, set()
    for entry in entries:
        if entry.section != section:
            section = entry.section
            lines += ["", f'@ "{section}"']
        if row := find_parameter(section, entry.name):
            first, *more = _checked(entry, row)
            is_known = bool(named_section(section)) and row in explained
            lines += [first if is_known else f"{first:<{_COMMENT_COLUMN}}  # {_comment(row)}", *more]
            explained.add(row)
    return "\n".join(lines) + "\n"


def _comment(row: Parameter) -> str:
    return row.meaning.replace("`", "").replace('"', "")  # A quote would prolong a string.


def _checked(entry: Entry, row: Parameter) -> list[str]:
    """The format has no way to escape a quote, so a few texts cannot be written."""
    value = row.accept(entry.value, entry.where)
    lines = list(_lines(row, value))
    try:
        [*_, again] = read_entries([f'@ "{entry.section}"', *lines], "")
        if row.accept(again.value, "") == value:
            return lines
    except InputError:
        pass
    remedy = "If it is a command, put it into a script."
    raise InputError(f'a problem file cannot hold {quoted(entry.value)} as "{row.name}"', remedy, entry.where)


def _lines(row: Parameter, value: object) -> Iterator[str]:
    name = f'"{row.name}"'
    if value is None:
        yield f"{name} int -1" if row.negative_is_none else f'{name} string ""'
    elif isinstance(value, str):
        yield f'{name} string "{value}"'
    elif not isinstance(value, tuple):
        yield f"{name} {row.kind.value} {str(value).lower() if row.kind is not Kind.DOUBLE else _number(value)}"
    elif row.kind is Kind.MATRIX:
        yield f"{name} matrix {len(value)} {len(value[0]) if value else 0}"
        yield from ("  " + " ".join(map(_number, numbers)) for numbers in value)
    elif row.kind is Kind.STRINGS and len(value) != 1:
        yield f"{name} strvec {len(value)} " + " ".join(f'"{text}"' for text in value)
    elif row.kind is Kind.STRINGS:
        yield f'{name} string "{value[0]}"'
    elif row.kind is Kind.NUMBERS_OR_TEXT and len(value) == 1 and value[0] is not None:
        yield f"{name} double {_number(value[0])}"
    else:
        yield f"{name} vector {len(value)} " + " ".join(map(_number, value))


def _number(value: object) -> str:
    return "DNE" if value is None else repr(value).removesuffix(".0")
