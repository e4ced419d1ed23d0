"""How Auto runs numpy."""

import contextlib
from collections.abc import Iterator
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def small_algebra() -> Iterator[None]:
    """Threads only slow matrices this small, take the simulators' cores, and could make a replay round otherwise."""
    with _blas().limit(limits=1), np.errstate(all="ignore"):
        yield
