"""What all the numerics share: the type of an array, and how numpy is run."""

import contextlib
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr
from threadpoolctl import ThreadpoolController

Array = NDArray[Any]

TINY = 1e-300  # Keeps a logarithm or a division finite.
_RANK_TOLERANCE = 1e-10  # A smaller pivot shows a row that depends on the others.


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def small_algebra() -> Iterator[None]:
    """Threads only slow matrices this small, take the simulators' cores, and could make a replay round otherwise."""
    with _blas().limit(limits=1), np.errstate(all="ignore"):
        yield


def null_space(rows: Array) -> Array:
    """Returns an orthonormal basis of the null space of unit rows, by Householder reflections as in APPSPACK."""
    q, r, _ = qr(rows.T, pivoting=True)
    rank = np.count_nonzero(np.abs(np.diag(r)) > _RANK_TOLERANCE)
    return np.asarray(q[:, rank:])
