""" "Fail On": looks through a running program's output for a line which says that it has failed."""

import contextlib
import re
from collections.abc import Sequence

from gopt_cli.system.files import READ_CHUNK_BYTES

_LONGEST_LINE = 65_536  # Bytes. A longer one is looked at in pieces.


class FatalLines:
    """Watches one run of a program: what it prints, which it is given, and the files at `paths`, which it reads."""

    def __init__(self, patterns: Sequence[re.Pattern[str]], paths: Sequence[str]) -> None:
        self.found = ""  # The first line that has matched.
        self._patterns = patterns
        self._offsets = dict.fromkeys(paths, 0)
        self._unfinished: dict[object, bytes] = {}  # The last line of each source, while it has no end.

    def add(self, source: object, chunk: bytes) -> None:
        lines = (self._unfinished.pop(source, b"") + chunk).splitlines(keepends=True)
        if lines and not lines[-1].endswith((b"\n", b"\r")) and len(lines[-1]) < _LONGEST_LINE:
            self._unfinished[source] = lines.pop()
        for line in (line.decode(errors="replace").rstrip("\r\n") for line in lines):
            if not self.found and line.strip() and any(pattern.search(line) for pattern in self._patterns):
                self.found = line

    def read_files(self) -> None:
        for path, offset in self._offsets.items():
            with contextlib.suppress(OSError), open(path, "rb") as file:
                file.seek(offset)
                while not self.found and (chunk := file.read(READ_CHUNK_BYTES)):
                    self.add(path, chunk)
                self._offsets[path] = file.tell()

    def finish(self) -> str:
        """Looks at all that is left once the program has ended, and returns the line that has matched, if any."""
        self.read_files()
        for source in list(self._unfinished):
            self.add(source, b"\n")
        return self.found
