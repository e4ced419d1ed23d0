"""Positive variables whose bounds span eight decades."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import expm

from benchmarks.kinds import from_bbob
from benchmarks.kinds.case import Case

RATE_COUNTS = tuple(range(3, 9))
SIMPLE = (1, 2, 8, 10, 12, 14)  # BBOB's functions.

_BOUNDS, _START, _TRIALS_PER_VARIABLE = (1e-5, 1e3), 0.1, 60
_TIMES = np.logspace(-3, 4, 22)


def decades(size: int, instance: int) -> Case:
    """Fit the rates of a network of first-order reactions, in which each species arises from an earlier one."""
    rng = np.random.default_rng([size, instance])
    sources = [int(rng.integers(max(0, product - 2), product)) for product in range(1, size + 1)]
    true_rates = 10 ** rng.uniform(-3, 1.5, size)

    def concentrations(rates: Any) -> Any:
        flows = np.zeros((size + 1, size + 1))
        for product, (source, rate) in enumerate(zip(sources, rates), 1):
            flows[source, source] -= rate
            flows[product, source] += rate
        return expm(_TIMES[:, None, None] * flows) @ np.linspace(1, 0.5, size + 1)

    observed = concentrations(true_rates)

    def misfit(rates: Any) -> float:
        return float(np.sum((concentrations(rates) - observed) ** 2))

    return Case(misfit, np.full(size, _START), np.array([_BOUNDS] * size), _TRIALS_PER_VARIABLE * size, 0.0)


def plain_in_decades(number: int, instance: int) -> Case:
    """A function that is simple in the plain variables, stretched over the same bounds. Logarithms only harm it."""
    size = 5
    case = from_bbob.plain(number, instance, size, _TRIALS_PER_VARIABLE * size)
    unit = 100.0 if instance % 2 else 1.0  # So the optimum is in the hundreds, or below ten.
    box = np.array([_BOUNDS] * size)
    return replace(case, function=lambda x: case.function(x / unit - 5), start=np.full(size, _START), box=box)
