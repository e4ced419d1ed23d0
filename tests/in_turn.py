"""Makes the results of real workers arrive one at a time, in the order in which their trials began.

Auto's path depends on the order and grouping of results, and on nothing else. So how near it gets within a budget can
be asserted only for a known order. Here the trials run side by side, and each ends once the journal has the one before.
"""

import itertools
from concurrent.futures import Executor

from harness import wait_until

SCRIPT_NAME = "gopt-runs/await-turn"  # Out of the way of tests that list what a run leaves.
# A point that the cache answers leaves a gap in the tags. After one, the lowest tag goes when every worker has begun.
SCRIPT = """#!/bin/sh
echo "$1" >> "$0.begun"
until awk -v tag="$1" -v workers={workers} '
    BEGIN { recorded[0] }
    match($0, /"tag":[0-9]+/) { recorded[substr($0, RSTART + 6, RLENGTH - 6)] }
    /^[0-9]/ && !($1 in recorded) { running++; earlier += $1 < tag }
    END { exit !((tag - 1) in recorded || !earlier && running == workers) }
' "{journal}" "$0.begun"; do sleep 0.02; done
"""


def turn_script(lab, how="local", workers=3, run="gopt-runs/problem-1"):
    """Returns a command that takes the tag of a trial of this one run, and waits for its turn."""
    if how == "serial":
        return "true"
    text = SCRIPT.replace("{workers}", str(workers)).replace("{journal}", str(lab / run / "journal.jsonl"))
    lab.write(SCRIPT_NAME, text, executable=True)
    return str(lab / SCRIPT_NAME)


class InTurn(Executor):
    """A pool for one new run in `run_dir`. `minimize` cannot see its size, and needs `workers`."""

    def __init__(self, pool, run_dir):
        self._pool, self._journal, self._turns = pool, run_dir / "journal.jsonl", itertools.count()

    def submit(self, function, *arguments):
        return self._pool.submit(_call_in_turn, self._journal, next(self._turns), function, *arguments)


def _call_in_turn(journal, turn, function, *arguments):
    result = function(*arguments)
    wait_until(lambda: journal.read_text().count('"type":"trial"') >= turn)
    return result
