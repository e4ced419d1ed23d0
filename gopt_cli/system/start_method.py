"""Whether gopt's child processes are forked, or spawned as new interpreters."""

import os
import sys

_VARIABLE = "GOPT_START_METHOD"  # In the environment, so that children's children follow it too.


def is_forking() -> bool:
    return os.environ.get(_VARIABLE) != "spawn"


def spawn_where_forking_is_unsafe() -> None:
    """macOS's system libraries may crash after a fork. Only the commands can be sure that all they run is picklable."""
    if sys.platform == "darwin":
        os.environ.setdefault(_VARIABLE, "spawn")
