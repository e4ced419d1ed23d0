"""The errors that a user can cause. The commands print them without a traceback."""

from collections.abc import Sequence


class GoptError(Exception):
    """An error that is told to the user as its cause, its place in the input, and what to do about it."""

    exit_status = 1

    def __init__(self, cause: str, remedy: str = "", where: str = "") -> None:
        super().__init__(cause, remedy, where)
        self.cause, self.remedy, self.where = cause, remedy, where

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.where, self.cause))) + (f"\n  {self.remedy}" if self.remedy else "")


class InputError(GoptError, ValueError):
    """A problem, an option or a stored file that gopt cannot accept."""

    exit_status = 2


class RunError(GoptError, RuntimeError):
    """A fault that ends the run and is no trial's failure, such as a full disk or a missing simulator."""


class WorkersLost(RunError):
    """The workers can do no more, for a reason that may lie outside gopt. What they have finished holds."""


def quoted(text: object, most: int = 60) -> str:
    """A user's text, short enough for a message."""
    whole = str(text)
    return f'"{whole}"' if len(whole) <= most else f'"{whole[:most]}..."'


def listed(words: Sequence[str], most: int = 10) -> str:
    """The first few, for a message."""
    return ", ".join(words[:most]) + (", ..." if len(words) > most else "")
