"""Notes: what the user should know, though the run goes on."""

import re
from collections.abc import Callable

Warn = Callable[[str], None]

_MOST_KINDS = 30
_PARTICULARS = re.compile(r"[-+]?[0-9][0-9.eE+-]*")


class Once:
    """A filter that passes on only the first note of each kind. Notes that differ only in numbers are of one kind."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._seen: set[str] = set()

    def __call__(self, text: str) -> None:
        kind = _PARTICULARS.sub("", text)
        if kind not in self._seen and len(self._seen) < _MOST_KINDS:
            self._seen.add(kind)
            self._warn(text.strip())
