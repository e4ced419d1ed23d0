"""Published designs with constraints, from random starts, with values printed to ten digits as a program's are."""

from typing import Any

import numpy as np

from benchmarks.kinds.case import SHARES_OF_GAIN, Case
from benchmarks.published import DESIGNS


def design(index: int, instance: int) -> Case:
    published = list(DESIGNS.values())[index]
    box = np.array(published.bounds, dtype=float)
    start = np.random.default_rng([index, instance]).uniform(box[:, 0], box[:, 1])

    def function(x: Any) -> Any:
        f, *constraints = published.function(x)
        return np.array([float(f"{value:.9e}") for value in (f, *(-c for c in constraints))])

    targets = abs(published.optimum) * SHARES_OF_GAIN
    return Case(function, start, box, 20 * len(box), published.optimum, targets, len(function(start)) - 1)
