"""Fifteen usual tests of Bayesian optimisation, from their published equations, in boxes that each instance shifts."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from benchmarks.kinds.case import Case

_SHIFT = 0.1  # Of a side, at the most, so that no optimum is at the centre or the start.
_SHARES_OF_GAIN = 10 ** np.linspace(-0.25, -3, 12)


class _Classic(NamedTuple):
    function: Callable[[Any], float]
    box: list[tuple[float, float]]
    optimum: float


def _branin(x: Any) -> float:
    valley = x[1] - 5.1 / (4 * math.pi**2) * x[0] ** 2 + 5 / math.pi * x[0] - 6
    return float(valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x[0]) + 10)


def _camel(x: Any) -> float:
    a, b = x
    return float((4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + 4 * (b**2 - 1) * b**2)


def _goldstein_price(x: Any) -> float:
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    return float(first * (30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2)))


def _hartmann(widths: Any, centres: Any) -> Callable[[Any], float]:
    depths = np.array([1, 1.2, 3, 3.2])
    return lambda x: -float(depths @ np.exp(-np.sum(np.array(widths) * (x - 1e-4 * np.array(centres)) ** 2, axis=1)))


_hartmann3 = _hartmann(
    [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]],
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]],
)
_hartmann6 = _hartmann(
    [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]],
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ],
)


def _shekel5(x: Any) -> float:
    centres = np.array([[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]])
    return -float(np.sum(1 / (np.sum((x - centres) ** 2, axis=1) + np.array([0.1, 0.2, 0.2, 0.4, 0.4]))))


def _ackley(x: Any) -> float:
    return 20 + math.e - 20 * math.exp(-0.2 * math.sqrt(np.mean(x**2))) - math.exp(np.mean(np.cos(2 * math.pi * x)))


def _levy(x: Any) -> float:
    w = 1 + (x - 1) / 4
    inner = np.sum((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(math.pi * w[:-1] + 1) ** 2))
    return float(math.sin(math.pi * w[0]) ** 2 + inner + (w[-1] - 1) ** 2 * (1 + math.sin(2 * math.pi * w[-1]) ** 2))


def _griewank(x: Any) -> float:
    return float(1 + x @ x / 4000 - np.prod(np.cos(x / np.sqrt(np.arange(1, len(x) + 1)))))


def _michalewicz(x: Any) -> float:
    return -float(np.sum(np.sin(x) * np.sin(np.arange(1, len(x) + 1) * x**2 / math.pi) ** 20))


def _beale(x: Any) -> float:
    return float(sum((c - x[0] + x[0] * x[1] ** k) ** 2 for k, c in enumerate((1.5, 2.25, 2.625), 1)))


CLASSICS = (
    _Classic(_branin, [(-5, 10), (0, 15)], 0.397887),
    _Classic(_camel, [(-3, 3), (-2, 2)], -1.031628),
    _Classic(_goldstein_price, [(-2, 2)] * 2, 3),
    _Classic(_beale, [(-4.5, 4.5)] * 2, 0),
    _Classic(_hartmann3, [(0, 1)] * 3, -3.86278),
    _Classic(_hartmann6, [(0, 1)] * 6, -3.32237),
    _Classic(_shekel5, [(0, 10)] * 4, -10.1532),
    _Classic(_ackley, [(-32.768, 32.768)] * 5, 0),
    _Classic(_levy, [(-10, 10)] * 4, 0),
    _Classic(_griewank, [(-600, 600)] * 4, 0),
    _Classic(_michalewicz, [(0, math.pi)] * 5, -4.687658),
    _Classic(lambda x: float(np.sum(x**2 + 10 - 10 * np.cos(2 * math.pi * x))), [(-5.12, 5.12)] * 3, 0),
    _Classic(lambda x: float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)), [(-5, 10)] * 4, 0),
    _Classic(lambda x: float(np.sum(x**4 - 16 * x**2 + 5 * x)) / 2, [(-5, 5)] * 4, -156.66466),
    _Classic(lambda x: float(np.sum(np.abs(x * np.sin(x) + 0.1 * x))), [(-10, 10)] * 5, 0),  # Alpine.
)


def _case(index: int, instance: int, trials_per_variable: int) -> Case:
    """The possible gain is from the median of random points down to the optimum."""
    function, sides, optimum = CLASSICS[index]
    rng, box = np.random.default_rng([index, instance]), np.array(sides, dtype=float)
    box += (box[:, 1:] - box[:, :1]) * rng.uniform(-_SHIFT, _SHIFT, (len(box), 1))
    gain = np.median([function(x) for x in rng.uniform(box[:, 0], box[:, 1], (200, len(box)))]) - optimum
    return Case(function, box.mean(axis=1), box, trials_per_variable * len(box) + 10, optimum, gain * _SHARES_OF_GAIN)


def tight(index: int, instance: int) -> Case:
    return _case(index, instance, 10)


def broad(index: int, instance: int) -> Case:
    return _case(index, instance, 50)
