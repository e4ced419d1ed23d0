"""The one place where bytes become text, and where users' text is made safe to show."""

import codecs
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

from gopt_cli.common.errors import InputError
from gopt_cli.common.limits import MAX_LINE_CHARACTERS, MAX_TABLE_BYTES

HEAD_BYTES = 200  # How much of a file is looked at to tell its encoding.

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_FALLBACK = "gopt-windows-1252"
_CHUNK_BYTES = 1 << 20
# A line's end and the next line, up to its first cell that begins with a digit.
_ROW_OF_NUMBERS = re.compile(rb"[\r\n][^\r\n#0-9]*(?<![A-Za-z_])[0-9]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))  # Marks, zero-width spaces and DOS's end of file.


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error(_FALLBACK, _as_windows_1252)


def encoding_of(head: bytes) -> str:
    """The encoding that a file's first bytes show. UTF-16 without a mark shows in its zero bytes."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
            high_are_mostly_zero = high.count(0) > len(high) / 2
            low_are_rarely_zero = low.count(0) < len(low) / 10
            if high_are_mostly_zero and low_are_rarely_zero:
                return encoding
    return "utf-8"


def decode(data: bytes) -> str:
    """Text with \\n line ends. Bytes that are not UTF-8 are read as Windows-1252."""
    text = data.decode(encoding_of(data[:HEAD_BYTES]), _FALLBACK)
    return _visible(text).replace("\r\n", "\n").replace("\r", "\n")


def read_lines(path: Path, most_bytes: int) -> Iterator[str]:
    """A file's lines, decoded as `decode` does, without holding all of them."""
    with _reading(path), path.open(encoding="utf-8", errors=_FALLBACK) as file:
        _require_at_most(most_bytes, path.stat().st_size, path)
        head = file.buffer.peek(HEAD_BYTES)[:HEAD_BYTES]  # type: ignore[attr-defined]
        file.reconfigure(encoding=encoding_of(head), errors=_FALLBACK)
        count = 0
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_CHARACTERS + 1), ""), 1):
            count += len(line)
            _require_at_most(most_bytes, count, path)  # A pipe or a device has no size to ask for.
            if len(line) > MAX_LINE_CHARACTERS:
                cause = f"the line is longer than the limit of {MAX_LINE_CHARACTERS} characters"
                raise InputError(cause, where=f"{path}:{number}")
            yield _visible(line).rstrip("\n")


def _require_at_most(most_bytes: int, size: int, path: Path) -> None:
    if size > most_bytes:
        raise InputError(f"the file is larger than the limit of {most_bytes // 10**6} MB", where=str(path))


def has_more_rows(path: Path, most: int) -> bool:
    """Has the table more lines with numbers than this? It takes a fraction of the time that reading them would."""
    count, rest = 0, b"\n"
    with _reading(path), path.open("rb") as file:
        _require_at_most(MAX_TABLE_BYTES, path.stat().st_size, path)
        while count <= most and (chunk := file.read(_CHUNK_BYTES) + file.readline(_CHUNK_BYTES)):
            count += len(_ROW_OF_NUMBERS.findall(rest + chunk.replace(b"\0", b"")))
            rest = chunk[-1:]
    return count > most


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a terminal does not obey them."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in "\n\t" else c.encode("unicode_escape").decode() for c in text)


def _visible(text: str) -> str:
    return text if text.isascii() and "\x1a" not in text else text.translate(_INVISIBLE)


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", where=str(path)) from None
