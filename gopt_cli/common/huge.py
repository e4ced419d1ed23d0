"""Keeps arithmetic on a simulator's values from overflowing."""

import math

HUGE = 1e100  # Differences and squares of smaller numbers cannot overflow.


def compress_huge(f: float) -> float:
    """Values beyond HUGE are drawn in logarithmically: they keep their order, and no difference or square overflows."""
    if -HUGE < f < HUGE:
        return f
    return math.copysign(HUGE * (1 + math.log(abs(f) / HUGE)), f)
