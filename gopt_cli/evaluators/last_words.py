"""Finds the line in which a failed simulation says what went wrong."""

import re
from collections.abc import Iterable

from gopt_cli.formats.text import decode
from gopt_cli.problem.outcome import as_message

TAIL_BYTES = 8000  # So much of the end of each stream is searched.

_MARKED = re.compile(r"^\W*(ERROR|FATAL)\b|^\W*(?i:[\w.]*(error|exception)|fatal( error)?|\w+ runtime error):")
_TROUBLE = re.compile(
    r"error|exception|fatal|fail|abort|diverg|singular|invalid|illegal|unable|cannot|can't|could not|not conver|too ",
    re.IGNORECASE,
)
# These lines only say that the program has ended, or where in its code. The cause is on another.
_NO_CAUSE = re.compile(
    r"\W*$|\s*(#\d+\s|at \S+:\d+$|File \"|Traceback \(|Backtrace|Error termination|Could not print backtrace"
    r"|(ERROR )?STOP\s*\d*$|Note: The following floating-point|Execution halted|srun: error: \S+ tasks? )"
)


def last_words(stderr: bytes, others: Iterable[bytes], ended_badly: bool) -> str:
    """Returns the line that best tells why: from standard error, or else from the `others`, such as a log.

    That is the first that is marked as an error, since later ones mostly follow from it; or else the last that speaks
    of trouble. If there is none, it is standard error's last line; or, if the program has `ended_badly`, the others'.
    """
    errors, rest = _lines(stderr), [line for stream in others for line in _lines(stream)]
    for lines in (errors, rest):
        for line, following in zip(lines, [*lines[1:], ""]):
            if _MARKED.search(line):
                return as_message(line + following * (_indent(following) > _indent(line)))
    troubled = [line for line in (*rest, *errors) if _TROUBLE.search(line)]
    found = troubled or errors or (rest if ended_badly else [])
    return as_message(found[-1]) if found else ""


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _lines(stream: bytes) -> list[str]:
    lines = decode(stream[-TAIL_BYTES:]).splitlines()[len(stream) > TAIL_BYTES :]
    return [line for line in lines if not _NO_CAUSE.match(line)]
