"""Standard output and error, as the commands use them."""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import TextIO

from gopt_cli.common.errors import GoptError
from gopt_cli.formats.text import printable
from gopt_cli.system.streams import forgiving


def show(text: str) -> None:
    with contextlib.suppress(OSError):
        print(printable(text).encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding), flush=True)


def say(text: str) -> None:
    with contextlib.suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"gopt: note: {text}")


def complain(error: GoptError) -> int:
    say(f"gopt: error: {error}")
    return error.exit_status


@contextlib.contextmanager
def own_output(exclusive: bool) -> Iterator[TextIO]:
    """Standard output. With `exclusive`, whatever a user's function prints goes to standard error from now on."""
    stream = forgiving(os.dup(1), sys.stdout, owned=True)
    if exclusive:
        os.dup2(2, 1)
    try:
        yield stream
    finally:
        with contextlib.suppress(OSError):
            stream.close()
