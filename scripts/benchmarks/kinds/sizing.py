"""The least mass of structures, from a heavy start, with one further difficulty each.

A structure gives its mass, and then how much of each allowed stress, proportion or movement it uses, which must not
exceed 1.
"""

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from benchmarks.kinds.case import SHARES_OF_GAIN, Case

STRUCTURES = (0, 1)  # A cantilever, and a truss.
SEGMENTS = tuple(range(3, 8))

_PENALTY = 1e20
_ROUGHNESS, _NOISE, _ALLOWANCE = 0.005, 0.01, 0.01


class _Structure(NamedTuple):
    usages: Callable[[Any], Any]  # The mass, and then the usages.
    start: Any
    box: Any


def _cantilever(size: int, rng: np.random.Generator) -> _Structure:
    """Each segment has a width and a height. The usages are of proportions, of stresses, and of the tip's movement."""
    count = size // 2
    lengths = rng.uniform(0.6, 1.4, count)
    far = np.cumsum((lengths := 500 * lengths / lengths.sum())[::-1])[::-1]  # From each root to the tip.
    load, strength, proportion = rng.uniform(3e4, 6e4), rng.uniform(1.2e4, 1.6e4), rng.uniform(12, 20)
    movement = rng.uniform(2.2, 3.2)

    def usages(x: Any) -> Any:
        b, h = x[:count], x[count:]
        bending = load / 2e7 * np.sum((far**3 - (far - lengths) ** 3) * 4 / (b * h**3))
        stresses = 6 * load * far / (b * h * h)
        return np.array([lengths @ (b * h), *h / b / proportion, *stresses / strength, bending / movement])

    return _Structure(usages, np.repeat([7.0, 70.0], count), np.repeat([[1.0, 10.0], [15.0, 100.0]], count, axis=0))


def _truss(size: int, rng: np.random.Generator) -> _Structure:
    """Bays of five bars, fixed at a wall.

    The usages are of each bar's stress and the tip's movement, in three loads.
    """
    bays = size // 5
    nodes = np.array([(i, j) for i in range(bays + 1) for j in (0, 1)]) + rng.uniform(-0.15, 0.15, (2 * bays + 2, 2))
    bars = [(2 * i + a, 2 * i + b) for i in range(bays) for a, b in ((0, 2), (1, 3), (2, 3), (0, 3), (1, 2))]
    spans = np.array([nodes[b] - nodes[a] for a, b in bars])
    lengths = np.linalg.norm(spans, axis=1)
    stretching: Any = np.zeros((size, len(nodes), 2))
    for bar, (a, b) in enumerate(bars):
        stretching[bar, b], stretching[bar, a] = spans[bar] / lengths[bar], -spans[bar] / lengths[bar]
    stretching = stretching[:, 2:].reshape(size, -1)
    loads = rng.normal(size=(4 * bays, 3)) * np.tile([0.4, 1.0], 2 * bays)[:, None]

    def responses(areas: Any) -> tuple[Any, Any]:
        moves = np.linalg.solve(stretching.T * (areas / lengths) @ stretching, loads)
        return np.abs(stretching @ moves / lengths[:, None]).ravel(), np.abs(moves[-1])

    start = np.full(size, 25.0)
    strength, movement = (values.max() / rng.uniform(0.45, 0.7) for values in responses(start))

    def usages(areas: Any) -> Any:
        stresses, moves = responses(areas)
        return np.array([lengths @ areas, *stresses / strength, *moves / movement])

    return _Structure(usages, start, np.array([(0.5, 40.0)] * size))


def _case(structure: int, instance: int, size: int = 10) -> Case:
    rng = np.random.default_rng([structure, instance, size])
    usages, start, box = (_cantilever, _truss)[structure](size, rng)

    def function(x: Any) -> Any:
        mass, *used = usages(x)
        return np.array([mass, *(1 - np.array(used))])

    heavy, *slacks = function(start)
    searches = (
        optimize.minimize(
            lambda u: function(u * start)[0] / heavy,
            first,
            bounds=box / start[:, None],
            constraints={"type": "ineq", "fun": lambda u: function(u * start)[1:]},
            options={"ftol": 1e-12, "maxiter": 300},
        )
        for first in (np.ones(size), *rng.uniform(0.4, 1.2, (2, size)))
    )
    optimum = heavy * min(found.fun for found in searches if function(found.x * start)[1:].min() > -1e-8)
    return Case(function, start, box, 20 * size, optimum, (heavy - optimum) * SHARES_OF_GAIN, len(slacks))


def separate(structure: int, instance: int) -> Case:
    return _case(structure, instance)


def maximum(structure: int, instance: int) -> Case:
    responses: dict[str, dict[str, object]] = {"mass": {"Goal": "Minimize"}, "usage": {"Take": "Maximum", "Upper": 1}}
    case = _case(structure, instance)
    return replace(case, responses=responses, named=lambda values: {"mass": values[0], "usage": 1 - values[1:]})


def gives_up(segments: int, instance: int) -> Case:
    """Where a proportion is too slender, the simulator gives the proportions, and a penalty for all else."""
    case = _case(0, instance, 2 * segments)

    def function(x: Any) -> Any:
        values = case.function(x)
        proportions = values[1 : 1 + segments]
        return values if proportions.min() >= 0 else np.array([_PENALTY, *proportions, *[-_PENALTY] * (segments + 1)])

    return replace(case, function=function)


def wide(structure: int, instance: int) -> Case:
    return replace(_case(structure, instance, 20), workers=32, budget=8 * 32)


def mesh_noise(structure: int, instance: int) -> Case:
    def shown(x: Any, values: Any) -> Any:
        errors = np.random.default_rng(zlib.crc32(x.tobytes())).normal(size=len(values) - 1)
        return np.array([values[0], *(1 - (1 - values[1:]) * (1 + _ROUGHNESS * errors))])

    return replace(_case(structure, instance), shown=shown, is_misleading=True, allowance=_ALLOWANCE)


def noisy_limits(structure: int, instance: int) -> Case:
    rng = np.random.default_rng([structure, instance])

    def shown(_: Any, values: Any) -> Any:
        factors = 1 + _NOISE * rng.normal(size=len(values))
        return np.array([values[0] * factors[0], *(1 - (1 - values[1:]) * factors[1:])])

    case = _case(structure, instance)
    return replace(case, budget=2 * case.budget, shown=shown, is_noisy=True, is_misleading=True, allowance=_ALLOWANCE)
