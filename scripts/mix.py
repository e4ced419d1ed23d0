"""Check random studies that mix all features: mix.py FIRST_SEED COUNT [--keep FOLDER]

It prints each seed whose runs break an invariant, and then exits with 1. mixing/__init__.py says how it works.
"""

import argparse
import os
import shutil
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from mixing.checks import check
from mixing.invariants import Finding

_SHOWN_CHARACTERS = 700


def _has_finding(keep: Path | None, seed: int) -> bool:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        try:
            check(seed, Path(scratch))
        except Finding as finding:
            print(f"seed {seed}: {str(finding)[:_SHOWN_CHARACTERS]}", flush=True)
            if keep:
                shutil.copytree(scratch, keep / str(seed), symlinks=True, dirs_exist_ok=True)
            return True
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--keep", type=Path, help="copy the files of each seed with a finding into this folder")
    arguments = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The seeds fill the cores.
    seeds = range(arguments.first, arguments.first + arguments.count)
    with ProcessPoolExecutor() as pool:
        findings = sum(pool.map(partial(_has_finding, arguments.keep), seeds))
    print(f"{findings} of {len(seeds)} seeds have a finding.")
    sys.exit(bool(findings))


if __name__ == "__main__":
    main()
