"""An evaluator of your own is any callable. This one loads its data once, and watches the run through a callback."""

import numpy as np

from gopt_cli import Result, minimize


class DecayFit:
    def __init__(self) -> None:
        self.times = np.linspace(0, 5, 200)
        self.measured = 2.5 * np.exp(-1.3 * self.times)

    def __call__(self, x: np.ndarray) -> float | str:
        amplitude, rate = x
        if amplitude * rate > 20:
            return "Outside The Model's Range"
        return float(np.mean((amplitude * np.exp(-rate * self.times) - self.measured) ** 2))


def good_enough(progress: Result) -> bool:
    return progress.fun < 1e-7


if __name__ == "__main__":
    result = minimize(DecayFit(), [(0, 10), (0, 5)], method="DIRECT", max_evaluations=1000, callback=good_enough)
    print(result.message, result.nfev, *result.x)
