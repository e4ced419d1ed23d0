"""Lets a trust region's kernel follow the likelihood, a rung at a time, since each kernel costs a factorisation."""

from gopt_cli.numerics.arrays import Array
from gopt_cli.numerics.quadratic_fit import Kernel, QuadraticFit

# The sizes that each term of the Kernel may have, in its order.
_CUBICS = tuple(10.0**power for power in range(-11, -1))
_SEPARABLES = (0.0, 4.0, 32.0, 256.0, 2048.0)
_NOISES = (0.0, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
_LADDERS = (_CUBICS, _SEPARABLES, _NOISES)
_MOVES = ((0, 1), (1, 1), (2, 1), (0, -1), (1, -1), (2, -1))  # A term, and up or down.
_MORE_NOISE = (2, 1)
_SAMPLES_PER_MOVE = 4
_CLOUD = 8  # New samples.


class KernelChoice:
    """Keeps the kernel's place on each ladder from one fit to the next."""

    def __init__(self) -> None:
        self._rungs = [len(_CUBICS) - 1, 0, 0]
        self._turn = 0

    def likeliest_fit(self, points: Array, frame: Array, values: Array, new_samples: int) -> QuadraticFit:
        """It tries one other kernel, and more if many samples are new.

        Only then may the noise rise. A cloud of points from one round is best smoothed, even if f is exact. But a
        single step's value is all that is known of its place, and is best interpolated.
        """
        fit = _fit(points, frame, self._rungs)
        more_moves = new_samples // _SAMPLES_PER_MOVE
        can_tell = len(points) > 2 * points.shape[1] + 2
        for _ in range(1 + more_moves if can_tell else 0):
            rungs = self._next_neighbour(may_raise_noise=new_samples >= _CLOUD)
            rival = _fit(points, frame, rungs)
            if rival.deviance(values) < fit.deviance(values):
                self._rungs, fit = rungs, rival
                self._turn -= 1  # The same move is tried again.
        return fit

    def _next_neighbour(self, may_raise_noise: bool) -> list[int]:
        while True:
            self._turn += 1
            term, change = move = _MOVES[self._turn % len(_MOVES)]
            rungs = self._rungs.copy()
            rungs[term] += change
            if 0 <= rungs[term] < len(_LADDERS[term]) and (may_raise_noise or move != _MORE_NOISE):
                return rungs


def _fit(points: Array, frame: Array, rungs: list[int]) -> QuadraticFit:
    return QuadraticFit(points, frame, Kernel(*(ladder[rung] for ladder, rung in zip(_LADDERS, rungs))))
