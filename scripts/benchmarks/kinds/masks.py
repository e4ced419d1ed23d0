"""Sums of peaks, fitted to 40 values that they cannot match exactly, by the largest error or by the sum of all."""

import math
from typing import Any

import numpy as np
from scipy import optimize

from benchmarks.kinds.case import SHARES_OF_GAIN, Case

SIZES = (4, 6, 8)  # Each peak has a height and a place.

_PLACES = np.linspace(0, 1, 40)


def _case(size: int, instance: int, norm: float, goal: str) -> Case:
    rng, count = np.random.default_rng([size, instance]), size // 2
    widths = rng.uniform(0.25, 0.45, count) / count
    middles = (np.arange(count) + 0.5) / count

    def peaks(x: Any) -> Any:
        return x[:count] @ (1 / (1 + ((_PLACES - x[count:, None]) / widths[:, None]) ** 2))

    true = np.concatenate([rng.uniform(0.6, 1.8, count), middles + rng.uniform(-0.3, 0.3, count) / count])
    wanted = peaks(true) + 0.08 * np.sin(rng.uniform(15, 30) * _PLACES + rng.uniform(0, 6)) + 0.02 * rng.normal(size=40)

    def misfit(x: Any) -> float:
        return float(np.linalg.norm(peaks(x) - wanted, norm))

    bounding = np.eye(len(wanted)) if norm == 1 else np.ones((len(wanted), 1))

    def room(v: Any) -> Any:
        errors, allowed = peaks(v[:size]) - wanted, bounding @ v[size:]
        return np.concatenate([allowed - errors, allowed + errors])

    first, options = np.append(true, np.full(bounding.shape[1], 0.2)), {"ftol": 1e-13, "maxiter": 300}
    found = optimize.minimize(
        lambda v: v[size:].sum(), first, constraints={"type": "ineq", "fun": room}, options=options
    )
    optimum, start = misfit(found.x[:size]), np.concatenate([np.ones(count), middles])
    return Case(
        *(misfit, start, np.repeat([[0.0, 3.0], [0.0, 1.0]], count, axis=0), 10 * size, optimum),
        targets=(misfit(start) - optimum) * SHARES_OF_GAIN,
        shown=lambda x, _: peaks(x) - wanted,
        responses={"error": {"Take": "All"}, "misfit": {"Expression": goal, "Goal": "Minimize"}},
        named=lambda errors: {"error": errors},
        norm=norm,
    )


def envelope(size: int, instance: int) -> Case:
    return _case(size, instance, math.inf, "max(abs(error))")


def absolute(size: int, instance: int) -> Case:
    return _case(size, instance, 1, "sum(abs(error))")
