"""Measure gopt beside its peers: benchmark.py [--quick] [--write] [NAME ...]

Needs `scripts/setup.sh bench`. docs/benchmarks.md states each method and holds the tables that --write puts there.
"""

import argparse
import importlib
import sys
import time

from benchmarks.page import write_section

NAMES = (
    "bbob",
    "more_wild",
    "real",
    "gkls",
    "gkls_auto",
    "constrained",
    "mixed",
    "fits",
    "calibrations",
    "fronts",
    "pareto",
    "cases",
    "samples",
    "yields",
    "verdicts",
    "members",
    "overhead",
    "growth",
    "series",
    "reports",
    "memory",
    "ranks",
    "efficiency",
    "speedup",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; all by default")
    parser.add_argument("--quick", action="store_true", help="fewer and smaller problems")
    parser.add_argument("--write", action="store_true", help="put the full results into docs/benchmarks.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    if arguments.quick and arguments.write:
        parser.error("the page holds full results only")
    for name in arguments.names or NAMES:
        started = time.monotonic()
        text = "\n\n".join(importlib.import_module(f"benchmarks.{name}").measure(arguments.quick))
        print(f"## {name}\n\n{text}\n", flush=True)
        print(f"({name} took {time.monotonic() - started:.0f} s)", file=sys.stderr)
        if arguments.write:
            write_section(name, text)


if __name__ == "__main__":
    main()
