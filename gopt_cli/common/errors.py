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


class Unreadable(Exception):
    """A value that a simulator's output lacks or leaves ambiguous, or that a formula cannot make. The trial fails.

    A remedy marks a fault of the problem file and not of the point. It becomes a note, since the search would otherwise
    steer round such trials in silence.
    """

    def __init__(self, message: str, remedy: str = "") -> None:
        super().__init__(message)
        self.message, self.remedy = message, remedy

    def of_response(self, name: str) -> "Unreadable":
        return type(self)(f"{self.message} (response {name})", self.remedy)

    @property
    def notes(self) -> tuple[str, ...]:
        return (f"A trial failed with {self.message}. {self.remedy}",) if self.remedy else ()


def quoted(text: object, most: int = 60) -> str:
    """Returns a user's text in quotes, cut short enough for a message."""
    whole = str(text)
    return f'"{whole}"' if len(whole) <= most else f'"{whole[:most]}..."'


def listed(words: Sequence[str], most: int = 10) -> str:
    """Joins the first `most` words with commas, for a message."""
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")
