"""Values by a key, in a JSON document that may stand among the lines of a log."""

import json
import re
from typing import Any

from gopt_cli.common.errors import Unreadable

# A line such as "[info] done" or "[ 50%]" begins no document.
_DOCUMENT_START = re.compile(
    r"""^[^\S\n]*(\{|\[(?=\s*(?:[\[\]{"]|\Z|(?:-?[0-9][0-9.eE+-]*|null|NaN)\s*(?:[,\]]|\Z))))""", re.M
)
_MORE_OF_A_DOCUMENT = re.compile(r"\s*[,\]}]")
_TRAILING_COMMA = re.compile(r",\s*[\]}]")
_CONTEXT = 100  # Characters after an error that are looked at to explain it.
_REST_OF_LINE = re.compile(r"[^\n]{0,200}")
_MOST_BROKEN_DOCUMENTS = 1000  # The library counts lines from the top for each, so they are not free.
_CONFLICT = object()  # The value of a key that an object has twice, with different values.


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        members[key] = value if members.get(key, value) == value else _CONFLICT
    return members


# Numbers stay text, so that `number_in` alone turns text into values.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_object)


def last_document(text: str) -> Any:
    """The last one that begins a line. If that is broken, neither an earlier one nor a part of it will do."""
    document, fault = None, Unreadable("No JSON In Output")
    position = broken = 0
    while broken < _MOST_BROKEN_DOCUMENTS and (start := _DOCUMENT_START.search(text, position)):
        try:
            found, position = _DECODER.raw_decode(text, start.start(1))
        except RecursionError:
            raise Unreadable("Invalid JSON: nested too deeply") from None
        except json.JSONDecodeError as error:
            document, fault = None, _explain(error)
            position, broken = max(error.pos, start.end()), broken + 1
            continue
        if _MORE_OF_A_DOCUMENT.match(text, position):  # It lies inside a broken one.
            document = None
        elif isinstance(found, dict) or _ends_its_line(text, position):
            document = found  # Else it is a log's "[3] done".
    if document is None or broken == _MOST_BROKEN_DOCUMENTS:
        raise fault
    return document


def _ends_its_line(text: str, position: int) -> bool:
    rest = _REST_OF_LINE.match(text, position)
    assert rest
    return not rest[0].strip()


def _explain(error: json.JSONDecodeError) -> Unreadable:
    rest, before = error.doc[error.pos :].lstrip(), error.doc[: error.pos].rstrip()
    if not rest:
        return Unreadable("Invalid JSON: it is cut off")
    # Python's releases differ in whether the error points at the comma or at the bracket.
    after = rest[:_CONTEXT]
    trailing_comma = _TRAILING_COMMA.match(before[-1:] + after) or _TRAILING_COMMA.match(after)
    cause = "a comma before a closing bracket" if trailing_comma else error.msg.removesuffix(" at")
    return Unreadable(f"Invalid JSON At Line {error.lineno}: {cause}")


def items_at_key(document: Any, key: str) -> list[str | None]:
    """`a.b.2` goes down through objects and arrays. An array gives all its values, or that key of each."""
    is_whole_key = isinstance(document, dict) and key in document  # A key may itself hold dots.
    for part in [key] if is_whole_key else key.split("."):
        try:
            if not isinstance(document, dict | list):
                raise KeyError(part)
            if isinstance(document, list) and document and part.isidentifier():
                document = [record[part] for record in document]
            else:
                document = document[int(part)] if isinstance(document, list) else document[part]
        except (KeyError, IndexError, ValueError, TypeError):
            raise Unreadable(f"JSON Key Not Found: {key}") from None
        if document is _CONFLICT or (isinstance(document, list) and _CONFLICT in document):
            raise Unreadable(f"JSON Key Has Two Values: {key}")
    items = document if isinstance(document, list) else [document]
    if not items:
        raise Unreadable(f"JSON Key Has An Empty Array: {key}")
    if any(isinstance(item, dict | list) for item in items):
        raise Unreadable(f"JSON Key Holds More Than Numbers: {key}")
    return [None if item is None else str(item) for item in items]
