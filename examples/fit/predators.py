"""The Lotka-Volterra equations. They know nothing of the counts in counts.csv, to which gopt fits their four rates.

The counts are synthetic: this model at (0.55, 0.028, 0.026, 0.84), with 3 % noise.
"""

from collections.abc import Sequence

import numpy as np
from scipy.integrate import solve_ivp

YEARS = np.linspace(0, 16, 321)
FIRST_COUNTS = (30.0, 4.0)


def populations(rates: Sequence[float]) -> dict[str, np.ndarray]:
    birth, predation, conversion, death = rates

    def growth(_year: float, logarithms: np.ndarray) -> tuple[float, float]:
        prey, predators = np.exp(logarithms)
        return birth - predation * predators, conversion * prey - death

    solution = solve_ivp(growth, (0, YEARS[-1]), np.log(FIRST_COUNTS), t_eval=YEARS, rtol=1e-9, atol=1e-9)
    prey, predators = np.exp(solution.y)
    return {"year": solution.t, "prey": prey, "predators": predators}
