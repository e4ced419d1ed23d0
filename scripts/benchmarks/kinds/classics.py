"""Twenty usual tests of Bayesian optimisation, from their published equations, in boxes that each instance shifts."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import special_ortho_group

from benchmarks.kinds.case import SHARES_OF_GAIN, Case

_SHIFT = 0.1  # Of a side, at the most, so that no optimum is at the centre or the start.
_INSIDE = 0.02  # The minimiser lies at least this share of a side from the bounds.
_TRANSFORMS: tuple[Callable[[float], float], ...] = (lambda v: math.log1p(10 * v), lambda v: v + v * v, math.atan)


class _Classic(NamedTuple):
    function: Callable[[Any], float]
    box: list[tuple[float, float]]
    optimum: float
    minimiser: list[float]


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


def _holder_table(x: Any) -> float:
    return -abs(math.sin(x[0]) * math.cos(x[1]) * math.exp(abs(1 - math.hypot(*x) / math.pi)))


def _egg_holder(x: Any) -> float:
    a, b = x[0], x[1] + 47
    return float(-b * math.sin(math.sqrt(abs(b + a / 2))) - a * math.sin(math.sqrt(abs(a - b))))


def _drop_wave(x: Any) -> float:
    return float(-(1 + math.cos(12 * math.hypot(*x))) / (x @ x / 2 + 2))


def _shubert(x: Any) -> float:
    i = np.arange(1, 6)
    return float(np.prod([i @ np.cos((i + 1) * value + i) for value in x]))


def _schwefel(x: Any) -> float:
    return -float(x @ np.sin(np.sqrt(np.abs(x))))


def _rastrigin(x: Any) -> float:
    return float(np.sum(x**2 + 10 - 10 * np.cos(2 * math.pi * x)))


def _rosenbrock(x: Any) -> float:
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def _within(function: Callable[[Any], float], bound: float) -> Callable[[Any], float]:
    """Mirrors a function at ± bound, beyond which it would fall below its published optimum."""
    return lambda x: function(bound - np.abs((x + bound) % (4 * bound) - 2 * bound))


CLASSICS = (
    _Classic(_branin, [(-5, 10), (0, 15)], 0.397887, [math.pi, 2.275]),
    _Classic(_camel, [(-3, 3), (-2, 2)], -1.031628, [0.0898, -0.7126]),
    _Classic(_goldstein_price, [(-2, 2)] * 2, 3, [0, -1]),
    _Classic(_beale, [(-4.5, 4.5)] * 2, 0, [3, 0.5]),
    _Classic(_hartmann3, [(0, 1)] * 3, -3.86278, [0.1146, 0.5556, 0.8525]),
    _Classic(_hartmann6, [(0, 1)] * 6, -3.32237, [0.2017, 0.15, 0.4769, 0.2753, 0.3117, 0.6573]),
    _Classic(_shekel5, [(0, 10)] * 4, -10.1532, [4] * 4),
    _Classic(_ackley, [(-32.768, 32.768)] * 5, 0, [0] * 5),
    _Classic(_levy, [(-10, 10)] * 4, 0, [1] * 4),
    _Classic(_griewank, [(-600, 600)] * 4, 0, [0] * 4),
    _Classic(_michalewicz, [(0, math.pi)] * 5, -4.687658, [2.2029, 1.5708, 1.285, 1.9231, 1.7205]),
    _Classic(_rastrigin, [(-5.12, 5.12)] * 3, 0, [0] * 3),
    _Classic(_rosenbrock, [(-5, 10)] * 4, 0, [1] * 4),
    _Classic(lambda x: float(np.sum(x**4 - 16 * x**2 + 5 * x)) / 2, [(-5, 5)] * 4, -156.66466, [-2.9035] * 4),
    _Classic(lambda x: float(np.sum(np.abs(x * np.sin(x) + 0.1 * x))), [(-10, 10)] * 5, 0, [0] * 5),  # Alpine.
    _Classic(_within(_holder_table, 10), [(-10, 10)] * 2, -19.2085, [8.055, 9.6646]),
    _Classic(_within(_egg_holder, 512), [(-512, 512)] * 2, -959.6407, [512, 404.2319]),
    _Classic(_drop_wave, [(-5.12, 5.12)] * 2, -1, [0, 0]),
    _Classic(_shubert, [(-5.12, 5.12)] * 2, -186.7309, [-1.4251, -0.8003]),
    _Classic(_within(_schwefel, 500), [(-500, 500)] * 3, -1256.9487, [420.9687] * 3),
)


def _case(index: int, instance: int, trials_per_variable: int, is_disguised: bool = False) -> Case:
    """The box is shifted, but keeps the minimiser inside. The possible gain is from the median of random points."""
    plain, sides, optimum, minimiser = CLASSICS[index]
    rng, box = np.random.default_rng([index, instance]), np.array(sides, dtype=float)
    widths = box[:, 1] - box[:, 0]
    shifts = rng.uniform(-_SHIFT, _SHIFT, len(box)) * widths
    box += np.clip(shifts, minimiser - box[:, 1] + _INSIDE * widths, minimiser - box[:, 0] - _INSIDE * widths)[:, None]
    rotation = special_ortho_group.rvs(len(box), random_state=rng) if is_disguised else np.eye(len(box))

    def function(x: Any) -> float:
        return plain(minimiser + widths * (rotation @ ((x - minimiser) / widths)))

    gain = np.median([function(x) for x in rng.uniform(box[:, 0], box[:, 1], (200, len(box)))]) - optimum
    case = Case(function, box.mean(axis=1), box, trials_per_variable * len(box) + 10, optimum, gain * SHARES_OF_GAIN)
    transform = _TRANSFORMS[instance % len(_TRANSFORMS)]
    return replace(case, shown=lambda _, f: transform(max(0, f - optimum) / gain)) if is_disguised else case


def tight(index: int, instance: int) -> Case:
    return _case(index, instance, 10)


def broad(index: int, instance: int) -> Case:
    return _case(index, instance, 50)


def disguised(index: int, instance: int) -> Case:
    """Rotated about its minimiser, and seen through a rising function, so that no sum of single terms remains."""
    return _case(index, instance, 50, is_disguised=True)
