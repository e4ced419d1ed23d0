"""Takes further arguments of `minimize` as a JSON object."""

import json
import os
import sys

from scipy.optimize import NonlinearConstraint

from gopt_cli import minimize


def cost(x):
    with open(os.environ["CALLS"], "a") as calls:
        print(*x, file=calls)
    return (x[0] - 0.6) ** 2 + 2 * (x[1] - 0.4) ** 2


ring = NonlinearConstraint(lambda x: [x[0] ** 2 + x[1] ** 2, x[0] - x[1]], [0.1, -float("inf")], [0.4, 0.1])
minimize(cost, [(-1, 1), (-1, 1)], constraints=ring, **json.loads(sys.argv[1]))
