"""The three standard streams, made harmless to a run of days: none can be waited on, and none can fail."""

import contextlib
import io
import os
import select
import sys
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_OUTPUTS = (1, 2)


class _NeverFailingFile(io.FileIO):
    """An output that goes nowhere once it cannot be written: its reader has left, or its disk is full."""

    def write(self, data: "ReadableBuffer", /) -> int:
        try:
            return super().write(data)
        except OSError:
            _redirect_to_null(self.fileno())
            return super().write(data)


def forgiving(descriptor: int, like: TextIO | None, owned: bool = False) -> TextIO:
    """A text stream on the descriptor that discards what it cannot write. If `owned`, it closes the descriptor."""
    return io.TextIOWrapper(
        io.BufferedWriter(_NeverFailingFile(descriptor, "w", closefd=owned)),
        encoding=like.encoding if like else "utf-8",
        errors="backslashreplace",
        line_buffering=True,
    )


def harden_outputs() -> None:
    """Called first by each command. A stream that is closed would lend its number to the next file that is opened."""
    for descriptor in (0, *_OUTPUTS):
        try:
            os.fstat(descriptor)
        except OSError:
            _redirect_to_null(descriptor)
    sys.stdout, sys.stderr = forgiving(1, sys.stdout), forgiving(2, sys.stderr)


def drop_dead_outputs() -> bool:
    """True if an output had lost its reader. A function's child that printed there would be killed by SIGPIPE."""
    poller = select.poll()
    for descriptor in _OUTPUTS:
        poller.register(descriptor, 0)
    dead = [descriptor for descriptor, event in poller.poll(0) if event & (select.POLLERR | select.POLLHUP)]
    for descriptor in dead:
        _redirect_to_null(descriptor)
    return bool(dead)


def empty_input() -> None:
    """So that a user's function, or its child, neither eats the input of gopt's caller nor waits for a terminal."""
    _redirect_to_null(0)
    with contextlib.suppress(OSError):
        sys.stdin = open(0, closefd=False)  # noqa: SIM115 (it lasts as long as the process)


def _redirect_to_null(descriptor: int) -> None:
    null = os.open(os.devnull, os.O_RDWR)
    if null == descriptor:
        os.set_inheritable(descriptor, True)
    else:
        os.dup2(null, descriptor)
        os.close(null)
