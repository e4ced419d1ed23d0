"""Fits the four rates of the Lotka-Volterra equations to the counts in counts.csv.

The counts are synthetic: this model at (0.55, 0.028, 0.026, 0.84), with 3 % noise.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

YEARS, *COUNTS = np.loadtxt(Path(__file__).with_name("counts.csv"), delimiter=",", skiprows=1, unpack=True)
FIRST_COUNTS = (30.0, 4.0)


def residuals(rates: Sequence[float]) -> np.ndarray:
    birth, predation, conversion, death = rates

    def growth(_year: float, logarithms: np.ndarray) -> tuple[float, float]:
        prey, predators = np.exp(logarithms)
        return birth - predation * predators, conversion * prey - death

    solution = solve_ivp(growth, (0, YEARS[-1]), np.log(FIRST_COUNTS), t_eval=YEARS, rtol=1e-7, atol=1e-7)
    return (solution.y - np.log(COUNTS)).ravel()
