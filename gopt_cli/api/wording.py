"""Notes and errors as a caller from Python gets them: with its arguments named in place of the command's flags."""

import contextlib
import logging
from collections.abc import Iterator

from gopt_cli.common.errors import GoptError

_ARGUMENTS = {
    "--resume": "resume=True",
    "--accept-changes": "accept_changes=True",
    "--retry-failed": 'options={"Evaluator": {"Retry Failed": True}}',
    "--run-dir": "run_dir",
}

_log = logging.getLogger("gopt_cli")
_log.addHandler(logging.NullHandler())


class Notes:
    """Takes a run's notes, for the Result and the log."""

    def __init__(self) -> None:
        self.texts: list[str] = []

    def __call__(self, text: str) -> None:
        self.texts.append(_reworded(text))
        _log.warning(self.texts[-1])


@contextlib.contextmanager
def rewording_errors() -> Iterator[None]:
    try:
        yield
    except GoptError as error:
        error.remedy = _reworded(error.remedy)
        raise


def _reworded(text: str) -> str:
    for flag, argument in _ARGUMENTS.items():
        text = text.replace(flag, argument)
    return text
