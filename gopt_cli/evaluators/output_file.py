"""Reads a simulator's output file once it is whole."""

import contextlib
import math
import os
import time
from typing import NamedTuple

from gopt_cli.common.limits import MAX_OUTPUT_BYTES
from gopt_cli.system.files import read_start
from gopt_cli.system.halt import Halt
from gopt_cli.system.process_group import ProcessGroup

_LOOK_AGAIN_SECONDS = 0.05
_LOOK_SHARE = 0.02  # The share of a trial's time that looking for processes which it left running may take.
_LINE_END_BYTES = 8  # Room for a line end and a mark after it, even in UTF-32.


class Output(NamedTuple):
    """What a simulator wrote, and whether more might have followed."""

    content: bytes | None  # None if there is no file.
    is_unfinished: bool = False  # It was still being written when the wait was over.
    has_writers: bool = False  # Processes that could have added to it were still running.


def ends_a_line(content: bytes | None) -> bool:
    """Does the content end with a line end? Any encoding will do, and DOS's end-of-file mark may follow."""
    return content is not None and content[-_LINE_END_BYTES:].rstrip(b"\0\x1a \t").endswith((b"\n", b"\r"))


class OutputReader:
    """A reader of a simulator's output files that waits until each is complete.

    A network file system may show the file late and in pieces, and a simulator may leave a child to write it.

    So the file is watched for up to `wait` seconds if it is missing, ends in mid-line, or the trial left processes.
    """

    def __init__(self, wait: float, group: ProcessGroup, halt: Halt) -> None:
        self._wait, self._group, self._halt = wait, group, halt
        self._known_processes: set[int] = set()
        self._look_seconds = 0.0  # The least that a look for processes has taken.
        self._leaves_processes = False
        self._omits_line_end = False  # The simulator has been seen to end a whole file in mid-line.

    def read(self, path: str, exited_well: bool, trial_seconds: float) -> Output:
        content = read_start(path, MAX_OUTPUT_BYTES + 1)
        if not self._wait or not (content or exited_well):
            return Output(content)
        looks_whole = ends_a_line(content) or bool(content and self._omits_line_end)
        look_is_cheap = self._look_seconds <= _LOOK_SHARE * trial_seconds
        worth_a_look = look_is_cheap or self._leaves_processes or not ends_a_line(content)
        has_writers = worth_a_look and self._has_new_processes()
        if not has_writers and worth_a_look:  # One may have written, and ended, since the file was read.
            content = read_start(path, MAX_OUTPUT_BYTES + 1)
        if not has_writers and (looks_whole or not exited_well):
            return Output(content)
        return self._watch(path, content)

    def _watch(self, path: str, first: bytes | None) -> Output:
        started = changed = time.monotonic()
        content, has_writers = first, True
        while time.monotonic() < started + self._wait:
            self._halt.sleep(_LOOK_AGAIN_SECONDS)
            with contextlib.suppress(OSError):
                os.close(os.open(os.path.dirname(path) or ".", os.O_RDONLY))  # Makes NFS look at the folder anew.
            has_writers = self._has_new_processes()
            before, content = content, read_start(path, MAX_OUTPUT_BYTES + 1)
            if content != before:
                changed = time.monotonic()
            elif ends_a_line(content) and not has_writers:
                return Output(content)
        self._known_processes = self._group.others()
        has_just_changed = time.monotonic() < changed + _LOOK_AGAIN_SECONDS
        is_growing = changed > started and (has_writers or has_just_changed)
        in_mid_line = bool(content) and not ends_a_line(content)
        if in_mid_line and content == first and not has_writers:
            self._omits_line_end = True
        return Output(content, is_growing, has_writers)

    def _has_new_processes(self) -> bool:
        started = time.monotonic()
        found = bool(self._group.others() - self._known_processes)
        self._look_seconds = min(time.monotonic() - started, self._look_seconds or math.inf)
        self._leaves_processes |= found
        return found
