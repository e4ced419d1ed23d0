"""Takes further arguments of `Optimizer` as a JSON object."""

import json
import os
import sys

from gopt_cli import Optimizer


def cost(x):
    with open(os.environ["CALLS"], "a") as calls:
        print(*x, file=calls)
    return None if x[0] < -0.5 else (x[0] - 0.6) ** 2 + 2 * (x[1] - 0.4) ** 2


if __name__ == "__main__":
    with Optimizer([(-1, 1), (-1, 1)], **json.loads(sys.argv[1])) as optimizer:
        while len(points := optimizer.ask(3)):
            for x in points:
                optimizer.tell(x, cost(x))
