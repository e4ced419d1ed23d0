"""A simulator in Python: `camel.py INPUT OUTPUT TAG`, or the function `camel` itself."""

import sys
from collections.abc import Sequence
from pathlib import Path


def camel(point: Sequence[float]) -> float | str:
    x, y = point
    if x + y > 2:
        return "Meshing Error"  # Text in place of a number is a failed trial, and is tallied.
    return (4 - 2.1 * x**2 + x**4 / 3) * x**2 + x * y + (4 * y**2 - 4) * y**2


if __name__ == "__main__":
    _count, *values = Path(sys.argv[1]).read_text().split()
    Path(sys.argv[2]).write_text(f"{camel([float(value) for value in values])}\n")
