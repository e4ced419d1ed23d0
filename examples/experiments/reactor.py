"""A batch reactor in which A becomes B, and B becomes C. Both rates follow Arrhenius's law.

One experiment could not tell a rate from its activation energy, so there are two, at different temperatures. The
yields in yields.csv are synthetic: this model at (0.12, 55, 0.03, 80), with noise of 0.005.
"""

from collections.abc import Sequence

import numpy as np

MINUTES = np.linspace(0, 90, 361)
GAS_CONSTANT, REFERENCE = 8.314e-3, 330.0  # kJ/(mol K), and the temperature in K at which the rates are given.


def batch(x: Sequence[float], kelvin: float) -> dict[str, np.ndarray]:
    first, second = (
        rate * np.exp(-energy / GAS_CONSTANT * (1 / kelvin - 1 / REFERENCE)) for rate, energy in (x[:2], x[2:])
    )
    return {"minute": MINUTES, "B": first / (second - first) * (np.exp(-first * MINUTES) - np.exp(-second * MINUTES))}
