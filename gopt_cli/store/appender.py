"""Adding lines to a user's file."""

import contextlib
import os
from pathlib import Path

from gopt_cli.formats.text import HEAD_BYTES, encoding_of
from gopt_cli.system.files import write_all, writing
from gopt_cli.system.locks import SharedLock


class Appender:
    """Adds whole lines to a file that other runs may be adding to. An empty file gets `heading` first."""

    def __init__(self, path: Path, heading: str = "", is_locked: bool = True) -> None:
        self._path, self._heading = path, heading
        self._lock = SharedLock(path).held if is_locked else contextlib.nullcontext
        self.append("")  # Fail now, and not after the first simulation.

    def append(self, text: str) -> None:
        with writing(self._path), self._lock():
            descriptor = os.open(self._path, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o666)
            try:
                size = os.fstat(descriptor).st_size
                # An editor may have saved the file in another encoding.
                encoding = encoding_of(os.pread(descriptor, HEAD_BYTES, 0)) if size else "utf-8"
                newline = "\n".encode(encoding)
                if text and size >= len(newline) and os.pread(descriptor, 4, size - len(newline)) != newline:
                    text = "\n" + text
                write_all(descriptor, (text if size else self._heading + text).encode(encoding))
            finally:
                os.close(descriptor)
